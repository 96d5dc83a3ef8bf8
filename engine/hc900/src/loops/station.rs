//! What every loop block has: its mode, its range and its two alarms.

use crate::requests::{Held, usable};
use bumpless_engine::{Plain, prelude::*};
use bumpless_kernels::logic::{OnThreshold, above, below};

/// The bits of `mdrqi`.
pub(super) mod request {
    pub const MANUAL: i64 = 1;
    pub const AUTO: i64 = 2;
    pub const LOCAL: i64 = 4;
    pub const REMOTE: i64 = 8;
}

/// In the order of their codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Mode {
    #[default]
    Auto,
    Manual,
    /// IMAN: the cascade below is open.
    Initialising,
    /// LO: the output tracks.
    Override,
}

impl Mode {
    pub fn code(self, remote: bool) -> i64 {
        self as i64 + if remote { 0 } else { 4 }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub value: f64,
    pub quality: Quality,
}

impl Variable {
    pub fn read(io: &Io, pin: Input<f64>) -> Self {
        Self { value: io.peek(pin), quality: io.quality(pin) }
    }

    pub fn usable(self) -> Option<f64> {
        (self.quality != Quality::Bad).then_some(self.value)
    }
}

/// A two-way selection of the operator's, either side of which the project can forbid.
pub(super) struct Selection {
    pub pin: Live<bool>,
    /// What allows it to be off, and to be on.
    pub allow: [Param<bool>; 2],
}

impl Selection {
    fn allows(&self, io: &Io, on: bool) -> bool {
        io.peek(self.allow[usize::from(on)])
    }

    /// Begins a scan: `was` gets the initial selection, or the one that a warm start imposes.
    pub fn start(&self, io: &mut Io, was: &mut bool, imposed: Option<bool>) {
        let initial = io.first().then(|| io.peek(self.pin));
        let initial = initial.map(|on| if self.allows(io, on) { on } else { !on });
        if let Some(on) = initial.or(imposed.filter(|on| self.allows(io, *on))) {
            *was = on;
            io.set(self.pin, on);
        }
    }

    /// Takes `wanted` if it is allowed, and writes back what is in force.
    pub fn settle(&self, io: &mut Io, was: &mut bool, wanted: bool) -> bool {
        if self.allows(io, wanted) {
            *was = wanted;
        }
        io.set(self.pin, *was);
        *was
    }

