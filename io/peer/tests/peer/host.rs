//! A cluster's replicated state, shared in memory by its nodes.

use async_trait::async_trait;
use bumpless_io::{Host, ScanImage, Write, WriteError};
use bumpless_signal::{Sample, Scalar};
use parking_lot::Mutex;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use tokio::sync::{mpsc, watch};

/// Writes above it are refused.
pub const HIGHEST: f64 = 1e6;

#[derive(Default)]
pub struct State {
    pub signals: watch::Sender<BTreeMap<String, Sample>>,
    pub log: Mutex<Vec<Write>>,
    pub request_ids: Mutex<BTreeSet<String>>,
    /// The next write acts, but its writer is told that there is no master.
    pub lose_next_reply: AtomicBool,
    cursors: Mutex<BTreeMap<String, u64>>,
}

impl State {
    pub fn set(&self, name: &str, sample: Sample) {
        self.signals.send_modify(|signals| _ = signals.insert(name.into(), sample));
    }

    pub fn get(&self, name: &str) -> Option<Sample> {
        self.signals.borrow().get(name).copied()
    }

    /// Every value ever written to `name`.
    pub fn written(&self, name: &str) -> Vec<f64> {
        let log = self.log.lock();
        let values = log.iter().flat_map(|write| &write.values);
        values.filter(|value| value.0 == name).map(|value| value.1.value.to_real()).collect()
    }
}

pub struct NodeHost {
    pub state: Arc<State>,
    pub current: AtomicBool,
}

#[async_trait]
impl Host for NodeHost {
    fn watch(&self, names: Vec<String>, capacity: usize) -> mpsc::Receiver<ScanImage> {
        let (sender, receiver) = mpsc::channel(capacity);
        let mut signals = self.state.signals.subscribe();
        tokio::spawn(async move {
            while let Ok(room) = sender.reserve().await {
                let now = signals.borrow_and_update().clone();
                let read = |name| now.get(name).copied().unwrap_or(Sample::bad(Scalar::Int(0)));
                let samples = names.iter().map(read).collect();
                room.send(ScanImage { scan: 0, wall_unix_ns: 0, utc_offset_s: 0, samples });
                if signals.changed().await.is_err() {
                    break;
                }
            }
        });
        receiver
    }

    fn is_current(&self) -> bool {
        self.current.load(Ordering::Relaxed)
    }

    async fn write(&self, write: Write) -> Result<(), WriteError> {
        if write.values.iter().any(|(_, sample)| sample.value.to_real() > HIGHEST) {
            return Err(WriteError::Refused("out of range".into()));
        }
        if write.request_id.clone().is_none_or(|id| self.state.request_ids.lock().insert(id)) {
            self.state.signals.send_modify(|signals| signals.extend(write.values.clone()));
            self.state.log.lock().push(write);
        }
        if self.state.lose_next_reply.swap(false, Ordering::Relaxed) {
            return Err(WriteError::Unavailable("no master".into()));
        }
        Ok(())
    }

    fn cursor(&self, key: &str) -> Option<u64> {
        self.state.cursors.lock().get(key).copied()
    }

    async fn advance_cursor(&self, key: &str, position: u64) -> Result<(), WriteError> {
        let mut cursors = self.state.cursors.lock();
        let cursor = cursors.entry(key.into()).or_default();
        *cursor = position.max(*cursor);
        Ok(())
    }
}
