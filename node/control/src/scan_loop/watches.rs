//! Hands watched signals to servers and the archive after each scan, never waiting for them.

use bumpless_engine::SignalId;
use bumpless_io::ScanImage;
use bumpless_replication::Machine;
use bumpless_signal::{Sample, Scalar};
use tokio::sync::mpsc;

#[derive(Default)]
pub(crate) struct Watches(Vec<Watch>);

struct Watch {
    names: Vec<String>,
    signals: Vec<Option<SignalId>>,
    sent: Option<Vec<Sample>>,
    images: mpsc::Sender<ScanImage>,
}

impl Watches {
    pub fn add(&mut self, names: Vec<String>, images: mpsc::Sender<ScanImage>, machine: &Machine) {
        self.0.retain(|watch| !watch.images.is_closed());
        let mut watch = Watch { names, signals: Vec::new(), sent: None, images };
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

impl Watch {
    fn resolve(&mut self, machine: &Machine) {
        self.signals = self.names.iter().map(|name| machine.engine()?.resolve(name).ok()).collect();
    }

    fn offer(&mut self, machine: &Machine) {
        let now = self.signals.iter().map(|signal| {
            let sample =
                machine.engine().zip(*signal).map(|(engine, signal)| engine.sample(signal));
            sample.unwrap_or(Sample::bad(Scalar::Real(0.0)))
        });
        if self.sent.as_ref().is_some_and(|sent| now.clone().eq(sent.iter().copied())) {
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
