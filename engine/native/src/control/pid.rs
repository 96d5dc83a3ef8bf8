//! The PID controller.

use super::{
    Action, GROUP,
    back::{Downstream, FromDownstream, ToUpstream},
};
use crate::button::affirmed;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    number::{Extremes, clamp, dead_zone},
    pid::{self, AntiWindup, Limits, Tuning},
    rate::move_toward,
};

words! {
    pub(crate) Mode {
        Auto = "auto", Manual = "manual", Tracking = "tracking", Initialising = "initialising",
        Fault = "fault", Tuning = "tuning",
    }
}

words! {
    pub(crate) OnBad { Hold = "hold", Fallback = "fallback" }
}

block! {
    /// A PID controller in the ISA form: `kp (e + ∫e dt / ti + td de/dt) + ff_gain ff`.
    ///
    /// `mode` is the first of these that applies:
    ///
    /// | `mode` | When | `out` |
    /// | --- | --- | --- |
    /// | `tracking` | `track` is true | `track_value` |
    /// | `initialising` | the block downstream is not using `out` | `back_in` |
    /// | `manual` | `manual` is true | `man_out` |
    /// | `fault` | `pv` or the setpoint is bad | as `on_bad` says, and uncertain |
    /// | `tuning` | an `autotune` block is running its test | the test's levels |
    /// | `auto` | otherwise | the control law |
    ///
    /// The output limits apply in every mode, and `out` is good in every mode but `fault`. Going
    /// to `auto` or `manual` never moves it, nor does a change of tuning, `action` or `ff_gain`.
    /// A block that starts in `auto` starts its integral at `man_out`.
    ///
    /// The derivative acts on `pv` alone, through a filter. The integral stops at the output's
    /// limits, and at those that the block downstream reports. For a cascade, wire the primary's
    /// `out` to the secondary's `sp`, and the secondary's `back_out` and `back_out_status` to the
    /// primary's `back_in` and `back_in_status`.
    pub(crate) Pid("pid", GROUP) {
        feedback pv: f64, "The measurement.";
        input sp: f64, "The setpoint.";
        input kp: f64 = 1 [0..], "The gain, in units of `out` per unit of `pv`.";
        input ti: Duration, "The integral time; 0 is none.";
        input td: Duration, "The derivative time; 0 is none.";
        input manual: bool, "The operator sets the output.";
        live man_out: f64, "The output in `manual`. In other modes it follows `out`.";
        input local: bool, "Uses `local_sp` rather than `sp`, which opens a cascade.";
        live local_sp: f64, "The setpoint while `local`. Otherwise it follows `wsp`.";
        input track: bool, "Forces the output, as for an interlock. Bad counts as false.";
        input track_value: f64, "The output while tracking. While it is bad the output holds.";
        input ff: f64, "The feedforward signal. While it is bad its last value is used.";
        set downstream: FromDownstream;
        param action: Action, "`reverse` lowers the output as `pv` rises, as for heating.";
        param out_lo: f64, "The output's low limit.";
        param out_hi: f64 = 100, "The output's high limit.";
        param sp_lo: f64 = -1e30, "The setpoint's low limit.";
        param sp_hi: f64 = 1e30, "The setpoint's high limit.";
        param sp_rate: f64 [0..],
            "The setpoint's fastest move in units per second, from `pv` on entering `auto`; 0 is no limit.";
        param sp_weight: f64 = 1 [0..=1], "How much of a setpoint move the proportional term sees.";
        param deadband: f64 [0..], "An error up to this counts as 0, and a larger one is that much less.";
        param td_filter: f64 = 10 [1..=100], "The derivative's filter time is `td` divided by this.";
        param ff_gain: f64 = 1, "Units of `out` per unit of `ff`.";
        param on_bad: OnBad, "Whether the output holds in `fault`, or goes to `fallback`.";
        param fallback: f64, "The output in `fault`, if `on_bad` says so.";
        output out: f64, "The output.";
        output mode: Mode, "The mode in force.";
        output wsp: f64, "The working setpoint, after its limits and rate.";
        output error: f64, "`wsp` less `pv`.";
        set upstream: ToUpstream;
        state under_test: bool;
        state test_level: f64;
    }
    .example("sp = 50\nkp = 2\nti = \"30s\"\ntd = \"2s\"")
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    law: pid::Pid,
    /// The gain and action of the last scan, if the law ran in it.
    ran_with: Option<(f64, Action)>,
    had_derivative: bool,
    /// Something has set the output, so the law must carry on from there.
    has_output: bool,
    ff: f64,
    ff_gain: f64,
    ff_was_bad: bool,
}

struct Signals {
    wsp: f64,
    pv: f64,
    bias: f64,
    /// The output so far.
    last: f64,
}

