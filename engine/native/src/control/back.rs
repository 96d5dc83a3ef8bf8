//! Back-calculation: two wires that run against the flow of a cascade, so that no block upstream
//! winds up or bumps.

use bumpless_engine::{Input, Io, pins};
use bumpless_kernels::pid::Blocked;

/// A selector is using another input.
pub(super) const NOT_SELECTED: i64 = 8;

pins! {
    pub(crate) FromDownstream {
        feedback back_in: f64, "From `back_out` of the block that this one feeds.";
        feedback back_in_status: i64, "From that block's `back_out_status`.";
    }
}

pins! {
    pub(crate) ToUpstream {
        output back_out: f64, "The input that would keep everything where it is.";
        output back_out_status: i64,
            "The sum of 1 if a higher input is useless, 2 if a lower one is, 4 if the cascade is open, 8 if a selector passes it over.";
    }
}

/// What the block downstream has said. A bad status says nothing.
#[derive(Clone, Copy)]
pub(super) struct Downstream {
    pub value: Option<f64>,
    status: i64,
}

impl Downstream {
    #[inline]
    pub fn read(io: &Io, value: Input<f64>, status: Input<i64>) -> Self {
        Self {
            value: (!io.is_bad(value)).then(|| io.peek(value)),
            status: if io.is_bad(status) { 0 } else { io.peek(status) },
        }
    }

    pub fn is_open(self) -> bool {
        self.status & Blocked::OPEN != 0
    }

    pub fn is_passed_over(self) -> bool {
        self.status & NOT_SELECTED != 0
    }

    pub fn blocked(self) -> Blocked {
        Blocked::from_status(self.status)
    }

    /// The same for a block whose output is `out`: if that is passed over, moving further from the
    /// value in use is useless too.
    pub fn blocked_at(self, out: f64) -> Blocked {
        match self.value {
            Some(in_use) if self.is_passed_over() => {
                Blocked { up: out > in_use, down: out < in_use }
            }
            _ => self.blocked(),
        }
    }
}

impl FromDownstream {
    #[inline]
    pub(super) fn read(&self, io: &Io) -> Downstream {
        Downstream::read(io, self.back_in, self.back_in_status)
    }
}

impl ToUpstream {
    /// With no `blocked`, the cascade is open here. A value that is not finite is not passed up.
    #[inline]
    pub(super) fn tell(&self, io: &mut Io, value: f64, blocked: Option<Blocked>) {
        io.set_good(self.back_out, value);
        io.set_good(self.back_out_status, blocked.map_or(Blocked::OPEN, Blocked::status));
    }

    /// Passes a selector's verdict on, with the input that would match the value in use.
    pub(super) fn tell_passed_over(&self, io: &mut Io, value: f64) {
        io.set_good(self.back_out, value);
        io.set_good(self.back_out_status, NOT_SELECTED);
    }
}
