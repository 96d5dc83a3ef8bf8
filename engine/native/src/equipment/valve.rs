//! An on/off valve.

use super::GROUP;
use crate::{alarms::Annunciator, button::affirmed};
use bumpless_engine::prelude::*;
use bumpless_kernels::timer::OnDelay;

words! {
    pub(crate) Mode { Auto = "auto", Open = "open", Close = "close" }
}

words! {
    pub(crate) Status {
        Closed = "closed", Opening = "opening", Open = "open", Closing = "closing", Failed = "failed",
    }
}

block! {
    /// An on/off valve or damper, with a check of its limit switches.
    ///
    /// Each switch is checked only if it is wired. The valve has failed once the switches have
    /// disagreed with the command, or been bad, for `travel_time`. That raises an alarm until they
    /// agree, and leaves the command as it is. All outputs are always good.
    pub(crate) Valve("valve", GROUP) {
        input open: bool, "The request in `auto`. While it is bad the valve goes to its safe position.";
        input mode: Mode, "The operator's switch.";
        input permit: bool = true, "False or bad sends it to its safe position, in any mode.";
        feedback opened: bool, "The open limit switch.";
        feedback closed: bool, "The closed limit switch.";
        param safe_open: bool, "The safe position is open.";
        param travel_time: Duration = 30s, "The longest stroke.";
        set annunciator: Annunciator;
        output out: bool, "The command: true is open.";
        output open_out: bool, "Drives a motorised valve open, until it is there.";
        output close_out: bool, "Drives it closed, likewise.";
        output status: Status, "Where it stands.";
        output failed: bool, "It is not where it should be.";
    }
}

impl Block<OnDelay> for Valve {
    #[inline]
    fn scan(&self, io: &mut Io, mismatch: &mut OnDelay) {
        let safe = io.get(self.safe_open);
        let open = match io.peek(self.mode) {
            _ if !affirmed(io, self.permit) => safe,
            Mode::Auto => io.valid(self.open).unwrap_or(safe),
            mode => mode == Mode::Open,
        };
        if open != io.peek(self.out) {
            mismatch.clear();
        }
        let arrived = [(self.opened, open), (self.closed, !open)]
            .into_iter()
            .all(|(switch, expected)| !io.wired(switch) || io.valid(switch) == Some(expected));
        let failed = mismatch.step(!arrived, io.get(self.travel_time), io.dt());
        if failed != io.peek(self.failed) {
            let position = if open { "open" } else { "closed" };
            self.annunciator.announce(io, "", failed, format_args!("is not {position}"));
        }
        let status = match (open, arrived) {
            _ if failed => Status::Failed,
            (true, true) => Status::Open,
            (true, false) => Status::Opening,
            (false, true) => Status::Closed,
            (false, false) => Status::Closing,
        };
        io.set_good(self.out, open);
        io.set_good(self.open_out, open && !affirmed(io, self.opened));
        io.set_good(self.close_out, !open && !affirmed(io, self.closed));
        io.set_good(self.status, status);
        io.set_good(self.failed, failed);
    }
}
