//! Functions of the present inputs alone.

use crate::shared::set_or_bad;
use bumpless_engine::{Block, BlockType, Io, block, pins};
use bumpless_kernels::{curve::between, number, select};
use bumpless_signal::Quality;

const GROUP: &str = "Arithmetic";

pub(crate) const BLOCKS: &[BlockType] = &[
    Extreme::TYPE,
    MIN,
    MulDiv::TYPE,
    Sqrt::TYPE,
    Piecewise::TYPE,
    ScaledSum::TYPE,
    Compare::TYPE,
    PowerOfTen::TYPE,
    DIV_POW10,
    Scale::TYPE,
    ScaleInt::TYPE,
    Sine::TYPE,
    Cosine::TYPE,
];

block! {
    /// The greatest of its inputs («Максимум»).
    Extreme("enlogic.MAX", GROUP) {
        param n: i64 = 2 [2..=253], "Number of inputs";
        param least: bool = false;
        input in_[n]: f64 = 0, "Candidate";
        output out: f64, "The chosen value";
        output index: i64, "Its number, from 1; the lowest in a tie";
    }
    .hide(&["least"])
    .chosen("A bad input still competes, and both outputs have the worst quality of all the inputs.")
}

const MIN: BlockType = Extreme::TYPE
    .alias("enlogic.MIN", GROUP, "The least of its inputs («Минимум»).")
    .defaults(&[("least", "true")]);

impl Block for Extreme {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let least = io.get(self.least);
        let candidates = (1..).zip(io.run(self.in_).iter().map(|pin| io.get(pin)));
        let best = if least { select::lowest(candidates) } else { select::highest(candidates) };
        let (number, value) = best.unwrap_or_default();
        io.set(self.out, value);
        io.set(self.index, number as i64);
    }
}

block! {
    /// A product over a divisor («Умножение-деление»).
    MulDiv("enlogic.MUL_DIV", GROUP) {
        input in1: f64 = 0, "First factor";
        input in2: f64 = 1, "Second factor";
        input divisor: f64 = 1, "With 0 the output goes bad";
        output out: f64, "`in1 * in2 / divisor`";
    }
}

impl Block for MulDiv {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let quotient = io.get(self.in1) * io.get(self.in2) / io.get(self.divisor);
        io.set(self.out, quotient);
    }
}

block! {
    /// Square root («Корень квадратный»).
    Sqrt("enlogic.SQRT", GROUP) {
        input in_: f64 = 0, "Below 0 the output goes bad";
        output out: f64, "The root";
    }
}

impl Block for Sqrt {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let root = io.get(self.in_).sqrt();
        io.set(self.out, root);
    }
}

block! {
    /// A broken line through points that may be wired («Кусочно-линейная функция»).
    Piecewise("enlogic.PIECEWISE", GROUP) {
        param n: i64 = 2 [2..=126], "Number of points";
        input in_: f64 = 0, "Argument";
        input x[n]: f64 = 0, "Argument of a point";
        input y[n]: f64 = 0, "Value at that point";
        output out: f64, "The line's value at `in`";
        output segment: i64, "The first point whose `x` is not below `in`, or `n + 1`";
    }
    .chosen("The line is flat beyond both ends, and a segment is numbered by the point at its right.")
}

impl Block for Piecewise {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let x = io.get(self.in_);
        let (mut left, mut right, mut segment) = (None, None, 1);
        for (x_pin, y_pin) in io.run(self.x).iter().zip(io.run(self.y).iter()) {
            let point = (io.get(x_pin), io.get(y_pin));
            if right.is_none() && x > point.0 {
                (left, segment) = (Some(point), segment + 1);
            } else {
                right = right.or(Some(point));
            }
        }
        let y = left.zip(right).map(|(left, right)| between(left, right, x));
        set_or_bad(io, self.out, y.or(left.or(right).map(|(_, y)| y)));
        io.set(self.segment, segment);
    }
}

block! {
    /// A weighted sum («Суммирование с масштабированием»).
    ///
    /// A valid zero in either factor switches its term off, even if the other factor is bad. Any
    /// other bad input makes the output go bad.
    ScaledSum("enlogic.SCALED_SUM", GROUP) {
        param n: i64 = 1 [1..=126], "Number of weighted terms";
        input in0: f64 = 0, "The term without a weight";
        input in_[n]: f64 = 0, "Value of a term";
        input k[n]: f64 = 1, "Its weight";
        output out: f64, "The sum";
    }
}

impl Block for ScaledSum {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let mut sum = io.get(self.in0);
        for (value, weight) in io.run(self.in_).iter().zip(io.run(self.k).iter()) {
            if [value, weight].iter().all(|pin| io.is_bad(*pin) || io.peek(*pin) != 0.0) {
                sum += io.get(value) * io.get(weight);
            }
        }
        set_or_bad(io, self.out, (io.used() != Quality::Bad).then_some(sum));
    }
}

