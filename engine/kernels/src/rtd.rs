//! Resistance thermometers: IEC 60751, GOST 6651 and DIN 43760.

use crate::{curve::invert, number::polynomial};

/// A metal, named with its ratio of the resistances at 100 °C and 0 °C.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rtd {
    /// IEC 60751.
    Platinum385,
    Platinum391,
    Copper426,
    Copper428,
    Nickel617,
    /// DIN 43760.
    Nickel618,
}

impl Rtd {
    fn range_celsius(self) -> (f64, f64) {
        match self {
            Self::Platinum385 | Self::Platinum391 => (-200.0, 850.0),
            Self::Copper426 => (-50.0, 200.0),
            Self::Copper428 => (-180.0, 200.0),
            Self::Nickel617 => (-60.0, 180.0),
            Self::Nickel618 => (-60.0, 250.0),
        }
    }

    /// The resistance, as a multiple of that at 0 °C.
    pub fn ratio(self, celsius: f64) -> f64 {
        let t = celsius;
        let only = |applies: bool, term: f64| if applies { term } else { 0.0 };
        let platinum = |a: f64, b: f64, c: f64| {
            1.0 + a * t + b * t * t + only(t < 0.0, c * (t - 100.0) * t * t * t)
        };
        match self {
            Self::Platinum385 => platinum(3.9083e-3, -5.775e-7, -4.183e-12),
            Self::Platinum391 => platinum(3.9690e-3, -5.841e-7, -4.330e-12),
            Self::Copper426 => 1.0 + 4.26e-3 * t,
            Self::Copper428 => {
                let cold = -6.2032e-7 * t * (t + 6.7) + 8.5154e-10 * t * t * t;
                1.0 + 4.28e-3 * t + only(t < 0.0, cold)
            }
            Self::Nickel617 => {
                let hot = 9.2004e-9 * (t - 100.0) * t * t;
                1.0 + 5.4963e-3 * t + 6.7556e-6 * t * t + only(t > 100.0, hot)
            }
            Self::Nickel618 => {
                polynomial(&[1.0, 5.485e-3, 6.65e-6, 0.0, 2.805e-11, 0.0, -2e-17], t)
            }
        }
    }

    /// `None` outside the range. The ends allow for the rounding of the standards' tables.
    pub fn celsius(self, ratio: f64) -> Option<f64> {
        let (lo, hi) = self.range_celsius();
        invert(|t| self.ratio(t), lo, hi, ratio, 5e-5)
    }
}

#[cfg(test)]
mod tests {
    use super::{Rtd::*, *};

    /// The standards themselves were not at hand. `Platinum385` is from the table in the Python package
    /// `pt100` 0.1. `Platinum391`, `Copper428` and `Nickel617` are from the test values, beside the
    /// same coefficients, of github.com/ead3471/eng_unit_converter. The rows of `Copper426` and
    /// `Nickel618` are model-derived; the latter's coefficients are those of `rtd-sensor` 0.8.0.
    #[test]
    fn gives_the_tables_ohms_for_100_ohm_sensors() {
        let table: [(Rtd, &[(f64, f64)]); 6] = [
            (Platinum385, &[(-200.0, 18.52), (-100.0, 60.26), (100.0, 138.51), (850.0, 390.48)]),
            (Platinum391, &[(-200.0, 17.24), (100.0, 139.11), (850.0, 395.16)]),
            (Copper426, &[(-50.0, 78.7), (200.0, 185.2)]),
            (Copper428, &[(-180.0, 20.53), (-100.0, 56.54), (200.0, 185.6)]),
            (Nickel617, &[(-60.0, 69.45), (100.0, 161.72), (180.0, 223.21)]),
            (Nickel618, &[(-60.0, 69.52), (100.0, 161.78), (250.0, 289.16)]),
        ];
        for (rtd, rows) in table {
            for (celsius, ohms) in rows {
                assert!((rtd.ratio(*celsius) * 100.0 - ohms).abs() <= 0.005, "{rtd:?} {celsius}");
                assert!((rtd.celsius(ohms / 100.0).unwrap() - celsius).abs() < 0.02);
            }
            let (lo, hi) = rtd.range_celsius();
            for celsius in (lo as i32..=hi as i32).map(f64::from) {
                assert!((rtd.celsius(rtd.ratio(celsius)).unwrap() - celsius).abs() < 1e-5);
            }
            assert_eq!([0.0, 9.0].map(|ratio| rtd.celsius(ratio)), [None; 2]);
        }
    }
}
