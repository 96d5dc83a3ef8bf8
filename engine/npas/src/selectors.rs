//! Auto-selectors, for override control.

use crate::shared::{Balance, Mode, ReadBack};
use bumpless_engine::prelude::*;
use bumpless_kernels::select::{highest, lowest, middle};

pub(crate) const GROUP: &str = "Selectors and distributors";

pub(crate) const BLOCKS: &[BlockType] = &[
    Selector::TYPE,
    Selector::TYPE
        .alias(
            "npas.AS_M",
            GROUP,
            "Middle auto-selector.\n\nAs `npas.AS_H`, but the median of three, or the lower of two.",
        )
        .defaults(&[("pick", "middle")]),
    Selector::TYPE
        .alias("npas.AS_L", GROUP, "Low auto-selector.\n\nAs `npas.AS_H`, but the lowest.")
        .defaults(&[("pick", "lowest")]),
];

words! {
    Pick { Highest = "highest", Middle = "middle", Lowest = "lowest" }
}

block! {
    /// High auto-selector.
    ///
    /// The law is the highest input that is not bad, and the block needs one. Wire `rb_out` to each
    /// PID upstream and turn on its `readback`, so that it does not wind up while it is passed over.
    Selector("npas.AS_H", GROUP) {
        input in_[3]: f64, "A candidate.";
        input sw: i64 = 4, "1 to 3 makes that input the only candidate.";
        param count: i64 = 3 [2..=3], "How many inputs are candidates otherwise.";
        param pick: Pick;
        set mode: Mode;
        set balance: Balance;
        output pv: f64, "The selected input, in any mode. With none it holds, and is bad.";
        output sel: i64, "The number of the first candidate with that value, or 0. Always good.";
        set read_back: ReadBack;
    }
    .hide(&["pick"])
    .docs(&[("rb_out", "A copy of `mv`, for `rb_in` of the blocks upstream.")])
    .chosen(modelled!())
}

impl Selector {
    fn choose(&self, io: &Io) -> Option<usize> {
        let numbers = match io.peek(self.sw) {
            only @ 1..=3 => only..=only,
            _ => 1..=io.peek(self.count),
        };
        let candidates = numbers.filter_map(|number| {
            let pin = self.in_.numbered(number).filter(|pin| !io.is_bad(*pin))?;
            Some((number as usize, io.peek(pin)))
        });
        let chosen = match io.peek(self.pick) {
            Pick::Highest => highest(candidates),
            Pick::Middle => middle(candidates).map(|[lower, _]| lower),
            Pick::Lowest => lowest(candidates),
        };
        chosen.map(|(number, _)| number)
    }
}

impl Block for Selector {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let chosen = self.choose(io);
        io.set_good(self.sel, chosen.unwrap_or(0) as i64);
        match chosen {
            Some(number) => io.copy(self.in_.at(number - 1), self.pv),
            None => io.hold_bad(self.pv),
        }
        let turn = self.mode.select(io, chosen.is_none());
        let law = self.balance.apply(io, turn, io.peek(self.pv));
        let mv = self.mode.drive(io, turn, law);
        self.read_back.tell(io, mv, !turn.is_automatic());
    }

    fn check(&self, check: &mut Check) {
        self.mode.check(check);
    }
}
