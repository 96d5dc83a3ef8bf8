//! A stand-in for a cluster, on which servers are tested.

use crate::{Host, ScanImage, Write, WriteError};
use async_trait::async_trait;
use bumpless_signal::{Sample, Scalar};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use tokio::sync::mpsc;

/// Servers that share one behave as if on different nodes of one cluster.
#[derive(Default)]
pub struct MemoryHost(Mutex<State>);

#[derive(Default)]
struct State {
    scan: u64,
    signals: BTreeMap<String, Sample>,
    watchers: Vec<(Vec<String>, mpsc::Sender<ScanImage>)>,
    cursors: BTreeMap<String, u64>,
    writes: Vec<Write>,
    stale: bool,
}

impl State {
    /// Scan 0 is at 2026-01-05T08:00:00Z, a Monday, and each takes 10 ms.
    fn image(&self, names: &[String]) -> ScanImage {
        let sample = |name| self.signals.get(name).copied().unwrap_or(Sample::bad(Scalar::Int(0)));
        ScanImage {
            scan: self.scan,
            wall_unix_ns: 1_767_600_000_000_000_000 + self.scan as i64 * 10_000_000,
            utc_offset_s: 0,
            samples: names.iter().map(sample).collect(),
        }
    }
}

impl MemoryHost {
    /// Runs a scan in which these signals change. A watcher that is full misses it.
    pub fn scan(&self, changes: &[(&str, Sample)]) {
        let mut state = self.0.lock();
        state.scan += 1;
        state.signals.extend(changes.iter().map(|(name, sample)| (name.to_string(), *sample)));
        for (names, watcher) in &state.watchers {
            let _ = watcher.try_send(state.image(names));
        }
    }

    pub fn set_current(&self, current: bool) {
        self.0.lock().stale = !current;
    }

    /// The writes that acted.
    pub fn writes(&self) -> Vec<Write> {
        self.0.lock().writes.clone()
    }
}

#[async_trait]
impl Host for MemoryHost {
    fn watch(&self, signals: Vec<String>, capacity: usize) -> mpsc::Receiver<ScanImage> {
        let (sender, receiver) = mpsc::channel(capacity);
        let mut state = self.0.lock();
        let _ = sender.try_send(state.image(&signals));
        state.watchers.push((signals, sender));
        receiver
    }

    fn is_current(&self) -> bool {
        !self.0.lock().stale
    }

    /// Refuses a signal that no scan has set.
    async fn write(&self, write: Write) -> Result<(), WriteError> {
        if !self.is_current() {
            return Err(WriteError::Unavailable("there is no master".into()));
        }
        if write.values.iter().any(|(name, _)| !self.0.lock().signals.contains_key(name)) {
            return Err(WriteError::Refused("there is no such signal".into()));
        }
        self.scan(
            &write.values.iter().map(|(name, sample)| (&**name, *sample)).collect::<Vec<_>>(),
        );
        self.0.lock().writes.push(write);
        Ok(())
    }

    fn cursor(&self, key: &str) -> Option<u64> {
        self.0.lock().cursors.get(key).copied()
    }

    async fn advance_cursor(&self, key: &str, position: u64) -> Result<(), WriteError> {
        let mut state = self.0.lock();
        let cursor = state.cursors.entry(key.into()).or_default();
        *cursor = position.max(*cursor);
        Ok(())
    }
}
