//! The project's `[history]` table.

use bumpless_project::{Diagnostics, Node, Project, Reader, Span};
use std::{collections::BTreeSet, time::Duration};

const MAX_SIGNALS: usize = 10_000;
const DAY: Duration = Duration::from_secs(86_400);

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub signals: Vec<String>,
    /// One for each signal.
    pub(crate) deadbands: Vec<f64>,
    /// At most one sample of a signal is taken in each.
    pub period: Duration,
    pub(crate) keep: Duration,
    pub(crate) max_size_bytes: u64,
}

impl Plan {
    /// `None` if the project archives nothing. `judge` finds fault with a signal's name.
    pub fn read(
        project: &Project,
        judge: impl Fn(&str) -> Result<(), String>,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let mut reader = Reader::new(project.section("history")?, "[history]", diagnostics);
        let listed: Vec<&Node> = reader.required("signals").unwrap_or_default();
        if listed.len() > MAX_SIGNALS {
            reader.error("signals", format!("at most {MAX_SIGNALS} signals can be archived"));
        }
        let mut plan = Self {
            signals: Vec::new(),
            deadbands: Vec::new(),
            period: reader
                .duration("period", Duration::from_millis(10)..=DAY / 24)
                .unwrap_or(Duration::from_millis(100)),
            keep: reader.duration("keep", Duration::from_secs(60)..=DAY * 3660).unwrap_or(DAY * 30),
            max_size_bytes: reader
                .within("max_size_mib", 16..=1_000_000i64)
                .unwrap_or(1024)
                .unsigned_abs()
                << 20,
        };
        reader.finish();
        let mut seen = BTreeSet::new();
        for node in listed.into_iter().take(MAX_SIGNALS) {
            let Some((name, span, deadband)) = read_signal(node, diagnostics) else { continue };
            let mut repeated = || {
                if seen.insert(name.clone()) {
                    Ok(())
                } else {
                    Err(format!("`{name}` is listed twice"))
                }
            };
            if let Err(fault) = judge(&name).and_then(|()| repeated()) {
                diagnostics.error(span, fault);
            }
            plan.signals.push(name);
            plan.deadbands.push(deadband);
        }
        Some(plan)
    }
}

fn read_signal(node: &Node, diagnostics: &mut Diagnostics) -> Option<(String, Span, f64)> {
    if let Some(name) = node.as_str() {
        return Some((name.to_owned(), node.span, 0.0));
    }
    let Some(table) = node.as_table() else {
        let mend = r#"write a name, or { signal = "level", deadband = 0.5 }"#;
        diagnostics.error(node.span, format!("{} is no signal", node.describe())).help(mend);
        return None;
    };
    let mut reader = Reader::new(table, "an archived signal", diagnostics);
    let (name, span) = (reader.required("signal"), reader.span("signal"));
    let deadband = reader.within("deadband", 0.0..=1e30).unwrap_or(0.0);
    reader.finish();
    Some((name?, span, deadband))
}
