//! Feedback controllers.

use crate::shared::{Alarm, Measurement, Mode, Setpoint, Status, Turn};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::Direction,
    number::clamp,
    pid::{self, Tuning},
    rate::step_or_jump,
    timer::Interval,
};

const GROUP: &str = "Controllers";

pub(crate) const BLOCKS: &[BlockType] =
    &[Pid::TYPE, SamplingPi::TYPE, TwoPosition::TYPE, ThreePosition::TYPE];

words! {
    Action { Reverse = "reverse", Direct = "direct" }
}

pins! {
    Loop {
        set measurement: Measurement;
        set setpoint: Setpoint;
        set mode: Mode;
        param action: Action, "`reverse` lowers `mv` as `pv` rises, as for heating.";
    }
}

impl Loop {
    /// Returns `pv` and `sv` too.
    fn begin(&self, io: &mut Io) -> (Turn, f64, f64) {
        let pv = self.measurement.read(io);
        let (turn, sv) = self.setpoint.select(io, &self.mode, self.measurement.is_bad(io));
        (turn, pv, sv)
    }

    /// Which way `mv` moves as `pv` rises.
    fn sign(&self, io: &Io) -> f64 {
        if io.peek(self.action) == Action::Direct { 1.0 } else { -1.0 }
    }

    fn check(&self, check: &mut Check) {
        self.setpoint.check(check, &self.mode);
    }
}

words! {
    Algorithm { ByMode = "auto", Pid = "pid", PiD = "pi_d", IPd = "i_pd" }
}

block! {
    /// PID controller in the velocity form.
    ///
    /// It needs `in`. In each automatic scan `mv` moves by `K (ΔP + dv dt / ti + ΔΔD td / dt)`,
    /// where Δ is the change since the scan before, and `K` is `100 / pb` times the span of `mv`
    /// over that of `pv`. There is no derivative filter.
    ///
    /// | `algorithm` | P | D |
    /// | --- | --- | --- |
    /// | `pid` | `dv` | `dv` |
    /// | `pi_d`, and `auto` in `cas` | `dv` | `pv` |
    /// | `i_pd`, and `auto` in `aut` | `pv` | `pv` |
    Pid("npas.PID", GROUP) {
        set control: Loop;
        param pb: f64 = 100 [>0], "The proportional band, in percent.";
        param ti: Duration = 20s, "The integral time; 0 is none.";
        param td: Duration, "The derivative time.";
        param algorithm: Algorithm, "Which terms see a move of the setpoint.";
        param msl: f64, "The bottom of the scale of `mv`.";
        param msh: f64 = 100, "The top of that scale.";
        param mvl: f64, "The most that the law moves `mv` in a second; 0 is no limit.";
        param pv_track: bool, "`sv` follows `pv` while `status` is `man`.";
        param readback: bool, "Moves from `rb_in`, unless that is bad, and not from `mv`: for use under a selector.";
        param dl: f64 = 1e9, "A `dv` beyond this gives the alarm `dv_plus` or `dv_minus`.";
        output dv: f64, "The deviation, `pv` less `sv`.";
    }
    .chosen(modelled!())
    .example("mode = \"aut\"\nsv_set = 50\npb = 200\nti = \"30s\"")
}

impl Pid {
    /// Takes this scan's sample, in any mode.
    fn observe(&self, io: &mut Io, history: &mut pid::Pid) -> Turn {
        let Loop { measurement, setpoint, .. } = &self.control;
        let (turn, pv, mut sv) = self.control.begin(io);
        if io.get(self.pv_track) && turn.status == Status::Manual {
            sv = setpoint.put(io, turn, pv);
        }
        let (deviation, limit) = (pv - sv, io.get(self.dl));
        io.set_with(self.dv, deviation, io.quality(measurement.pv));
        measurement.raise(io, Alarm::DeviationHigh, deviation > limit);
        measurement.raise(io, Alarm::DeviationLow, deviation < -limit);
        history.observe(deviation, pv);
        turn
    }

    fn tuning(&self, io: &mut Io) -> Tuning {
        let spans = (io.get(self.msh) - io.get(self.msl)) / self.control.measurement.span(io);
        let gain = self.control.sign(io) * 100.0 / io.get(self.pb) * spans;
        Tuning::ideal(gain, io.seconds(self.ti), io.seconds(self.td))
    }

    fn step(&self, io: &mut Io, turn: Turn, increment: f64) {
        let mode = &self.control.mode;
        let base = io.valid(mode.rb_in).filter(|_| io.get(self.readback)).unwrap_or(turn.previous);
        let most = step_or_jump(io.get(self.mvl), io.dt_s());
        mode.drive(io, turn, base + clamp(increment, -most, most));
    }
}

