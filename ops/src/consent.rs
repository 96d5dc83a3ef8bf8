//! Asking before a step that cannot be undone.

use anyhow::{Result, ensure};
use std::io::{IsTerminal, stderr, stdin};

/// Returns once the user has agreed: beforehand with `--yes`, or now on a terminal.
pub(crate) fn ask(question: &str, agreed: bool) -> Result<()> {
    if agreed {
        return Ok(());
    }
    ensure!(
        stdin().is_terminal() && stderr().is_terminal(),
        "nothing was changed: there is no terminal to ask on, so add --yes to go ahead"
    );
    wait_for_yes(question)
}

pub(crate) fn wait_for_yes(question: &str) -> Result<()> {
    note!("{question} Type yes to go ahead:");
    let mut answer = String::new();
    stdin().read_line(&mut answer)?;
    ensure!(answer.trim().eq_ignore_ascii_case("yes"), "nothing was changed");
    Ok(())
}
