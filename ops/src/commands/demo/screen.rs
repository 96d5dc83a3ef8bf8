//! The demo's running commentary: events scroll, and on a terminal the last line stays live.

use crate::output;
use std::{
    io::{self, IsTerminal, Write},
    time::{Duration, Instant},
};

const BAR_CELLS: usize = 12;
const CLEAR_LINE: &str = "\r\x1b[2K";

pub(super) struct Screen {
    started: Instant,
    /// With `--json`, standard output holds the verdict alone.
    quiet: bool,
    is_terminal: bool,
    next_reading: Instant,
}

impl Screen {
    pub fn new(quiet: bool) -> Self {
        let now = Instant::now();
        Self { started: now, quiet, is_terminal: io::stdout().is_terminal(), next_reading: now }
    }

    pub fn event(&mut self, text: &str) -> io::Result<()> {
        if self.quiet {
            return Ok(());
        }
        let clear = if self.is_terminal { CLEAR_LINE } else { "" };
        say!("{clear}{:5.1} s  {text}", self.started.elapsed().as_secs_f64())
    }

    pub fn console(&mut self, url: &str) -> io::Result<()> {
        if self.quiet {
            note!("Console: {url}");
        }
        self.event(&format!("Console: {url}"))
    }

    pub fn reading(
        &mut self,
        master: Option<&str>,
        level_percent: f64,
        valve_percent: f64,
    ) -> io::Result<()> {
        let now = Instant::now();
        if self.quiet || now < self.next_reading {
            return Ok(());
        }
        self.next_reading = now + Duration::from_millis(if self.is_terminal { 50 } else { 1000 });
        let line = format!(
            "{:5.1} s  master {}  level {}  valve {}",
            self.started.elapsed().as_secs_f64(),
            master.unwrap_or("-"),
            bar(level_percent),
            bar(valve_percent)
        );
        let mut out = output::stdout();
        if self.is_terminal { write!(out, "{CLEAR_LINE}{line}") } else { writeln!(out, "{line}") }?;
        out.flush()
    }
}

fn bar(percent: f64) -> String {
    let full = ((percent / 100.0 * BAR_CELLS as f64).round() as usize).min(BAR_CELLS);
    format!("[{}{}] {percent:5.1} %", "#".repeat(full), ".".repeat(BAR_CELLS - full))
}
