//! Timers. Each shows zero in the scan that starts it, and is done once it shows its preset.

use crate::time::remainder;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// Call [`tick`](Self::tick) first in every scan, and only then start or stop it: it gains the
/// time between two scans if it ran during that time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stopwatch {
    pub elapsed: Duration,
    pub running: bool,
}

impl Stopwatch {
    #[inline]
    pub fn tick(&mut self, dt: Duration) -> Duration {
        if self.running {
            self.elapsed = self.elapsed.saturating_add(dt);
        }
        self.elapsed
    }

    /// Runs from zero.
    #[inline]
    pub fn restart(&mut self) {
        *self = Self { elapsed: Duration::ZERO, running: true };
    }

    /// Stops at zero.
    #[inline]
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    #[inline]
    pub fn reached(&self, preset: Duration) -> bool {
        self.running && self.elapsed >= preset
    }

    /// One whole scan of a stopwatch that pauses while `run` is false.
    #[inline]
    pub fn accumulate(&mut self, run: bool, dt: Duration) -> Duration {
        self.tick(dt);
        self.running = run;
        self.elapsed
    }
}

/// True once the input has been true for the preset without a break.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OnDelay(Stopwatch);

impl OnDelay {
    #[inline]
    pub fn step(&mut self, input: bool, preset: Duration, dt: Duration) -> bool {
        if input {
            self.0.accumulate(true, dt);
        } else {
            self.0.clear();
        }
        self.0.reached(preset)
    }

    /// For how long the input has been true. It goes on past the preset.
    #[inline]
    pub fn elapsed(&self) -> Duration {
        self.0.elapsed
    }

    /// Whether the input was true at the last step.
    #[inline]
    pub fn running(&self) -> bool {
        self.0.running
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// True while the input is, and for the preset after it falls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OffDelay {
    since_fall: OnDelay,
    on: bool,
}

impl OffDelay {
    #[inline]
    pub fn step(&mut self, input: bool, preset: Duration, dt: Duration) -> bool {
        if input || self.on {
            self.on = !self.since_fall.step(!input, preset, dt);
        }
        self.on
    }

    /// The time since the fall; it stops when the output drops.
    #[inline]
    pub fn elapsed(&self) -> Duration {
        self.since_fall.elapsed()
    }
}

/// Follows the input once it has differed from the output for the delay of its direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Debounce {
    differing: OnDelay,
    pub on: bool,
}

impl Debounce {
    #[inline]
    pub fn step(&mut self, input: bool, rise: Duration, fall: Duration, dt: Duration) -> bool {
        if self.differing.step(input != self.on, if input { rise } else { fall }, dt) {
            self.force(input);
        }
        self.on
    }

    #[inline]
    pub fn force(&mut self, on: bool) {
        *self = Self { differing: OnDelay::default(), on };
    }
}

/// One pulse. A pulse of no length is never seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pulse(Stopwatch);

impl Pulse {
    /// One whole scan of a pulse that ignores a trigger in any scan that begins with it on.
    #[inline]
    pub fn step(&mut self, trigger: bool, length: Duration, dt: Duration) -> bool {
        if trigger && !self.is_on() { self.start(length) } else { self.tick(length, dt) }
    }

    /// Ages the pulse, and ends it if its time is up. With [`start`](Self::start) after it, this
    /// makes the other trigger rules.
    #[inline]
    pub fn tick(&mut self, length: Duration, dt: Duration) -> bool {
        self.0.running &= self.0.tick(dt) < length;
        self.0.running
    }

    #[inline]
    pub fn start(&mut self, length: Duration) -> bool {
        self.0 = Stopwatch { elapsed: Duration::ZERO, running: !length.is_zero() };
        self.0.running
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn is_on(&self) -> bool {
        self.0.running
    }

    /// The age of the pulse; it stops when the pulse ends.
    #[inline]
    pub fn elapsed(&self) -> Duration {
        self.0.elapsed
    }
}

/// Alternating on and off phases, each at least one scan long.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Oscillator {
    phase: Stopwatch,
    on: bool,
}

