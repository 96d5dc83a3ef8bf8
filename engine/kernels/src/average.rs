//! Sums and means. A sample that would make one not finite is dropped.

use crate::history::History;
use serde::{Deserialize, Serialize};

/// A compensated sum: small steps still count after years have made the total large.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Total {
    sum: f64,
    lost: f64,
}

impl Total {
    /// Returns the new total, or a number that is not finite if the amount was dropped.
    #[inline]
    pub fn add(&mut self, amount: f64) -> f64 {
        let sum = self.sum + amount;
        let (large, small) =
            if self.sum.abs() >= amount.abs() { (self.sum, amount) } else { (amount, self.sum) };
        let next = Self { sum, lost: self.lost + (large - sum + small) };
        if next.value().is_finite() {
            *self = next;
        }
        next.value()
    }

    #[inline]
    pub fn value(&self) -> f64 {
        self.sum + self.lost
    }

    #[inline]
    pub fn set(&mut self, total: f64) {
        if total.is_finite() {
            *self = Self { sum: total, lost: 0.0 };
        }
    }
}

/// The mean of all samples so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Mean {
    total: Total,
    count: u64,
}

impl Mean {
    /// Returns the new mean, or a number that is not finite if the sample was dropped.
    #[inline]
    pub fn add(&mut self, sample: f64) -> f64 {
        let total = self.total.add(sample);
        self.count = self.count.saturating_add(total.is_finite().into());
        total / self.count as f64
    }

    #[inline]
    pub fn value(&self) -> Option<f64> {
        (self.count > 0).then(|| self.total.value() / self.count as f64)
    }

    #[inline]
    pub fn count(&self) -> u64 {
        self.count
    }

    #[inline]
    pub fn clear(&mut self) {
        *self = Self::default();
    }
}

/// The mean of the newest samples, at a cost that does not grow with their number.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MovingMean {
    history: History<f64>,
    total: Total,
    /// Once a window, the total is added up afresh, so that rounding cannot pile up.
    until_refresh: usize,
}

impl MovingMean {
    /// The mean of the last `length` samples, or of as many as there are.
    #[inline]
    pub fn push(&mut self, sample: f64, length: usize) -> f64 {
        if !sample.is_finite() {
            return sample;
        }
        let length = length.max(1);
        let shortened = self.history.len() > length;
        let leaving = self.history.ago(length - 1).unwrap_or(0.0);
        self.history.push(sample, length);
        let removed = self.total.add(-leaving).is_finite();
        let mut total = self.total.add(sample);
        let swamped = !removed || !total.is_finite() || leaving.abs() > total.abs() * 1e9;
        if shortened || swamped || self.until_refresh == 0 {
            total = self.history.newest(length).sum();
            self.total.set(total);
            self.until_refresh = if total.is_finite() { length } else { 1 };
        }
        self.until_refresh -= 1;
        total / self.history.len() as f64
    }

    pub fn clear(&mut self) {
        self.history.clear();
        self.until_refresh = 0;
    }
}

pub fn mean(samples: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) = samples.into_iter().fold((0.0, 0.0), |(sum, n), x| (sum + x, n + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// The mean, and the standard deviation of the samples as a whole population.
pub fn spread(samples: impl Iterator<Item = f64> + Clone) -> Option<(f64, f64)> {
    let centre = mean(samples.clone())?;
    Some((centre, mean(samples.map(|x| (x - centre) * (x - centre)))?.sqrt()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_total_still_counts_drops() {
        let mut total = Total::default();
        total.set(1e16);
        (0..1000).for_each(|_| _ = total.add(0.1));
        assert_eq!(total.value(), 1e16 + 100.0);
        assert!(!total.add(f64::INFINITY).is_finite());
        assert_eq!(total.value(), 1e16 + 100.0);
    }

    #[test]
    fn a_moving_mean_forgets_a_spike_and_follows_its_length() {
        let mut moving = MovingMean::default();
        let seen = [f64::MAX, f64::MAX, 1.0, 2.0, 4.0].map(|x| moving.push(x, 2));
        assert_eq!(seen[3..], [1.5, 3.0]);
        assert_eq!([moving.push(6.0, 3), moving.push(7.0, 1)], [4.0, 7.0]);
    }

    #[test]
    fn means_and_spread() {
        let samples = [2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0];
        assert_eq!(spread(samples.into_iter()), Some((5.0, 2.0)));
        let mut running = Mean::default();
        assert_eq!(running.value(), None);
        assert_eq!(samples.map(|x| running.add(x))[7], 5.0);
    }
}
