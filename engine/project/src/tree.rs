//! A TOML document in file order, in which everything knows where it was written.

use crate::{Diagnostics, Span};
use bumpless_signal::Value;
use std::{ops::Range, sync::Arc};
use toml::de::{DeTable, DeValue};
use toml_parser::lexer::TokenKind;

/// How deep tables and lists may nest.
pub(crate) const DEPTH_LIMIT: usize = 32;
const ITEM_LIMIT: usize = 1_000_000;

#[derive(Clone, Debug)]
pub struct Node {
    pub span: Span,
    pub data: Data,
}

#[derive(Clone, Debug)]
pub enum Data {
    Bool(bool),
    Int(i64),
    /// Always finite.
    Real(f64),
    Text(String),
    /// A date, a time of day or both, as RFC 3339 spells them.
    Datetime(String),
    List(Vec<Node>),
    Table(Table),
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// Its header or its braces.
    pub span: Span,
    pub entries: Vec<Entry>,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub key_span: Span,
    pub value: Node,
}

impl Entry {
    pub(crate) fn table(key: String, span: Span, table: Table) -> Self {
        Self { key, key_span: span, value: Node { span, data: Data::Table(table) } }
    }
}

impl Table {
    /// Reports syntax errors, and gives what could be read in spite of them.
    pub fn parse(name: &str, text: impl Into<Arc<str>>, diagnostics: &mut Diagnostics) -> Self {
        let text = text.into();
        let file = diagnostics.add_file(name, text.clone());
        if let Some((at, fault)) = too_much_to_parse(&text) {
            diagnostics.error(file.at(at..at), fault);
            return Self { span: file, entries: Vec::new() };
        }
        let (root, errors) = DeTable::parse_recoverable(&text);
        let faults = errors.iter().map(|error| (error.span().unwrap_or(0..0), error.message()));
        report_syntax(faults.collect(), &text, file, diagnostics);
        Converter { diagnostics, file, damaged: !errors.is_empty() }.table(
            root.into_inner(),
            file,
            0,
        )
    }

    /// Searches from the start, so index a large table yourself.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entry(key).map(|entry| &entry.value)
    }

    pub fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    pub fn remove(&mut self, key: &str) -> Option<Node> {
        let at = self.entries.iter().position(|entry| entry.key == key)?;
        Some(self.entries.remove(at).value)
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Entry> {
        self.entries.iter()
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.key.as_str())
    }
}

impl Node {
    pub fn as_str(&self) -> Option<&str> {
        if let Data::Text(text) = &self.data { Some(text) } else { None }
    }

    pub fn as_list(&self) -> Option<&[Node]> {
        if let Data::List(items) = &self.data { Some(items) } else { None }
    }

    pub fn as_table(&self) -> Option<&Table> {
        if let Data::Table(table) = &self.data { Some(table) } else { None }
    }

    /// Durations and datetimes come as text.
    pub fn to_value(&self) -> Value {
        match &self.data {
            Data::Bool(on) => Value::Bool(*on),
            Data::Int(whole) => Value::Int(*whole),
            Data::Real(real) => Value::Real(*real),
            Data::Text(text) | Data::Datetime(text) => Value::Text(text.clone()),
            Data::List(items) => Value::List(items.iter().map(Self::to_value).collect()),
            Data::Table(table) => Value::Table(
                table.iter().map(|entry| (entry.key.clone(), entry.value.to_value())).collect(),
            ),
        }
    }

    /// What this is, to end a message such as "expected a number, not ...".
    pub fn describe(&self) -> String {
        match &self.data {
            Data::Real(real) => format!("{real:?}"),
            Data::Text(text) => format!("the text {text:?}"),
            Data::List(_) => "a list".into(),
            Data::Table(_) => "a table".into(),
            Data::Bool(_) | Data::Int(_) | Data::Datetime(_) => self.to_value().to_string(),
        }
    }
}

fn too_deep() -> String {
    format!("tables and lists may nest only {DEPTH_LIMIT} deep")
}

/// The parser limits brackets and dotted keys each by itself, but together they overflow its stack.
/// A list of short items takes it a hundred times the memory of its text.
fn too_much_to_parse(text: &str) -> Option<(usize, String)> {
    let (mut open, mut depth) = (Vec::new(), 0);
    for token in toml_parser::Source::new(text).lex() {
        match token.kind() {
            TokenKind::Dot => depth += 1,
            TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => {
                depth += 1;
                open.push((depth, 0));
            }
            TokenKind::RightCurlyBracket | TokenKind::RightSquareBracket => {
                depth = open.pop().map_or(0, |(depth, _)| depth - 1);
            }
            TokenKind::Comma | TokenKind::Newline => {
                depth = open.last().map_or(0, |(depth, _)| *depth);
            }
            _ => {}
        }
        if depth > 2 * DEPTH_LIMIT {
            return Some((token.span().start(), too_deep()));
        }
        if let (TokenKind::Comma, Some((_, commas))) = (token.kind(), open.last_mut()) {
            *commas += 1;
            if *commas > ITEM_LIMIT {
                let fault = format!("a list or inline table may have at most {ITEM_LIMIT} items");
                return Some((token.span().start(), fault));
            }
        }
    }
    None
}

