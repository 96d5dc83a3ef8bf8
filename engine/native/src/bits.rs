//! The bit-string functions of IEC 61131-3, on integers.

use bumpless_engine::prelude::*;
use bumpless_kernels::number::{bit, pack_bits};

const GROUP: &str = "Bits";

#[rustfmt::skip]
pub(crate) const BLOCKS: &[BlockType] = &[
    BitAnd::TYPE, BitOr::TYPE, BitXor::TYPE, BitNot::TYPE, Shl::TYPE, Shr::TYPE, Rol::TYPE,
    Ror::TYPE, PackBits::TYPE, UnpackBits::TYPE, ToBcd::TYPE, FromBcd::TYPE,
];

macro_rules! bitwise {
    ($($name:ident $type:literal $doc:literal: $operator:tt;)+) => {$(
        block! {
            #[doc = $doc]
            pub(crate) $name($type, GROUP) {
                input in_[2..=64]: i64, "A word.";
                output out: i64, "The result.";
            }
        }

        impl Block for $name {
            #[inline]
            fn scan(&self, io: &mut Io, _: &mut ()) {
                let word = io.run(self.in_).iter().map(|pin| io.get(pin)).reduce(|a, b| a $operator b);
                io.set(self.out, word.unwrap_or(0));
            }
        }
    )+};
}

bitwise! {
    BitAnd "bit_and" "The bits that every input has.": &;
    BitOr "bit_or" "The bits that any input has.": |;
    BitXor "bit_xor" "The bits that an odd number of inputs have.": ^;
}

/// `width` is from 1 to 64.
fn mask(width: u64) -> u128 {
    (1 << width) - 1
}

block! {
    /// Inverts the bits of a word.
    pub(crate) BitNot("bit_not", GROUP) {
        input in_: i64, "The word.";
        param width: i64 = 16 [1..=64], "Its length in bits. Higher ones are dropped.";
        output out: i64, "The inverted word.";
    }
}

impl Block for BitNot {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let word = !io.get(self.in_) & mask(io.get(self.width) as u64) as i64;
        io.set(self.out, word);
    }
}

macro_rules! shifts {
    ($($name:ident $type:literal $doc:literal: $function:expr;)+) => {$(
        block! {
            #[doc = $doc]
            pub(crate) $name($type, GROUP) {
                input in_: i64, "The word.";
                input n: i64 = 1 [0..], "By how many places.";
                param width: i64 = 16 [1..=64], "The word's length in bits. Higher ones are dropped.";
                output out: i64, "The result. With a negative `n` it holds, and is bad.";
            }
        }

        impl Block for $name {
            #[inline]
            fn scan(&self, io: &mut Io, _: &mut ()) {
                let (word, width) = (io.get(self.in_) as u128, io.get(self.width) as u64);
                let Ok(places) = u64::try_from(io.get(self.n)) else {
                    return io.hold_bad(self.out);
                };
                let function: fn(u128, u64, u64) -> u128 = $function;
                io.set(self.out, (function(word & mask(width), places, width) & mask(width)) as i64);
            }
        }
    )+};
}

shifts! {
    Shl "shl" "Shifts left, filling with zeros.": |word, n, width| word << n.min(width);
    Shr "shr" "Shifts right, filling with zeros.": |word, n, width| word >> n.min(width);
    Rol "rol" "Rotates left.": |word, n, width| (word << width | word) >> (width - n % width);
    Ror "ror" "Rotates right.": |word, n, width| (word << width | word) >> (n % width);
}

block! {
    /// Gathers flags into a word.
    pub(crate) PackBits("pack_bits", GROUP) {
        input in_[1..=64]: bool, "A flag; `in1` is the lowest bit.";
        output out: i64, "The word.";
    }
}

impl Block for PackBits {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let word = pack_bits(io.run(self.in_).iter().map(|pin| io.get(pin)));
        io.set(self.out, word);
    }
}

block! {
    /// Splits a word into flags.
    pub(crate) UnpackBits("unpack_bits", GROUP) {
        input in_: i64, "The word.";
        param n: i64 = 16 [1..=64], "How many outputs there are.";
        output out[n]: bool, "A flag; `out1` is the lowest bit.";
    }
}

impl Block for UnpackBits {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let word = io.get(self.in_);
        for (place, pin) in io.run(self.out).iter().enumerate() {
            io.set(pin, bit(word, place));
        }
    }
}

/// Reads the digits of `number` in one base as digits of another, if they are all decimal.
fn recode(number: i64, from: i64, to: i64) -> Option<i64> {
    (0..from.pow(15)).contains(&number).then_some(())?;
    (0..15)
        .rev()
        .map(|place| number / from.pow(place) % from)
        .try_fold(0, |result, digit| (digit < 10).then_some(result * to + digit))
}

macro_rules! codes {
    ($($name:ident $type:literal $doc:literal: $from:literal $to:literal;)+) => {$(
        block! {
            #[doc = $doc]
            pub(crate) $name($type, GROUP) {
                input in_: i64, "Up to 15 decimal digits, not negative.";
                output out: i64, "The result. With any other input it holds, and is bad.";
            }
        }

        impl Block for $name {
            #[inline]
            fn scan(&self, io: &mut Io, _: &mut ()) {
                match recode(io.get(self.in_), $from, $to) {
                    Some(number) => io.set(self.out, number),
                    None => io.hold_bad(self.out),
                }
            }
        }
    )+};
}

codes! {
    ToBcd "to_bcd" "A number as binary-coded decimal.": 10 16;
    FromBcd "from_bcd" "Binary-coded decimal as a number.": 16 10;
}
