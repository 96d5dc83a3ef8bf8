//! Gates, latches and edges.

use bumpless_engine::prelude::*;
use bumpless_kernels::logic::{Edge, reset_dominant, set_dominant};

const GROUP: &str = "Logic";

#[rustfmt::skip]
pub(crate) const BLOCKS: &[BlockType] = &[
    And::TYPE, Or::TYPE, Xor::TYPE, Not::TYPE, Sr::TYPE, Rs::TYPE, RTrig::TYPE, FTrig::TYPE,
    Toggle::TYPE,
];

macro_rules! gates {
    ($($name:ident $type:literal $doc:literal: $neutral:literal $operator:tt;)+) => {$(
        block! {
            #[doc = $doc]
            pub(crate) $name($type, GROUP) {
                input in_[2..=64]: bool, "An operand. Every one counts towards the quality.";
                output out: bool, "The result.";
            }
        }

        impl Block for $name {
            #[inline]
            fn scan(&self, io: &mut Io, _: &mut ()) {
                let result = io.run(self.in_).iter().fold($neutral, |all, pin| all $operator io.get(pin));
                io.set(self.out, result);
            }
        }
    )+};
}

gates! {
    And "and" "True when every input is.": true &;
    Or "or" "True when any input is.": false |;
    Xor "xor" "True when an odd number of inputs are.": false ^;
}

block! {
    /// The opposite of its input.
    pub(crate) Not("not", GROUP) {
        input in_: bool, "The operand.";
        output out: bool, "Its negation.";
    }
}

impl Block for Not {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let on = io.get(self.in_);
        io.set(self.out, !on);
    }
}

block! {
    /// A latch in which setting wins.
    pub(crate) Sr("sr", GROUP) {
        input s1: bool, "Set.";
        input r: bool, "Reset.";
        output q1: bool, "The latch.";
    }
}

impl Block for Sr {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let on = set_dominant(io.peek(self.q1), io.get(self.s1), io.get(self.r));
        io.set(self.q1, on);
    }
}

block! {
    /// A latch in which resetting wins.
    pub(crate) Rs("rs", GROUP) {
        input s: bool, "Set.";
        input r1: bool, "Reset.";
        output q1: bool, "The latch.";
    }
}

impl Block for Rs {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let on = reset_dominant(io.peek(self.q1), io.get(self.s), io.get(self.r1));
        io.set(self.q1, on);
    }
}

macro_rules! triggers {
    ($($name:ident $type:literal $doc:literal: $edge:ident;)+) => {$(
        block! {
            #[doc = $doc]
            pub(crate) $name($type, GROUP) {
                input clk: bool, "The signal, taken as false before the first scan.";
                output q: bool, "True for one scan.";
            }
        }

        impl Block<Edge> for $name {
            #[inline]
            fn scan(&self, io: &mut Io, edge: &mut Edge) {
                let seen = edge.$edge(io.get(self.clk));
                io.set(self.q, seen);
            }
        }
    )+};
}

triggers! {
    RTrig "r_trig" "A pulse on a rising edge.": rose;
    FTrig "f_trig" "A pulse on a falling edge.": fell;
}

block! {
    /// Flips on each rising edge.
    pub(crate) Toggle("toggle", GROUP) {
        input in_: bool, "The signal.";
        input reset: bool, "Holds the output false.";
        output out: bool, "The state.";
    }
}

impl Block<Edge> for Toggle {
    #[inline]
    fn scan(&self, io: &mut Io, edge: &mut Edge) {
        let on = (io.peek(self.out) ^ edge.rose(io.get(self.in_))) & !io.get(self.reset);
        io.set(self.out, on);
    }
}