/// One slip sets off several complaints about its line, here and in later stages: keep the first.
fn report_syntax(
    mut faults: Vec<(Range<usize>, &str)>,
    text: &str,
    file: Span,
    diagnostics: &mut Diagnostics,
) {
    faults.sort_by_key(|(bytes, _)| bytes.start);
    let mut resume = 0;
    for (bytes, message) in faults {
        if bytes.start < resume {
            continue;
        }
        let (before, after) = text.split_at(text.floor_char_boundary(bytes.start));
        let start = before.rfind('\n').map_or(0, |at| at + 1);
        resume = before.len() + after.find('\n').unwrap_or(after.len()) + 1;
        let (line, span) = (&text[start..resume - 1], file.at(bytes.clone()));
        if message == "duplicate key" {
            let name = text.get(bytes).unwrap_or_default();
            diagnostics
                .error(span, format!("`{name}` is defined twice"))
                .help("rename or remove one");
            // The keys of a table that was pasted twice are the same slip.
            if line.trim_start().starts_with('[') {
                resume = before.len() + after.find("\n[").unwrap_or(after.len()) + 1;
            }
        } else if let Some(help) = syntax_help(line) {
            diagnostics.error(span, message).help(help);
        } else {
            diagnostics.error(span, message);
        }
        diagnostics.mute(file.at(start..resume));
    }
}

fn syntax_help(line: &str) -> Option<&'static str> {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let is_decimal_comma = |(whole, fraction): (&str, &str)| {
        whole.parse::<i64>().is_ok() && fraction.starts_with(|c: char| c.is_ascii_digit())
    };
    if line.contains(['“', '”', '„', '«', '»', '‘', '’']) {
        Some("use straight quotes: \"like this\"")
    } else if line.contains(['\u{a0}', '\u{202f}', '\u{200b}', '\u{feff}', '\u{3000}']) {
        Some("this line holds an invisible or non-breaking space: type it again")
    } else if value.split_once(',').is_some_and(is_decimal_comma) {
        Some("write a number with a decimal point and no commas, such as 2.5")
    } else if ["true", "false"]
        .iter()
        .any(|word| value != *word && value.eq_ignore_ascii_case(word))
    {
        Some("write true and false in lower case")
    } else if bumpless_signal::parse_duration(value).is_ok() {
        Some("put a duration in quotes, such as \"10ms\"")
    } else if value.starts_with('"') && value.contains('\\') {
        Some("put text with backslashes in single quotes: 'like\\this'")
    } else {
        None
    }
}

struct Converter<'a> {
    diagnostics: &'a mut Diagnostics,
    file: Span,
    /// After a syntax error, a number that cannot be read has been reported already.
    damaged: bool,
}

impl Converter<'_> {
    fn table(&mut self, table: DeTable<'_>, span: Span, depth: usize) -> Table {
        let mut entries = Vec::with_capacity(table.len());
        for (key, value) in table {
            let key_span = self.file.at(key.span());
            if let Some(value) = self.node(value, depth + 1) {
                entries.push(Entry { key: key.into_inner().into_owned(), key_span, value });
            }
        }
        entries.sort_unstable_by_key(|entry| entry.key_span);
        Table { span, entries }
    }

    fn node(&mut self, value: toml::Spanned<DeValue<'_>>, depth: usize) -> Option<Node> {
        let span = self.file.at(value.span());
        if depth > DEPTH_LIMIT {
            self.diagnostics.error(span, too_deep());
            return None;
        }
        let data = match value.into_inner() {
            DeValue::Boolean(on) => Ok(Data::Bool(on)),
            DeValue::Integer(digits) => i64::from_str_radix(digits.as_str(), digits.radix())
                .map(Data::Int)
                .map_err(|_| "this whole number does not fit in 64 bits"),
            DeValue::Float(digits) => match digits.as_str().parse() {
                Ok(real) if f64::is_finite(real) => Ok(Data::Real(real)),
                _ => Err("a number must be finite"),
            },
            DeValue::String(text) => Ok(Data::Text(text.into_owned())),
            DeValue::Datetime(time) => Ok(Data::Datetime(time.to_string())),
            DeValue::Array(items) => Ok(Data::List(
                items.into_iter().filter_map(|item| self.node(item, depth + 1)).collect(),
            )),
            DeValue::Table(table) => Ok(Data::Table(self.table(table, span, depth))),
        };
        if let (Err(message), false) = (&data, self.damaged) {
            self.diagnostics.error(span, *message);
        }
        Some(Node { span, data: data.ok()? })
    }
}
