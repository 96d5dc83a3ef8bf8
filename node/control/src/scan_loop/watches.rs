//! Hands watched signals to servers and the archive after each scan, never waiting for them.

use bumpless_engine::SignalId;
use bumpless_io::ScanImage;
use bumpless_replication::Machine;
use bumpless_signal::{Sample, Scalar};
use std::time::Duration;
use tokio::sync::mpsc;

#[derive(Default)]
pub(crate) struct Watches(Vec<Watch>);

struct Watch {
    names: Vec<String>,
    signals: Vec<Option<SignalId>>,
    sent: Option<Vec<Sample>>,
    /// If set, one image goes in each such period of the cluster's time, changed or not.
    period: Option<Duration>,
    sent_period: Option<u128>,
    images: mpsc::Sender<ScanImage>,
}

impl Watches {
    pub fn add(
        &mut self,
        names: Vec<String>,
        period: Option<Duration>,
        images: mpsc::Sender<ScanImage>,
        machine: &Machine,
    ) {
        self.0.retain(|watch| !watch.images.is_closed());
        let mut watch = Watch {
            names,
            signals: Vec::new(),
            sent: None,
            period,
            sent_period: period_of(machine, period),
            images,
        };
        watch.resolve(machine);
        watch.offer(machine);
        self.0.push(watch);
    }

    pub fn resolve(&mut self, machine: &Machine) {
        self.0.iter_mut().for_each(|watch| watch.resolve(machine));
    }

    pub fn scanned(&mut self, machine: &Machine) {
        self.0.retain(|watch| !watch.images.is_closed());
        self.0.iter_mut().for_each(|watch| watch.offer(machine));
    }
}

/// The same on every node, so that all sample the same scans.
fn period_of(machine: &Machine, period: Option<Duration>) -> Option<u128> {
    u128::from(machine.clock().time_ns).checked_div(period?.as_nanos())
}

impl Watch {
    fn resolve(&mut self, machine: &Machine) {
        self.signals =
            self.names.iter().map(|name| machine.engine()?.layout().find(name)).collect();
    }

    fn offer(&mut self, machine: &Machine) {
        let now = self.signals.iter().map(|signal| {
            let sample =
                machine.engine().zip(*signal).map(|(engine, signal)| engine.sample(signal));
            sample.unwrap_or(Sample::bad(Scalar::Real(0.0)))
        });
        let is_due = match period_of(machine, self.period) {
            Some(period) => self.sent_period.replace(period) != Some(period),
            None => self.sent.as_ref().is_none_or(|sent| now.clone().ne(sent.iter().copied())),
        };
        if !is_due {
            return;
        }
        // With no room, `sent` stays behind, so the newest image goes once there is.
        let Ok(room) = self.images.try_reserve() else { return };
        let (samples, clock): (Vec<_>, _) = (now.collect(), machine.clock());
        self.sent.get_or_insert_default().clone_from(&samples);
        room.send(ScanImage {
            scan: clock.scan,
            wall_unix_ns: clock.wall_unix_ns,
            utc_offset_s: clock.utc_offset_s,
            samples,
        });
    }
}
