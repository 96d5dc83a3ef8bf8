//! Several values in one signed 32-bit word. Its first half is bits 0 to 15.

use bumpless_engine::{Block, BlockType, Io, block};
use bumpless_kernels::number::{bit, pack_bits};

const GROUP: &str = "Packing";

pub(crate) const BLOCKS: &[BlockType] = &[
    PackInt::TYPE,
    UnpackInt::TYPE,
    PackBits::TYPE,
    UnpackBits::TYPE,
    PackReal::TYPE,
    UnpackReal::TYPE,
];

fn join([first, second]: [u16; 2]) -> i64 {
    (i32::from(second) << 16 | i32::from(first)).into()
}

fn split(word: i64) -> [u16; 2] {
    [word as u16, (word >> 16) as u16]
}

block! {
    /// Packs two 16-bit integers into a word («Шифратор целых чисел»).
    PackInt("enlogic.PACK_INT", GROUP) {
        input in1: i64 = 0, "For bits 0 to 15";
        input in2: i64 = 0, "For bits 16 to 31";
        output out: i64, "The signed 32-bit word";
    }
    .chosen("The order of the halves. A larger value wraps.")
}

impl Block for PackInt {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let halves = [self.in1, self.in2].map(|pin| io.get(pin) as u16);
        io.set(self.out, join(halves));
    }
}

block! {
    /// Unpacks a word into two 16-bit integers («Дешифратор целых чисел»).
    UnpackInt("enlogic.UNPACK_INT", GROUP) {
        input in_: i64 = 0, "The word";
        output out1: i64, "Bits 0 to 15";
        output out2: i64, "Bits 16 to 31";
    }
    .chosen("The order of the halves, and that each is signed.")
}

impl Block for UnpackInt {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let [first, second] = split(io.get(self.in_)).map(|half| half.cast_signed().into());
        io.set(self.out1, first);
        io.set(self.out2, second);
    }
}

block! {
    /// Packs 32 flags into a word («Шифратор дискретных переменных»).
    PackBits("enlogic.PACK_BITS", GROUP) {
        input in_[32]: bool = false, "A flag";
        output out: i64, "The signed 32-bit word, negative when `in32` is true";
    }
    .chosen("The first flag is bit 0.")
}

impl Block for PackBits {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let word = pack_bits(self.in_.iter().map(|pin| io.get(pin))) as i32;
        io.set(self.out, word.into());
    }
}

block! {
    /// Unpacks a word into 32 flags («Дешифратор дискретных переменных»).
    UnpackBits("enlogic.UNPACK_BITS", GROUP) {
        input in_: i64 = 0, "The word";
        output out[32]: bool, "A flag";
    }
    .chosen("The first flag is bit 0.")
}

impl Block for UnpackBits {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let word = io.get(self.in_);
        self.out.iter().enumerate().for_each(|(place, pin)| io.set(pin, bit(word, place)));
    }
}

/// Where each range of a packed real begins, and its step.
const RANGES: [(f64, f64); 4] =
    [(0.0, 1.0 / 1024.0), (8.0, 1.0 / 64.0), (136.0, 0.125), (1160.0, 0.25)];
const STEP_BITS: u32 = 13;
const MOST_STEPS: u16 = (1 << STEP_BITS) - 1;
const NEGATIVE: u16 = 0x8000;

fn encode(x: f64) -> u16 {
    let range = RANGES.iter().rposition(|(base, _)| *base <= x.abs()).unwrap_or(0);
    let (base, step) = RANGES[range];
    let steps = (((x.abs() - base) / step) as u16).min(MOST_STEPS);
    (if x < 0.0 { NEGATIVE } else { 0 }) | (range as u16) << STEP_BITS | steps
}

fn decode(half: u16) -> f64 {
    let (base, step) = RANGES[usize::from(half >> STEP_BITS & 3)];
    let size = base + f64::from(half & MOST_STEPS) * step;
    if half & NEGATIVE == 0 { size } else { 0.0 - size }
}

block! {
    /// Packs two reals into a word, with reduced precision («Упаковщик вещественных чисел»).
    ///
    /// Each half has a sign bit, two bits of range and 13 bits of steps. A step is 1/1024 below 8,
    /// 1/64 below 136, 1/8 below 1160, and 1/4 from there to the ceiling of 3207.75.
    PackReal("enlogic.PACK_REAL", GROUP) {
        input in1: f64 = 0, "For bits 0 to 15";
        input in2: f64 = 0, "For bits 16 to 31";
        output out: i64, "The signed 32-bit word";
    }
    .chosen("The order of the halves. Steps count from the start of their range, rounded down.")
}

impl Block for PackReal {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let halves = [self.in1, self.in2].map(|pin| encode(io.get(pin)));
        io.set(self.out, join(halves));
    }
}

block! {
    /// Unpacks a word of `enlogic.PACK_REAL` («Распаковщик вещественных чисел»).
    UnpackReal("enlogic.UNPACK_REAL", GROUP) {
        input in_: i64 = 0, "The word";
        output out1: f64, "From bits 0 to 15";
        output out2: f64, "From bits 16 to 31";
    }
    .chosen("As for `enlogic.PACK_REAL`.")
}

impl Block for UnpackReal {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let [first, second] = split(io.get(self.in_)).map(decode);
        io.set(self.out1, first);
        io.set(self.out2, second);
    }
}
