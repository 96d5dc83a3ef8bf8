//! A block's pins in slot order, worked out from its declaration. Blocks with equal pins share one.

use crate::{
    BlockType, Kind, Range,
    block::{
        kind::{Decode, bare_name},
        pin::{Content, Declaration},
    },
    coerce::{self, Origin},
    slot::{Object, Stored},
};
use bumpless_signal::Value;
use std::{collections::HashMap, sync::Arc};

/// The most pins in one block.
pub(crate) const LIMIT_PINS: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Input,
    Parameter,
    /// A parameter that the block also writes.
    Live,
    Output,
    /// The rest are internal, and never shown.
    State,
    Link,
    Target,
    Derived,
    Header,
}

impl Role {
    pub fn word(self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Parameter => "parameter",
            Self::Live => "live parameter",
            Self::Output => "output",
            Self::State => "state",
            Self::Link => "link",
            Self::Target => "target",
            Self::Derived => "derived",
            Self::Header => "header",
        }
    }

    /// Whether a project or an operator gives its value.
    pub fn is_setting(self) -> bool {
        matches!(self, Self::Input | Self::Parameter | Self::Live)
    }
}

/// How many pins one line of a declaration stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Count {
    One,
    Fixed(u16),
    /// As many as this parameter says, or as it has items.
    Parameter(String),
    /// Up to the highest that the project names, within these limits.
    Named {
        min: u16,
        max: u16,
    },
}

#[derive(Clone)]
pub struct PinInfo {
    /// In a type's listing, `#` stands for the number in a run.
    pub name: String,
    pub role: Role,
    pub kind: Kind,
    pub count: Count,
    pub default: Value,
    pub range: Range,
    pub doc: &'static str,
    /// In a loop of wires, the one into this pin is the one that reads the previous scan.
    pub is_feedback: bool,
    pub(crate) hidden: bool,
    pub(crate) decode: Decode,
}

impl PinInfo {
    pub(crate) fn new(name: String, role: Role, kind: Kind, decode: Decode) -> Self {
        Self {
            name,
            role,
            kind,
            count: Count::One,
            default: coerce::declared_default("", kind).unwrap_or(Value::Bool(false)),
            range: Range::default(),
            doc: "",
            is_feedback: false,
            hidden: !(role.is_setting() || role == Role::Output),
            decode,
        }
    }

    /// The name of a run's pin, counting from 1.
    pub fn numbered(&self, number: u16) -> String {
        self.name.replace('#', &number.to_string())
    }

    /// The inverse of `numbered`.
    pub(crate) fn number_in(&self, name: &str) -> Option<u64> {
        let (before, after) = self.name.split_once('#')?;
        name.strip_prefix(before)?.strip_suffix(after)?.parse().ok()
    }

    pub(crate) fn object(&self, value: Value) -> Object {
        Arc::new(Stored { decoded: (self.decode)(&value), value })
    }

    pub(crate) fn is_named(&self, name: &str) -> bool {
        self.name == name || self.name.replace('#', "") == name
    }

    fn is_series(&self) -> bool {
        matches!(self.count, Count::Parameter(_) | Count::Named { .. })
    }

