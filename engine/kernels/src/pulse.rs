//! Analog demands turned into contact closures.

use crate::{logic::Direction, number::clamp, time::from_secs_rounded, timer::Interval};
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// The on time for a duty from 0 to 1, to the nearest `grain`. A pulse shorter than `min_on` is
/// dropped; failing that, a pause shorter than `min_off` is filled.
pub fn on_time(
    duty: f64,
    cycle: Duration,
    min_on: Duration,
    min_off: Duration,
    grain: Duration,
) -> Duration {
    let on = from_secs_rounded(clamp(duty, 0.0, 1.0) * cycle.as_secs_f64(), grain).min(cycle);
    if on < min_on {
        Duration::ZERO
    } else if duty >= 1.0 || cycle - on < min_off {
        cycle
    } else {
        on
    }
}

/// A time-proportioned output, whose cycles follow one another from the first scan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TimeProportion {
    pub cycle: Interval,
    /// The on time of the present cycle.
    pub on: Duration,
}

impl TimeProportion {
    /// Asks `on_time` once a cycle, as it begins.
    #[inline]
    pub fn step(
        &mut self,
        cycle: Duration,
        dt: Duration,
        on_time: impl FnOnce() -> Duration,
    ) -> bool {
        if self.cycle.due_on_grid(cycle, dt) {
            self.on = on_time();
        }
        self.cycle.elapsed() < self.on
    }
}

/// How far a constant-speed actuator moves in one scan, in percent: at most its whole stroke.
#[inline]
pub fn travel_percent(stroke: Duration, dt: Duration) -> f64 {
    if stroke <= dt { 100.0 } else { 100.0 * dt.as_secs_f64() / stroke.as_secs_f64() }
}

/// The relay that takes a raise/lower actuator to `demand`. With `seat`, a relay stays closed at
/// either end of the range, so that the actuator and its estimate meet at the end stop.
#[inline]
pub fn three_step(demand: f64, position: f64, half_band: f64, seat: bool) -> Direction {
    if seat && demand >= 100.0 {
        Direction::Up
    } else if seat && demand <= 0.0 {
        Direction::Down
    } else {
        Direction::of(demand - position, half_band)
    }
}

/// The position in percent after one scan of `drive`.
#[inline]
pub fn reckon(position: f64, drive: Direction, travel_percent: f64) -> f64 {
    clamp(position + drive.sign() * travel_percent, 0.0, 100.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn short_pulses_and_pauses_vanish() {
        let on = |duty| on_time(duty, SECOND * 10, SECOND, SECOND * 2, SECOND / 1000).as_millis();
        assert_eq!([-1.0, 0.09, 0.1, 0.8, 0.81, f64::NAN].map(on), [0, 0, 1000, 8000, 10000, 0]);
    }

    #[test]
    fn the_duty_is_read_once_a_cycle() {
        let mut output = TimeProportion::default();
        let seen = [1, 3, 3, 2, 0, 0].map(|on| output.step(SECOND * 3, SECOND, || SECOND * on));
        assert_eq!(seen, [true, false, false, true, true, false]);
    }

    #[test]
    fn an_actuator_comes_to_rest_at_its_demand() {
        let travel = travel_percent(SECOND * 20, SECOND);
        let end = (0..30).fold(0.0, |at, _| reckon(at, three_step(42.0, at, 2.5, true), travel));
        assert_eq!(end, 40.0);
        assert_eq!(three_step(100.0, 100.0, 2.5, true), Direction::Up);
    }
}
