//! Arithmetic, and the numeric functions of IEC 61131-3.

use bumpless_engine::prelude::*;
use bumpless_kernels::number::{Extremes, clamp, polynomial, rescale};

const GROUP: &str = "Arithmetic";

#[rustfmt::skip]
pub(crate) const BLOCKS: &[BlockType] = &[
    Add::TYPE, Sub::TYPE, Mul::TYPE, Div::TYPE, Mod::TYPE, Expt::TYPE, Move::TYPE, Neg::TYPE,
    Abs::TYPE, Sqrt::TYPE, Ln::TYPE, Log::TYPE, Exp::TYPE, Sin::TYPE, Cos::TYPE, Tan::TYPE,
    Asin::TYPE, Acos::TYPE, Atan::TYPE, Atan2::TYPE, Trunc::TYPE, Round::TYPE, Floor::TYPE,
    Ceil::TYPE, Scale::TYPE, Polynomial::TYPE,
];

block! {
    /// The sum of its inputs.
    pub(crate) Add("add", GROUP) {
        input in_[2..=64]: f64, "A term.";
        output out: f64, "The sum.";
    }
}

impl Block for Add {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let sum = io.run(self.in_).iter().fold(0.0, |sum, pin| sum + io.get(pin));
        io.set(self.out, sum);
    }
}

block! {
    /// The product of its inputs.
    pub(crate) Mul("mul", GROUP) {
        input in_[2..=64]: f64 = 1, "A factor.";
        output out: f64, "The product.";
    }
}

impl Block for Mul {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let product = io.run(self.in_).iter().map(|pin| io.get(pin)).product();
        io.set(self.out, product);
    }
}

macro_rules! of_two {
    ($($name:ident $type:literal $doc:literal, $first:literal, $second:literal: $function:expr;)+) => {$(
        block! {
            #[doc = $doc]
            pub(crate) $name($type, GROUP) {
                input in1: f64, $first;
                input in2: f64, $second;
                output out: f64, "The result. With no finite one it holds, and is bad.";
            }
        }

        impl Block for $name {
            #[inline]
            fn scan(&self, io: &mut Io, _: &mut ()) {
                let result = $function(io.get(self.in1), io.get(self.in2));
                io.set(self.out, result);
            }
        }
    )+};
}

of_two! {
    Sub "sub" "One input less another.", "The minuend.", "The subtrahend.": std::ops::Sub::sub;
    Div "div" "One input divided by another.", "The dividend.", "The divisor.": std::ops::Div::div;
    Mod "mod" "The remainder, with the dividend's sign.", "The dividend.", "The divisor.": libm::fmod;
    Expt "expt" "One input to the power of another.", "The base.", "The exponent.": libm::pow;
    Atan2 "atan2" "The angle of a point, in radians.", "Its y.", "Its x.": libm::atan2;
}

macro_rules! of_one {
    ($($name:ident $type:literal $doc:literal: $function:expr;)+) => {$(
        block! {
            #[doc = $doc]
            pub(crate) $name($type, GROUP) {
                input in_: f64, "The argument.";
                output out: f64, "The result. With no finite one it holds, and is bad.";
            }
        }

        impl Block for $name {
            #[inline]
            fn scan(&self, io: &mut Io, _: &mut ()) {
                let result = $function(io.get(self.in_));
                io.set(self.out, result);
            }
        }
    )+};
}

of_one! {
    Move "move" "A copy of its input: a named place for a value.": std::convert::identity;
    Neg "neg" "The input with its sign changed.": std::ops::Neg::neg;
    Abs "abs" "The absolute value.": f64::abs;
    Sqrt "sqrt" "The square root.": f64::sqrt;
    Ln "ln" "The natural logarithm.": libm::log;
    Log "log" "The decimal logarithm.": libm::log10;
    Exp "exp" "The exponential function.": libm::exp;
    Sin "sin" "The sine of an angle in radians.": libm::sin;
    Cos "cos" "The cosine of an angle in radians.": libm::cos;
    Tan "tan" "The tangent of an angle in radians.": libm::tan;
    Asin "asin" "The arc sine, in radians.": libm::asin;
    Acos "acos" "The arc cosine, in radians.": libm::acos;
    Atan "atan" "The arc tangent, in radians.": libm::atan;
    Trunc "trunc" "The whole part, toward zero.": libm::trunc;
    Round "round" "The nearest whole number; halves go away from zero.": libm::round;
    Floor "floor" "The whole number at or below the input.": libm::floor;
    Ceil "ceil" "The whole number at or above the input.": libm::ceil;
}

block! {
    /// Maps one range onto another. Either may run downward.
    pub(crate) Scale("scale", GROUP) {
        input in_: f64, "The value to map.";
        param in_lo: f64, "The input that gives `out_lo`.";
        param in_hi: f64 = 100, "The input that gives `out_hi`.";
        param out_lo: f64, "One end of the output's range.";
        param out_hi: f64 = 100, "Its other end.";
        param clamp: bool, "Keeps the output within its range.";
        output out: f64, "The mapped value.";
    }
}

impl Block for Scale {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (from, mut x) = ((io.get(self.in_lo), io.get(self.in_hi)), io.get(self.in_));
        if io.get(self.clamp) {
            x = clamp(x, from.0.lesser(from.1), from.0.greater(from.1));
        }
        let to = (io.get(self.out_lo), io.get(self.out_hi));
        io.set(self.out, rescale(x, from, to));
    }

    fn check(&self, check: &mut Check) {
        let differ = check.get(self.in_lo) != check.get(self.in_hi);
        check.require(differ, self.in_hi, "must differ from `in_lo`");
    }
}

block! {
    /// A polynomial of its input.
    pub(crate) Polynomial("polynomial", GROUP) {
        input in_: f64, "The argument.";
        param coefficients: Vec<f64> = "[0, 1]" [..=32], "The constant term first.";
        output out: f64, "The value.";
    }
}

impl Block for Polynomial {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let value = polynomial(io.get(self.coefficients), io.get(self.in_));
        io.set(self.out, value);
    }
}
