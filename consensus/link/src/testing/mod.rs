//! A network in memory, on tokio's clock, whose every fault follows from a seed.
//!
//! A call spends all its delays on the caller's runtime, and no instant passes between nodes. So
//! the nodes may share one paused runtime, or each have one that a simulator steps in turn.

mod node;
#[cfg(test)]
mod tests;

pub use node::SimTransport;

use crate::NodeId;
use crate::inboxes::Inboxes;
use parking_lot::Mutex;
use std::collections::{BTreeMap, BTreeSet};
use std::{ops::RangeInclusive, sync::Arc, time::Duration};

/// What befalls each request and each reply.
#[derive(Clone, Debug)]
pub struct Conditions {
    /// One way. Tokio rounds any delay but zero up to a millisecond.
    pub delay: RangeInclusive<Duration>,
    /// The chance that it never arrives, which is harsher than QUIC, where it would come late.
    pub loss: f64,
    /// The chance that a request arrives twice.
    pub duplication: f64,
}

impl Default for Conditions {
    fn default() -> Self {
        let delay = Duration::from_millis(1);
        Self { delay: delay..=delay, loss: 0.0, duplication: 0.0 }
    }
}

#[derive(Clone)]
pub struct Network(Arc<Mutex<State>>);

struct State {
    random: fastrand::Rng,
    conditions: Conditions,
    running: BTreeMap<NodeId, Arc<Process>>,
    cuts: BTreeSet<(NodeId, NodeId)>,
    isolated: BTreeSet<NodeId>,
}

/// One run of a node, from its start to its crash.
struct Process {
    id: NodeId,
    inboxes: Inboxes,
    locked_out: Mutex<BTreeSet<NodeId>>,
}

impl Network {
    pub fn new(seed: u64) -> Self {
        Self(Arc::new(Mutex::new(State {
            random: fastrand::Rng::with_seed(seed),
            conditions: Conditions::default(),
            running: BTreeMap::new(),
            cuts: BTreeSet::new(),
            isolated: BTreeSet::new(),
        })))
    }

    /// Starts a node, crashing its earlier run if there is one.
    pub fn join(&self, id: NodeId) -> Arc<SimTransport> {
        self.crash(id);
        let process =
            Arc::new(Process { id, inboxes: Inboxes::default(), locked_out: Mutex::default() });
        self.0.lock().running.insert(id, process.clone());
        Arc::new(SimTransport::new(self.clone(), process))
    }

    /// The node falls silent, and its transport never works again.
    pub fn crash(&self, id: NodeId) {
        if let Some(process) = self.0.lock().running.remove(&id) {
            process.inboxes.close();
        }
    }

    /// Drops what `from` sends to `to`, replies included. The other direction still works.
    pub fn cut(&self, from: NodeId, to: NodeId) {
        self.0.lock().cuts.insert((from, to));
    }

    /// Undoes one [`cut`](Self::cut).
    pub fn mend(&self, from: NodeId, to: NodeId) {
        self.0.lock().cuts.remove(&(from, to));
    }

    /// Drops everything to and from the node.
    pub fn isolate(&self, id: NodeId) {
        self.0.lock().isolated.insert(id);
    }

    /// Ends every cut and isolation.
    pub fn heal(&self) {
        let mut state = self.0.lock();
        state.cuts.clear();
        state.isolated.clear();
    }

    pub fn set_conditions(&self, conditions: Conditions) {
        self.0.lock().conditions = conditions;
    }

    fn process(&self, id: NodeId) -> Option<Arc<Process>> {
        self.0.lock().running.get(&id).cloned()
    }

    fn is_running(&self, process: &Arc<Process>) -> bool {
        self.process(process.id).is_some_and(|running| Arc::ptr_eq(&running, process))
    }

    fn carries(&self, from: NodeId, to: NodeId) -> bool {
        let state = self.0.lock();
        !state.cuts.contains(&(from, to))
            && !state.isolated.contains(&from)
            && !state.isolated.contains(&to)
    }

    fn connects(&self, one: NodeId, other: NodeId) -> bool {
        self.process(other).is_some() && self.carries(one, other) && self.carries(other, one)
    }

    fn draw_duplicate(&self) -> bool {
        let mut state = self.0.lock();
        state.random.f64() < state.conditions.duplication
    }

    /// Spends one message's time on the wire, and tells whether it arrived.
    async fn travel(&self, from: NodeId, to: NodeId) -> bool {
        let (delay, lost) = {
            let State { random, conditions, .. } = &mut *self.0.lock();
            let spread = conditions.delay.end().saturating_sub(*conditions.delay.start());
            let delay = *conditions.delay.start() + spread.mul_f64(random.f64());
            (delay, random.f64() < conditions.loss)
        };
        let sent = !lost && self.carries(from, to);
        if delay.is_zero() {
            tokio::task::yield_now().await;
        } else {
            tokio::time::sleep(delay).await;
        }
        sent
    }
}
