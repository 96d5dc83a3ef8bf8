//! The block mode, and the output that it governs.

use super::{entered, falls_back, publish};
use bumpless_engine::prelude::*;
use bumpless_kernels::number::{Extremes, clamp};

words! {
    pub(crate) Request { Manual = "man", Automatic = "aut", Cascade = "cas" }
}

words! {
    pub(crate) Status {
        Initialising = "iman", Tracking = "trk", Manual = "man", Automatic = "aut", Cascade = "cas",
    }
}

impl Status {
    fn is_automatic(self) -> bool {
        matches!(self, Self::Automatic | Self::Cascade)
    }
}

pins! {
    pub(crate) Mode {
        input mode: Request, "The mode asked for. `aut` and `cas` are both automatic.";
        input mv_set: f64, "Where `mv` starts. A later change or write sets it in `man`, and is dropped in other modes.";
        input intlock: bool, "Falls back to `man` until `mode` has been `man`, as a bad input that the block needs does.";
        input tsi: bool, "Makes `mv` track `tin`.";
        input tin: f64, "The value to track. While it is bad `mv` holds.";
        feedback rb_in: f64, "From `rb_out` of the block downstream. While it is bad `mv` does not follow it.";
        feedback rb_in_open: bool, "From that block's `rb_out_open`. It makes `mv` follow `rb_in`.";
        param ml: f64, "The low limit of `mv` in automatic. A value beyond a limit is not pulled in.";
        param mh: f64 = 100, "The high limit, likewise.";
        output mv: f64, "The manipulated value. Always good.";
        output status: Status, "The mode in force: `iman` (`rb_in_open`), else `trk` (`tsi`), else as asked or fallen back.";
        state mv_seen: f64;
        state fallen_back: bool;
    }
}

/// What the mode has made of this scan.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    pub status: Status,
    /// `mv` as the scan before left it, or its starting point.
    pub previous: f64,
    /// The scan before was automatic. There is none before the first.
    pub was_automatic: bool,
}

impl Turn {
    pub fn is_automatic(self) -> bool {
        self.status.is_automatic()
    }
}

impl Mode {
    /// Settles `status`, and `mv` too unless that is automatic. `lacks` says that an input which
    /// the block needs is bad.
    pub fn select(&self, io: &mut Io, lacks: bool) -> Turn {
        self.select_for(io, io.peek(self.mode), lacks)
    }

    /// For a block that has no automatic mode.
    pub fn select_manual(&self, io: &mut Io) {
        self.select_for(io, Request::Manual, false);
    }

    fn select_for(&self, io: &mut Io, request: Request, lacks: bool) -> Turn {
        let entry = entered(io, self.mv_set, self.mv_seen);
        let previous = entry.filter(|_| io.first()).unwrap_or(io.peek(self.mv));
        let (asks_manual, cause) = (request == Request::Manual, lacks || io.peek(self.intlock));
        let has_fallen_back = falls_back(io, self.fallen_back, asks_manual, cause);
        let (status, value) = if io.peek(self.rb_in_open) {
            (Status::Initialising, io.valid(self.rb_in))
        } else if io.peek(self.tsi) {
            (Status::Tracking, io.valid(self.tin))
        } else if asks_manual || has_fallen_back {
            (Status::Manual, entry)
        } else if request == Request::Cascade {
            (Status::Cascade, None)
        } else {
            (Status::Automatic, None)
        };
        let was_automatic = io.peek(self.status).is_automatic();
        io.set_good(self.status, status);
        io.set_good(self.mv, value.unwrap_or(previous));
        Turn { status, previous, was_automatic }
    }

    /// In an automatic scan, moves `mv` to the block's law. Returns `mv` in any.
    pub fn drive(&self, io: &mut Io, turn: Turn, law: f64) -> f64 {
        if turn.is_automatic() {
            let (lo, hi) =
                (io.get(self.ml).lesser(turn.previous), io.get(self.mh).greater(turn.previous));
            publish(io, self.mv, clamp(law, lo, hi));
        }
        io.peek(self.mv)
    }

    pub fn asks_cascade(&self, io: &Io) -> bool {
        io.peek(self.mode) == Request::Cascade
    }

    pub fn check(&self, check: &mut Check) {
        check.require(check.get(self.mh) >= check.get(self.ml), self.mh, "must not be below `ml`");
    }
}

pins! {
    pub(crate) ReadBack {
        output rb_out: f64, "For `rb_in` of the block upstream: the input that would move nothing.";
        output rb_out_open: bool, "For its `rb_in_open`: this block is not using its output.";
    }
}

impl ReadBack {
    pub fn tell(&self, io: &mut Io, value: f64, is_open: bool) {
        publish(io, self.rb_out, value);
        io.set_good(self.rb_out_open, is_open);
    }
}
