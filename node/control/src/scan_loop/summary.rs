//! What the scan loop shows the rest of the node, without being asked.

use super::ScanLoop;
use crate::FieldPlan;
use bumpless_io::Fault;
use bumpless_replication::{Checkpoint, Clock, Probation, Takeover};
use metrics::{Counter, Histogram, counter, histogram};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, sync::Arc, time::Duration};
use tokio::time::Instant;

/// This node's state after the latest entry.
#[derive(Clone, Default)]
pub struct Summary {
    pub index: u64,
    pub clock: Clock,
    /// 0 before the first project.
    pub revision: u64,
    pub probation: Option<Probation>,
    pub last_event: u64,
    /// Of this node.
    pub maintenance: bool,
    pub records: Arc<BTreeMap<String, Vec<u8>>>,
    pub takeover: Option<Takeover>,
    pub stats: ScanStats,
    pub(crate) cursors: Arc<BTreeMap<String, u64>>,
    pub(crate) checkpoints: Vec<Checkpoint>,
    pub(crate) plan: Option<Arc<dyn FieldPlan>>,
    /// When this node last gave up the lease.
    pub(crate) led_at: Option<Instant>,
    /// When the next scan should have been applied here, if there is a project.
    pub(crate) scan_expected: Option<Instant>,
}

/// Since this node started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScanStats {
    /// How long the engine took over the latest scan.
    pub last: Duration,
    pub longest: Duration,
    /// Scans that this node missed while it was master.
    pub overruns: u64,
}

/// The master's view of the field.
pub(crate) struct FieldHealth {
    /// `None` until the drivers have had time to find out.
    pub faults: Option<Vec<Fault>>,
    pub cut_off_from: Vec<String>,
}

pub(super) struct Metrics {
    pub scans: Counter,
    pub overruns: Counter,
    pub duration: Histogram,
    pub jitter: Histogram,
    pub latency: Histogram,
    pub gap: Histogram,
}

impl Metrics {
    pub fn register() -> Self {
        Self {
            scans: counter!("bumpless_scans_total"),
            overruns: counter!("bumpless_scan_overruns_total"),
            duration: histogram!("bumpless_scan_duration_seconds"),
            jitter: histogram!("bumpless_scan_jitter_seconds"),
            latency: histogram!("bumpless_scan_latency_seconds"),
            gap: histogram!("bumpless_failover_gap_seconds"),
        }
    }
}

impl ScanLoop {
    pub(super) fn publish(&self) {
        let machine = &self.machine;
        self.shared.summary.send_modify(|summary| {
            if (summary.clock, summary.revision) != (machine.clock(), machine.revision()) {
                summary.scan_expected =
                    machine.engine().map(|engine| Instant::now() + engine.period());
            }
            summary.index = machine.index();
            summary.clock = machine.clock();
            summary.revision = machine.revision();
            summary.probation = machine.probation();
            summary.last_event = machine.last_event();
            summary.maintenance = machine.in_maintenance(&self.shared.name);
            summary.records.clone_from(machine.records());
            summary.cursors.clone_from(machine.cursors());
            summary.plan.clone_from(&self.plan);
            summary.stats = self.stats;
            if summary.takeover.as_ref() != machine.takeover() {
                summary.takeover = machine.takeover().cloned();
            }
            summary.checkpoints.clear();
            summary.checkpoints.extend(machine.checkpoints());
        });
    }

    /// `None` unless this node is master.
    pub(crate) fn field_health(&self) -> Option<FieldHealth> {
        let field = self.spell.as_ref()?.field.as_ref();
        Some(FieldHealth {
            faults: field.map_or(Some(Vec::new()), |field| field.faults()),
            cut_off_from: field.map_or_else(Vec::new, |field| field.cut_off_from()),
        })
    }
}
