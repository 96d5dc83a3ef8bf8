//! Single operations of the expression language, drawn as blocks. The manual gives them symbols
//! only, so the names are this project's.

use crate::expressions::to_integer;
use bumpless_engine::prelude::*;
use bumpless_kernels::number::finite;
use bumpless_lang::word16;
use bumpless_native::base;

const GROUP: &str = "Operators";
const SELECTOR: &str = "Which input goes with which state of `sel`.";

pub(crate) const BLOCKS: &[BlockType] = &[
    base::NEG.alias("menta.NEG", GROUP, "Change of sign."),
    base::ADD.alias("menta.ADD", GROUP, "The sum.").run_length(2),
    base::SUB.alias("menta.SUB", GROUP, "The difference."),
    base::MUL.alias("menta.MUL", GROUP, "The product.").run_length(2).defaults(&[("in", "0")]),
    base::DIV.alias("menta.DIV", GROUP, "The quotient, as a real."),
    Remainder::TYPE.chosen("It has the sign of `in1`. Halves round away from zero."),
    base::GT.alias("menta.GT", GROUP, "Greater than."),
    base::LT.alias("menta.LT", GROUP, "Less than."),
    base::EQ.alias("menta.EQ", GROUP, "Exactly equal."),
    base::NE.alias("menta.NE", GROUP, "Not exactly equal."),
    base::GE.alias("menta.GE", GROUP, "Greater than or equal."),
    base::LE.alias("menta.LE", GROUP, "Less than or equal."),
    BitAnd::TYPE,
    BitOr::TYPE,
    BitXor::TYPE,
    shift(ShiftLeft::TYPE),
    shift(ShiftRight::TYPE),
    ToAnalog::TYPE,
    ToBinary::TYPE,
    base::SELECT.alias("menta.AMUX", GROUP, "One of two analog inputs.").chosen(SELECTOR),
    BinarySelector::TYPE.chosen(SELECTOR),
    Bridge::TYPE,
];

const fn shift(operator: BlockType) -> BlockType {
    operator
        .rename(&[("in1", "in"), ("in2", "count")])
        .docs(&[
            ("in", "The word, rounded first."),
            ("count", "By how many places, rounded first."),
        ])
        .chosen("A negative count gives 0, as does one of 16 or more.")
}

macro_rules! on_integers {
    ($($name:ident $type:literal $doc:literal: $function:path;)+) => {$(
        block! {
            #[doc = $doc]
            $name($type, GROUP) {
                input in1: f64, "The left operand, rounded first.";
                input in2: f64, "The right operand, rounded first.";
                output out: i64, "The result.";
            }
        }

        impl Block for $name {
            fn scan(&self, io: &mut Io, _: &mut ()) {
                match finite($function(io.get(self.in1), io.get(self.in2))) {
                    Some(result) => io.set(self.out, result as i64),
                    None => io.hold_bad(self.out),
                }
            }
        }
    )+};
}

on_integers! {
    Remainder "menta.MOD" "The remainder. With a divisor of 0 it holds, and is bad.": word16::remainder;
    BitAnd "menta.BIT_AND" "Bitwise and, on signed 16 bits.": word16::and;
    BitOr "menta.BIT_OR" "Bitwise or, on signed 16 bits.": word16::or;
    BitXor "menta.BIT_XOR" "Bitwise exclusive or, on signed 16 bits.": word16::xor;
    ShiftLeft "menta.SHIFT_L" "Shifts signed 16 bits left.": word16::shift_left;
    ShiftRight "menta.SHIFT_R" "Shifts signed 16 bits right, filling with zeros.": word16::shift_right;
}

block! {
    /// Binary to analog.
    ToAnalog("menta.DA", GROUP) {
        input in_: bool, "The signal.";
        output out: f64, "1 for true, 0 for false.";
    }
}

impl Block for ToAnalog {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let on = io.get(self.in_);
        io.set(self.out, f64::from(on));
    }
}

block! {
    /// Analog to binary.
    ToBinary("menta.AD", GROUP) {
        input in_: f64, "The value.";
        output out: bool, "It is not 0. It is not rounded first.";
    }
}

impl Block for ToBinary {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let value = io.get(self.in_);
        io.set(self.out, value != 0.0);
    }
}

block! {
    /// One of two binary inputs.
    BinarySelector("menta.BMUX", GROUP) {
        input sel: bool, "False picks `in1`, true `in2`.";
        input in_[2]: bool, "A choice. The quality of the other does not count.";
        output out: bool, "The chosen input.";
    }
}

impl Block for BinarySelector {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let chosen = self.in_.at(io.get(self.sel).into());
        let on = io.get(chosen);
        io.set(self.out, on);
    }
}

block! {
    /// Joins an integer signal to a real input, or a real one to an integer input.
    Bridge("menta.AA", GROUP) {
        input in_: f64, "The value.";
        output out: f64, "The same.";
        output out_int: i64, "The value as `menta.XPI` would give it.";
        state status: i64;
    }
    .chosen("Two outputs, where the vendor's one takes the type of what it feeds.")
}

impl Block for Bridge {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let value = io.get(self.in_);
        let whole = to_integer(io, value, self.status);
        io.set(self.out, value);
        io.set(self.out_int, whole);
    }
}