    /// Online, a forbidden change is undone by the scan instead.
    pub fn check(&self, check: &mut Check, sides: [&str; 2]) {
        let side = usize::from(check.get(self.pin));
        if !check.online() && !check.get(self.allow[side]) {
            check.refuse(self.allow[side], format!("is off, but the loop starts {}", sides[side]));
        }
    }
}

words! { pub(super) PowerUpMode { Manual = "manual", Last = "last" } }
words! { pub(super) PowerUpOutput { Failsafe = "failsafe", Last = "last" } }

words! {
    pub(super) Condition {
        None = "none", PvHigh = "pv_high", PvLow = "pv_low", DevHigh = "dev_high", DevLow = "dev_low",
        SpHigh = "sp_high", SpLow = "sp_low", OutHigh = "out_high", OutLow = "out_low",
    }
}

pins! {
    pub(super) Station {
        input trc: bool, "Local override (LO): the output tracks `trv`.";
        input mdrqi: i64, "Mode requests, each acting as it comes on: 1 manual, 2 auto, 4 local, 8 remote.";
        live manual: bool = true, "The selected mode. Turning it on during LO or IMAN is undone.";
        param allow_man: bool = true, "Off undoes any change to manual.";
        param allow_auto: bool = true, "Off undoes any change to auto.";
        param pv_lo: f64, "The bottom of the span.";
        param pv_hi: f64 = 100, "Its top.";
        param powerup_mode: PowerUpMode, "The mode after a warm start.";
        param powerup_out: PowerUpOutput, "The output after a warm start.";
        param al1_type[2]: Condition, "A condition of `al1`. `dev_low` is the setpoint less the PV.";
        param al1_sp[2]: f64, "Its limit.";
        param al2_type[2]: Condition, "A condition of `al2`.";
        param al2_sp[2]: f64, "Its limit.";
        param al_hysteresis: f64 [0..=5], "In percent of span, or of output for the `out_` types.";
        output al1: bool, "Either of its conditions holds. One that uses a bad PV keeps its state.";
        output al2: bool, "Likewise.";
        output mode: i64, "0 AUTO, 1 MAN, 2 IMAN, 3 LO with the remote setpoint; 4 more with the local one.";
        state posted_mdrqi: i64;
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct StationState {
    pub track: Held,
    requests: Held,
    manual: bool,
    conditions: [[bool; 2]; 2],
}

impl Station {
    fn selection(&self) -> Selection {
        Selection { pin: self.manual, allow: [self.allow_auto, self.allow_man] }
    }

    pub fn span(&self, io: &Io) -> f64 {
        io.peek(self.pv_hi) - io.peek(self.pv_lo)
    }

    /// The previous scan's output, or what stands for it at a start.
    pub fn last_output<T: Plain>(
        &self,
        io: &mut Io,
        out: Output<T>,
        man_out: Live<T>,
        failsafe: Param<T>,
    ) -> T {
        let fails_safe = io.warm_start() && io.get(self.powerup_out) == PowerUpOutput::Failsafe;
        if fails_safe {
            io.set(man_out, io.peek(failsafe));
        }
        if fails_safe || io.first() { io.get(man_out) } else { io.get(out) }
    }

    /// This scan's mode, and the bits of `mdrqi` that act in it.
    pub fn select(
        &self,
        io: &mut Io,
        state: &mut StationState,
        can_track: bool,
        is_open: bool,
    ) -> (Mode, i64) {
        let selection = self.selection();
        let to_manual = io.warm_start() && io.get(self.powerup_mode) == PowerUpMode::Manual;
        selection.start(io, &mut state.manual, to_manual.then_some(true));
        let tracks = state.track.level(io, self.trc) && can_track;
        let requests = state.requests.requests(io, self.mdrqi, self.posted_mdrqi);
        let written = io.get(self.manual) && (state.manual || !(tracks || is_open));
        let wanted = requests & request::MANUAL != 0 || (written && requests & request::AUTO == 0);
        let mode = match selection.settle(io, &mut state.manual, wanted) {
            _ if tracks => Mode::Override,
            _ if is_open => Mode::Initialising,
            true => Mode::Manual,
            false => Mode::Auto,
        };
        (mode, requests)
    }

    pub fn watch(&self, io: &mut Io, state: &mut StationState, pv: Variable, wsp: f64, out: f64) {
        use Condition::{DevHigh, DevLow, OutHigh, OutLow, PvHigh, PvLow, SpHigh, SpLow};
        let (percent, pv) = (io.get(self.al_hysteresis), pv.usable());
        let of_span = percent * self.span(io) / 100.0;
        let alarms =
            [(self.al1_type, self.al1_sp, self.al1), (self.al2_type, self.al2_sp, self.al2)];
        for ((types, limits, alarm), conditions) in alarms.into_iter().zip(&mut state.conditions) {
            for (index, on) in conditions.iter_mut().enumerate() {
                let (condition, limit) = (io.get(types.at(index)), io.get(limits.at(index)));
                let (watched, band) = match condition {
                    Condition::None => (None, 0.0),
                    PvHigh | PvLow => (pv, of_span),
                    DevHigh => (pv.map(|pv| pv - wsp), of_span),
                    DevLow => (pv.map(|pv| wsp - pv), of_span),
                    SpHigh | SpLow => (Some(wsp), of_span),
                    OutHigh | OutLow => (Some(out), percent),
                };
                *on = match (watched, condition) {
                    (None, _) => *on && condition != Condition::None,
                    (Some(x), PvLow | SpLow | OutLow) => {
                        below(*on, x, limit, limit + band, OnThreshold::Holds)
                    }
                    (Some(x), _) => above(*on, x, limit, limit - band, OnThreshold::Holds),
                };
            }
            io.set_good(alarm, conditions.contains(&true));
        }
    }

    pub fn check(&self, check: &mut Check) {
        check.require(
            check.get(self.pv_hi) > check.get(self.pv_lo),
            self.pv_hi,
            "must be above `pv_lo`",
        );
        self.selection().check(check, ["in auto", "in manual"]);
    }

    pub fn refuse_setpoint_alarms(&self, check: &mut Check) {
        for pin in self.al1_type.iter().chain(self.al2_type.iter()) {
            let needs_setpoint = (Condition::DevHigh..=Condition::SpLow).contains(&check.get(pin));
            check.require(!needs_setpoint, pin, "needs a setpoint, which this block does not have");
        }
    }
}

pins! {
    /// An output in percent.
    pub(super) Analog {
        input trv: f64, "The output in LO. While it is bad the output holds.";
        live man_out: f64, "The output in MAN. In any other mode it follows the output.";
        param out_lo: f64 = -5 [-5..=105], "The output's low limit.";
        param out_hi: f64 = 105 [-5..=105], "Its high limit.";
        param failsafe: f64 [-5..=105], "The output after a warm start.";
        output out: f64, "The output, in percent.";
    }
}

impl Analog {
    /// The demand in LO or MAN, before the limits, and its quality.
    pub fn imposed(&self, io: &Io, mode: Mode, last: f64) -> (f64, Quality) {
        match mode {
            Mode::Override => (usable(io, self.trv).unwrap_or(last), io.quality(self.trv)),
            _ => (io.peek(self.man_out), Quality::Good),
        }
    }

    pub fn publish(&self, io: &mut Io, out: f64, quality: Quality) {
        io.set_with(self.out, out, quality);
        io.set(self.man_out, out);
    }
}
