//! What step sequencers and ramp/soak programmers are made of.

use crate::{number::lerp, time::from_secs_rounded};
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// The present step, and the time spent in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StepClock {
    pub step: usize,
    pub elapsed: Duration,
}

impl StepClock {
    #[inline]
    pub fn enter(&mut self, step: usize) {
        *self = Self { step, elapsed: Duration::ZERO };
    }

    #[inline]
    pub fn tick(&mut self, dt: Duration) {
        self.elapsed = self.elapsed.saturating_add(dt);
    }

    /// Gains `dt`, but not past `length`, and returns what it gained.
    #[inline]
    pub fn tick_within(&mut self, length: Duration, dt: Duration) -> Duration {
        let gained = dt.min(self.remaining(length));
        self.tick(gained);
        gained
    }

    #[inline]
    pub fn remaining(&self, length: Duration) -> Duration {
        length.saturating_sub(self.elapsed)
    }

    /// Where `time` falls among steps laid end to end: in the first that ends strictly after it.
    pub fn locate(lengths: impl IntoIterator<Item = Duration>, time: Duration) -> Option<Self> {
        let mut elapsed = time;
        for (step, length) in lengths.into_iter().enumerate() {
            if elapsed < length {
                return Some(Self { step, elapsed });
            }
            elapsed -= length;
        }
        None
    }
}

/// A straight ramp, at its target from `length` on.
#[inline]
pub fn ramp(origin: f64, target: f64, elapsed: Duration, length: Duration) -> f64 {
    if elapsed >= length {
        return target;
    }
    lerp(origin, target, elapsed.as_secs_f64() / length.as_secs_f64())
}

/// How long a ramp takes at a rate, to the millisecond.
pub fn ramp_length(origin: f64, target: f64, rate_per_s: f64) -> Duration {
    from_secs_rounded((target - origin).abs() / rate_per_s, Duration::from_millis(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn a_step_of_no_length_is_passed_over() {
        let at = |time| StepClock::locate([2, 0, 3].map(|n| SECOND * n), SECOND * time);
        assert_eq!(at(2), Some(StepClock { step: 2, elapsed: Duration::ZERO }));
        assert_eq!(at(5), None);
    }

    #[test]
    fn a_ramp_stops_at_its_target() {
        let (mut clock, length) = (StepClock::default(), ramp_length(20.0, 10.0, 2.0));
        let seen = [(); 3].map(|()| {
            clock.tick_within(length, SECOND * 2);
            ramp(20.0, 10.0, clock.elapsed, length)
        });
        assert_eq!((seen, clock.elapsed), ([16.0, 12.0, 10.0], SECOND * 5));
    }
}
