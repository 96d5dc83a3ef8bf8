//! First-order dynamics. A result that is not finite is returned but not stored.

use crate::number::{flush_tiny, store};
use serde::{Deserialize, Serialize};

/// The share of the gap that a lag closes in one scan, by backward differences.
#[inline]
pub fn backward_weight(lag_s: f64, dt_s: f64) -> f64 {
    if lag_s > 0.0 { dt_s / (lag_s + dt_s) } else { 1.0 }
}

/// The same, exact for an input that is constant through the scan.
#[inline]
pub fn exact_weight(lag_s: f64, dt_s: f64) -> f64 {
    if lag_s > 0.0 { -libm::expm1(-dt_s / lag_s) } else { 1.0 }
}

/// Moves `state` by the share `weight` of the way to `input`.
#[inline]
pub fn smooth(state: &mut f64, input: f64, weight: f64) -> f64 {
    store(state, if weight >= 1.0 { input } else { flush_tiny(*state + (input - *state) * weight) })
}

/// A lag that starts at its first input. One that starts elsewhere is [`smooth`] on an `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lag {
    value: f64,
    primed: bool,
}

impl Lag {
    #[inline]
    pub fn step(&mut self, input: f64, weight: f64) -> f64 {
        let weight = if self.primed { weight } else { 1.0 };
        self.primed |= input.is_finite();
        smooth(&mut self.value, input, weight)
    }

    /// Makes the next input a first one.
    #[inline]
    pub fn restart(&mut self) {
        self.primed = false;
    }

    #[inline]
    pub fn value(&self) -> Option<f64> {
        self.primed.then_some(self.value)
    }
}

/// `(1 + lead s) / (1 + lag s)` by backward differences, starting at its first input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LeadLag(Lag);

impl LeadLag {
    #[inline]
    pub fn step(&mut self, input: f64, lead_s: f64, lag_s: f64, dt_s: f64) -> f64 {
        let before = self.0.value().unwrap_or(input);
        let lagged = self.0.step(input, backward_weight(lag_s, dt_s));
        lagged + lead_s * (lagged - before) / dt_s
    }

    #[inline]
    pub fn restart(&mut self) {
        self.0.restart();
    }
}

/// The change of a signal since the scan before; zero in the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Difference(Lag);

impl Difference {
    #[inline]
    pub fn step(&mut self, input: f64) -> f64 {
        let before = self.0.value().unwrap_or(input);
        self.0.step(input, 1.0) - before
    }

    #[inline]
    pub fn restart(&mut self) {
        self.0.restart();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decay_reaches_zero() {
        let mut state = 1.0;
        (0..10_000).for_each(|_| _ = smooth(&mut state, 0.0, 0.1));
        assert_eq!(state, 0.0);
    }

    #[test]
    fn a_lag_covers_63_percent_in_its_time_constant() {
        let (mut exact, mut backward) = (0.0, 0.0);
        for _ in 0..10 {
            smooth(&mut exact, 1.0, exact_weight(1.0, 0.1));
            smooth(&mut backward, 1.0, backward_weight(1.0, 0.1));
        }
        assert!((exact - 0.632_120_558_8).abs() < 1e-9);
        assert!((backward - 0.614_456_710_6).abs() < 1e-9);
    }

    #[test]
    fn a_lag_starts_at_its_first_finite_input() {
        let mut lag = Lag::default();
        assert!(lag.step(f64::NAN, 0.5).is_nan());
        assert_eq!([8.0, 0.0].map(|x| lag.step(x, 0.5)), [8.0, 4.0]);
    }

    #[test]
    fn a_lead_overshoots_and_decays() {
        let mut filter = LeadLag::default();
        assert_eq!([0.0, 1.0, 1.0].map(|x| filter.step(x, 3.0, 1.0, 1.0)), [0.0, 2.0, 1.5]);
        let mut change = Difference::default();
        assert_eq!([5.0, 7.0].map(|x| change.step(x)), [0.0, 2.0]);
    }
}
