//! The one PID, in positional and velocity form.
//!
//! Every sample begins with [`Pid::observe`]. Then [`Pid::increment`] gives the velocity form's
//! change of output, or [`Pid::position`] the positional form's output. [`Pid::balance`] makes the
//! positional form carry on from an output that something else has set.

use crate::number::{Extremes, clamp, flush_tiny, store};
use serde::{Deserialize, Serialize};

/// `gain * (proportional + integral_per_s / s + derivative_s * s / (1 + filter_s * s))`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    pub gain: f64,
    pub proportional: f64,
    pub integral_per_s: f64,
    pub derivative_s: f64,
    /// Of the positional form's derivative.
    pub filter_s: f64,
    /// How much of a setpoint move the proportional term sees: 1 for the error, 0 for the
    /// measurement alone.
    pub p_weight: f64,
    /// The same for the derivative.
    pub d_weight: f64,
}

impl Tuning {
    /// Three terms with a coefficient each, all on the error and unfiltered.
    #[inline]
    pub fn parallel(proportional: f64, integral_per_s: f64, derivative_s: f64) -> Self {
        Self {
            gain: 1.0,
            proportional,
            integral_per_s,
            derivative_s,
            filter_s: 0.0,
            p_weight: 1.0,
            d_weight: 1.0,
        }
    }

    /// The ISA form, in which the gain scales all three. A time of 0 or less drops its term.
    #[inline]
    pub fn ideal(gain: f64, ti_s: f64, td_s: f64) -> Self {
        let integral_per_s = if ti_s > 0.0 { 1.0 / ti_s } else { 0.0 };
        Self { gain, ..Self::parallel(1.0, integral_per_s, td_s.greater(0.0)) }
    }
}

/// How the positional form's integral meets a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AntiWindup {
    /// It integrates as far as the limit and no further.
    StopAtLimit,
    /// As `StopAtLimit`; and once the error has changed sign, any excess is dropped at once.
    Unwind,
    /// It integrates a whole step, and takes it back if that ended beyond the limit.
    TakeBack,
}

/// In which directions an output has no effect, as a cascade passes it upward.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Blocked {
    pub up: bool,
    pub down: bool,
}

impl Blocked {
    /// The status bit that says a cascade is open. Bit 0 is `up` and bit 1 `down`.
    pub const OPEN: i64 = 4;

    #[inline]
    pub fn from_status(status: i64) -> Self {
        Self { up: status & 1 != 0, down: status & 2 != 0 }
    }

    #[inline]
    pub fn status(self) -> i64 {
        i64::from(self.up) | i64::from(self.down) << 1
    }

    /// Adds the directions in which `value` has reached a limit.
    #[inline]
    pub fn or_limited(self, value: f64, lo: f64, hi: f64) -> Self {
        Self { up: self.up || value >= hi, down: self.down || value <= lo }
    }

