//! The `system.*` signals. The master puts them in the frame like any input, so lockstep holds.

use super::ScanStats;
use crate::shared::Shared;
use bumpless_engine::{Engine, InputSource};
use bumpless_replication::Machine;
use bumpless_signal::{Sample, Scalar};
use std::time::Duration;
use tokio::time::Instant;

/// Figures that change with each scan would otherwise fatten every frame.
const REFRESH: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct StatusInputs {
    wanted: Vec<(usize, String)>,
    read_at: Option<Instant>,
}

impl StatusInputs {
    pub fn of(engine: &Engine) -> Self {
        let wanted =
            engine.inputs().iter().enumerate().filter_map(|(index, input)| match &input.source {
                InputSource::Status(name) => {
                    Some((index, name.strip_prefix("system.")?.to_owned()))
                }
                _ => None,
            });
        Self { wanted: wanted.collect(), read_at: None }
    }

    pub fn read(
        &mut self,
        image: &mut [Sample],
        now: Instant,
        shared: &Shared,
        machine: &Machine,
        stats: ScanStats,
    ) {
        if self.read_at.is_some_and(|at| now < at + REFRESH) {
            return;
        }
        self.read_at = Some(now);
        for (index, name) in &self.wanted {
            if let Some(value) = value(name, shared, machine, stats) {
                image[*index] = Sample::good(value);
            }
        }
    }
}

/// `None` for those that the platform's drivers feed.
fn value(name: &str, shared: &Shared, machine: &Machine, stats: ScanStats) -> Option<Scalar> {
    let count = |count: usize| Scalar::Int(count as i64);
    let alarms = || machine.alarms();
    Some(match name {
        "master" => Scalar::Bool(true),
        "master_id" => Scalar::Int(shared.consensus.id() as i64),
        "nodes" => count(shared.view.borrow().members.len()),
        "standbys_ready" => count(shared.standbys().len()),
        "failovers" => Scalar::Int(machine.takeover().map_or(0, |last| last.count) as i64),
        "revision" => Scalar::Int(machine.revision() as i64),
        "scan_time_s" => Scalar::Real(stats.last.as_secs_f64()),
        "overruns" => Scalar::Int(stats.overruns as i64),
        "disk_ok" => Scalar::Bool(shared.view.borrow().disk.is_usable()),
        "alarms_active" => count(alarms().filter(|alarm| alarm.active).count()),
        "alarms_unacknowledged" => count(alarms().filter(|alarm| !alarm.acknowledged).count()),
        "alarms_priority_1" => count(alarms().filter(|alarm| alarm.priority == 1).count()),
        // Of one block's alarms, which are named `BLOCK.part`.
        _ => {
            let block = name.strip_prefix("alarms_unacknowledged.")?;
            let is_its = |key: &str| key.rsplit_once('.').is_some_and(|(owner, _)| owner == block);
            count(alarms().filter(|alarm| !alarm.acknowledged && is_its(&alarm.key)).count())
        }
    })
}
