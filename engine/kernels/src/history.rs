//! Bounded memories of past samples.

use crate::time::{nanos, scans_ceil};
use serde::{Deserialize, Serialize};
use std::{collections::VecDeque, time::Duration};

/// The newest samples of a signal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct History<T>(VecDeque<T>);

impl<T> Default for History<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T: Copy> History<T> {
    /// Keeps `length` samples (at least one), and takes the room for all of them at once so that
    /// later scans do not allocate. The caller bounds `length`.
    #[inline]
    pub fn push(&mut self, sample: T, length: usize) {
        self.0.truncate(length.saturating_sub(1));
        self.0.reserve(length.saturating_sub(self.0.len()));
        self.0.push_front(sample);
    }

    /// The newest sample is 0 pushes ago.
    #[inline]
    pub fn ago(&self, pushes: usize) -> Option<T> {
        self.0.get(pushes).copied()
    }

    #[inline]
    pub fn oldest(&self) -> Option<T> {
        self.0.back().copied()
    }

    /// Up to `count` samples, newest first.
    #[inline]
    pub fn newest(&self, count: usize) -> impl Iterator<Item = T> + Clone {
        self.0.iter().copied().take(count)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// A transport delay that stays true when scans are missed or the delay is changed. It is exact
/// for delays of up to `SLOTS` scans, and keeps that many evenly spaced samples beyond.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeadTime<T> {
    /// Oldest first, each with the time at which it was taken.
    samples: VecDeque<(u64, T)>,
    now_ns: u64,
}

impl<T> Default for DeadTime<T> {
    fn default() -> Self {
        Self { samples: VecDeque::new(), now_ns: 0 }
    }
}

impl<T: Copy> DeadTime<T> {
    const SLOTS: u64 = 2048;

    /// The newest sample that is at least `delay` old, or the oldest while there is none.
    /// `period` is the least `dt`.
    #[inline]
    pub fn step(&mut self, input: T, delay: Duration, period: Duration, dt: Duration) -> T {
        self.now_ns = self.now_ns.wrapping_add(nanos(dt));
        let (now_ns, delay_ns) = (self.now_ns, nanos(delay));
        let age_ns = |sample: &(u64, T)| now_ns.wrapping_sub(sample.0);
        let room = scans_ceil(delay, period).min(Self::SLOTS) as usize + 2;
        self.samples.reserve(room.saturating_sub(self.samples.len()));
        let spacing_ns = delay_ns.div_ceil(Self::SLOTS);
        if self.samples.back().is_none_or(|newest| age_ns(newest) >= spacing_ns) {
            self.samples.push_back((now_ns, input));
        }
        while self.samples.get(1).is_some_and(|next| age_ns(next) >= delay_ns)
            || self.samples.len() > Self::SLOTS as usize + 1
        {
            self.samples.pop_front();
        }
        self.samples.front().map_or(input, |sample| sample.1)
    }

    pub fn clear(&mut self) {
        self.samples.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DT: Duration = Duration::from_millis(10);

    #[test]
    fn a_history_forgets_its_oldest() {
        let mut history = History::default();
        (1..=5).for_each(|sample| history.push(sample, 3));
        assert_eq!(history.newest(9).collect::<Vec<_>>(), [5, 4, 3]);
        assert_eq!((history.ago(1), history.ago(3), history.oldest()), (Some(4), None, Some(3)));
    }

    #[test]
    fn a_dead_time_counts_time_rather_than_scans() {
        let mut line = DeadTime::default();
        let scans = [(1, 1), (2, 1), (3, 1), (4, 1), (5, 3), (6, 1), (7, 1)];
        let seen = scans.map(|(x, periods)| line.step(x, DT * 2, DT, DT * periods));
        assert_eq!(seen, [1, 1, 1, 2, 4, 4, 5]);
        assert_eq!(line.step(8, Duration::ZERO, DT, DT), 8);
    }

    #[test]
    fn a_long_dead_time_is_bounded_and_late_by_under_a_slot() {
        let mut line = DeadTime::default();
        line.step(0, DT * 10_000, DT, DT);
        let room = line.samples.capacity();
        for scan in 1..30_000 {
            let age = scan - line.step(scan, DT * 10_000, DT, DT);
            assert!(scan < 10_000 || (10_000..10_005).contains(&age), "{age} at {scan}");
        }
        assert_eq!(line.samples.capacity(), room);
    }
}
