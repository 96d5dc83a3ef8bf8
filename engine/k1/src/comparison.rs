//! Limits, extremes and the comparator.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::Direction,
    select::{highest, lowest},
};
use bumpless_native::base;

const GROUP: &str = "Comparison";

pub(crate) const BLOCKS: &[BlockType] = &[
    base::LIMIT
        .alias("k1.LIMIT", GROUP, "Limiter. If the limits cross, `lo` is tested first.")
        .rename(&[("at_lo", "min"), ("at_hi", "max")])
        .parameters(&["lo", "hi"]),
    Extreme::TYPE,
    Comparator::TYPE,
];

words! { End { Min = "min", Max = "max" } }

block! {
    /// The least or the greatest of eight.
    Extreme("k1.MIN_MAX", GROUP) {
        input in_[8]: f64, "A candidate. Spare ones count as 0, so set them out of the way.";
        param mode: End, "Which extreme.";
        output out: f64, "Its value.";
        output num: i64, "The number of the first input that has it.";
    }
}

impl Block for Extreme {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let end = io.get(self.mode);
        let candidates = (1..).zip(self.in_.iter().map(|pin| io.get(pin)));
        let found = if end == End::Min { lowest(candidates) } else { highest(candidates) };
        let (number, value) = found.unwrap_or_default();
        io.set(self.out, value);
        io.set(self.num, number as i64);
    }
}

block! {
    /// Three-way comparator. Exactly one output is true.
    Comparator("k1.CMP", GROUP) {
        input cmp1: f64, "The value.";
        input cmp2: f64, "What it is compared with.";
        param setpoint: f64, "Added to `cmp2`.";
        param zone: f64, "A difference of up to this, either way, is equal.";
        param hysteresis: f64, "How far back inside the zone `less` and `gr` last.";
        output less: bool, "`cmp1` is the lower.";
        output eqw: bool, "They are equal.";
        output gr: bool, "`cmp1` is the higher.";
    }
    .chosen("The shape of zone and hysteresis: the manual's diagram is lost.")
}

impl Block<Direction> for Comparator {
    fn scan(&self, io: &mut Io, side: &mut Direction) {
        let excess = io.get(self.cmp1) - (io.get(self.setpoint) + io.get(self.cmp2));
        *side = side.next(excess, io.get(self.zone), io.get(self.hysteresis));
        for (pin, meaning) in
            [(self.less, Direction::Down), (self.eqw, Direction::Still), (self.gr, Direction::Up)]
        {
            io.set(pin, *side == meaning);
        }
    }
}