block! {
    /// Compares two numbers («Сравнение чисел»).
    ///
    /// The band widens `eq` alone, which may therefore be true together with `lt` or `gt`.
    Compare("enlogic.COMPARE", GROUP) {
        input in1: f64 = 0, "Left side";
        input in2: f64 = 0, "Right side";
        input deadband: f64 = 0, "Greatest difference that counts as equal; none while it is bad";
        output lt: bool, "`in1` is less";
        output eq: bool, "They differ by no more than the band";
        output gt: bool, "`in1` is greater";
    }
}

impl Block for Compare {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (a, b) = (io.get(self.in1), io.get(self.in2));
        let band = io.valid(self.deadband).unwrap_or(0.0);
        io.set(self.lt, a < b);
        io.set(self.eq, (a - b).abs() <= band.abs());
        io.set(self.gt, a > b);
    }
}

block! {
    /// Multiplies by a power of ten, to an integer («Умножение числа на степень 10»).
    PowerOfTen("enlogic.MUL_POW10", GROUP) {
        param divide: bool = false;
        input in_: f64 = 0, "The number";
        input exponent: i64 = 0, "The power; it may be negative";
        output out: i64, "The result, cut toward zero";
    }
    .hide(&["divide"])
    .chosen("The output goes bad if the result does not fit a signed 32-bit integer.")
}

const DIV_POW10: BlockType = PowerOfTen::TYPE
    .alias(
        "enlogic.DIV_POW10",
        GROUP,
        "Divides by a power of ten, to an integer («Деление числа на степень 10»).",
    )
    .defaults(&[("divide", "true")]);

impl Block for PowerOfTen {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (x, exponent) = (io.get(self.in_), io.get(self.exponent));
        let factor = libm::pow(10.0, exponent.unsigned_abs() as f64);
        // Dividing by an exact power beats multiplying by its inexact inverse.
        let divides = (exponent < 0) != io.get(self.divide) || x == 0.0;
        let whole = (if divides { x / factor } else { x * factor }) as i64;
        set_or_bad(io, self.out, i32::try_from(whole).ok().map(i64::from));
    }
}

/// `None` for an unknown kind or no finite result.
fn convert(kind: i64, [x, in_min, in_max, out_min, out_max]: [f64; 5]) -> Option<f64> {
    number::finite(match kind {
        0 => x,
        1 => number::rescale(x, (in_min, in_max), (out_min, out_max)),
        2 => out_min + (out_max - out_min) * number::fraction(x, in_min, in_max).sqrt(),
        _ => return None,
    })
}

block! {
    /// Converts from one range to another («Перевод шкал (плавающий)»).
    Scale("enlogic.SCALE", GROUP) {
        input in_: f64 = 0, "Value in the first range";
        input kind: i64 = 1, "0 passes it on, 1 is linear, 2 takes the root; otherwise the output goes bad";
        input in_min: f64 = 0, "Bottom of the first range";
        input in_max: f64 = 100, "Its top";
        input out_min: f64 = 0, "Bottom of the second range";
        input out_max: f64 = 100, "Its top";
        output out: f64, "Value in the second range";
    }
    .chosen(
        "The formulas. The vendor's quadratic scale is taken to extract a root, as for a flow meter. \
         Nothing is limited; an empty input range or the root of a negative makes the output go bad."
    )
}

impl Block for Scale {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let values = [self.in_, self.in_min, self.in_max, self.out_min, self.out_max];
        let result = convert(io.get(self.kind), values.map(|pin| io.get(pin)));
        set_or_bad(io, self.out, result);
    }
}

block! {
    /// `enlogic.SCALE` for integers («Перевод шкал (целочисленный)»).
    ScaleInt("enlogic.SCALE_INT", GROUP) {
        input in_: i64 = 0, "Value in the first range";
        input kind: i64 = 1, "As in `enlogic.SCALE`";
        input in_min: i64 = 0, "Bottom of the first range";
        input in_max: i64 = 100, "Its top";
        input out_min: i64 = 0, "Bottom of the second range";
        input out_max: i64 = 100, "Its top";
        output out: i64, "Value in the second range";
    }
    .chosen("As for `enlogic.SCALE`. It works in reals, and cuts only the result toward zero.")
}

impl Block for ScaleInt {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let values = [self.in_, self.in_min, self.in_max, self.out_min, self.out_max];
        let result = convert(io.get(self.kind), values.map(|pin| io.get(pin) as f64));
        let fitting = result.filter(|real| real.abs() <= i64::MAX as f64);
        set_or_bad(io, self.out, fitting.map(|real| real as i64));
    }
}

pins! {
    Angle {
        input in_: f64 = 0, "The angle";
        input degrees: bool = false, "It is in degrees, not radians";
        output out: f64, "The function's value";
    }
}

impl Angle {
    fn apply(&self, io: &mut Io, function: fn(f64) -> f64) {
        let angle = io.get(self.in_);
        let radians = if io.get(self.degrees) { angle.to_radians() } else { angle };
        io.set(self.out, function(radians));
    }
}

block! {
    /// Sine («Синус»).
    Sine("enlogic.SIN", GROUP) { set angle: Angle; }
}

impl Block for Sine {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.angle.apply(io, libm::sin);
    }
}

block! {
    /// Cosine («Косинус»).
    Cosine("enlogic.COS", GROUP) { set angle: Angle; }
}

impl Block for Cosine {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.angle.apply(io, libm::cos);
    }
}
