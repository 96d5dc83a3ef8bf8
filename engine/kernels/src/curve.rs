//! Broken lines, and the inverse of a rising function.

use crate::number::{Extremes, fraction, lerp};

/// What a curve gives beyond its points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    Flat,
    /// The end segment goes on, unless it has no width.
    Extended,
}

/// The broken line through `(x, y)` points whose x never falls; `None` without points. Two points
/// with one x make a step, and the later one holds on it.
#[inline]
pub fn interpolate(
    points: impl IntoIterator<Item = (f64, f64)>,
    x: f64,
    ends: Ends,
) -> Option<f64> {
    let mut points = points.into_iter();
    let mut left = points.next()?;
    let mut right = points.next().unwrap_or(left);
    while x >= right.0
        && let Some(next) = points.next()
    {
        (left, right) = (right, next);
    }
    let flat = ends == Ends::Flat || right.0 <= left.0;
    Some(if x == right.0 || (flat && x > right.0) {
        right.1
    } else if flat && x < left.0 {
        left.1
    } else {
        between(left, right, x)
    })
}

/// The straight line through two points.
#[inline]
pub fn between(left: (f64, f64), right: (f64, f64), x: f64) -> f64 {
    lerp(left.1, right.1, fraction(x, left.0, right.0))
}

/// Skips each point whose x is not above that of the last one taken.
#[inline]
pub fn rising(points: impl IntoIterator<Item = (f64, f64)>) -> impl Iterator<Item = (f64, f64)> {
    let mut last = f64::NEG_INFINITY;
    points.into_iter().filter(move |(x, _)| {
        let taken = *x > last;
        last = last.greater(*x);
        taken
    })
}

/// The broken line through `values` at equal steps from `lo` to `hi`, flat beyond them.
pub fn evenly_spaced(values: &[f64], lo: f64, hi: f64, x: f64) -> Option<f64> {
    let (first, last) = (*values.first()?, *values.last()?);
    if x <= lo {
        return Some(first);
    }
    if x >= hi {
        return Some(last);
    }
    let place = fraction(x, lo, hi) * (values.len() - 1) as f64;
    Some(match values.get(place as usize..) {
        Some([left, right, ..]) => lerp(*left, *right, place - libm::floor(place)),
        _ => last,
    })
}

/// The x from `lo` to `hi` at which a smooth rising function gives `y`, to about a billionth of
/// the span. A `y` up to `slack` beyond an end gives that end, and one further out `None`.
pub fn invert(function: impl Fn(f64) -> f64, lo: f64, hi: f64, y: f64, slack: f64) -> Option<f64> {
    let (mut older, mut newer) = ((lo, function(lo) - y), (hi, function(hi) - y));
    if older.1 >= 0.0 {
        return (older.1 <= slack).then_some(lo);
    }
    if newer.1 <= 0.0 || y.is_nan() {
        return (newer.1 >= -slack).then_some(hi);
    }
    // False position, with the Illinois rule to keep one end from sticking.
    for _ in 0..64 {
        let x = newer.0 - newer.1 * (newer.0 - older.0) / (newer.1 - older.1);
        let miss = function(x) - y;
        older = if (miss > 0.0) == (newer.1 > 0.0) { (older.0, older.1 / 2.0) } else { newer };
        newer = (x, miss);
        if miss == 0.0 || (newer.0 - older.0).abs() <= (hi - lo) * 1e-9 {
            break;
        }
    }
    Some(newer.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_and_ends() {
        let points = [(0.0, 0.0), (10.0, 5.0), (10.0, 20.0), (20.0, 40.0)];
        let at = |ends| [-2.0, 4.0, 10.0, 20.0, 25.0].map(|x| interpolate(points, x, ends));
        assert_eq!(at(Ends::Flat), [0.0, 2.0, 20.0, 40.0, 40.0].map(Some));
        assert_eq!(at(Ends::Extended), [-1.0, 2.0, 20.0, 40.0, 50.0].map(Some));
        assert_eq!(interpolate([(1.0, 7.0)], 5.0, Ends::Extended), Some(7.0));
        assert_eq!(interpolate([], 5.0, Ends::Flat), None);
        assert_eq!(rising(points).count(), 3);
    }

    #[test]
    fn tables_and_inverses() {
        let at = |x| evenly_spaced(&[0.0, 10.0, 40.0], 0.0, 100.0, x);
        assert_eq!([-1.0, 25.0, 75.0, 100.0].map(at), [0.0, 5.0, 25.0, 40.0].map(Some));
        let root = |y| invert(|x| x * x * x, 0.0, 10.0, y, 0.5);
        assert!((root(27.0).unwrap() - 3.0).abs() < 1e-7);
        assert_eq!([1000.4, 1001.0, f64::NAN].map(root), [Some(10.0), None, None]);
    }
}
