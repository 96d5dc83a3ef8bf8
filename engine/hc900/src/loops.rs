//! Control loops.
//!
//! A loop's scan goes through mode and alarms ([`station`]), setpoint and back-calculation
//! ([`setpoint`]) and a control law; [`controller`] joins them for the three PID types.

mod autotune;
mod companions;
mod controller;
mod law;
mod setpoint;
mod station;

use crate::{
    carbon::{Probe, soot_limit_percent},
    requests::usable,
};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::{Direction, OnThreshold, below},
    number::{Extremes, clamp, store},
    pid::Blocked,
    pulse::{reckon, three_step, travel_percent},
};
use controller::{Controller, ControllerState, Process};
use setpoint::{Setpoint, SetpointState};
use station::{Analog, Mode, Station, StationState, Variable};

const GROUP: &str = "Loops";

pub(crate) const BLOCKS: &[BlockType] = &[
    Pid::TYPE,
    OnOff::TYPE,
    Carbon::TYPE,
    ThreePosition::TYPE,
    BiasStation::TYPE,
    companions::LoopSwitch::TYPE,
    companions::ModeSwitch::TYPE,
    companions::ModeFlags::TYPE,
    companions::WriteTuning::TYPE,
];

block! {
    /// PID controller, with cascade, ratio, feedforward, two tuning sets and autotune.
    ///
    /// **Modes**, by rank: LO (local override, `out = trv`) while `trc` is on; IMAN (`out = bci`) while
    /// `bci_status` has bit 4; then MAN or AUTO as `manual` says. The limits apply in all of them. In
    /// AUTO a bad `pv` holds the output, as bad. A bad command or request counts as unchanged.
    ///
    /// **Law**: `gain (1 + 1 / (reset s) + rate s / (1 + rate s / 10))` on the error in percent of span,
    /// integrating only as far as a limit. Under `pid_b` and `dup_b` a setpoint move acts through the
    /// integral alone. The duplex algorithms use set 1 from 50 % of output up, and set 2 below. The law
    /// is rebalanced whenever it resumes, and on a change of direction, algorithm or set; a new gain
    /// steps the output.
    ///
    /// **Cascade**: wire the primary's `out` to the secondary's `rsp`, and the secondary's `bco` and
    /// `bco_status` to the primary's `bci` and `bci_status`.
    ///
    /// **Soft start**: with `hi_lim_ovr`, a rise of `trc` makes `trv` the high limit instead of causing
    /// LO. Without `ovr_delay` the limit follows `trv`; with one it is frozen for that time, and then
    /// rises at `ovr_rate` (at once if 0) to `out_hi`.
    ///
    /// **Autotune**: in AUTO, `swi` bit 1 swings the output by `tune_step` either way, switching at an
    /// error of 0.5 %. The third upward switch ends the test and retunes the active set. Leaving AUTO, a
    /// bad `pv`, a change of direction, `accutune` going off, a warm start or four hours abandon it.
    Pid("hc900.PID", GROUP) {
        input pv: f64, "The measurement.";
        set controller: Controller;
    }
    .hide(Controller::TUNE_LIMITS)
    .example("manual = false\nlsp = 50\ngain1 = 2\nreset1 = \"1min\"\naccutune = true")
    .chosen("The manual prints no equation, so the whole discrete law is ours. A relay test with the \
        Ziegler-Nichols rule stands for Accutune. `fuzzy` pauses the integral while the PV would cross \
        the setpoint within one reset time. Also ours: LO outranking IMAN, limits in MAN and LO, all \
        handling of bad quality, the sign of `dev_low`, the back-calculation as a value and a status, and \
        gain and reset time as the only form of tuning. A failover is no warm start.")
}

impl Block<ControllerState> for Pid {
    fn scan(&self, io: &mut Io, state: &mut ControllerState) {
        self.controller.scan(io, state, Process::of(Variable::read(io, self.pv)));
    }

    fn check(&self, check: &mut Check) {
        self.controller.check(check);
    }
}

block! {
    /// Carbon potential controller: `hc900.PID` on the reading of a zirconia probe.
    ///
    /// While the furnace is cold, AUTO gives an output of 0. With `anti_soot`, the soot limit at the
    /// last usable temperature caps `sp_hi`.
    Carbon("hc900.CARB", GROUP) {
        set probe: Probe;
        output pv: f64, "The carbon potential, in percent.";
        output dewpt: f64, "The dew point, in `temp_unit`.";
        set controller: Controller;
        state celsius: f64;
    }
    .hide(Controller::TUNE_LIMITS)
    .defaults(&[("pv_hi", "2"), ("sp_hi", "2")])
    .example("manual = false\nlsp = 0.8\nreset1 = \"1min\"\nprobe = 1130\ntemp = 1700")
    .chosen("All that is ours in `hc900.PID` and `hc900.DEWP`. The low temperature limit leaves MAN, LO \
        and IMAN alone, and abandons an autotune.")
}

