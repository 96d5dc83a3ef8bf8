//! One scan of a PID loop, for PID, CARB and TPSC.

use super::{
    autotune::{Autotune, Test},
    law::{Error, Law, LawState},
    setpoint::{Setpoint, SetpointState, switch},
    station::{Analog, Mode, Station, StationState, Variable},
};
use crate::{
    MINUTE_S,
    requests::{Held, usable},
};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    number::clamp,
    pid::{AntiWindup, Blocked, Limits},
    timer::Stopwatch,
};

/// What the block around a controller knows of the process.
#[derive(Clone, Copy)]
pub(super) struct Process {
    pv: Variable,
    /// Caps `sp_hi`.
    pub highest_sp: f64,
    /// AUTO gives 0 instead of running the law.
    pub is_shut_off: bool,
}

impl Process {
    pub fn of(pv: Variable) -> Self {
        Self { pv, highest_sp: f64::INFINITY, is_shut_off: false }
    }
}

pins! {
    pub(super) Controller {
        set station: Station;
        set setpoint: Setpoint;
        set law: Law;
        set analog: Analog;
        feedback bci: f64, "The secondary loop's `bco`.";
        feedback bci_status: i64, "Its `bco_status`: 1 and 2 stop the integral upward and downward, and 4 is IMAN.";
        param hi_lim_ovr: bool, "`trc` gives a soft start instead of LO.";
        param ovr_delay: Duration, "For how long a soft start's limit is frozen.";
        param ovr_rate: f64 [0..], "How fast it rises afterwards, in percent per minute.";
        set autotune: Autotune;
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct ControllerState {
    station: StationState,
    setpoint: SetpointState,
    law: LawState,
    downstream: Held,
    /// The replacement for the high limit, and its age.
    soft_start: Option<(f64, Stopwatch)>,
    test: Option<Test>,
}

impl Controller {
    /// Pins that only TPSC shows.
    pub const TUNE_LIMITS: &[&str] = &["at_out_lo", "at_out_hi"];

    pub fn scan(&self, io: &mut Io, state: &mut ControllerState, process: Process) {
        let Self { station, setpoint, analog, .. } = self;
        let (pv, last) =
            (process.pv, station.last_output(io, analog.out, analog.man_out, analog.failsafe));
        let downstream = state.downstream.value(io, self.bci_status);
        let (was_tracking, can_track) = (state.station.track.is_on(), !io.get(self.hi_lim_ovr));
        let (mode, requests) =
            station.select(io, &mut state.station, can_track, downstream & Blocked::OPEN != 0);
        let switches = setpoint.obey(io, &mut state.setpoint, station, mode, requests);
        self.law.obey(io, &mut state.law, switches);
        let wsp = setpoint.advance(io, station, mode, pv, process.highest_sp);
        let limits = Limits {
            lo: io.get(analog.out_lo),
            hi: self.high_limit(io, state, was_tracking, last),
            anti_windup: AntiWindup::Unwind,
            blocked: Blocked::from_status(downstream),
        };

        let is_closed = mode == Mode::Auto && pv.quality != Quality::Bad;
        let in_auto = pv.quality.max(wsp.quality);
        let (demand, quality) = if is_closed && !process.is_shut_off {
            let percent = |value: f64| setpoint.sign(io) * 100.0 * value / station.span(io);
            let error = percent(wsp.value) - percent(pv.value);
            let sample =
                Error { error, pv: percent(pv.value), is_reverse: setpoint.sign(io) > 0.0 };
            let output =
                self.control(io, state, sample, last, limits, switches & switch::AUTOTUNE != 0);
            output.map_or((last, Quality::Bad), |output| (output, in_auto))
        } else {
            (state.law.form, state.test) = (None, None);
            match mode {
                Mode::Auto => (if process.is_shut_off { 0.0 } else { last }, in_auto),
                Mode::Initialising => (usable(io, self.bci).unwrap_or(last), Quality::Good),
                Mode::Manual | Mode::Override => analog.imposed(io, mode, last),
            }
        };
        let out = clamp(demand, limits.lo, limits.hi);
        analog.publish(io, out, quality);
        io.set_good(self.autotune.ati, state.test.is_some());
        station.watch(io, &mut state.station, pv, wsp.value, out);
        let blocked = is_closed.then(|| limits.blocked.or_limited(out, limits.lo, limits.hi));
        setpoint.back_calculate(io, station, blocked, process.highest_sp);
    }

    /// The output of the relay test if one runs, and otherwise of the law.
    fn control(
        &self,
        io: &mut Io,
        state: &mut ControllerState,
        sample: Error,
        mut last: f64,
        limits: Limits,
        starts_test: bool,
    ) -> Option<f64> {
        if io.warm_start() {
            // An outage has broken the oscillation that was being timed.
            state.test = None;
        }
        if starts_test && io.get(self.autotune.accutune) && state.test.is_none() {
            state.test = Some(Test::new(last, self.law.active_set(io, last), sample.is_reverse));
        }
        if let Some(test) = &mut state.test {
            state.law.form = None;
            if let Some(level) = self.autotune.step(io, test, &self.law, sample, &limits) {
                return Some(level);
            }
            last = test.centre;
            state.test = None;
        }
        self.law.run(io, &mut state.law, sample, last, limits)
    }

    fn high_limit(
        &self,
        io: &mut Io,
        state: &mut ControllerState,
        was_tracking: bool,
        last: f64,
    ) -> f64 {
        let (highest, given) = (io.get(self.analog.out_hi), usable(io, self.analog.trv));
        if !state.station.track.is_on() || !io.get(self.hi_lim_ovr) {
            state.soft_start = None;
        } else if !was_tracking {
            state.soft_start = Some((given.unwrap_or(last), Stopwatch::default()));
        }
        let Some((limit, age)) = &mut state.soft_start else { return highest };
        let (age, delay, rate) =
            (age.accumulate(true, io.dt()), io.get(self.ovr_delay), io.get(self.ovr_rate));
        if delay.is_zero() {
            *limit = given.unwrap_or(*limit);
        } else if age >= delay {
            *limit += rate * io.dt_s() / MINUTE_S;
            if rate == 0.0 || *limit >= highest {
                state.soft_start = None;
                return highest;
            }
        }
        clamp(*limit, io.get(self.analog.out_lo), highest)
    }

    pub fn check(&self, check: &mut Check) {
        self.station.check(check);
        self.setpoint.check(check);
        self.law.check(check);
    }
}
