//! Turning what people write into a pin's own type, and one pin's type into another's.

use crate::{Field, Kind, suggest};
use bumpless_signal::{Scalar, Value, format_duration, parse_duration};
use std::{collections::BTreeMap, fmt, time::Duration};

/// The most items in a list, rows in a table, and bytes in a text.
const LIMIT_ITEMS: usize = 100_000;
const LIMIT_TEXT_BYTES: usize = 1 << 20;

/// Limits on a number, on a duration in seconds, or on the length of a text or list.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Range {
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// `min` itself is refused.
    pub above_min: bool,
    is_time: bool,
}

impl Range {
    /// Reads `0..=100`, `0..`, `..=5s` or `>0`.
    pub(crate) fn parse(written: &str, kind: Kind) -> Result<Self, String> {
        let text: String = written.split_whitespace().collect();
        let is_time = kind == Kind::Duration;
        let malformed = || format!("`{written}` is not a range such as 0..=100, 0.. or >0");
        let bound = |text: &str| match text {
            "" => Ok(None),
            _ if is_time => {
                parse_duration(text).map(|time| Some(time.as_secs_f64())).map_err(|_| malformed())
            }
            _ => text.replace('_', "").parse().map(Some).map_err(|_| malformed()),
        };
        let rest = text.trim_start_matches('>');
        let above_min = rest.len() < text.len();
        let (min, max) = match rest.split_once("..=") {
            Some(ends) => ends,
            None if above_min || rest.is_empty() => (rest, ""),
            None => (rest.strip_suffix("..").ok_or_else(malformed)?, ""),
        };
        Ok(Self { min: bound(min)?, max: bound(max)?, above_min, is_time })
    }

    pub fn is_open(&self) -> bool {
        self.min.is_none() && self.max.is_none()
    }

    pub(crate) fn contains(&self, number: f64) -> bool {
        self.min.is_none_or(|min| number > min || (number == min && !self.above_min))
            && self.max.is_none_or(|max| number <= max)
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |bound: f64| match self.is_time {
            true => format_duration(Duration::from_nanos(seconds_to_ns(bound))),
            false => bound.to_string(),
        };
        match (self.min.map(show), self.max.map(show)) {
            (Some(min), Some(max)) if self.above_min => write!(f, "above {min}, up to {max}"),
            (Some(min), None) if self.above_min => write!(f, "above {min}"),
            (Some(min), Some(max)) => write!(f, "{min} to {max}"),
            (Some(min), None) => write!(f, "{min} or more"),
            (None, Some(max)) => write!(f, "up to {max}"),
            (None, None) => Ok(()),
        }
    }
}

impl Field {
    pub fn limits(&self) -> Range {
        Range::parse(self.range, self.kind).unwrap_or_default()
    }

    /// What a row that leaves the field out has.
    pub fn default_value(&self) -> Result<Value, String> {
        Range::parse(self.range, self.kind)?;
        declared_default(self.default, self.kind)
    }
}

/// In a file, a time needs its unit. A write may come from a register, and then it is in seconds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    File,
    Write,
}

/// Reads a default as it stands in a declaration: a Rust literal, or nothing for the type's zero.
pub(crate) fn declared_default(literal: &str, kind: Kind) -> Result<Value, String> {
    if literal.is_empty() {
        return zero(kind);
    }
    let quoted = literal.trim_start_matches(['r', '#']).trim_end_matches('#');
    let text = match quoted.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(raw) if literal.starts_with('r') => raw.to_owned(),
        Some(_) => parse_toml(literal)?.to_string(),
        None if kind == Kind::Text || !kind.is_plain() => literal.to_owned(),
        None if matches!(kind, Kind::Enum(_)) => literal.to_owned(),
        None => literal.replace([' ', '_'], ""),
    };
    coerce(&Value::Text(text), kind, &Range::default(), Origin::Write)
}

fn zero(kind: Kind) -> Result<Value, String> {
    Ok(match kind {
        Kind::Text => Value::Text(String::new()),
        Kind::List(_) => Value::List(Vec::new()),
        Kind::Array(item, len) => Value::List(vec![zero(*item)?; len]),
        Kind::Row(fields) => coerce_row(&BTreeMap::new(), fields, Origin::File)?,
        _ => to_value(0, kind),
    })
}

fn parse_toml(text: &str) -> Result<Value, String> {
    let parsed: toml::Value = text.trim().parse().map_err(|error: toml::de::Error| {
        format!("cannot be read as a list or table: {}", error.message())
    })?;
    Ok(from_toml(&parsed))
}

pub(crate) fn from_toml(value: &toml::Value) -> Value {
    match value {
        toml::Value::Boolean(on) => Value::Bool(*on),
        toml::Value::Integer(whole) => Value::Int(*whole),
        toml::Value::Float(real) => Value::Real(*real),
        toml::Value::String(text) => Value::Text(text.clone()),
        toml::Value::Datetime(time) => Value::Text(time.to_string()),
        toml::Value::Array(items) => Value::List(items.iter().map(from_toml).collect()),
        toml::Value::Table(fields) => Value::Table(
            fields.iter().map(|(key, value)| (key.clone(), from_toml(value))).collect(),
        ),
    }
}

