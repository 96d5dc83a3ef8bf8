//! The table of `--inputs`: values that reach points and pins as virtual time passes.

use crate::trend::QUALITY_SUFFIX;
use bumpless_engine::{AccessError, Engine, Kind, Quality, Reading, Scalar, SignalId, Value};
use bumpless_project::{Cell, Diagnostics, Sheet, Span};
use bumpless_signal::parse_duration;
use std::{collections::VecDeque, time::Duration};

struct Column {
    signal: String,
    id: SignalId,
    /// Places in the sheet's rows.
    values: Option<usize>,
    qualities: Option<usize>,
}

#[derive(Clone)]
struct Write {
    column: usize,
    span: Span,
    /// `None` keeps the value, and changes the quality alone.
    value: Option<Value>,
    quality: Quality,
}

#[derive(Default)]
pub(super) struct Inputs {
    columns: Vec<Column>,
    rows: VecDeque<(Duration, Vec<Write>)>,
    diagnostics: Diagnostics,
}

/// Lower case, without a unit such as `(s)` or `[bar]` after it.
fn bare(heading: &str) -> String {
    heading.split(['(', '[']).next().unwrap_or(heading).trim().to_lowercase()
}

/// The size of the time column's unit, if this heads it: `time`, `Time (min)`, `time_s`.
fn time_unit(heading: &str) -> Option<Duration> {
    let heading = heading.to_lowercase();
    match heading.strip_prefix("time")?.trim_matches([' ', '_', ',', '(', ')', '[', ']']) {
        "" => Some(Duration::from_secs(1)),
        unit => parse_duration(&format!("1{unit}"))
            .ok()
            .filter(|_| unit.chars().all(char::is_alphabetic)),
    }
}

impl Inputs {
    /// Tries every write on a spare engine, so that all faults are reported before the run.
    pub fn read(name: &str, text: &str, engine: &Engine) -> Result<Self, Diagnostics> {
        let mut inputs = Self::default();
        let is_time = |heading: &str| time_unit(heading).is_some();
        if let Some(sheet) = Sheet::parse(name, text, "time", is_time, &mut inputs.diagnostics) {
            inputs.read_sheet(&sheet, engine);
        }
        let mut spare = Engine::new(engine.layout().clone());
        for (_, writes) in &inputs.rows {
            feed(writes, &inputs.columns, &mut spare, &mut inputs.diagnostics);
        }
        if inputs.diagnostics.has_errors() { Err(inputs.diagnostics) } else { Ok(inputs) }
    }

    fn read_sheet(&mut self, sheet: &Sheet<'_>, engine: &Engine) {
        let mut units = sheet.header.iter().map(|heading| time_unit(&heading.text)).enumerate();
        let Some((times, unit)) = units.find_map(|(place, unit)| Some((place, unit?))) else {
            return;
        };
        for (place, heading) in sheet.header.iter().enumerate().filter(|(place, _)| *place != times)
        {
            if let Err(fault) = self.add_column(place, &heading.text, engine) {
                self.diagnostics.error(heading.span, fault);
            }
        }
        for row in &sheet.rows {
            let earlier = self.rows.back().map_or(Duration::ZERO, |(time, _)| *time);
            let time = read_time(sheet, &row[times], unit).and_then(|time| {
                let fault =
                    || format!("the time {} is earlier than the row above", row[times].text);
                if time < earlier { Err(fault()) } else { Ok(time) }
            });
            let time = time.unwrap_or_else(|fault| {
                self.diagnostics.error(row[times].span, fault);
                earlier
            });
            let mut writes = Vec::new();
            for (index, column) in self.columns.iter().enumerate() {
                match read_write(sheet, row, index, column, engine.layout().kind(column.id)) {
                    Ok(write) => writes.extend(write),
                    Err((span, fault)) => _ = self.diagnostics.error(span, fault),
                }
            }
            self.rows.push_back((time, writes));
        }
    }

