//! Gates, the latch and the registers. An unwired input is false, so tie an AND's spare ones to true.

use bumpless_engine::prelude::*;
use bumpless_kernels::{logic::Edge, number::bit};
use bumpless_native::base;

const GROUP: &str = "Logic";

pub(crate) const BLOCKS: &[BlockType] = &[
    base::AND.alias("k1.AND2_4", GROUP, "AND of two.").run_length(2),
    base::AND.alias("k1.AND4_2", GROUP, "AND of four. Set spare inputs to true.").run_length(4),
    base::AND.alias("k1.AND8_1", GROUP, "AND of eight. Set spare inputs to true.").run_length(8),
    base::OR.alias("k1.OR2_4", GROUP, "OR of two.").run_length(2),
    base::OR.alias("k1.OR4_2", GROUP, "OR of four.").run_length(4),
    base::OR.alias("k1.OR8_1", GROUP, "OR of eight.").run_length(8),
    base::XOR.alias("k1.XOR2_4", GROUP, "True when the inputs differ.").run_length(2),
    base::RS.alias("k1.TRIG_4", GROUP, "A latch in which resetting wins.").rename(&[
        ("s", "set"),
        ("r1", "res"),
        ("q1", "out"),
    ]),
    Register::TYPE,
    BitRegister::TYPE,
    Inverter::TYPE,
    Bits::TYPE,
];

words! { Strobe { Edge = "edge", Level = "level" } }

macro_rules! registers {
    ($($name:ident $type:literal $doc:literal: $kind:ty;)+) => {$(
        block! {
            #[doc = $doc]
            $name($type, GROUP) {
                input dat: $kind, "The data.";
                input wr: bool, "Writes it.";
                param mode: Strobe, "On a rising edge, or in every scan while true.";
                output out: $kind, "What was last written, with its quality.";
            }
            .chosen("`mode` selects writing by level, where the vendor puts an inverter mark on WR.")
        }

        impl Block<(Edge, Quality)> for $name {
            fn scan(&self, io: &mut Io, (edge, stored): &mut (Edge, Quality)) {
                let write = io.get(self.wr);
                if edge.rose(write) || (write && io.get(self.mode) == Strobe::Level) {
                    *stored = io.quality(self.dat);
                    io.copy(self.dat, self.out);
                }
                io.set_quality(self.out, io.used().max(*stored));
            }
        }
    )+};
}

registers! {
    Register "k1.REG_4" "A register for a number.": f64;
    BitRegister "k1.REG_4_BIT" "A register for a bit.": bool;
}

block! {
    /// Inverts a bit, or the sign of a number. Each output has the quality of its own input.
    Inverter("k1.INVERTOR", GROUP) {
        input in_: bool, "A bit.";
        input num: f64, "A number.";
        output out: bool, "Not `in`.";
        output neg: f64, "Minus `num`.";
    }
    .chosen("It is a block that may feed any input, where the vendor has a mark on some.")
}

impl Block for Inverter {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set_with(self.out, !io.peek(self.in_), io.quality(self.in_));
        io.set_with(self.neg, 0.0 - io.peek(self.num), io.quality(self.num));
    }
}

block! {
    /// The eight binary digits of a number.
    Bits("k1.UNI_DEC_HEX", GROUP) {
        input in_: i64, "The number.";
        output out[8]: bool, "A digit.";
    }
    .chosen("`out1` is the lowest digit. The number is limited to 0 to 255.")
}

impl Block for Bits {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let byte = io.get(self.in_).clamp(0, 255);
        self.out.iter().enumerate().for_each(|(place, digit)| io.set(digit, bit(byte, place)));
    }
}