impl Block<pid::Pid> for Pid {
    #[inline]
    fn scan(&self, io: &mut Io, history: &mut pid::Pid) {
        let turn = self.observe(io, history);
        let (p_weight, d_weight) = match (io.get(self.algorithm), turn.status) {
            (Algorithm::Pid, _) => (1.0, 1.0),
            (Algorithm::PiD, _) | (Algorithm::ByMode, Status::Cascade) => (1.0, 0.0),
            (Algorithm::IPd | Algorithm::ByMode, _) => (0.0, 0.0),
        };
        let tuning = Tuning { p_weight, d_weight, ..self.tuning(io) };
        self.step(io, turn, history.increment(&tuning, io.dt_s()));
    }

    fn check(&self, check: &mut Check) {
        self.control.check(check);
        let Measurement { sl, sh, .. } = self.control.measurement;
        check.require(check.get(sh) != check.get(sl), sh, "must differ from `sl`");
    }
}

block! {
    /// Sampling PI controller, for a process with a long dead time.
    ///
    /// It is `npas.PID` with the proportional term on `pv` and no derivative, and acts only for the
    /// first `tw` of every `tc`, counted from going automatic. What `pv` does in between is not made
    /// up afterwards.
    SamplingPi("npas.PI_HLD", GROUP) {
        set pid: Pid;
        param tc: Duration = 60s, "The sampling period.";
        param tw: Duration = 10s, "The control time.";
    }
    .docs(&[("td", "It has no effect."), ("algorithm", "It has no effect.")])
    .chosen(modelled!())
    .example("mode = \"aut\"\nsv_set = 50\ntc = \"2min\"\ntw = \"15s\"")
}

impl Block<(pid::Pid, Interval)> for SamplingPi {
    #[inline]
    fn scan(&self, io: &mut Io, (history, sampling): &mut (pid::Pid, Interval)) {
        let turn = self.pid.observe(io, history);
        if !turn.is_automatic() {
            return sampling.clear();
        }
        sampling.due(io.get(self.tc), io.dt());
        let tuning = Tuning { p_weight: 0.0, derivative_s: 0.0, ..self.pid.tuning(io) };
        let acts = sampling.elapsed() < io.get(self.tw);
        self.pid.step(io, turn, if acts { history.increment(&tuning, io.dt_s()) } else { 0.0 });
    }

    fn check(&self, check: &mut Check) {
        self.pid.check(check);
    }
}

block! {
    /// Two-position controller.
    ///
    /// It needs `in`. With `reverse` action the law is 100 once `pv` is more than half of `dif`
    /// below `sv`, and 0 once it is more than that above.
    TwoPosition("npas.ONOFF", GROUP) {
        set control: Loop;
        param dif: f64, "The whole width of the differential.";
        output out: bool, "`mv` is 50 or more, in any mode. Always good.";
    }
    .chosen(modelled!())
    .example("mode = \"aut\"\nsv_set = 50\ndif = 4")
}

impl Block for TwoPosition {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (turn, pv, sv) = self.control.begin(io);
        let law = match Direction::of(self.control.sign(io) * (pv - sv), io.get(self.dif) / 2.0) {
            Direction::Up => 100.0,
            Direction::Down => 0.0,
            Direction::Still => turn.previous,
        };
        let mv = self.control.mode.drive(io, turn, law);
        io.set_good(self.out, mv >= 50.0);
    }

    fn check(&self, check: &mut Check) {
        self.control.check(check);
    }
}

block! {
    /// Three-position controller.
    ///
    /// It needs `in`. With `reverse` action the law is 100 while `pv` is more than `db` below `sv`,
    /// 0 while it is more than that above, and 50 between.
    ThreePosition("npas.ONOFF_G", GROUP) {
        set control: Loop;
        param db: f64, "Half the width of the neutral zone.";
        param dif: f64, "How far into the zone a contact stays closed.";
        output out1: bool, "`mv` is 75 or more, in any mode. Always good.";
        output out2: bool, "`mv` is 25 or less, likewise.";
    }
    .defaults(&[("mv_set", "50"), ("mv", "50")])
    .chosen(modelled!())
    .example("mode = \"aut\"\nsv_set = 50\ndb = 5\ndif = 2")
}

impl Block for ThreePosition {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (turn, pv, sv) = self.control.begin(io);
        let was = match (io.peek(self.out1), io.peek(self.out2)) {
            (true, _) => Direction::Up,
            (_, true) => Direction::Down,
            _ => Direction::Still,
        };
        let side = was.next(self.control.sign(io) * (pv - sv), io.get(self.db), io.get(self.dif));
        let mv = self.control.mode.drive(io, turn, 50.0 + 50.0 * side.sign());
        io.set_good(self.out1, mv >= 75.0);
        io.set_good(self.out2, mv <= 25.0);
    }

    fn check(&self, check: &mut Check) {
        self.control.check(check);
    }
}