/// Gives the one form of `value` that a pin of this kind holds. An error follows the pin's name.
pub(crate) fn coerce(
    value: &Value,
    kind: Kind,
    range: &Range,
    origin: Origin,
) -> Result<Value, String> {
    let value = to_kind(value, kind, origin)?;
    let (measure, unit) = match &value {
        Value::Text(_) if kind != Kind::Text => return Ok(value),
        Value::Text(text) => (text.chars().count() as f64, "characters"),
        Value::List(items) => (items.len() as f64, "items"),
        other => (other.to_scalar().map_or(0.0, Scalar::to_real), ""),
    };
    match unit {
        _ if range.contains(measure) => Ok(value),
        "" => Err(format!("must be {range}, not {value}")),
        _ => Err(format!("must have {range} {unit}, not {measure}")),
    }
}

fn to_kind(value: &Value, kind: Kind, origin: Origin) -> Result<Value, String> {
    let mismatch = || format!("takes {}, not {}", expectation(kind), shown(value));
    match (kind, value) {
        (_, Value::Text(text)) if text.len() > LIMIT_TEXT_BYTES => {
            Err(format!("is longer than the limit of {LIMIT_TEXT_BYTES} bytes"))
        }
        (_, Value::List(items)) if items.len() > LIMIT_ITEMS => {
            Err(format!("has more than the limit of {LIMIT_ITEMS} items"))
        }
        (_, Value::Real(real)) if !real.is_finite() => Err(format!("must be finite, not {real}")),
        (Kind::Text, Value::Text(_))
        | (Kind::Bool, Value::Bool(_))
        | (Kind::Int, Value::Int(_)) => Ok(value.clone()),
        (Kind::Text, Value::Bool(_) | Value::Int(_) | Value::Real(_) | Value::Duration(_))
            if origin == Origin::Write =>
        {
            Ok(Value::Text(value.to_string()))
        }
        (Kind::Enum(words), Value::Text(text)) => {
            match words.iter().find(|word| word.eq_ignore_ascii_case(text.trim())) {
                Some(word) => Ok(Value::Text((*word).to_owned())),
                None => Err(mismatch() + &suggest(text, words.iter().copied())),
            }
        }
        (Kind::Duration, Value::Duration(time)) if time.as_nanos() <= i64::MAX as u128 => {
            Ok(value.clone())
        }
        (Kind::Bool | Kind::Int | Kind::Real | Kind::Duration, Value::Text(text)) => {
            let read = read_plain(text.trim(), kind).ok_or_else(mismatch)?;
            to_kind(&read, kind, origin)
        }
        (Kind::List(_) | Kind::Array(..) | Kind::Row(_), Value::Text(text))
            if origin == Origin::Write && text.trim_start().starts_with(['[', '{']) =>
        {
            to_kind(&parse_toml(text)?, kind, origin)
        }
        (Kind::Array(_, len), Value::List(items)) if items.len() != len => Err(mismatch()),
        (Kind::List(item) | Kind::Array(item, _), Value::List(items)) => {
            let noun = if matches!(item, Kind::Row(_)) { "row" } else { "item" };
            let each = (1..).zip(items).map(|(number, value)| {
                to_kind(value, *item, origin).map_err(|error| format!("{noun} {number} {error}"))
            });
            each.collect::<Result<_, _>>().map(Value::List)
        }
        (Kind::Row(fields), Value::Table(given)) => coerce_row(given, fields, origin),
        (_, Value::Bool(_) | Value::Int(_) | Value::Real(_)) => {
            let number = value.to_scalar().map_or(0.0, Scalar::to_real);
            from_number(number, kind, origin).ok_or_else(mismatch)
        }
        _ => Err(mismatch()),
    }
}

fn read_plain(text: &str, kind: Kind) -> Option<Value> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "on" => Some(Value::Bool(true)),
        "false" | "off" => Some(Value::Bool(false)),
        _ => text.parse().map(Value::Int).or_else(|_| text.parse().map(Value::Real)).ok(),
    }
    .or_else(|| parse_duration(text).ok().filter(|_| kind == Kind::Duration).map(Value::Duration))
}

fn from_number(number: f64, kind: Kind, origin: Origin) -> Option<Value> {
    let is_whole = number.fract() == 0.0 && number.abs() < 2f64.powi(63);
    match kind {
        Kind::Bool if number == 0.0 || number == 1.0 => Some(Value::Bool(number == 1.0)),
        Kind::Int if is_whole => Some(Value::Int(number as i64)),
        Kind::Real => Some(Value::Real(number)),
        Kind::Duration if number == 0.0 || origin == Origin::Write => {
            (0.0..9e9).contains(&number).then(|| to_value(seconds_to_ns(number), kind))
        }
        Kind::Enum(words) if origin == Origin::Write && is_whole && number >= 0.0 => {
            words.get(number as usize).map(|word| Value::Text((*word).to_owned()))
        }
        _ => None,
    }
}

