//! Reads a table's keys as Rust values, reporting whatever is missing, wrong or left over.

use crate::{Data, Diagnostics, Entry, Mend, Node, Span, Table, closest};
use bumpless_signal::{Value, format_duration, parse_duration};
use jiff::{Timestamp, civil, tz::TimeZone};
use std::{fmt::Display, ops::RangeInclusive, time::Duration};

/// A type that a key can hold.
pub trait FromNode<'a>: Sized {
    /// The error says what was expected, such as "a whole number".
    fn from_node(node: &'a Node) -> Result<Self, String>;
}

/// Ask for every key that the table may have, then call [`finish`](Self::finish). A getter gives
/// `None` when its key is absent, or is wrong and has been reported.
pub struct Reader<'a, 'd> {
    table: &'a Table,
    what: String,
    known: Vec<&'static str>,
    missing: Vec<&'static str>,
    pub diagnostics: &'d mut Diagnostics,
}

impl<'a, 'd> Reader<'a, 'd> {
    /// `what` names the table in messages, such as "device `rack`".
    pub fn new(
        table: &'a Table,
        what: impl Into<String>,
        diagnostics: &'d mut Diagnostics,
    ) -> Self {
        Self { table, what: what.into(), known: Vec::new(), missing: Vec::new(), diagnostics }
    }

    /// Reads an entry such as `[devices.rack]`, given the noun "device". It must be a table.
    pub fn entry(entry: &'a Entry, noun: &str, diagnostics: &'d mut Diagnostics) -> Option<Self> {
        let what = format!("{noun} `{}`", entry.key);
        Some(Self::new(entry.value.read(&what, diagnostics)?, what, diagnostics))
    }

    /// Accepts keys that somebody else reads.
    pub fn allow(&mut self, keys: &[&'static str]) {
        self.known.extend(keys);
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.get(key).is_some()
    }

    /// Makes a key that [`within`](Self::within) or [`word`](Self::word) reads a required one.
    pub fn require(&mut self, key: &'static str) -> &mut Self {
        if !self.has(key) {
            self.missing.push(key);
        }
        self
    }

    pub fn optional<T: FromNode<'a>>(&mut self, key: &'static str) -> Option<T> {
        self.known.push(key);
        let node = self.table.get(key)?;
        T::from_node(node).map_err(|expected| self.refuse(key, &expected)).ok()
    }

    pub fn required<T: FromNode<'a>>(&mut self, key: &'static str) -> Option<T> {
        self.require(key).optional(key)
    }

    pub fn within<T>(&mut self, key: &'static str, range: RangeInclusive<T>) -> Option<T>
    where
        T: FromNode<'a> + PartialOrd + Display,
    {
        self.known.push(key);
        let value = T::from_node(self.table.get(key)?).ok().filter(|value| range.contains(value));
        if value.is_none() {
            self.refuse(key, &format!("a number from {} to {}", range.start(), range.end()));
        }
        value
    }

    pub fn duration(
        &mut self,
        key: &'static str,
        range: RangeInclusive<Duration>,
    ) -> Option<Duration> {
        let time = self.optional(key)?;
        if !range.contains(&time) {
            let (least, most) = (format_duration(*range.start()), format_duration(*range.end()));
            self.refuse(key, &format!("from {least} to {most}"));
            return None;
        }
        Some(time)
    }

    /// One of some words, in any letter case.
    pub fn word<T: Clone>(&mut self, key: &'static str, words: &[(&str, T)]) -> Option<T> {
        let given: &str = self.optional(key)?;
        let found = words.iter().find(|(word, _)| word.eq_ignore_ascii_case(given.trim()));
        if found.is_none() {
            let words: Vec<_> = words.iter().map(|(word, _)| *word).collect();
            self.refuse(key, &format!("one of {}", words.join(", "))).suggest(given, words);
        }
        found.map(|(_, meaning)| meaning.clone())
    }

    /// Where the key's value stands, or else the table.
    pub fn span(&self, key: &str) -> Span {
        self.table.get(key).map_or(self.table.span, |node| node.span)
    }

    /// Reports at the key's value, with the table's name in front.
    pub fn error(&mut self, key: &str, message: impl Display) -> Mend<'_> {
        self.diagnostics.error(self.span(key), format!("{}: {message}", self.what))
    }

    pub fn warning(&mut self, key: &str, message: impl Display) -> Mend<'_> {
        self.diagnostics.warning(self.span(key), format!("{}: {message}", self.what))
    }

    fn refuse(&mut self, key: &str, expected: &str) -> Mend<'_> {
        let found = self.table.get(key).map(Node::describe).unwrap_or_default();
        self.error(key, format!("`{key}` must be {expected}, not {found}"))
    }

    /// Reports the keys that nobody asked for. A misspelt required key is one error, not two.
    pub fn finish(mut self) {
        for entry in self.table.iter().filter(|entry| !self.known.contains(&entry.key.as_str())) {
            let meant = closest(&entry.key, &self.known);
            self.missing.retain(|key| Some(key) != meant);
            // A point list's column is one mistake, however many rows it has.
            if self.diagnostics.has_report_at(entry.key_span) {
                continue;
            }
            let mut known = self.known.clone();
            known.sort_unstable();
            known.dedup();
            self.diagnostics
                .error(entry.key_span, format!("{} has no key `{}`", self.what, entry.key))
                .suggest(&entry.key, meant)
                .help(format!("its keys are {}", known.join(", ")));
        }
    }
}

