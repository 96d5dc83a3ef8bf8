//! A loop's working setpoint, and what it tells the loop above it.

use super::station::{Mode, Selection, Station, Variable, request};
use crate::{MINUTE_S, requests::Held};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    number::{Extremes, clamp, finite},
    pid::Blocked,
    rate::{slew, step_or_jump},
};

/// The bits of `swi`.
pub(super) mod switch {
    pub const AUTOTUNE: i64 = 1;
    pub const FLIP: i64 = 2;
    pub const REBALANCE: i64 = 4;
    pub const SET_1: i64 = 8;
    pub const SET_2: i64 = 16;
}

words! { pub(super) Action { Reverse = "reverse", Direct = "direct" } }
words! { pub(super) Tracking { None = "none", Pv = "pv", Remote = "rsp" } }
words! { pub(super) Source { Units = "eu", Percent = "percent", SecondLocal = "lsp2" } }
words! { pub(super) RatioMode { None = "none", LocalBias = "local_bias", InputBias = "input_bias" } }
words! { pub(super) PowerUpSetpoint { Local = "lsp", Last = "last" } }

pins! {
    pub(super) Setpoint {
        input rsp: f64, "The remote setpoint. While it is needed and bad, `wsp` stays and is uncertain.";
        input bias: f64, "Added after the ratio, with `input_bias`.";
        input swi: i64, "Requests, each acting as it comes on: 1 autotune, 2 flip `direction`, 4 rebalance, 8 and 16 tuning set 1 and 2.";
        live remote: bool, "Selects the remote setpoint.";
        live lsp: f64, "The local setpoint.";
        live direction: Action, "`reverse` raises the output when the PV falls.";
        param allow_lsp: bool = true, "Off undoes any change to the local setpoint.";
        param allow_rsp: bool = true, "Off undoes any change to the remote one.";
        param sp_lo: f64, "The setpoint's low limit.";
        param sp_hi: f64 = 100, "Its high limit.";
        param sp_rate_up: f64 [0..=9999], "Its fastest rise in units per minute; 0 is no limit.";
        param sp_rate_down: f64 [0..=9999], "Its fastest fall.";
        param sp_track: Tracking, "What `lsp` follows: the PV in MAN, or the remote setpoint while selected.";
        param rsp_source: Source, "The remote setpoint is `rsp` in units or in percent of span, or else `lsp2`.";
        param lsp2: f64, "The second local setpoint.";
        param ratio_mode: RatioMode, "Whether `rsp` is multiplied by `ratio`, and which bias is added.";
        param ratio: f64 = 1 [-20..=20], "The ratio.";
        param local_bias: f64, "Added after the ratio, with `local_bias`.";
        param powerup_sp: PowerUpSetpoint, "The setpoint selected after a warm start.";
        param use_initial_lsp: bool, "A cold or warm start copies `initial_lsp` to `lsp`.";
        param initial_lsp: f64, "The local setpoint at a start.";
        output wsp: f64, "The working setpoint.";
        output direct: bool, "The action is direct.";
        output bco: f64, "The `rsp` that would give the present `wsp`.";
        output bco_status: i64, "4 if the cascade is open; else 1 if a higher setpoint is useless, plus 2 if a lower one is.";
        state posted_swi: i64;
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct SetpointState {
    switches: Held,
    remote: bool,
}

impl Setpoint {
    fn selection(&self) -> Selection {
        Selection { pin: self.remote, allow: [self.allow_lsp, self.allow_rsp] }
    }

    /// 1 for reverse action and -1 for direct.
    pub fn sign(&self, io: &Io) -> f64 {
        if io.peek(self.direction) == Action::Reverse { 1.0 } else { -1.0 }
    }

    /// Settles the source and the action, and returns the bits of `swi` that act in this scan.
    pub fn obey(
        &self,
        io: &mut Io,
        state: &mut SetpointState,
        station: &Station,
        mode: Mode,
        requests: i64,
    ) -> i64 {
        if (io.first() || io.warm_start()) && io.get(self.use_initial_lsp) {
            io.set(self.lsp, io.peek(self.initial_lsp));
        }
        let selection = self.selection();
        let to_local = io.warm_start() && io.get(self.powerup_sp) == PowerUpSetpoint::Local;
        selection.start(io, &mut state.remote, to_local.then_some(false));
        let wanted = requests & request::LOCAL == 0
            && (requests & request::REMOTE != 0 || io.get(self.remote));
        let remote = selection.settle(io, &mut state.remote, wanted);
        io.set_good(station.mode, mode.code(remote));

        let switches = state.switches.requests(io, self.swi, self.posted_swi);
        let direct = (io.get(self.direction) == Action::Direct) != (switches & switch::FLIP != 0);
        io.set(self.direction, if direct { Action::Direct } else { Action::Reverse });
        io.set_good(self.direct, direct);
        switches
    }

    /// The ratio and its bias; 1 and 0 if there is none.
    fn ratio_and_bias(&self, io: &mut Io) -> (f64, f64) {
        match io.get(self.ratio_mode) {
            RatioMode::None => (1.0, 0.0),
            RatioMode::LocalBias => (io.get(self.ratio), io.get(self.local_bias)),
            RatioMode::InputBias => (io.get(self.ratio), io.get(self.bias)),
        }
    }

    fn remote_value(&self, io: &mut Io, station: &Station) -> f64 {
        let given = match io.get(self.rsp_source) {
            Source::SecondLocal => return io.get(self.lsp2),
            Source::Units => io.get(self.rsp),
            Source::Percent => io.get(station.pv_lo) + io.get(self.rsp) * station.span(io) / 100.0,
        };
        let (ratio, bias) = self.ratio_and_bias(io);
        ratio * given + bias
    }

    /// Moves `wsp` on by one scan. `highest` caps `sp_hi`.
    pub fn advance(
        &self,
        io: &mut Io,
        station: &Station,
        mode: Mode,
        pv: Variable,
        highest: f64,
    ) -> Variable {
        let (lo, hi) = (io.get(self.sp_lo), io.get(self.sp_hi).lesser(highest));
        let (tracking, remote) = (io.get(self.sp_track), io.get(self.remote));
        let followed = pv.usable().filter(|_| tracking == Tracking::Pv && mode == Mode::Manual);
        if let Some(pv) = followed {
            io.set(self.lsp, clamp(pv, lo, hi));
        }
        io.forget();
        let local = clamp(io.get(self.lsp), lo, hi);
        let aim = if remote { clamp(self.remote_value(io, station), lo, hi) } else { local };
        let wsp = if io.used() == Quality::Bad || aim.is_nan() {
            Variable {
                value: if io.first() { local } else { io.get(self.wsp) },
                quality: Quality::Uncertain,
            }
        } else {
            if remote && tracking == Tracking::Remote {
                io.set(self.lsp, aim);
            }
            let rates = [self.sp_rate_up, self.sp_rate_down];
            let [up, down] = rates.map(|rate| step_or_jump(io.get(rate) / MINUTE_S, io.dt_s()));
            let jumps = io.first() || (followed.is_some() && !remote);
            Variable {
                value: if jumps { aim } else { slew(io.get(self.wsp), aim, up, down) },
                quality: io.used(),
            }
        };
        io.set_with(self.wsp, wsp.value, wsp.quality);
        wsp
    }

    /// `output` says where the output is blocked, and is `None` unless the loop is in control.
    pub fn back_calculate(
        &self,
        io: &mut Io,
        station: &Station,
        output: Option<Blocked>,
        highest: f64,
    ) {
        let (wsp, source, (ratio, bias)) =
            (io.get(self.wsp), io.get(self.rsp_source), self.ratio_and_bias(io));
        let hears_rsp = source != Source::SecondLocal && ratio != 0.0;
        let in_units = (wsp - bias) / ratio;
        let rsp = match source {
            _ if !hears_rsp => wsp,
            Source::Percent => (in_units - io.get(station.pv_lo)) * 100.0 / station.span(io),
            _ => in_units,
        };
        io.set_good(self.bco, finite(rsp).unwrap_or(io.peek(self.bco)));
        let status =
            output.filter(|_| hears_rsp && io.peek(self.remote)).map_or(Blocked::OPEN, |output| {
                let (lo, hi) = (io.peek(self.sp_lo), io.peek(self.sp_hi).lesser(highest));
                output
                    .through(self.sign(io) < 0.0)
                    .or_limited(wsp, lo, hi)
                    .through(ratio < 0.0)
                    .status()
            });
        io.set_good(self.bco_status, status);
    }

    pub fn check(&self, check: &mut Check) {
        self.selection().check(check, ["with the local setpoint", "with the remote setpoint"]);
    }
}
