//! Comparisons.

use bumpless_engine::prelude::*;
use bumpless_kernels::logic::{Direction, OnThreshold, above, below};

const GROUP: &str = "Comparison";

#[rustfmt::skip]
pub(crate) const BLOCKS: &[BlockType] = &[
    Gt::TYPE, Ge::TYPE, Lt::TYPE, Le::TYPE, Eq::TYPE, Ne::TYPE, Compare::TYPE, InRange::TYPE,
    Hysteresis::TYPE,
];

macro_rules! comparisons {
    ($($name:ident $type:literal $doc:literal: $operator:tt;)+) => {$(
        block! {
            #[doc = $doc]
            pub(crate) $name($type, GROUP) {
                input in1: f64, "The left side.";
                input in2: f64, "The right side.";
                output out: bool, "Whether the comparison holds.";
            }
        }

        impl Block for $name {
            #[inline]
            fn scan(&self, io: &mut Io, _: &mut ()) {
                let holds = io.get(self.in1) $operator io.get(self.in2);
                io.set(self.out, holds);
            }
        }
    )+};
}

comparisons! {
    Gt "gt" "Greater than.": >;
    Ge "ge" "Greater than or equal.": >=;
    Lt "lt" "Less than.": <;
    Le "le" "Less than or equal.": <=;
    Eq "eq" "Exactly equal. For measurements, use `compare`.": ==;
    Ne "ne" "Not exactly equal.": !=;
}

block! {
    /// Less, equal or greater, with a tolerance. Exactly one output is true.
    pub(crate) Compare("compare", GROUP) {
        input in1: f64, "The left side.";
        input in2: f64, "The right side.";
        param tolerance: f64 [0..], "A difference up to this counts as equal.";
        param hysteresis: f64 [0..], "How far back inside the tolerance `lt` and `gt` last.";
        output lt: bool, "`in1` is the lower.";
        output eq: bool, "They are equal.";
        output gt: bool, "`in1` is the higher.";
    }
}

impl Block<Direction> for Compare {
    #[inline]
    fn scan(&self, io: &mut Io, side: &mut Direction) {
        let difference = io.get(self.in1) - io.get(self.in2);
        *side = side.next(difference, io.get(self.tolerance), io.get(self.hysteresis));
        io.set(self.lt, *side == Direction::Down);
        io.set(self.eq, *side == Direction::Still);
        io.set(self.gt, *side == Direction::Up);
    }
}

block! {
    /// Whether a value lies between two limits, both included.
    pub(crate) InRange("in_range", GROUP) {
        input in_: f64, "The value.";
        input lo: f64, "The low limit.";
        input hi: f64 = 100, "The high limit.";
        output out: bool, "The value is within them.";
    }
}

impl Block for InRange {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let within = (io.get(self.lo)..=io.get(self.hi)).contains(&io.get(self.in_));
        io.set(self.out, within);
    }
}

block! {
    /// A switch with two thresholds.
    ///
    /// With `on` at or above `off` it is a high switch, true from `on` upward and false below
    /// `off`. With `on` below `off` it is a low switch. While an input is bad it holds, and is bad.
    pub(crate) Hysteresis("hysteresis", GROUP) {
        input in_: f64, "The value.";
        input on: f64 = 1, "Where the output turns true.";
        input off: f64, "Past where it turns false.";
        output out: bool, "The switch.";
    }
}

impl Block for Hysteresis {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (Some(x), Some(on), Some(off)) =
            (io.valid(self.in_), io.valid(self.on), io.valid(self.off))
        else {
            return io.hold_bad(self.out);
        };
        let switch = if on >= off { above } else { below };
        io.set(self.out, switch(io.peek(self.out), x, on, off, OnThreshold::Sets));
    }
}
