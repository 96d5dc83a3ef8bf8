//! The format of a case file.

use bumpless_project::{Data, Diagnostics, Node, Reader, Span, Table};
use bumpless_signal::{Quality, Value};
use jiff::{Timestamp, civil::DateTime, tz::Offset};
use std::time::Duration;

/// 2026-01-05T00:00:00Z, a Monday.
const DEFAULT_START_UNIX_NS: i64 = 1_767_571_200_000_000_000;
const LIMIT_SCANS: u32 = 100_000_000;

pub(super) enum Subject<'a> {
    Blocks(&'a Table, Duration),
    Project(String),
}

pub(super) struct Case<'a> {
    pub name: String,
    pub span: Span,
    pub subject: Option<Subject<'a>>,
    pub start_unix_ns: i64,
    pub tolerance: f64,
    pub steps: Vec<Step>,
}

pub(super) struct Step {
    pub span: Span,
    pub set: Vec<Signal>,
    pub scans: u32,
    pub warm: bool,
    pub expect: Vec<Signal>,
}

pub(super) struct Signal {
    pub name: String,
    pub span: Span,
    pub value: Option<Value>,
    pub quality: Option<Quality>,
}

/// The cases, and the project for those that name no blocks of their own.
pub(super) fn file<'a>(
    table: &'a Table,
    diagnostics: &mut Diagnostics,
) -> (Vec<&'a Table>, Option<String>) {
    let mut reader = Reader::new(table, "the file", diagnostics);
    let cases: Option<Vec<&Table>> = reader.required("case");
    if cases.as_ref().is_some_and(Vec::is_empty) {
        reader.error("case", "there are no cases");
    }
    let project = reader.optional("project");
    reader.finish();
    (cases.unwrap_or_default(), project)
}

impl<'a> Case<'a> {
    pub fn read(
        table: &'a Table,
        number: usize,
        shared_project: Option<&str>,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let mut reader = Reader::new(table, "the case", diagnostics);
        reader.allow(&["note"]);
        let name = reader.optional("name").unwrap_or_else(|| format!("case {number}"));
        let period = reader.duration("period", Duration::from_nanos(1)..=Duration::from_hours(240));
        let tolerance = reader.within("tolerance", 0.0..=1e15).unwrap_or(1e-6);
        let start =
            reader.optional::<&Node>("start").map(|node| unix_ns(&node.to_value().to_string()));
        if start == Some(None) {
            reader.error("start", "`start` must be a date and time, such as 2026-01-05T08:00:00");
        }
        let subject = match (reader.optional("blocks"), reader.optional::<String>("project")) {
            (Some(blocks), None) => {
                Some(Subject::Blocks(blocks, period.unwrap_or(Duration::from_secs(1))))
            }
            (None, own) => own.or(shared_project.map(str::to_owned)).map(Subject::Project),
            (Some(_), Some(_)) => None,
        };
        match subject {
            None => _ = reader.error("project", "give either `blocks` or `project`"),
            Some(Subject::Project(_)) if period.is_some() => {
                reader.error("period", "a project runs at the periods of its own tasks");
            }
            Some(_) => {}
        }
        let steps: Vec<&Table> = reader.required("steps").unwrap_or_default();
        reader.finish();
        let steps: Vec<_> = steps.into_iter().map(|step| Step::read(step, diagnostics)).collect();
        if steps.iter().all(|step| step.expect.is_empty()) && !diagnostics.has_errors() {
            diagnostics.error(table.span, "the case expects nothing");
        }
        let start_unix_ns = start.flatten().unwrap_or(DEFAULT_START_UNIX_NS);
        Self { name, span: table.span, subject, start_unix_ns, tolerance, steps }
    }
}

/// A time without an offset is in UTC.
fn unix_ns(text: &str) -> Option<i64> {
    let in_utc = || Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    text.parse::<Timestamp>().ok().or_else(in_utc)?.as_nanosecond().try_into().ok()
}

impl Step {
    fn read(table: &Table, diagnostics: &mut Diagnostics) -> Self {
        let mut reader = Reader::new(table, "the step", diagnostics);
        reader.allow(&["note"]);
        let scans = reader.within("scans", 0..=LIMIT_SCANS).unwrap_or(1);
        let warm = reader.optional("warm").unwrap_or(false);
        let tables = [reader.optional::<&Table>("set"), reader.optional("expect")];
        reader.finish();
        let [set, expect] = tables.map(|table| {
            let mut signals = Vec::new();
            if let Some(table) = table {
                read_signals(table, "", &mut signals, diagnostics);
            }
            signals
        });
        Self { span: table.span, set, scans, warm, expect }
    }
}

/// `b.in = 1` without quotes nests a table, and means the same as `"b.in" = 1`.
fn read_signals(
    table: &Table,
    prefix: &str,
    signals: &mut Vec<Signal>,
    diagnostics: &mut Diagnostics,
) {
    for entry in table.iter() {
        let (name, span) = (format!("{prefix}{}", entry.key), entry.key_span);
        match &entry.value.data {
            Data::Table(fields) if fields.keys().all(|key| key != "value" && key != "quality") => {
                if fields.entries.is_empty() {
                    diagnostics.error(span, format!("`{name}` needs a `value` or a `quality`"));
                }
                read_signals(fields, &format!("{name}."), signals, diagnostics);
            }
            Data::Table(fields) => {
                let mut reader = Reader::new(fields, format!("`{name}`"), diagnostics);
                let value = reader.optional::<&Node>("value").map(Node::to_value);
                let qualities = [Quality::Good, Quality::Uncertain, Quality::Bad];
                let quality = reader.word("quality", &qualities.map(|one| (one.word(), one)));
                reader.finish();
                signals.push(Signal { name, span, value, quality });
            }
            _ => signals.push(Signal {
                name,
                span,
                value: Some(entry.value.to_value()),
                quality: None,
            }),
        }
    }
}
