//! Printing that survives a closed pipe, and keeps users' text from steering the terminal.

use serde::Serialize;
use std::{
    io::{self, Write},
    sync::atomic::{AtomicBool, Ordering},
};

/// `println!` that returns its error instead of panicking.
macro_rules! say {
    ($($format:tt)*) => {{
        use std::io::Write as _;
        writeln!($crate::output::stdout(), $($format)*)
    }};
}

/// `eprintln!` that cannot panic.
macro_rules! note {
    ($($format:tt)*) => {{
        use std::io::Write as _;
        let _ = writeln!(std::io::stderr(), $($format)*);
    }};
}

static READER_LEFT: AtomicBool = AtomicBool::new(false);

/// Standard output, which remembers a closed pipe so that the program can end quietly.
pub(crate) struct Stdout(io::Stdout);

pub(crate) fn stdout() -> Stdout {
    Stdout(io::stdout())
}

pub(crate) fn reader_left() -> bool {
    READER_LEFT.load(Ordering::Relaxed)
}

fn remember(error: &io::Error) {
    if error.kind() == io::ErrorKind::BrokenPipe {
        READER_LEFT.store(true, Ordering::Relaxed);
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect_err(remember)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().inspect_err(remember)
    }
}

/// Prints a command's result as one JSON document.
pub(crate) fn json(result: &impl Serialize) -> anyhow::Result<()> {
    Ok(say!("{}", serde_json::to_string_pretty(result)?)?)
}

/// One line in which control and direction-changing characters show as escapes.
pub(crate) fn printable(text: &str) -> String {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut line = String::with_capacity(text.len());
    for c in text.chars() {
        if steers(c) {
            line.extend(c.escape_default());
        } else {
            line.push(c);
        }
    }
    line
}

/// Like `printable`, but keeps line breaks and tabs.
pub(crate) fn printable_lines(text: &str) -> String {
    let line = |line: &str| line.split('\t').map(printable).collect::<Vec<_>>().join("\t");
    text.lines().map(line).collect::<Vec<_>>().join("\n")
}

/// Columns aligned under their headings. Every cell is made printable.
pub(crate) struct Table<const COLUMNS: usize> {
    rows: Vec<[String; COLUMNS]>,
}

impl<const COLUMNS: usize> Table<COLUMNS> {
    /// One long cell pushes its own row along, not all the others.
    const MOST_PADDING: usize = 48;

    pub fn new(headings: [&str; COLUMNS]) -> Self {
        Self { rows: vec![headings.map(str::to_owned)] }
    }

    pub fn row(&mut self, cells: [&str; COLUMNS]) {
        self.rows.push(cells.map(printable));
    }

    pub fn print(&self) -> io::Result<()> {
        stdout().write_all(self.render().as_bytes())
    }

    pub fn render(&self) -> String {
        let widths: [usize; COLUMNS] = std::array::from_fn(|column| {
            let widest = self.rows.iter().map(|row| row[column].chars().count()).max();
            widest.unwrap_or(0).min(Self::MOST_PADDING)
        });
        let mut text = String::new();
        for row in &self.rows {
            let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
            text += cells.collect::<String>().trim_end();
            text.push('\n');
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_cannot_add_a_row_or_steer_the_terminal() {
        let mut table = Table::new(["NAME", "MESSAGE"]);
        table.row(["рівень", "a\nb\x1b[2J\u{202e}"]);
        assert_eq!(table.render(), "NAME    MESSAGE\nрівень  a\\nb\\u{1b}[2J\\u{202e}\n");
    }
}
