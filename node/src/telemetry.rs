//! The Prometheus recorder, and the gauges that are worked out when someone asks.

use anyhow::Result;
use bumpless_control::{Controller, Role};
use bumpless_replication::Machine;
use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use std::time::Duration;
use tokio::time::timeout;

/// A scrape goes on without what a busy scan thread has not told it by then.
const PATIENCE: Duration = Duration::from_secs(1);

const BUCKETS_S: [f64; 16] = [
    0.000_05, 0.000_1, 0.000_25, 0.000_5, 0.001, 0.001_5, 0.002, 0.003, 0.005, 0.01, 0.02, 0.035,
    0.05, 0.1, 0.25, 1.0,
];

/// One line a metric: its kind, name and help, as docs/monitoring.md shows them.
const CATALOGUE: &str = include_str!("metrics.txt");

/// These count rare events. Unless they start at 0, `increase()` would miss the first.
const START_AT_ZERO: [&str; 3] = [
    "bumpless_divergences_total",
    "bumpless_iec104_buffer_overflows_total",
    "bumpless_lease_lapses_total",
];

#[derive(Clone)]
pub(crate) struct Telemetry(PrometheusHandle);

impl Telemetry {
    /// Once a process, before any metric is used.
    pub fn install() -> Result<Self> {
        let handle = PrometheusBuilder::new().set_buckets(&BUCKETS_S)?.install_recorder()?;
        for line in CATALOGUE.lines() {
            let mut words = line.splitn(3, ' ');
            match (words.next(), words.next(), words.next()) {
                (Some("counter"), Some(name), Some(help)) => describe_counter!(name, help),
                (Some("gauge"), Some(name), Some(help)) => describe_gauge!(name, help),
                (Some("histogram"), Some(name), Some(help)) => describe_histogram!(name, help),
                _ => {}
            }
        }
        START_AT_ZERO.into_iter().for_each(|name| counter!(name).absolute(0));
        Ok(Self(handle))
    }

    /// Histogram samples pile up until this folds them in, whether or not anyone scrapes.
    pub async fn keep_bounded(self) {
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            self.0.run_upkeep();
        }
    }

    pub async fn render(&self, controller: &Controller) -> String {
        let flag = |on: bool| f64::from(u8::from(on));
        let status = controller.status().await;
        let own = &status.reports[&controller.consensus().id()];
        for (role, word) in
            [(Role::Master, "master"), (Role::Standby, "standby"), (Role::Syncing, "syncing")]
        {
            gauge!("bumpless_role", "role" => word).set(flag(own.role == role));
        }
        let standbys = status.reports.values().filter(|report| report.role == Role::Standby);
        gauge!("bumpless_standbys_ready").set(standbys.count() as f64);
        gauge!("bumpless_members").set(status.members.len() as f64);
        gauge!("bumpless_redundant").set(flag(status.why_not_redundant().is_none()));
        let links = own.links.iter().flat_map(|member| &member.links);
        gauge!("bumpless_links_down").set(links.filter(|link| !link.is_up()).count() as f64);
        let newest = status.reports.values().map(|report| report.applied_index).max().unwrap_or(0);
        gauge!("bumpless_lag_entries").set((newest - own.applied_index) as f64);
        gauge!("bumpless_revision").set(own.revision as f64);
        let takeover = controller.summary().borrow().takeover.clone();
        counter!("bumpless_failovers_total").absolute(takeover.map_or(0, |last| last.count));
        let counts = controller.read(|machine| {
            let alarms = |wanted: fn(&bumpless_replication::Alarm) -> bool| {
                machine.alarms().filter(|alarm| wanted(alarm)).count()
            };
            let engine = machine.engine();
            [
                ("bumpless_alarms_active", alarms(|alarm| alarm.active) as f64),
                ("bumpless_alarms_unacknowledged", alarms(|alarm| !alarm.acknowledged) as f64),
                (
                    "bumpless_system_alarms_active",
                    alarms(|alarm| alarm.active && alarm.system) as f64,
                ),
                ("bumpless_forces", engine.map_or(0, |engine| engine.forces().len()) as f64),
                (
                    "bumpless_scan_period_seconds",
                    engine.map_or(0.0, |engine| engine.period().as_secs_f64()),
                ),
            ]
        });
        if let Ok(Ok(counts)) = timeout(PATIENCE, counts).await {
            counts.into_iter().for_each(|(name, count)| gauge!(name).set(count));
        }
        if let Ok(Ok(devices)) = timeout(PATIENCE, controller.read(devices_online)).await {
            for (device, online) in devices {
                gauge!("bumpless_device_online", "device" => device).set(flag(online));
            }
        }
        self.0.render()
    }
}

fn devices_online(machine: &Machine) -> Vec<(String, bool)> {
    let devices = machine.program().and_then(|program| program.project.section("devices"));
    let online = |device: &str| {
        let engine = machine.engine()?;
        let sample = engine.sample(engine.resolve(&format!("{device}.online")).ok()?);
        Some((device.to_owned(), sample.value.to_bool()))
    };
    devices.into_iter().flat_map(|devices| devices.keys()).filter_map(online).collect()
}
