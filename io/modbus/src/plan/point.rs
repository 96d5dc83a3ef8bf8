//! The Modbus keys of an input, an output or a served point.

use crate::{
    Format, Layout, Order, Register,
    layout::{Field, Scale},
};
use bumpless_project::{Data, Kind, Node, Point, Reader};
use bumpless_signal::{Quality, Sample, Scalar};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Input {
    pub name: String,
    pub layout: Layout,
    pub kind: Kind,
    /// `None` holds the last value.
    pub on_loss: Option<Scalar>,
}

/// What an output does while its signal is of bad quality.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum OnBad {
    Hold,
    Write,
    Value(Scalar),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Output {
    pub name: String,
    pub layout: Layout,
    pub on_bad: OnBad,
    pub is_heartbeat: bool,
}

impl Output {
    /// `None` while a bad signal holds it still.
    pub fn value_for(&self, sample: Sample) -> Option<Scalar> {
        match (sample.quality, self.on_bad) {
            (Quality::Bad, OnBad::Hold) => None,
            (Quality::Bad, OnBad::Value(safe)) => Some(safe),
            _ => Some(sample.value),
        }
    }
}

pub(super) fn read_input(point: &Point, widest: u16, reader: &mut Reader) -> Option<Input> {
    let layout = read_layout(widest, reader);
    let on_loss = match read_fallback("on_loss", &[("hold", OnBad::Hold)], reader) {
        OnBad::Value(value) => Some(point.kind.convert(value)),
        _ => None,
    };
    Some(Input { name: point.name.clone(), layout: layout?, kind: point.kind, on_loss })
}

pub(super) fn read_output(point: &Point, widest: u16, reader: &mut Reader) -> Option<Output> {
    let layout = read_layout(widest, reader);
    let on_bad = read_fallback("on_bad", &[("hold", OnBad::Hold), ("write", OnBad::Write)], reader);
    check_writable(layout?.register, "register", reader)?;
    Some(Output { name: point.name.clone(), layout: layout?, on_bad, is_heartbeat: false })
}

pub(crate) fn check_writable(register: Register, key: &str, reader: &mut Reader) -> Option<()> {
    if register.table.is_writable() {
        return Some(());
    }
    reader.error(key, format!("{register} cannot be written")).help("use `coil` or `holding`");
    None
}

fn read_fallback(key: &'static str, words: &[(&str, OnBad)], reader: &mut Reader) -> OnBad {
    let Some(node) = reader.optional::<&Node>(key) else { return OnBad::Hold };
    let word = node.as_str().unwrap_or_default().trim();
    let found = words.iter().find(|(known, _)| known.eq_ignore_ascii_case(word));
    found
        .map(|(_, meaning)| *meaning)
        .or(node.to_value().to_scalar().map(OnBad::Value))
        .unwrap_or_else(|| {
            let words: String = words.iter().map(|(word, _)| format!("\"{word}\", ")).collect();
            reader.error(key, format!("`{key}` must be {words}or a value such as 0 or false"));
            OnBad::Hold
        })
}

pub(super) fn read_register(key: &'static str, reader: &mut Reader) -> Option<Register> {
    let node: &Node = reader.optional(key)?;
    let text = match &node.data {
        Data::Text(text) => text.clone(),
        Data::Int(number) => number.to_string(),
        _ => node.describe(),
    };
    text.parse().map_err(|why: String| _ = reader.error(key, why)).ok()
}

/// `widest` is the most registers that one request may carry.
pub(crate) fn read_layout(widest: u16, reader: &mut Reader) -> Option<Layout> {
    let errors_before = reader.diagnostics.error_count();
    let register = read_register("register", reader.require("register"));
    let format = reader.word("format", &Format::WORDS);
    let order = reader.word("order", &Order::WORDS).unwrap_or_default();
    let field = read_field(reader);
    let scale = read_scale(reader);
    let register = register?;
    let is_bit = register.table.holds_bits() || reader.has("bit");
    let format = format.unwrap_or(if is_bit { Format::Bool } else { Format::U16 });
    let width = format.width();
    let mut refuse = |key: &str, wrong: bool, why: &str| {
        if wrong && reader.has(key) {
            reader.error(key, why);
        }
    };
    if register.table.holds_bits() {
        refuse("format", format != Format::Bool, &format!("{register} is one bit, so a \"bool\""));
        for key in ["bit", "bits"] {
            refuse(key, true, &format!("{register} is one bit, so it takes no `{key}`"));
        }
    } else {
        let fits = |formats: &[Format]| formats.contains(&format);
        let one_word = fits(&[Format::Bool, Format::U16, Format::I16]);
        refuse("bit", !one_word, "`bit` picks from one 16-bit register");
        refuse("bits", !fits(&[Format::U16]), "`bits` picks from one register of format \"u16\"");
        let past_end = register.span(width.into()).end > 1 << 16;
        refuse("register", past_end, &format!("{width} registers from {register} pass 65535"));
        refuse("format", width > widest, &format!("{width} registers exceed `max_registers`"));
    }
    let format = if is_bit { Format::Bool } else { format };
    refuse("raw", format == Format::Bool, "a bit cannot be scaled");
    if let Some((scale, (least, greatest))) = scale.zip(format.limits()) {
        let fits = scale.raw.iter().all(|raw| (least as f64..=greatest as f64).contains(raw));
        refuse("raw", !fits, &format!("`raw` must lie within the format's {least} to {greatest}"));
    }
    // A spreadsheet may fill in the order for every row, coils included.
    let order = if register.table.holds_bits() { Order::Abcd } else { order };
    let layout = Layout { register, format, order, field, scale };
    let sound = width <= widest && layout.span().end <= 1 << 16;
    (sound && reader.diagnostics.error_count() == errors_before).then_some(layout)
}

fn read_field(reader: &mut Reader) -> Option<Field> {
    let bit = reader.within("bit", 0..=15).map(|lowest| Field { lowest, count: 1 });
    let Some(bits) = reader.optional::<Vec<u8>>("bits") else { return bit };
    match bits[..] {
        _ if bit.is_some() => reader.error("bits", "give either `bit` or `bits`, not both"),
        [lowest, highest] if lowest <= highest && highest <= 15 => {
            return Some(Field { lowest, count: highest - lowest + 1 });
        }
        _ => {
            reader.error("bits", "`bits` is the lowest and the highest of 0 to 15, such as [4, 6]")
        }
    };
    None
}

fn read_scale(reader: &mut Reader) -> Option<Scale> {
    if reader.has("raw") || reader.has("range") {
        reader.require("raw").require("range");
    }
    let [raw, range] = ["raw", "range"].map(|key| {
        let ends: [f64; 2] = reader.optional(key)?;
        if (ends[1] - ends[0]).is_normal() {
            return Some(ends);
        }
        reader.error(key, format!("the ends of `{key}` must differ, by a finite amount"));
        None
    });
    Some(Scale { raw: raw?, range: range? })
}
