//! What a block type is written against. `docs/writing-blocks.md` is the guide.

mod bank;
mod check;
mod io;
pub(crate) mod kind;
mod macros;
pub(crate) mod pin;
pub(crate) mod setup;

pub(crate) use bank::Bank;
pub use check::Check;
pub(crate) use check::{Refusal, Verdict};
pub use io::Io;
pub(crate) use io::{Context, Effect, TaskTime};
pub use setup::Setup;

use pin::{Content, PinSet};

/// The behaviour of the pins that `block!` declared. `S` is the state that does not fit `state` pins.
pub trait Block<S = ()>: PinSet {
    /// Raise it when `S` changes shape. A saved state of another version starts afresh.
    const STATE_VERSION: u16 = 1;
    /// A late block publishes in `scan`, ahead of its inputs, and reads them in `latch`.
    const LATE: bool = false;

    fn scan(&self, io: &mut Io, state: &mut S);

    /// Runs after every block of the task has been scanned, if `LATE`.
    fn latch(&self, _io: &mut Io, _state: &mut S) {}

    /// Adds pins and binds links, once, when the project is compiled.
    fn setup(&self, _setup: &mut Setup) {}

    /// Judges the parameters together, when the project is compiled and on each online write.
    fn check(&self, check: &mut Check) {
        check.verdict.has_rules = false;
    }
}

/// Pairs of a pin's name and a text.
type Edits = &'static [(&'static str, &'static str)];

/// A block type: its declaration, and the edits that make it a variant of another.
///
/// `rename` takes pins by their declared names, and every other edit by their new ones. The name
/// of a run stands for all its pins. Calling an edit again replaces the earlier list.
#[derive(Clone, Copy)]
pub struct BlockType {
    pub name: &'static str,
    pub group: &'static str,
    /// Where the behaviour is this project's choice rather than the vendor's.
    pub chosen: &'static str,
    /// A test probe, which a live controller refuses.
    pub is_simulation_only: bool,
    doc: &'static str,
    pub(crate) state_version: u16,
    pub(crate) late: bool,
    pub(crate) content: &'static Content,
    /// For this many blocks.
    pub(crate) new_bank: fn(usize) -> Box<dyn Bank>,
    pub(crate) renames: Edits,
    pub(crate) defaults: Edits,
    pub(crate) ranges: Edits,
    pub(crate) docs: Edits,
    pub(crate) hidden: &'static [&'static str],
    pub(crate) parameters: &'static [&'static str],
    pub(crate) run_length: Option<u16>,
    pub(crate) example: &'static str,
}

impl BlockType {
    #[doc(hidden)]
    pub const fn new<B, S>(name: &'static str, group: &'static str, doc: &'static str) -> Self
    where
        B: Block<S>,
        S: bank::State,
    {
        Self {
            name,
            group,
            chosen: "",
            is_simulation_only: false,
            doc,
            state_version: B::STATE_VERSION,
            late: B::LATE,
            content: B::CONTENT,
            new_bank: bank::new::<B, S>,
            renames: &[],
            defaults: &[],
            ranges: &[],
            docs: &[],
            hidden: &[],
            parameters: &[],
            run_length: None,
            example: "",
        }
    }

    /// The same block under another type name, with its own doc. It keeps the edits made so far.
    pub const fn alias(self, name: &'static str, group: &'static str, doc: &'static str) -> Self {
        Self { name, group, doc, ..self }
    }

    pub const fn chosen(self, chosen: &'static str) -> Self {
        Self { chosen, ..self }
    }

    pub const fn simulation_only(self) -> Self {
        Self { is_simulation_only: true, ..self }
    }

    /// In the new name of a run, `#` marks where the number goes if not at the end.
    pub const fn rename(self, renames: Edits) -> Self {
        Self { renames, ..self }
    }

    pub const fn defaults(self, defaults: Edits) -> Self {
        Self { defaults, ..self }
    }

    pub const fn ranges(self, ranges: Edits) -> Self {
        Self { ranges, ..self }
    }

    pub const fn docs(self, docs: Edits) -> Self {
        Self { docs, ..self }
    }

    /// Takes pins out of the user's sight. A hidden input or parameter stays at its default.
    pub const fn hide(self, hidden: &'static [&'static str]) -> Self {
        Self { hidden, ..self }
    }

    /// Turns inputs into parameters, which take no wire.
    pub const fn parameters(self, parameters: &'static [&'static str]) -> Self {
        Self { parameters, ..self }
    }

    /// Gives exactly this many pins to a run whose length the project would otherwise decide.
    pub const fn run_length(self, length: u16) -> Self {
        Self { run_length: Some(length), ..self }
    }

    /// Typical settings, as the lines under `[blocks.b]`, for the reference and the property check.
    /// Tables for other blocks may follow.
    pub const fn example(self, example: &'static str) -> Self {
        Self { example, ..self }
    }

    /// The first line of the doc.
    pub fn summary(&self) -> &'static str {
        self.doc.lines().next().unwrap_or_default().trim()
    }

    /// The rest of the doc, as Markdown.
    pub fn description(&self) -> String {
        let lines = self.doc.lines().skip(1).map(|line| line.strip_prefix(' ').unwrap_or(line));
        lines.collect::<Vec<_>>().join("\n").trim().to_owned()
    }

    pub fn example_settings(&self) -> &'static str {
        self.example
    }
}