impl Block<ControllerState> for Carbon {
    fn scan(&self, io: &mut Io, state: &mut ControllerState) {
        self.probe.publish(io, self.pv, self.dewpt);
        let mut process =
            Process::of(Variable { value: io.get(self.pv), quality: io.quality(self.pv) });
        if !io.is_bad(self.probe.temp) {
            io.set_good(self.celsius, self.probe.celsius(io));
            process.is_shut_off = self.probe.is_cold(io);
        }
        if io.get(self.probe.anti_soot) {
            process.highest_sp = soot_limit_percent(io.get(self.celsius));
        }
        self.controller.scan(io, state, process);
    }

    fn check(&self, check: &mut Check) {
        self.probe.check(check);
        self.controller.check(check);
    }
}

block! {
    /// Three-position step controller, for a motor with no position feedback.
    ///
    /// `out` is that of `hc900.PID` under `pid_a`, within 0 to 100. In every mode the relays drive the
    /// reckoned position to it, which starts from `man_out`.
    ThreePosition("hc900.TPSC", GROUP) {
        input pv: f64, "The measurement.";
        input out_fault: bool, "The relay module reports an error.";
        set controller: Controller;
        param deadband: f64 = 2 [0.5..=5], "The whole band in which the motor rests; at least one scan's travel.";
        param motor_time: Duration = 30s [..=1800s], "The time for the full travel.";
        output fwd: bool, "The opening relay. Always good.";
        output rev: bool, "The closing relay. Always good.";
        output pos: f64, "The reckoned position, in percent. Always good.";
        output fail: bool, "A copy of `out_fault`. Always good.";
    }
    .hide(&[
        "algorithm", "manual_reset", "ffv", "ff_gain", "bci", "bci_status", "out_lo", "out_hi",
        "hi_lim_ovr", "ovr_delay", "ovr_rate",
    ])
    .defaults(&[("out_lo", "0"), ("out_hi", "100"), ("reset", "1min"), ("at_out_lo", "0"), ("at_out_hi", "100")])
    .ranges(&[("reset", "0.02min..=50min")])
    .docs(&[("reset", "The integral time, which is never off."), ("out", "The demanded position, in percent.")])
    .example("manual = false\nlsp = 50\naccutune = true")
    .chosen("All that is ours in `hc900.PID`; the relay rule and the motor's defaults; and that a relay \
        stays closed at either end of the range, so that motor and estimate meet at the end stop.")
}

impl Block<ControllerState> for ThreePosition {
    fn scan(&self, io: &mut Io, state: &mut ControllerState) {
        let analog = &self.controller.analog;
        let position = if io.first() { io.get(analog.man_out) } else { io.get(self.pos) };
        self.controller.scan(io, state, Process::of(Variable::read(io, self.pv)));
        let travel = travel_percent(io.get(self.motor_time), io.dt());
        let drive = three_step(
            io.get(analog.out),
            position,
            io.get(self.deadband).greater(travel) / 2.0,
            true,
        );
        io.set_good(self.fwd, drive == Direction::Up);
        io.set_good(self.rev, drive == Direction::Down);
        io.set_good(self.pos, reckon(position, drive, travel));
        io.set_good(self.fail, usable(io, self.out_fault).unwrap_or(io.peek(self.fail)));
    }

    fn check(&self, check: &mut Check) {
        self.controller.check(check);
    }
}

block! {
    /// On/off controller.
    ///
    /// Modes, setpoints and alarms are those of `hc900.PID`, without IMAN; alarms see the output as 100
    /// or 0. Of `swi` only bit 2 acts. With reverse action the output goes on below the band and off
    /// above it. Within the band it stays, whichever mode set it.
    OnOff("hc900.ONOFF", GROUP) {
        input pv: f64, "The measurement.";
        input trv: bool, "The output in LO.";
        set station: Station;
        set setpoint: Setpoint;
        live man_out: bool, "The output in MAN. In any other mode it follows the output.";
        param hysteresis: f64 [0..=10], "The whole width of the band, in percent of span.";
        param failsafe: bool, "The output after a warm start.";
        output out: bool, "The contact. In AUTO a bad `pv` holds it, as bad.";
    }
    .hide(&["bias", "ratio_mode", "ratio", "local_bias"])
    .example("manual = false\nlsp = 50\nhysteresis = 2")
    .chosen("The band is centred on the setpoint, and the fail-safe is a bool. Modes and bad quality are \
        as chosen for `hc900.PID`.")
}

