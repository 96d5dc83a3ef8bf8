//! Åström and Hägglund's relay test: a loop switched between two levels oscillates at its
//! ultimate period.

use crate::{
    number::{Extremes, finite},
    timer::Stopwatch,
};
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// One full cycle of the error.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cycle {
    pub period: Duration,
    /// Half the range.
    pub amplitude: f64,
}

impl Cycle {
    /// `swing` is half the gap between the relay's levels.
    pub fn ultimate_gain(&self, swing: f64) -> f64 {
        4.0 * swing / (std::f64::consts::PI * self.amplitude)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RelayTest {
    /// The level that the output should take.
    pub high: bool,
    /// The low-to-high switches so far.
    pub rises: u32,
    whole: Stopwatch,
    cycle: Stopwatch,
    least: f64,
    most: f64,
}

impl RelayTest {
    /// The first step starts the test, high unless the error is negative. A positive error must
    /// call for a higher output. Each low-to-high switch but the first returns the cycle that it
    /// ends, both switching scans included.
    pub fn step(&mut self, error: f64, hysteresis: f64, dt: Duration) -> Option<Cycle> {
        let first = !self.whole.running;
        self.whole.accumulate(true, dt);
        self.cycle.tick(dt);
        let error = finite(error)?;
        (self.least, self.most) = (self.least.lesser(error), self.most.greater(error));
        if first {
            self.high = error >= 0.0;
        } else if error < -hysteresis {
            self.high = false;
        } else if error > hysteresis && !self.high {
            let amplitude = self.most / 2.0 - self.least / 2.0;
            let cycle =
                self.cycle.running.then_some(Cycle { period: self.cycle.elapsed, amplitude });
            (self.high, self.least, self.most) = (true, error, error);
            self.rises = self.rises.saturating_add(1);
            self.cycle.restart();
            return cycle;
        }
        None
    }

    /// The time since the test began.
    pub fn elapsed(&self) -> Duration {
        self.whole.elapsed
    }
}

/// A tuning rule: the shares of the ultimate gain and period that make an ideal PID's settings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rule {
    pub gain: f64,
    pub ti: f64,
    pub td: f64,
}

impl Rule {
    pub const ZIEGLER_NICHOLS_PID: Self = Self { gain: 0.6, ti: 0.5, td: 0.125 };
    pub const ZIEGLER_NICHOLS_PI: Self = Self { gain: 0.45, ti: 1.0 / 1.2, td: 0.0 };
    pub const TYREUS_LUYBEN_PID: Self = Self { gain: 1.0 / 2.2, ti: 2.2, td: 1.0 / 6.3 };
    pub const TYREUS_LUYBEN_PI: Self = Self { gain: 1.0 / 3.2, ti: 2.2, td: 0.0 };

    /// The gain, and the integral and derivative times in seconds.
    pub fn apply(&self, cycle: &Cycle, swing: f64) -> (f64, f64, f64) {
        let period_s = cycle.period.as_secs_f64();
        (self.gain * cycle.ultimate_gain(swing), self.ti * period_s, self.td * period_s)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::{exact_weight, smooth};

    /// Three equal lags of 1 s have an ultimate gain of 8 and a period of 2π/√3 s.
    #[test]
    fn finds_the_ultimate_point_of_three_lags() {
        let (mut test, mut lags, mut last) = (RelayTest::default(), [0.0; 3], None);
        while test.rises < 8 {
            last = test.step(-lags[2], 1e-4, Duration::from_millis(2)).or(last);
            let drive = if test.high { 1.0 } else { -1.0 };
            lags.iter_mut().fold(drive, |x, lag| smooth(lag, x, exact_weight(1.0, 0.002)));
        }
        let cycle = last.unwrap();
        assert!((cycle.ultimate_gain(1.0) / 8.0 - 1.0).abs() < 0.05, "{cycle:?}");
        assert!((cycle.period.as_secs_f64() / 3.628 - 1.0).abs() < 0.05, "{cycle:?}");
    }
}