fn coerce_row(
    given: &BTreeMap<String, Value>,
    fields: &[Field],
    origin: Origin,
) -> Result<Value, String> {
    let mut row = BTreeMap::new();
    for field in fields {
        for name in field.names() {
            let value = match given.iter().find(|(key, _)| key.eq_ignore_ascii_case(&name)) {
                Some((_, value)) => coerce(value, field.kind, &field.limits(), origin),
                None => field.default_value(),
            };
            let value = value.map_err(|error| format!("field `{name}` {error}"))?;
            row.insert(name, value);
        }
    }
    match given.keys().find(|key| !row.contains_key(&key.to_ascii_lowercase())) {
        Some(key) => {
            Err(format!("has no field `{key}`{}", suggest(key, row.keys().map(String::as_str))))
        }
        None => Ok(Value::Table(row)),
    }
}

fn expectation(kind: Kind) -> String {
    match kind {
        Kind::Bool => "true or false".to_owned(),
        Kind::Int => "a whole number".to_owned(),
        Kind::Real => "a number".to_owned(),
        Kind::Duration => "a duration with its unit, such as \"2s\"".to_owned(),
        Kind::Enum(words) => format!("one of {}", words.join(", ")),
        Kind::Text => "a text in quotes".to_owned(),
        Kind::Array(_, len) => format!("a list of {len} items"),
        Kind::Row(_) => format!("fields such as {kind}"),
        Kind::List(_) | Kind::Opaque => format!("a {kind}"),
    }
}

fn shown(value: &Value) -> String {
    match value {
        Value::Text(text) => format!("{:?}", text.chars().take(60).collect::<String>()),
        Value::List(items) => format!("a list of {}", items.len()),
        Value::Table(_) => "a table".to_owned(),
        plain => plain.to_string(),
    }
}

/// Rounds, and saturates at 0 and at the longest duration.
fn seconds_to_ns(seconds: f64) -> u64 {
    ((seconds * 1e9).round() as i64).max(0) as u64
}

/// The slot form of a coerced plain value.
pub(crate) fn to_bits(value: &Value, kind: Kind) -> u64 {
    match (value, kind) {
        (Value::Bool(on), _) => u64::from(*on),
        (Value::Int(whole), _) => *whole as u64,
        (Value::Real(real), _) => real.to_bits(),
        (Value::Duration(time), _) => time.as_nanos() as u64,
        (_, Kind::Enum(words)) => crate::block::kind::word_index(words, value) as u64,
        _ => 0,
    }
}

pub(crate) fn to_value(bits: u64, kind: Kind) -> Value {
    match kind {
        Kind::Duration => Value::Duration(Duration::from_nanos(bits)),
        Kind::Enum(words) => Value::Text((*words.get(bits as usize).unwrap_or(&"")).to_owned()),
        _ => to_scalar(bits, kind).into(),
    }
}

/// A duration is seconds, and an enum the place of its word, from 0.
pub(crate) fn to_scalar(bits: u64, kind: Kind) -> Scalar {
    match kind {
        Kind::Bool => Scalar::Bool(bits != 0),
        Kind::Real => Scalar::Real(f64::from_bits(bits)),
        Kind::Duration => Scalar::Real(Duration::from_nanos(bits).as_secs_f64()),
        _ => Scalar::Int(bits as i64),
    }
}

/// `None` for a number that names no word of an enum.
pub(crate) fn from_scalar(scalar: Scalar, kind: Kind) -> Option<u64> {
    match kind {
        Kind::Bool => Some(scalar.to_bool().into()),
        Kind::Real => Some(scalar.to_real().to_bits()),
        Kind::Duration => Some(seconds_to_ns(scalar.to_real())),
        Kind::Enum(words) => Some(scalar.to_int() as u64).filter(|at| *at < words.len() as u64),
        _ => Some(scalar.to_int() as u64),
    }
}

/// What a wire does between two plain kinds. Enums meet by their words.
pub(crate) fn convert(bits: u64, from: Kind, to: Kind) -> Option<u64> {
    match (from, to) {
        (Kind::Duration, Kind::Duration) => Some(bits),
        (Kind::Enum(from), Kind::Enum(to)) => {
            let word = from.get(bits as usize)?;
            to.iter().position(|other| other == word).map(|at| at as u64)
        }
        _ => from_scalar(to_scalar(bits, from), to),
    }
}

pub(crate) fn converts(from: Kind, to: Kind) -> bool {
    match (from, to) {
        (Kind::Text, Kind::Text) => true,
        (Kind::Enum(from), Kind::Enum(to)) => from.iter().any(|word| to.contains(word)),
        _ => from.is_plain() && to.is_plain(),
    }
}