impl Oscillator {
    /// `start` begins the on phase unless it is running already. It runs until cleared.
    #[inline]
    pub fn step(&mut self, start: bool, on: Duration, off: Duration, dt: Duration) -> bool {
        self.phase.tick(dt);
        if self.phase.reached(if self.on { on } else { off }) || (start && !self.phase.running) {
            self.on = !self.on;
            self.phase.restart();
        }
        self.on
    }

    #[inline]
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    #[inline]
    pub fn running(&self) -> bool {
        self.phase.running
    }

    /// The time in the present phase.
    #[inline]
    pub fn elapsed(&self) -> Duration {
        self.phase.elapsed
    }
}

/// Falls due in its first scan, and then once every period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Interval(Stopwatch);

impl Interval {
    /// Counts each period from the scan that was last due.
    #[inline]
    pub fn due(&mut self, period: Duration, dt: Duration) -> bool {
        let due = self.0.tick(dt) >= period || !self.0.running;
        if due {
            self.0.restart();
        }
        due
    }

    /// Carries the overshoot into the next period, so that rounding to scans does not pile up.
    #[inline]
    pub fn due_on_grid(&mut self, period: Duration, dt: Duration) -> bool {
        let due = self.0.tick(dt) >= period || !self.0.running;
        if due {
            self.0 = Stopwatch { elapsed: remainder(self.0.elapsed, period), running: true };
        }
        due
    }

    /// Begins a period in this scan.
    #[inline]
    pub fn restart(&mut self) {
        self.0.restart();
    }

    /// Makes the next scan a first one.
    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// The time in the present period.
    #[inline]
    pub fn elapsed(&self) -> Duration {
        self.0.elapsed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DT: Duration = Duration::from_millis(100);

    /// Runs one scan per character of a timing diagram.
    fn trace(input: &str, mut scan: impl FnMut(bool) -> bool) -> String {
        input.chars().map(|level| if scan(level == '#') { '#' } else { '_' }).collect()
    }

    #[test]
    fn delays_count_from_the_scan_that_sees_the_edge() {
        let (mut on, mut off, mut both) =
            (OnDelay::default(), OffDelay::default(), Debounce::default());
        assert_eq!(trace("##_####_", |x| on.step(x, DT * 2, DT)), "_____##_");
        assert_eq!(trace("_#_#____", |x| off.step(x, DT * 2, DT)), "_#####__");
        assert_eq!(trace("#_##_#___", |x| both.step(x, DT, DT * 2, DT)), "___#####_");
        assert_eq!(trace("#_", |x| on.step(x, Duration::ZERO, DT)), "#_");
    }

    #[test]
    fn a_pulse_ignores_triggers_until_it_has_ended() {
        let mut pulse = Pulse::default();
        assert_eq!(trace("####___", |x| pulse.step(x, DT * 2, DT)), "##_##__");
        assert_eq!(trace("#_", |x| pulse.step(x, Duration::ZERO, DT)), "__");
    }

    #[test]
    fn periodic_timers() {
        let mut oscillator = Oscillator::default();
        assert_eq!(trace("_#__#___", |x| oscillator.step(x, DT, DT * 2, DT)), "_#__#__#");
        let (mut loose, mut grid) = (Interval::default(), Interval::default());
        assert_eq!(trace("_______", |_| loose.due(DT * 3 / 2, DT)), "#_#_#_#");
        assert_eq!(trace("_______", |_| grid.due_on_grid(DT * 3 / 2, DT)), "#_##_##");
    }

    #[test]
    fn a_stopwatch_gains_the_scan_that_stops_it() {
        let mut watch = Stopwatch::default();
        let shown = [true, true, false, false, true].map(|run| watch.accumulate(run, DT));
        assert_eq!(shown, [0, 1, 2, 2, 2].map(|scans| DT * scans));
    }
}