    /// Applies those of the type's edits that name this pin.
    fn edit(&mut self, block_type: &BlockType) -> Result<(), String> {
        let find = |pin: &Self, edits: &[(&str, &'static str)]| {
            edits.iter().find(|(name, _)| pin.is_named(name)).map(|(_, text)| *text)
        };
        if let Some(name) = find(self, block_type.renames) {
            self.name = run_name(name, &self.count);
        }
        if let Some(default) = find(self, block_type.defaults) {
            let text = Value::Text(default.to_owned());
            self.default = coerce::coerce(&text, self.kind, &Range::default(), Origin::Write)
                .map_err(|error| format!("the default of `{}` {error}", self.name))?;
        }
        if let Some(range) = find(self, block_type.ranges) {
            self.range = Range::parse(range, self.kind)?;
        }
        if let (Count::Named { .. }, Some(length)) = (&self.count, block_type.run_length) {
            self.count = Count::Named { min: length, max: length };
        }
        self.doc = find(self, block_type.docs).unwrap_or(self.doc);
        self.hidden |= block_type.hidden.iter().any(|name| self.is_named(name));
        if self.role == Role::Input && block_type.parameters.iter().any(|name| self.is_named(name))
        {
            self.role = Role::Parameter;
        }
        Ok(())
    }

    /// The pins of a run.
    fn members(&self, len: u16, block_type: &BlockType) -> Result<Vec<Self>, String> {
        let member = |number| {
            let mut pin = Self { name: self.numbered(number), count: Count::One, ..self.clone() };
            pin.edit(block_type).map(|()| pin)
        };
        (1..=len).map(member).collect()
    }
}

fn run_name(name: &str, count: &Count) -> String {
    if *count == Count::One || name.contains('#') { name.to_owned() } else { format!("{name}#") }
}

fn read_line(line: &Declaration, kind: Kind, decode: Decode) -> Result<PinInfo, String> {
    let role = match line.role {
        "input" | "feedback" => Role::Input,
        "param" => Role::Parameter,
        "live" => Role::Live,
        "output" => Role::Output,
        "link" => Role::Link,
        "target" => Role::Target,
        "derived" => Role::Derived,
        _ => Role::State,
    };
    let fits = match role {
        Role::Parameter | Role::Derived => true,
        Role::Live | Role::Target => kind.is_plain(),
        _ => kind.is_plain() || kind == Kind::Text,
    };
    if !fits {
        return Err(format!("cannot be a {kind}"));
    }
    let count = match line.count.parse() {
        _ if line.count.is_empty() => Count::One,
        Ok(len) => Count::Fixed(len),
        Err(_) if line.count.contains("..") => {
            let range = Range::parse(line.count, Kind::Int)?;
            let (min, max) = (range.min.unwrap_or(0.0), range.max.unwrap_or(1000.0));
            Count::Named { min: min as u16, max: max as u16 }
        }
        Err(_) => Count::Parameter(bare_name(line.count).to_owned()),
    };
    Ok(PinInfo {
        default: coerce::declared_default(line.default, kind)?,
        range: Range::parse(line.range, kind)?,
        doc: line.doc,
        is_feedback: line.role == "feedback",
        count: count.clone(),
        ..PinInfo::new(run_name(bare_name(line.name), &count), role, kind, decode)
    })
}

fn flatten(content: &Content, lines: &mut Vec<PinInfo>) -> Result<(), String> {
    let Content::Set(declarations) = content else { return Ok(()) };
    for line in *declarations {
        match line.content {
            Content::Pin(kind, decode) => lines.push(
                read_line(line, *kind, *decode)
                    .map_err(|error| format!("`{}` {error}", line.name))?,
            ),
            set => flatten(set, lines)?,
        }
    }
    Ok(())
}

impl BlockType {
    /// Every line of the declaration, sets included, with the edits applied.
    pub(crate) fn lines(&self) -> Result<Vec<PinInfo>, String> {
        let mut lines = Vec::new();
        flatten(self.content, &mut lines)?;
        for line in &mut lines {
            line.edit(self)?;
            if let Count::Parameter(name) = &mut line.count
                && let Some((_, new)) = self.renames.iter().find(|(old, _)| old == name)
            {
                *name = (*new).to_owned();
            }
        }
        Ok(lines)
    }

