//! Blocks that stand between a controller and those below it.

use crate::{
    selectors::GROUP,
    shared::{Balance, Mode, ReadBack},
};
use bumpless_engine::prelude::*;
use bumpless_kernels::number::rescale;

pub(crate) const BLOCKS: &[BlockType] = &[
    Distributor::TYPE,
    Feedforward::TYPE
        .alias("npas.FFSUM", GROUP, "Feedforward summer.\n\nThe law is `set + ff`.")
        .defaults(&[])
        .hide(&["rp"]),
    Feedforward::TYPE,
];

block! {
    /// Cascade distributor: one controller's output for up to eight below it.
    ///
    /// Each branch maps `set` onto its own range, without limits. The cascade opens upstream only
    /// when every branch is open.
    Distributor("npas.FOUT", GROUP) {
        input set: f64, "From the controller upstream.";
        feedback rb_in[8]: f64, "From `rb_out` of the branch's block.";
        feedback rb_in_open[8]: bool, "From its `rb_out_open`. It makes the branch follow its `rb_in`.";
        param count: i64 = 2 [1..=8], "How many branches are in use. The rest give 0.";
        param sl: f64, "The bottom of the scale of `set`.";
        param sh: f64 = 100, "The top of that scale.";
        param lo[8]: f64, "The branch's output at `sl`.";
        param hi[8]: f64 = 100, "Its output at `sh`.";
        param rp: f64, "A branch that closes stays put, and its gap closes by this much a second. 0 jumps.";
        output out[8]: f64, "For `set` of the branch's block.";
        set read_back: ReadBack;
        state gap[8]: f64;
        state was_closed[8]: bool;
    }
    .docs(&[("rb_out", "`set`, or with every branch open the value of it that matches `rb_in1`.")])
    .chosen(modelled!())
}

impl Distributor {
    fn range(&self, io: &Io, branch: usize) -> (f64, f64) {
        (io.peek(self.lo.at(branch)), io.peek(self.hi.at(branch)))
    }
}

impl Block for Distributor {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (scale, rate_per_s) = ((io.get(self.sl), io.get(self.sh)), io.get(self.rp));
        let (set, mut are_all_open) = (io.get(self.set), true);
        for (branch, out) in self.out.iter().enumerate() {
            let is_used = (branch as i64) < io.get(self.count);
            let is_closed = is_used && !io.peek(self.rb_in_open.at(branch));
            let was_closed = io.replace(self.was_closed.at(branch), is_closed);
            if is_closed {
                are_all_open = false;
                let law = rescale(set, scale, self.range(io, branch));
                let start = (!was_closed && !io.first()).then_some(io.peek(out));
                let value = Balance::ramp(io, self.gap.at(branch), rate_per_s, start, law);
                io.set(out, value);
            } else if is_used {
                io.copy(self.rb_in.at(branch), out);
            } else {
                io.set_good(out, 0.0);
            }
        }
        let matching = if are_all_open {
            io.forget();
            rescale(io.get(self.rb_in.at(0)), self.range(io, 0), scale)
        } else {
            set
        };
        io.set(self.read_back.rb_out, matching);
        io.set_good(self.read_back.rb_out_open, are_all_open);
    }
}

block! {
    /// Feedforward summer with balance.
    ///
    /// The law is `set + ff`. A change of `ff_off` is ramped as going automatic is.
    Feedforward("npas.FFSUM_BL", GROUP) {
        input set: f64, "The feedback controller's output. The block needs it.";
        input in_: f64, "The disturbance.";
        input ff_off: bool, "Makes `ff` 0.";
        param gain: f64 = 1, "Multiplies the disturbance.";
        param bias: f64, "Added to the product.";
        set mode: Mode;
        set balance: Balance;
        output ff: f64, "`gain * in + bias`. While `in` is bad it holds, and is bad.";
        set read_back: ReadBack;
        state was_off: bool;
    }
    .defaults(&[("rp", "1")])
    .chosen(modelled!())
}

impl Block for Feedforward {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let is_off = io.peek(self.ff_off);
        if is_off {
            io.set_good(self.ff, 0.0);
        } else if let Some(disturbance) = io.valid(self.in_) {
            io.set(self.ff, io.peek(self.gain) * disturbance + io.peek(self.bias));
        } else {
            io.hold_bad(self.ff);
        }
        let (ff, mut turn) = (io.peek(self.ff), self.mode.select(io, io.is_bad(self.set)));
        turn.was_automatic &= io.replace(self.was_off, is_off) == is_off;
        let law = self.balance.apply(io, turn, io.peek(self.set) + ff);
        let mv = self.mode.drive(io, turn, law);
        self.read_back.tell(io, mv - ff, !turn.is_automatic());
    }

    fn check(&self, check: &mut Check) {
        self.mode.check(check);
    }
}
