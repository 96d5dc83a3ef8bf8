//! Recent event writes. Every node keeps them, so that a new master can send what the old one may
//! not have. The receiver skips those that it has already applied.

use bumpless_signal::Sample;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};
use std::{sync::Arc, time::Duration};
use tokio::time::Instant;

/// For each peer. Past it the oldest is dropped, with an alarm if it was never sent.
const LIMIT_EVENTS: usize = 4096;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EventWrite {
    /// Above zero, the same on every node, and growing for the life of the cluster.
    pub sequence: u64,
    pub signal: String,
    pub sample: Sample,
}

#[derive(Clone, Default)]
pub struct Outbox(Arc<Mutex<BTreeMap<String, Arc<Queue>>>>);

impl Outbox {
    /// For each event of a committed scan, on any node that is up to date.
    pub fn push(&self, peer: &str, event: EventWrite) {
        let queue = self.queue(peer);
        let mut kept = queue.0.lock();
        if kept.events.len() == LIMIT_EVENTS {
            kept.events.pop_front();
            kept.first += 1;
        }
        kept.events.push_back((Instant::now(), event));
    }

    pub(crate) fn queue(&self, peer: &str) -> Arc<Queue> {
        self.0.lock().entry(peer.into()).or_default().clone()
    }

    pub(crate) fn peers_except(&self, known: impl Fn(&str) -> bool) -> Vec<String> {
        self.0.lock().keys().filter(|peer| !known(peer)).cloned().collect()
    }
}

/// Events are numbered from 0 in the order pushed.
#[derive(Default)]
pub(crate) struct Queue(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    first: u64,
    events: VecDeque<(Instant, EventWrite)>,
}

impl Queue {
    pub fn end(&self) -> u64 {
        let kept = self.0.lock();
        kept.first + kept.events.len() as u64
    }

    /// The number of the first event that is kept and younger than `age`.
    pub fn first_within(&self, age: Duration) -> u64 {
        let kept = self.0.lock();
        kept.first + kept.events.partition_point(|(at, _)| at.elapsed() > age) as u64
    }

    /// Up to `limit` events from number `from` on, and the number that follows them.
    pub fn take(&self, from: u64, limit: usize) -> (Vec<EventWrite>, u64) {
        let kept = self.0.lock();
        let from = from.max(kept.first);
        let wanted = kept.events.iter().skip((from - kept.first) as usize).take(limit);
        let events: Vec<_> = wanted.map(|(_, event)| event.clone()).collect();
        let next = from + events.len() as u64;
        (events, next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bumpless_signal::Scalar;

    #[tokio::test(start_paused = true)]
    async fn old_and_overflowing_events_are_passed_over() {
        let outbox = Outbox::default();
        let sample = Sample::good(Scalar::Int(1));
        let push = |sequence| outbox.push("p", EventWrite { sequence, signal: "s".into(), sample });
        (1..=LIMIT_EVENTS as u64).for_each(push);
        tokio::time::advance(Duration::from_secs(3)).await;
        (5001..=5002).for_each(push);
        let queue = outbox.queue("p");
        assert_eq!(queue.first_within(Duration::from_secs(4)), 2);
        let (events, next) = queue.take(queue.first_within(Duration::from_secs(2)), 10);
        assert_eq!(events.iter().map(|event| event.sequence).collect::<Vec<_>>(), [5001, 5002]);
        assert_eq!(next, queue.end());
    }
}
