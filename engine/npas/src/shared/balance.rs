//! The ramped transfer to automatic.

use super::{Turn, publish};
use bumpless_engine::prelude::*;
use bumpless_kernels::rate::move_toward;

pins! {
    pub(crate) Balance {
        param rp: f64, "On going automatic the output stays put, and the gap to the law closes by this much a second. 0 jumps.";
        state gap: f64;
    }
}

impl Balance {
    /// The law with the balance term. That is set afresh in each scan after one that was not
    /// automatic.
    pub fn apply(&self, io: &mut Io, turn: Turn, law: f64) -> f64 {
        let start = (!turn.was_automatic && !io.first()).then_some(turn.previous);
        let rate_per_s = io.get(self.rp);
        Self::ramp(io, self.gap, rate_per_s, start, law)
    }

    /// The same on any `gap`. With a `start`, the result is that, and ramps from there.
    pub fn ramp(
        io: &mut Io,
        gap: Output<f64>,
        rate_per_s: f64,
        start: Option<f64>,
        law: f64,
    ) -> f64 {
        let (left, value) = match start {
            _ if rate_per_s <= 0.0 => (0.0, law),
            Some(start) => (start - law, start),
            None => {
                let left = move_toward(io.peek(gap), 0.0, rate_per_s * io.dt_s());
                (left, law + left)
            }
        };
        publish(io, gap, left);
        value
    }
}
