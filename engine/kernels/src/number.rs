//! Limits, scales and other small arithmetic.

/// `f64::max` and `min`, but with the same bits on every processor: of 0 and -0, `self` wins.
pub trait Extremes {
    fn greater(self, other: Self) -> Self;
    fn lesser(self, other: Self) -> Self;
}

impl Extremes for f64 {
    #[inline]
    fn greater(self, other: f64) -> f64 {
        if other > self || self.is_nan() { other } else { self }
    }

    #[inline]
    fn lesser(self, other: f64) -> f64 {
        if other < self || self.is_nan() { other } else { self }
    }
}

/// Unlike `f64::clamp` it never panics: `hi` wins when the limits cross.
#[inline]
pub fn clamp(x: f64, lo: f64, hi: f64) -> f64 {
    let raised = if x < lo { lo } else { x };
    if raised > hi { hi } else { raised }
}

/// The limited value, and whether it is at the low and at the high limit. At most one flag is
/// true, and `lo` wins when the limits cross.
#[inline]
pub fn limit(x: f64, lo: f64, hi: f64) -> (f64, bool, bool) {
    if x <= lo {
        (lo, true, false)
    } else if x >= hi {
        (hi, false, true)
    } else {
        (x, false, false)
    }
}

#[inline]
pub fn finite(x: f64) -> Option<f64> {
    x.is_finite().then_some(x)
}

/// Stores `x` if it is finite. Returns `x` either way, so that a block's output shows the fault.
#[inline]
pub fn store(state: &mut f64, x: f64) -> f64 {
    if x.is_finite() {
        *state = x;
    }
    x
}

/// Zero for a number that has all but died away. A decay toward zero otherwise sticks among the
/// subnormal numbers, on which many processors are far slower.
#[inline]
pub(crate) fn flush_tiny(x: f64) -> f64 {
    if x.abs() < 1e-200 { 0.0 } else { x }
}

/// Where `x` lies from `lo` (0) to `hi` (1), without limits. Not finite for an empty span.
#[inline]
pub fn fraction(x: f64, lo: f64, hi: f64) -> f64 {
    (x - lo) / (hi - lo)
}

/// The point `part` of the way from `lo` to `hi`, exact at both ends.
#[inline]
pub fn lerp(lo: f64, hi: f64, part: f64) -> f64 {
    if part == 1.0 { hi } else { lo + (hi - lo) * part }
}

/// Maps one span onto another, without limits. Not finite if `from` is empty.
#[inline]
pub fn rescale(x: f64, from: (f64, f64), to: (f64, f64)) -> f64 {
    to.0 + (x - from.0) * (to.1 - to.0) / (from.1 - from.0)
}

/// Zero within `width` of zero, and continuous beyond. A negative width counts as none.
#[inline]
pub fn dead_zone(x: f64, width: f64) -> f64 {
    let width = width.greater(0.0);
    x - clamp(x, -width, width)
}

/// Horner's scheme, with the constant term first.
#[inline]
pub fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// The first flag is bit 0; flags past the 64th are dropped.
#[inline]
pub fn pack_bits(flags: impl IntoIterator<Item = bool>) -> i64 {
    flags.into_iter().zip(0..64).fold(0, |word, (on, place)| word | i64::from(on) << place)
}

/// False past the 64th bit.
#[inline]
pub fn bit(word: i64, place: usize) -> bool {
    place < 64 && word >> place & 1 == 1
}

pub const ZERO_CELSIUS_K: f64 = 273.15;

#[inline]
pub fn to_fahrenheit(celsius: f64) -> f64 {
    celsius * 1.8 + 32.0
}

#[inline]
pub fn to_celsius(fahrenheit: f64) -> f64 {
    (fahrenheit - 32.0) / 1.8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crossed_limits_have_a_winner() {
        assert_eq!(clamp(5.0, 10.0, 0.0), 0.0);
        assert_eq!(limit(5.0, 10.0, 0.0), (10.0, true, false));
        assert_eq!(limit(10.0, 0.0, 10.0), (10.0, false, true));
    }

    #[test]
    fn scales_and_shapes() {
        assert_eq!(rescale(8.0, (4.0, 20.0), (100.0, 0.0)), 75.0);
        assert_eq!([-3.0, 0.5, 3.0].map(|x| dead_zone(x, 1.0)), [-2.0, 0.0, 2.0]);
        assert_eq!(polynomial(&[1.0, 2.0, 3.0], 10.0), 321.0);
        assert_eq!(pack_bits([true, false, true]), 5);
        assert!(bit(-1, 63) && !bit(-1, 64));
        assert_eq!(to_celsius(to_fahrenheit(100.0)), 100.0);
    }
}
