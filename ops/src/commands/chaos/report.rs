//! What a run leaves behind.

use crate::output::{Table, printable, printable_lines};
use serde::Serialize;

#[derive(Default, Serialize)]
pub(super) struct Report {
    pub project: String,
    pub seed: u64,
    pub passed: bool,
    /// Why the run ended early.
    pub failure: Option<String>,
    pub faults: usize,
    pub fresh_outputs: u64,
    pub acknowledged_writes: u32,
    pub stale_writes: usize,
    /// Output values that the devices got, and that are the reference engine's.
    pub values_compared: u64,
    /// Those that the reference engine could not know.
    pub values_passed_over: u64,
    pub outputs: Vec<OutputSteps>,
    pub timeline: Vec<Moment>,
}

#[derive(Serialize)]
pub(super) struct OutputSteps {
    pub name: String,
    pub largest_step_running: f64,
    pub largest_step_at_takeover: f64,
}

#[derive(Serialize)]
pub(super) struct Moment {
    pub time_s: f64,
    /// `fault`, `plant` or `journal`.
    pub source: &'static str,
    pub text: String,
}

impl Report {
    pub fn verdict(&self) -> String {
        let Self { faults, fresh_outputs, acknowledged_writes, stale_writes, .. } = self;
        let Self { values_compared, values_passed_over, .. } = self;
        let verdict = match &self.failure {
            Some(cause) => format!("FAILED: {}", printable_lines(cause)),
            None => {
                "PASSED: there was one writer at a time, no scan was undone, every write acted \
                     once, the nodes agreed, the outputs were the reference engine's, and control \
                     always resumed by itself."
                    .into()
            }
        };
        format!(
            "{verdict}\nFaults {faults}, scans seen {fresh_outputs}, acknowledged writes \
             {acknowledged_writes}, stale writes {stale_writes}, output values compared \
             {values_compared}, passed over {values_passed_over}."
        )
    }

    pub fn text(&self) -> String {
        let mut outputs = Table::new(["OUTPUT", "LARGEST STEP WHILE RUNNING", "AT A TAKEOVER"]);
        for output in &self.outputs {
            let [running, at_takeover] =
                [output.largest_step_running, output.largest_step_at_takeover]
                    .map(|step| format!("{step:.3}"));
            outputs.row([&output.name, &running, &at_takeover]);
        }
        let mut timeline = Table::new(["TIME (s)", "FROM", "WHAT"]);
        for Moment { time_s, source, text } in &self.timeline {
            timeline.row([&format!("{time_s:8.3}"), source, text]);
        }
        let (project, seed, verdict) = (printable(&self.project), self.seed, self.verdict());
        let (outputs, timeline) = (outputs.render(), timeline.render());
        format!("{project} under faults, seed {seed}\n\n{verdict}\n\n{outputs}\n{timeline}")
    }
}
