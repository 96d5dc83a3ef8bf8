//! The setpoint, from an operator or from the block upstream.

use super::{Mode, ReadBack, Status, Turn, entered, publish};
use bumpless_engine::prelude::*;
use bumpless_kernels::number::clamp;

pins! {
    pub(crate) Setpoint {
        input sv_set: f64, "Where `sv` starts. A later change or write sets it, but is dropped in `cas`.";
        input set: f64, "The setpoint in `cas`, where the block needs it.";
        param svl: f64 = -1e9, "The low limit of `sv`.";
        param svh: f64 = 1e9, "Its high limit.";
        output sv: f64, "The setpoint in use. Always good.";
        set read_back: ReadBack;
        state sv_seen: f64;
    }
}

impl Setpoint {
    /// As [`Mode::select`], for a block that needs `set` in cascade. It returns `sv` too.
    pub fn select(&self, io: &mut Io, mode: &Mode, lacks: bool) -> (Turn, f64) {
        let turn = mode.select(io, lacks || (mode.asks_cascade(io) && io.is_bad(self.set)));
        let entry = entered(io, self.sv_set, self.sv_seen);
        let given = if turn.status == Status::Cascade { Some(io.peek(self.set)) } else { entry };
        (turn, self.put(io, turn, given.unwrap_or(io.peek(self.sv))))
    }

    /// Moves `sv` to a value, within its limits, and returns it.
    pub fn put(&self, io: &mut Io, turn: Turn, value: f64) -> f64 {
        let limited = clamp(value, io.get(self.svl), io.get(self.svh));
        publish(io, self.sv, limited);
        let sv = io.peek(self.sv);
        self.read_back.tell(io, sv, turn.status != Status::Cascade);
        sv
    }

    /// Checks the mode's limits too.
    pub fn check(&self, check: &mut Check, mode: &Mode) {
        mode.check(check);
        let are_in_order = check.get(self.svh) >= check.get(self.svl);
        check.require(are_in_order, self.svh, "must not be below `svl`");
    }
}