/// Missing keys are reported even when the reading stops early.
impl Drop for Reader<'_, '_> {
    fn drop(&mut self) {
        for key in &self.missing {
            self.diagnostics.error(self.table.span, format!("{} needs `{key}`", self.what));
        }
    }
}

impl Node {
    /// Reads a value that stands outside a [`Reader`], such as an item of a list.
    pub fn read<'a, T: FromNode<'a>>(
        &'a self,
        what: &str,
        diagnostics: &mut Diagnostics,
    ) -> Option<T> {
        let refuse = |expected| {
            diagnostics
                .error(self.span, format!("{what} must be {expected}, not {}", self.describe()));
        };
        T::from_node(self).map_err(refuse).ok()
    }
}

macro_rules! from_node {
    ($($type:ty, $expected:expr, |$node:ident| $read:expr;)*) => {$(
        impl<'a> FromNode<'a> for $type {
            fn from_node($node: &'a Node) -> Result<Self, String> {
                $read.ok_or_else(|| $expected.into())
            }
        }
    )*};
}

macro_rules! whole_from_node {
    ($($type:ty),*) => {
        from_node! {$(
            $type, format!("a whole number from {} to {}", <$type>::MIN, <$type>::MAX),
            |node| whole(node).and_then(|whole| whole.try_into().ok());
        )*}
    };
}

whole_from_node!(u8, u16, u32, u64, usize, i16, i32);

from_node! {
    &'a Node, "a value", |node| Some(node);
    Value, "a value", |node| Some(node.to_value());
    i64, "a whole number", |node| whole(node);
    f64, "a number", |node| real(node);
    bool, "true or false", |node| if let Data::Bool(on) = node.data { Some(on) } else { None };
    &'a str, "text in quotes", |node| node.as_str();
    String, "text in quotes", |node| node.as_str().map(str::to_owned);
    &'a Table, "a table", |node| node.as_table();
    &'a [Node], "a list", |node| node.as_list();
    Duration, "a duration such as \"250ms\", \"2s\" or \"1.5min\"",
        |node| node.as_str().and_then(|text| parse_duration(text).ok());
    Timestamp, "a date and time such as 2026-01-05T08:00:00", |node| timestamp(node);
    [f64; 2], "two numbers such as [0, 100]", |node| match node.as_list() {
        Some([first, second]) => real(first).zip(real(second)).map(Into::into),
        _ => None,
    };
}

impl<'a, T: FromNode<'a>> FromNode<'a> for Vec<T> {
    fn from_node(node: &'a Node) -> Result<Self, String> {
        let items = node.as_list().ok_or("a list in [brackets]")?;
        let read = |(index, item)| {
            T::from_node(item)
                .map_err(|each| format!("a list in which item {} is {each}", index + 1))
        };
        items.iter().enumerate().map(read).collect()
    }
}

fn whole(node: &Node) -> Option<i64> {
    match node.data {
        Data::Int(whole) => Some(whole),
        Data::Real(real) if real.fract() == 0.0 && real.abs() < 9e15 => Some(real as i64),
        _ => None,
    }
}

fn real(node: &Node) -> Option<f64> {
    match node.data {
        Data::Int(whole) => Some(whole as f64),
        Data::Real(real) => Some(real),
        _ => None,
    }
}

/// UTC, unless it names an offset.
fn timestamp(node: &Node) -> Option<Timestamp> {
    let (Data::Datetime(text) | Data::Text(text)) = &node.data else { return None };
    let in_utc = || TimeZone::UTC.to_timestamp(text.parse::<civil::DateTime>().ok()?).ok();
    text.parse().ok().or_else(in_utc)
}