impl Block<State> for Pid {
    #[inline]
    fn scan(&self, io: &mut Io, state: &mut State) {
        let (lo, hi) = (io.get(self.out_lo), io.get(self.out_hi));
        let downstream = self.downstream.read(io);
        let last = if io.first() { io.peek(self.man_out) } else { io.peek(self.out) };
        let pv = io.valid(self.pv);
        let local = affirmed(io, self.local);
        let aim = if local { Some(io.peek(self.local_sp)) } else { io.valid(self.sp) };

        let (mut mode, mut value) = if affirmed(io, self.track) {
            (Mode::Tracking, io.valid(self.track_value))
        } else if downstream.is_open() {
            (Mode::Initialising, downstream.value)
        } else if io.peek(self.manual) {
            (Mode::Manual, Some(io.peek(self.man_out)))
        } else {
            (Mode::Auto, None)
        };
        let wsp = self.setpoint(io, aim, pv, state.ran_with.is_some());
        let bias = self.feedforward(io, state);
        if mode == Mode::Auto {
            if let (Some(pv), Some(_)) = (pv, aim) {
                if io.peek(self.under_test) && io.wired(self.under_test) {
                    (mode, value) = (Mode::Tuning, Some(io.peek(self.test_level)));
                } else {
                    let signals = Signals { wsp, pv, bias, last: clamp(last, lo, hi) };
                    value = self.control(io, state, signals, downstream);
                }
            }
            if value.is_none() {
                mode = Mode::Fault;
                value = (io.get(self.on_bad) == OnBad::Fallback).then(|| io.get(self.fallback));
            }
        }
        if mode != Mode::Auto {
            state.ran_with = None;
        }
        // A measurement that has yet to arrive after a start must not change how the loop starts.
        state.has_output |= mode != Mode::Fault || value.is_some();

        let out = clamp(value.unwrap_or(last), lo, hi);
        let quality = if mode == Mode::Fault { Quality::Uncertain } else { Quality::Good };
        io.set_with(self.out, out, quality);
        io.set_good(self.man_out, out);
        io.set_good(self.mode, mode);
        io.set(self.error, wsp - pv.unwrap_or(f64::NAN));
        if !local {
            io.set_good(self.local_sp, wsp);
        }

        if mode == Mode::Auto && !local {
            let blocked = (downstream.blocked_at(out).or_limited(out, lo, hi))
                .through(io.get(self.action) == Action::Direct)
                .or_limited(wsp, io.get(self.sp_lo), io.get(self.sp_hi));
            self.upstream.tell(io, wsp, Some(blocked));
        } else {
            self.upstream.tell(io, if mode == Mode::Auto { wsp } else { pv.unwrap_or(wsp) }, None);
        }
    }

    fn check(&self, check: &mut Check) {
        let (out_lo, sp_lo) = (check.get(self.out_lo), check.get(self.sp_lo));
        check.require(check.get(self.out_hi) > out_lo, self.out_hi, "must be above `out_lo`");
        check.require(check.get(self.sp_hi) > sp_lo, self.sp_hi, "must be above `sp_lo`");
    }
}

impl Pid {
    #[inline]
    fn setpoint(&self, io: &mut Io, aim: Option<f64>, pv: Option<f64>, was_auto: bool) -> f64 {
        let (rate, mut wsp) = (io.get(self.sp_rate), io.peek(self.wsp));
        let (lo, hi) = (io.get(self.sp_lo), io.get(self.sp_hi));
        if rate > 0.0 && !was_auto {
            wsp = pv.unwrap_or(wsp);
        } else if let Some(aim) = aim.map(|aim| clamp(aim, lo, hi)) {
            wsp = if rate > 0.0 { move_toward(wsp, aim, rate * io.dt_s()) } else { aim };
        }
        io.set_with(self.wsp, wsp, if aim.is_some() { Quality::Good } else { Quality::Uncertain });
        wsp
    }

    /// The integral absorbs any jump that is not a move of the disturbance itself.
    #[inline]
    fn feedforward(&self, io: &Io, state: &mut State) -> f64 {
        let (before, gain, is_bad) =
            (state.ff_gain * state.ff, io.peek(self.ff_gain), io.is_bad(self.ff));
        let jumped = gain != state.ff_gain || (state.ff_was_bad && !is_bad);
        if !is_bad {
            state.ff = io.peek(self.ff);
        }
        (state.ff_gain, state.ff_was_bad) = (gain, is_bad);
        let bias = gain * state.ff;
        if jumped {
            state.law.set_integral(state.law.integral() + before - bias);
        }
        bias
    }

    #[inline]
    fn control(
        &self,
        io: &mut Io,
        state: &mut State,
        Signals { wsp, pv, bias, last }: Signals,
        downstream: Downstream,
    ) -> Option<f64> {
        let (action, gain) = (io.get(self.action), io.peek(self.kp).greater(0.0));
        let td_s = io.seconds(self.td);
        let tuning = Tuning {
            filter_s: td_s / io.get(self.td_filter),
            p_weight: io.get(self.sp_weight),
            d_weight: 0.0,
            ..Tuning::ideal(gain, io.seconds(self.ti), td_s)
        };
        let lost_derivative =
            std::mem::replace(&mut state.had_derivative, td_s > 0.0) && td_s == 0.0;
        let carried_gain = (state.ran_with.replace((gain, action)))
            .filter(|(_, old_action)| *old_action == action && !lost_derivative);
        let law = &mut state.law;
        match carried_gain {
            Some((old_gain, _)) if old_gain != gain => law.change_gain(&tuning, old_gain),
            Some(_) => {}
            None => law.forget(),
        }
        let error = action.sign() * dead_zone(wsp - pv, io.get(self.deadband));
        law.observe(error, -action.sign() * pv).then_some(())?;
        if !state.has_output {
            law.set_integral(last);
        } else if carried_gain.is_none() {
            law.balance(&tuning, bias, last);
        }
        if downstream.is_passed_over() {
            // It waits one proportional term away, and so takes over as its error changes sign.
            law.set_integral(downstream.value.unwrap_or(last) - bias);
        }
        let limits = Limits {
            lo: io.get(self.out_lo),
            hi: io.get(self.out_hi),
            anti_windup: AntiWindup::Unwind,
            blocked: downstream.blocked(),
        };
        Some(law.position(&tuning, bias, &limits, io.dt_s())?.value)
    }
}
