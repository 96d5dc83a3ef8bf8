//! A project with its includes, constants and composites worked in: flat lists in file order.

use crate::{Bundle, Diagnostics, Node, Point, Span, Table, load};
use jiff::{Timestamp, tz::TimeZone};
use std::time::Duration;

const NAME_LIMIT_CHARS: usize = 100;

#[derive(Clone, Debug)]
pub struct Project {
    pub name: String,
    pub description: String,
    pub time_zone: TimeZone,
    pub settings: Settings,
    /// Never empty.
    pub tasks: Vec<Task>,
    /// For formulas, which name them without a `$`.
    pub constants: std::collections::BTreeMap<String, Node>,
    /// The names of the block types that the project defines.
    pub composites: Vec<String>,
    pub blocks: Vec<Block>,
    /// The pins of composite instances.
    pub aliases: Vec<Alias>,
    pub inputs: Vec<Point>,
    pub outputs: Vec<Point>,
    pub(crate) sections: Table,
    pub(crate) files: Diagnostics,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// After a longer gap between scans, the next one is a warm start.
    pub warm_start_after: Duration,
}

#[derive(Clone, Debug)]
pub struct Task {
    pub name: String,
    pub span: Span,
    pub period: Duration,
}

#[derive(Clone, Debug)]
pub struct Block {
    /// Inside a composite it is `instance.block`, so a pin's name follows the *last* dot.
    pub name: String,
    /// Of its name.
    pub span: Span,
    /// As written. It is empty after an error that has been reported.
    pub type_name: String,
    pub type_span: Span,
    /// An index into [`Project::tasks`].
    pub task: usize,
    /// Everything but `type` and `task`. Whether `description` is a pin depends on the type.
    pub keys: Table,
}

/// Another name for pins: `instance.pin` of a composite.
#[derive(Clone, Debug)]
pub struct Alias {
    pub name: String,
    pub span: Span,
    /// Signals that are no aliases, at least one. Read the first, and write them all.
    pub targets: Vec<String>,
    pub(crate) is_input: bool,
}

impl Project {
    /// Gives as much as could be read, so that later stages can add their errors too.
    pub fn load(bundle: &Bundle, diagnostics: &mut Diagnostics) -> Self {
        load::bundle(bundle, diagnostics)
    }

    /// A project of one task in UTC, from a table such as a test case's `blocks`.
    pub fn from_blocks(blocks: &Table, period: Duration, diagnostics: &mut Diagnostics) -> Self {
        load::blocks(blocks, period, diagnostics)
    }

    /// `devices`, `servers`, `exports`, `peers` or `history`, for their owners to read.
    pub fn section(&self, name: &str) -> Option<&Table> {
        self.sections.get(name).and_then(Node::as_table)
    }

    /// An empty collection that can place this project's spans.
    pub fn diagnostics(&self) -> Diagnostics {
        self.files.fresh()
    }

    /// How far the project's clocks are ahead of UTC at an instant.
    pub fn utc_offset_s(&self, unix_ns: i64) -> i32 {
        let instant = Timestamp::from_second(unix_ns.div_euclid(1_000_000_000));
        self.time_zone.to_offset(instant.unwrap_or(Timestamp::UNIX_EPOCH)).seconds()
    }
}

/// Letters of any script, digits, `_` and `-`.
pub(crate) fn is_name(name: &str) -> bool {
    name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-')
        && name.chars().any(|c| c.is_alphabetic() || c == '_')
        && !name.starts_with('-')
        && name.chars().count() <= NAME_LIMIT_CHARS
}

pub(crate) fn check_names(table: &Table, noun: &str, diagnostics: &mut Diagnostics) {
    for entry in table.iter().filter(|entry| !is_name(&entry.key)) {
        diagnostics.error(entry.key_span, format!("`{}` cannot name this {noun}", entry.key)).help(
            format!("use up to {NAME_LIMIT_CHARS} letters, digits, `_` and `-`, with a letter among them"),
        );
    }
}
