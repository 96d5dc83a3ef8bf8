//! A trip with first-out.

use super::GROUP;
use crate::{
    alarms::Annunciator,
    button::{Button, affirmed},
};
use bumpless_engine::prelude::*;
use bumpless_kernels::number::pack_bits;

block! {
    /// Trips on any of its causes, and remembers which came first.
    ///
    /// The trip raises an alarm that names the first cause; of two in one scan, that is the lower
    /// number. All outputs are always good. It is no safety function in the sense of IEC 61511.
    pub(crate) Interlock("interlock", GROUP) {
        input in_[1..=32]: bool, "A cause: true trips.";
        input bypass[0..=32]: bool, "Ignores the cause of the same number. Bad counts as false.";
        input reset: bool, "Clears the trip, if no cause stands.";
        param names: Vec<String> [..=32], "The names of the causes, for the alarm.";
        param latch: bool = true, "Whether a trip waits for `reset` after its causes have gone.";
        param on_bad: bool = true, "Whether a bad input trips.";
        set annunciator: Annunciator;
        output ok: bool, "Not tripped: the permit for a `motor` or `valve`.";
        output tripped: bool, "The opposite.";
        output first: i64, "The number of the cause that tripped it, or 0.";
        output causes: i64, "Those that stand now, `in1` in the lowest bit.";
        output bypassed: bool, "Some cause is bypassed.";
    }
    .example("in1 = false\nin2 = false\nnames = [\"low level\", \"high pressure\"]")
}

impl Block<Button> for Interlock {
    #[inline]
    fn scan(&self, io: &mut Io, reset: &mut Button) {
        let bypassed = pack_bits(io.run(self.bypass).iter().map(|pin| affirmed(io, pin)));
        let on_bad = io.get(self.on_bad);
        let present = pack_bits(io.run(self.in_).iter().map(|pin| io.valid(pin).unwrap_or(on_bad)));
        let causes = present & !bypassed;
        let released = reset.pressed(io, self.reset) || !io.get(self.latch);
        let old = io.peek(self.first);
        let first = match (old, causes) {
            (_, 0) if released => 0,
            (0, 1..) => i64::from(causes.trailing_zeros()) + 1,
            _ => old,
        };
        if first != old {
            let (number, active) = (first.max(old), first != 0);
            match io.get(self.names).get(number as usize - 1) {
                Some(name) => self.annunciator.announce(io, "", active, format_args!("{name}")),
                None => self.annunciator.announce(io, "", active, format_args!("cause {number}")),
            }
        }
        io.set_good(self.ok, first == 0);
        io.set_good(self.tripped, first != 0);
        io.set_good(self.first, first);
        io.set_good(self.causes, causes);
        io.set_good(self.bypassed, bypassed != 0);
    }

    fn check(&self, check: &mut Check) {
        let (causes, bypasses) = (check.run(self.in_), check.run(self.bypass));
        if let Some(spare) = bypasses.iter().skip(causes.len()).next_back() {
            check.refuse(spare, "has no cause of the same number");
        }
    }
}