impl Block<(StationState, SetpointState)> for OnOff {
    fn scan(&self, io: &mut Io, (station, setpoint): &mut (StationState, SetpointState)) {
        let pv = Variable::read(io, self.pv);
        let last = self.station.last_output(io, self.out, self.man_out, self.failsafe);
        let (mode, requests) = self.station.select(io, station, true, false);
        self.setpoint.obey(io, setpoint, &self.station, mode, requests);
        let wsp = self.setpoint.advance(io, &self.station, mode, pv, f64::INFINITY);
        let (on, quality) = match mode {
            Mode::Manual => (io.get(self.man_out), Quality::Good),
            Mode::Override => (usable(io, self.trv).unwrap_or(last), io.quality(self.trv)),
            _ if pv.quality == Quality::Bad => (last, Quality::Bad),
            _ => {
                let half = io.get(self.hysteresis) * self.station.span(io) / 200.0;
                let [x, aim] = [pv.value, wsp.value].map(|value| self.setpoint.sign(io) * value);
                (
                    below(last, x, aim - half, aim + half, OnThreshold::Holds),
                    pv.quality.max(wsp.quality),
                )
            }
        };
        io.set_with(self.out, on, quality);
        io.set(self.man_out, on);
        self.station.watch(io, station, pv, wsp.value, if on { 100.0 } else { 0.0 });
        let blocked = (mode == Mode::Auto && pv.quality != Quality::Bad).then(Blocked::default);
        self.setpoint.back_calculate(io, &self.station, blocked, f64::INFINITY);
    }

    fn check(&self, check: &mut Check) {
        self.station.check(check);
        self.setpoint.check(check);
    }
}

block! {
    /// Auto/manual bias station.
    ///
    /// In AUTO the output is `pv + bias`. MAN works the bias out from the output, so the return to AUTO
    /// is exact. Modes and alarms are those of `hc900.PID`, without IMAN or a setpoint.
    BiasStation("hc900.AMB", GROUP) {
        input pv: f64, "The master's demand, in percent.";
        set station: Station;
        set analog: Analog;
        output bias: f64, "The bias in force; 0 at first.";
    }
    .ranges(&[("pv_lo", "-5..=105"), ("pv_hi", "-5..=105")])
    .docs(&[
        ("mdrqi", "Mode requests, each acting as it comes on: 1 manual, 2 auto."),
        ("mode", "4 AUTO, 5 MAN, 7 LO."),
        ("al1_type", "A condition of `al1`. The `dev_` and `sp_` types are refused."),
        ("al2_type", "The same for `al2`."),
    ])
    .chosen("LO leaves the bias alone, so going from LO straight to AUTO can step the output. Modes and \
        bad quality are as chosen for `hc900.PID`.")
}

impl Block<(StationState, Mode)> for BiasStation {
    fn scan(&self, io: &mut Io, (station, previous): &mut (StationState, Mode)) {
        let (pv, analog) = (Variable::read(io, self.pv), &self.analog);
        let last = self.station.last_output(io, analog.out, analog.man_out, analog.failsafe);
        let (mode, _) = self.station.select(io, station, true, false);
        let was_manual = std::mem::replace(previous, mode) == Mode::Manual;
        let (mut bias, is_usable) = (io.get(self.bias), pv.quality != Quality::Bad);
        if is_usable && was_manual && mode == Mode::Auto {
            store(&mut bias, last - pv.value);
        }
        let (demand, quality) = match mode {
            Mode::Auto => (if is_usable { pv.value + bias } else { last }, pv.quality),
            _ => analog.imposed(io, mode, last),
        };
        let out = clamp(demand, io.get(analog.out_lo), io.get(analog.out_hi));
        analog.publish(io, out, quality);
        if is_usable && mode == Mode::Manual {
            store(&mut bias, out - pv.value);
        }
        io.set_good(self.bias, bias);
        io.set_good(self.station.mode, mode.code(false));
        self.station.watch(io, station, pv, 0.0, out);
    }

    fn check(&self, check: &mut Check) {
        self.station.check(check);
        self.station.refuse_setpoint_alarms(check);
    }
}