    /// The pins as a datasheet lists them, a run on one line. Those that follow from a formula are
    /// not known before a block is configured.
    pub fn pins(&self) -> Vec<PinInfo> {
        let lines = self.lines().unwrap_or_default();
        let mut listed = Vec::new();
        for line in lines.iter().filter(|line| !line.hidden) {
            let mut line = line.clone();
            if let Count::Parameter(name) = &line.count
                && let Some(count) = lines.iter().find(|pin| pin.hidden && pin.name == *name)
                && let Value::Int(len) = count.default
            {
                line.count = Count::Fixed(len as u16);
            }
            if let (Count::Named { .. }, Some(length)) = (&line.count, self.run_length) {
                line.count = Count::Fixed(length);
            }
            let members = match line.count {
                Count::Fixed(len) => line.members(len, self).unwrap_or_default(),
                _ => Vec::new(),
            };
            let is_alike = |(number, pin): (u16, &PinInfo)| {
                (&pin.name, &pin.default, pin.hidden, pin.doc)
                    == (&line.numbered(number), &line.default, false, line.doc)
            };
            if (1..).zip(&members).all(is_alike) {
                listed.push(line);
            } else {
                listed.extend(members.into_iter().filter(|pin| !pin.hidden));
            }
        }
        listed
    }
}

pub(crate) struct Shape {
    pub block_type: &'static BlockType,
    pub pins: Vec<PinInfo>,
    /// The default of each pin in slot form, or as an object.
    pub defaults: Vec<(u64, Option<Object>)>,
    /// The parameters that say how many pins there are.
    pub counts: Vec<u16>,
    /// A hidden pin's name begins with `~` here.
    by_name: HashMap<String, u16>,
}

impl Shape {
    /// `counts` has the length of each series, in the order of `series`.
    pub fn declared(
        block_type: &'static BlockType,
        lines: &[PinInfo],
        counts: &[u16],
    ) -> Result<Self, String> {
        let mut pins = Vec::new();
        let mut headers = Vec::new();
        for line in lines {
            match line.count {
                Count::One => pins.push(line.clone()),
                Count::Fixed(len) => pins.extend(line.members(len, block_type)?),
                _ => {
                    headers.push(pins.len());
                    pins.push(PinInfo::new(
                        line.name.clone(),
                        Role::Header,
                        Kind::Int,
                        line.decode,
                    ));
                }
            }
        }
        for ((line, header), len) in Self::series(lines).zip(headers).zip(counts) {
            pins[header].default = Value::Int((pins.len() as i64) << 16 | i64::from(*len));
            pins.extend(line.members(*len, block_type)?);
        }
        Self::new(block_type, pins)
    }

    pub fn series(lines: &[PinInfo]) -> impl Iterator<Item = &PinInfo> {
        lines.iter().filter(|line| line.is_series())
    }

    pub fn new(block_type: &'static BlockType, mut pins: Vec<PinInfo>) -> Result<Self, String> {
        if pins.len() > LIMIT_PINS {
            return Err(format!("has more than the limit of {LIMIT_PINS} pins"));
        }
        let mut by_name = HashMap::new();
        for (index, pin) in (0..).zip(&mut pins) {
            // Two sets may each have an internal pin of one name.
            while pin.hidden && by_name.contains_key(&format!("~{}", pin.name)) {
                pin.name.push('\'');
            }
            let key = if pin.hidden { format!("~{}", pin.name) } else { pin.name.clone() };
            if matches!(key.as_str(), "type" | "task") || by_name.insert(key, index).is_some() {
                return Err(format!("would have two keys named `{}`", pin.name));
            }
        }
        let default = |pin: &PinInfo| match pin.kind.is_plain() {
            true => (coerce::to_bits(&pin.default, pin.kind), None),
            false => (0, Some(pin.object(pin.default.clone()))),
        };
        let defaults = pins.iter().map(default).collect();
        Ok(Self { block_type, defaults, pins, by_name, counts: Vec::new() })
    }

    /// A pin that users see, in any letter case.
    pub fn find(&self, name: &str) -> Option<u16> {
        let found = self.by_name.get(name).or_else(|| self.by_name.get(&name.to_lowercase()));
        found.copied().filter(|_| !name.starts_with('~'))
    }

    pub fn find_hidden(&self, name: &str) -> Option<u16> {
        self.by_name.get(&format!("~{name}")).copied()
    }

    pub fn visible(&self) -> impl Iterator<Item = (u16, &PinInfo)> {
        (0..).zip(&self.pins).filter(|(_, pin)| !pin.hidden)
    }

    pub fn pin(&self, index: u16) -> &PinInfo {
        &self.pins[usize::from(index)]
    }

    /// "has no pin ..." with the likely mend.
    pub fn no_such_pin(&self, name: &str) -> String {
        let hint = crate::suggest(name, self.visible().map(|(_, pin)| pin.name.as_str()));
        format!("{} has no pin `{name}`{hint}", self.block_type.name)
    }
}