    fn add_column(&mut self, place: usize, heading: &str, engine: &Engine) -> Result<(), String> {
        let is_quality = bare(heading).ends_with(QUALITY_SUFFIX);
        let name =
            heading.rsplit_once(':').filter(|_| is_quality).map_or(heading, |(name, _)| name);
        let (signal, id) =
            engine.resolve(name).map(|id| (name.to_owned(), id)).or_else(|unknown| {
                let wanted = bare(name);
                let mut alike =
                    engine.layout().signals().filter(|(known, _)| known.to_lowercase() == wanted);
                alike.next().filter(|_| alike.next().is_none()).ok_or(unknown.to_string())
            })?;
        let is_input = engine.inputs().iter().any(|input| input.name == signal);
        if let (Err(AccessError::NotWritable(why)), false) =
            (engine.check_write(&signal, &engine.read(id)), is_input)
        {
            return Err(format!("a column must name an input point or an unwired pin, but {why}"));
        }
        let at = self.columns.iter().position(|column| column.id == id).unwrap_or_else(|| {
            self.columns.push(Column { signal, id, values: None, qualities: None });
            self.columns.len() - 1
        });
        let Column { signal, values, qualities, .. } = &mut self.columns[at];
        match if is_quality { qualities } else { values }.replace(place) {
            Some(_) => Err(format!("there are two columns for `{signal}`")),
            None => Ok(()),
        }
    }

    pub fn feeds(&self, signal: &str) -> bool {
        self.columns.iter().any(|column| column.signal == signal)
    }

    /// A row between two scans takes effect at the later one.
    pub fn feed_until(&mut self, time: Duration, engine: &mut Engine) -> Result<(), Diagnostics> {
        while let Some((_, writes)) = self.rows.pop_front_if(|(due, _)| *due <= time) {
            feed(&writes, &self.columns, engine, &mut self.diagnostics);
        }
        if self.diagnostics.has_errors() { Err(self.diagnostics.clone()) } else { Ok(()) }
    }
}

/// A refused write is tried again after the rest of its row: raising both limits of a block must
/// work whichever column comes first.
fn feed(writes: &[Write], columns: &[Column], engine: &mut Engine, diagnostics: &mut Diagnostics) {
    let mut attempt = |write: &Write| {
        let Column { signal, id, .. } = &columns[write.column];
        let value = write.value.clone().unwrap_or_else(|| engine.read(*id).value);
        engine.feed(signal, Reading { value, quality: write.quality })
    };
    let refused: Vec<_> = writes.iter().filter(|write| attempt(write).is_err()).collect();
    for write in refused {
        if let Err(fault) = attempt(write) {
            diagnostics.error(write.span, fault.to_string());
        }
    }
}

fn read_time(sheet: &Sheet<'_>, cell: &Cell<'_>, unit: Duration) -> Result<Duration, String> {
    if cell.text.is_empty() {
        return Err("this row has no time".into());
    }
    let time = match sheet.scalar(cell)? {
        Some(Scalar::Bool(_)) => None,
        Some(number) => {
            // To the microsecond, since a sheet that adds up 0.1 holds 0.30000000000000004.
            let time_us = (number.to_real() * unit.as_secs_f64() * 1e6).round();
            (time_us >= 0.0).then(|| Duration::from_micros(time_us as u64))
        }
        None => {
            let text = match cell.text.split(':').collect::<Vec<_>>()[..] {
                [hours, minutes, seconds] => {
                    format!("{hours}h{minutes}min{}s", seconds.replace(',', "."))
                }
                _ => cell.text.to_string(),
            };
            parse_duration(&text).ok()
        }
    };
    time.ok_or_else(|| {
        format!(
            "`{}` is no time from the start: write seconds, or such as 1.5min or 0:01:30",
            cell.text
        )
    })
}

fn read_write(
    sheet: &Sheet<'_>,
    row: &[Cell<'_>],
    index: usize,
    column: &Column,
    kind: Kind,
) -> Result<Option<Write>, (Span, String)> {
    let filled =
        |place: Option<usize>| place.map(|at| &row[at]).filter(|cell| !cell.text.is_empty());
    let (value_cell, quality_cell) = (filled(column.values), filled(column.qualities));
    let Some(span) = value_cell.or(quality_cell).map(|cell| cell.span) else { return Ok(None) };
    let quality = quality_cell.map_or(Ok(Quality::Good), |cell| {
        let fault = || (cell.span, format!("`{}` is not good, uncertain or bad", cell.text));
        Quality::from_word(&cell.text).ok_or_else(fault)
    })?;
    let value = value_cell.map(|cell| {
        let is_own_word = matches!(kind, Kind::Enum(words) if words.iter().any(|word| word.eq_ignore_ascii_case(&cell.text)));
        let scalar = if kind.is_plain() && !is_own_word { sheet.scalar(cell) } else { Ok(None) };
        let scalar = scalar.map_err(|fault| (cell.span, fault))?;
        Ok(scalar.map_or_else(|| Value::Text(cell.text.to_string()), Value::from))
    });
    Ok(Some(Write { column: index, span, value: value.transpose()?, quality }))
}