    /// As seen through a stage that inverts the signal, if `inverted`.
    #[inline]
    pub fn through(self, inverted: bool) -> Self {
        if inverted { Self { up: self.down, down: self.up } } else { self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub lo: f64,
    /// Wins when the limits cross.
    pub hi: f64,
    pub anti_windup: AntiWindup,
    /// The directions in which the integral stands still.
    pub blocked: Blocked,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Output {
    pub value: f64,
    /// Before the limits.
    pub demand: f64,
}

/// A signal with its first and second differences.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Trace {
    value: f64,
    change: f64,
    bend: f64,
}

impl Trace {
    #[inline]
    fn next(self, value: f64, primed: bool) -> Self {
        if !primed {
            return Self { value, ..Self::default() };
        }
        let change = value - self.value;
        Self { value, change, bend: change - self.change }
    }

    #[inline]
    fn is_finite(self) -> bool {
        self.value.is_finite() && self.bend.is_finite()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pid {
    error: Trace,
    feedback: Trace,
    /// The filtered derivative term, before the overall gain.
    derivative: f64,
    integral: f64,
    primed: bool,
}

#[inline]
fn blend(weight: f64, of_error: f64, of_feedback: f64) -> f64 {
    weight * of_error + (1.0 - weight) * of_feedback
}

impl Pid {
    /// Takes a sample. `feedback` is the measurement's own part of `error`: where the error is
    /// `sp - pv`, it is `-pv`. Returns false, and starts afresh, if the numbers are not finite.
    #[inline]
    pub fn observe(&mut self, error: f64, feedback: f64) -> bool {
        let error = self.error.next(error, self.primed);
        let feedback = self.feedback.next(feedback, self.primed);
        self.primed = error.is_finite() && feedback.is_finite();
        if self.primed {
            (self.error, self.feedback) = (error, feedback);
        }
        self.primed
    }

    /// Makes the next sample a first one, in which all differences are zero.
    #[inline]
    pub fn forget(&mut self) {
        self.primed = false;
    }

    /// The velocity form's change of output for this sample, with no derivative filter.
    #[inline]
    pub fn increment(&self, tuning: &Tuning, dt_s: f64) -> f64 {
        let change = blend(tuning.p_weight, self.error.change, self.feedback.change);
        let bend = blend(tuning.d_weight, self.error.bend, self.feedback.bend);
        tuning.gain
            * (tuning.proportional * change
                + tuning.integral_per_s * self.error.value * dt_s
                + tuning.derivative_s * bend / dt_s)
    }

    /// The positional form's output for this sample. `bias` is added before the limits. With no
    /// finite result it changes nothing.
    #[inline]
    pub fn position(
        &mut self,
        tuning: &Tuning,
        bias: f64,
        limits: &Limits,
        dt_s: f64,
    ) -> Option<Output> {
        let &Limits { lo, hi, anti_windup, blocked } = limits;
        let change = blend(tuning.d_weight, self.error.change, self.feedback.change);
        let derivative = (tuning.filter_s * self.derivative + tuning.derivative_s * change)
            / (tuning.filter_s + dt_s);
        let direct = self.proportional(tuning) + bias;

        // The integral absorbs the part of a setpoint move that the proportional term must not see.
        let unseen = (1.0 - tuning.p_weight) * (self.error.change - self.feedback.change);
        let mut integral = self.integral - tuning.gain * tuning.proportional * unseen;
        let mut step = tuning.gain * tuning.integral_per_s * self.error.value * dt_s;
        if anti_windup == AntiWindup::Unwind {
            if step < 0.0 {
                integral = integral.lesser(hi - direct);
            } else if step > 0.0 {
                integral = integral.greater(lo - direct);
            }
        }
        if (step > 0.0 && blocked.up) || (step < 0.0 && blocked.down) {
            step = 0.0;
        }

        let before = direct + integral + tuning.gain * derivative;
        let demand = if anti_windup == AntiWindup::TakeBack {
            let demand = before + step;
            if (demand - clamp(demand, lo, hi)) * step <= 0.0 {
                integral += step;
            }
            demand
        } else {
            // Limiting the sum, not the step, lands exactly on the limit.
            let demand = clamp(before + step, lo.lesser(before), hi.greater(before));
            integral += if demand == before + step { step } else { demand - before };
            demand
        };
        (demand.is_finite() && integral.is_finite() && derivative.is_finite()).then(|| {
            (self.derivative, self.integral) = (flush_tiny(derivative), integral);
            Output { value: clamp(demand, lo, hi), demand }
        })
    }

    /// Drops the derivative, and sets the integral so that this sample's terms add up to `output`.
    #[inline]
    pub fn balance(&mut self, tuning: &Tuning, bias: f64, output: f64) {
        self.derivative = 0.0;
        self.set_integral(output - self.proportional(tuning) - bias);
    }

    /// Keeps the output where it is across a change of the overall gain. Call it before the next
    /// sample.
    #[inline]
    pub fn change_gain(&mut self, tuning: &Tuning, old_gain: f64) {
        let terms = tuning.proportional * self.error.value + self.derivative;
        self.set_integral(self.integral + (old_gain - tuning.gain) * terms);
    }

    #[inline]
    pub fn set_integral(&mut self, integral: f64) {
        store(&mut self.integral, integral);
    }

    #[inline]
    pub fn integral(&self) -> f64 {
        self.integral
    }

    #[inline]
    pub fn proportional(&self, tuning: &Tuning) -> f64 {
        tuning.gain * tuning.proportional * self.error.value
    }

    /// The change of `feedback` at the last sample.
    #[inline]
    pub fn feedback_change(&self) -> f64 {
        self.feedback.change
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limits(lo: f64, hi: f64, anti_windup: AntiWindup) -> Limits {
        Limits { lo, hi, anti_windup, blocked: Blocked::default() }
    }

    #[test]
    fn the_two_forms_agree_away_from_the_limits() {
        let mut random = fastrand::Rng::with_seed(1);
        for (p_weight, d_weight) in [(1.0, 1.0), (1.0, 0.0), (0.0, 0.0), (0.5, 0.25)] {
            let tuning = Tuning { p_weight, d_weight, ..Tuning::ideal(2.0, 7.0, 1.5) };
            let (mut pid, mut sum) = (Pid::default(), 0.0);
            pid.observe(0.0, 0.0);
            for _ in 0..200 {
                let (sp, pv) = (random.f64(), random.f64());
                pid.observe(sp - pv, -pv);
                sum += pid.increment(&tuning, 0.5);
                let wide = limits(-1e9, 1e9, AntiWindup::Unwind);
                assert!((pid.position(&tuning, 0.0, &wide, 0.5).unwrap().value - sum).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn each_anti_windup_rule_leaves_its_own_integral() {
        let tuning = Tuning::ideal(1.0, 1.0, 0.0);
        let run = |anti_windup, start, error: f64| {
            let mut pid = Pid::default();
            pid.set_integral(start);
            pid.observe(error, -error);
            let output = pid.position(&tuning, 0.0, &limits(0.0, 100.0, anti_windup), 1.0);
            (output.unwrap().value, pid.integral())
        };
        assert_eq!(run(AntiWindup::StopAtLimit, 85.0, 10.0), (100.0, 90.0));
        assert_eq!(run(AntiWindup::TakeBack, 85.0, 10.0), (100.0, 85.0));
        assert_eq!(run(AntiWindup::StopAtLimit, 150.0, -1.0), (100.0, 149.0));
        assert_eq!(run(AntiWindup::Unwind, 150.0, -1.0), (99.0, 100.0));
    }

    #[test]
    fn balancing_and_a_new_gain_do_not_move_the_output() {
        let (mut pid, wide) = (Pid::default(), limits(0.0, 100.0, AntiWindup::Unwind));
        let (old, new) = (Tuning::ideal(2.0, 0.0, 0.0), Tuning::ideal(5.0, 0.0, 0.0));
        pid.observe(4.0, -46.0);
        pid.balance(&old, 3.0, 30.0);
        assert_eq!(pid.position(&old, 3.0, &wide, 1.0).unwrap().value, 30.0);
        pid.change_gain(&new, old.gain);
        pid.observe(4.0, -46.0);
        assert_eq!(pid.position(&new, 3.0, &wide, 1.0).unwrap().value, 30.0);
    }

    #[test]
    fn overflow_leaves_the_state_alone() {
        let (mut pid, wide) = (Pid::default(), limits(0.0, 100.0, AntiWindup::Unwind));
        assert!(pid.observe(f64::MAX, 0.0));
        let before = pid;
        assert_eq!(pid.position(&Tuning::ideal(9.0, 1.0, 1.0), 0.0, &wide, 1.0), None);
        assert_eq!(pid, before);
        assert!(!pid.observe(f64::MIN, 0.0));
    }
}
