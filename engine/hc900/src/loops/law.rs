//! The PID law, with its two sets of tuning constants.

use super::setpoint::switch;
use crate::requests::usable;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    number::clamp,
    pid::{Blocked, Limits, Pid, Tuning},
    time::from_secs,
};

const SHORTEST_RESET: Duration = Duration::from_millis(1200);
const LONGEST_RESET: Duration = Duration::from_mins(50);
const SHORTEST_RATE: Duration = Duration::from_secs(6);
const LONGEST_RATE: Duration = Duration::from_mins(10);

words! { pub(super) Algorithm { PidA = "pid_a", PidB = "pid_b", DuplexA = "dup_a", DuplexB = "dup_b" } }

pins! {
    pub(super) Law {
        input ffv: f64, "Feedforward, in percent. While it is bad its last usable value stands.";
        live tune_set: i64 = 1 [1..=2], "The tuning set in use.";
        live gain[2]: f64 = 1 [0.1..=1000], "The gain: 100 over the proportional band.";
        live reset[2]: Duration [..=50min], "The integral time: 0 for none, or from 0.02min.";
        live rate[2]: Duration [..=10min], "The derivative time: 0 for none, or from 0.1min.";
        param algorithm: Algorithm, "The B algorithms need a reset time.";
        param manual_reset: f64 [-100..=100], "Stands for the integral while there is no reset time.";
        param ff_gain: f64 [0..=10], "The factor on `ffv`.";
        param fuzzy: bool, "Suppresses overshoot.";
        state usable_ffv: f64;
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct LawState {
    pid: Pid,
    /// What the previous scan ran the law with, if it did: reverse action, algorithm and set.
    pub form: Option<(bool, Algorithm, usize)>,
}

/// One scan's sample, in percent of span, signed so that a positive error raises the output.
#[derive(Clone, Copy)]
pub(super) struct Error {
    pub error: f64,
    pub pv: f64,
    pub is_reverse: bool,
}

impl Law {
    /// What must be done in every mode.
    pub fn obey(&self, io: &mut Io, state: &mut LawState, switches: i64) {
        if switches & (switch::SET_1 | switch::SET_2) != 0 {
            io.set(self.tune_set, if switches & switch::SET_1 != 0 { 1 } else { 2 });
        }
        if switches & switch::REBALANCE != 0 || io.warm_start() {
            state.form = None;
        }
        if let Some(feedforward) = usable(io, self.ffv) {
            io.set_good(self.usable_ffv, feedforward);
        }
    }

    /// From 0.
    pub fn active_set(&self, io: &Io, last: f64) -> usize {
        match io.peek(self.algorithm) {
            Algorithm::PidA | Algorithm::PidB => usize::from(io.peek(self.tune_set) == 2),
            Algorithm::DuplexA | Algorithm::DuplexB => usize::from(last < 50.0),
        }
    }

    /// The output, or `None` if there is no finite one.
    pub fn run(
        &self,
        io: &mut Io,
        state: &mut LawState,
        sample: Error,
        last: f64,
        mut limits: Limits,
    ) -> Option<f64> {
        let (algorithm, set, pid) =
            (io.get(self.algorithm), self.active_set(io, last), &mut state.pid);
        let (reset_s, rate_s) = (io.seconds(self.reset.at(set)), io.seconds(self.rate.at(set)));
        let weight = f64::from(matches!(algorithm, Algorithm::PidA | Algorithm::DuplexA));
        let tuning = Tuning {
            filter_s: rate_s / 10.0,
            p_weight: if reset_s > 0.0 { weight } else { 1.0 },
            d_weight: weight,
            ..Tuning::ideal(io.get(self.gain.at(set)), reset_s, rate_s)
        };
        let feedforward = io.get(self.ff_gain) * io.get(self.usable_ffv);

        let form = Some((sample.is_reverse, algorithm, set));
        let is_balancing = state.form.take() != form;
        if is_balancing {
            pid.forget();
        }
        pid.observe(sample.error, -sample.pv).then_some(())?;
        if is_balancing {
            pid.balance(&tuning, feedforward, last);
        }
        if reset_s == 0.0 {
            pid.set_integral(io.get(self.manual_reset));
        }
        let error_ahead = sample.error + reset_s * pid.feedback_change() / io.dt_s();
        if io.get(self.fuzzy) && sample.error * error_ahead < 0.0 {
            limits.blocked = Blocked { up: true, down: true };
        }
        let output = pid.position(&tuning, feedforward, &limits, io.dt_s())?;
        state.form = form;
        Some(output.value)
    }

    /// Stores a gain and two times in seconds, each held within its range.
    pub fn retune(&self, io: &mut Io, set: usize, (gain, reset_s, rate_s): (f64, f64, f64)) {
        let rate = from_secs(rate_s).min(LONGEST_RATE);
        io.set(self.gain.at(set), clamp(gain, 0.1, 1000.0));
        io.set(self.reset.at(set), from_secs(reset_s).clamp(SHORTEST_RESET, LONGEST_RESET));
        io.set(self.rate.at(set), if rate < SHORTEST_RATE { Duration::ZERO } else { rate });
    }

    pub fn check(&self, check: &mut Check) {
        let sets_needing_reset = match check.get(self.algorithm) {
            Algorithm::PidA | Algorithm::DuplexA => 0,
            Algorithm::PidB => 1,
            Algorithm::DuplexB => 2,
        };
        for (set, (reset, rate)) in self.reset.iter().zip(self.rate.iter()).enumerate() {
            let is_off_or_from = |time: Duration, least| time.is_zero() || time >= least;
            let (reset_time, rate_time) = (check.get(reset), check.get(rate));
            check.require(
                is_off_or_from(reset_time, SHORTEST_RESET),
                reset,
                "must be 0, or at least 0.02min",
            );
            check.require(
                is_off_or_from(rate_time, SHORTEST_RATE),
                rate,
                "must be 0, or at least 0.1min",
            );
            let is_missing = set < sets_needing_reset && reset_time.is_zero();
            check.require(
                !is_missing,
                reset,
                "must not be 0: under a B algorithm the setpoint acts through it alone",
            );
        }
    }
}
