//! Movement at a limited rate.

use crate::number::{Extremes, store};
use serde::{Deserialize, Serialize};

/// Lands exactly on the target from within a step, allowing for the rounding of earlier steps.
#[inline]
pub fn move_toward(value: f64, target: f64, step: f64) -> f64 {
    let step = step.greater(0.0);
    let gap = target - value;
    if gap.abs() <= step * (1.0 + 1e-9) { target } else { value + step.copysign(gap) }
}

/// [`move_toward`] with a step for each direction.
#[inline]
pub fn slew(value: f64, target: f64, step_up: f64, step_down: f64) -> f64 {
    move_toward(value, target, if target > value { step_up } else { step_down })
}

/// The step for a rate setting where zero means no limit.
#[inline]
pub fn step_or_jump(rate_per_s: f64, dt_s: f64) -> f64 {
    if rate_per_s > 0.0 { rate_per_s * dt_s } else { f64::INFINITY }
}

/// Follows its source exactly, except that it ramps over to it after a change of source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Transfer {
    pub value: f64,
    /// Set it to begin a transfer; it clears on arrival.
    pub under_way: bool,
}

impl Transfer {
    #[inline]
    pub fn step(&mut self, source: f64, step_up: f64, step_down: f64) -> f64 {
        let next =
            if self.under_way { slew(self.value, source, step_up, step_down) } else { source };
        self.under_way &= next != source;
        store(&mut self.value, next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_tenths_arrive_exactly() {
        assert_eq!((0..10).fold(0.0, |at, _| move_toward(at, 1.0, 0.1)), 1.0);
        assert_eq!(slew(5.0, 0.0, 1.0, 2.0), 3.0);
        assert_eq!(move_toward(5.0, 0.0, step_or_jump(0.0, 1.0)), 0.0);
    }

    #[test]
    fn a_transfer_is_limited_only_until_it_arrives() {
        let mut transfer = Transfer { value: 0.0, under_way: true };
        assert_eq!([3.0, 3.0, 50.0].map(|x| transfer.step(x, 2.0, 2.0)), [2.0, 3.0, 50.0]);
    }
}
