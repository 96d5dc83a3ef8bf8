//! The letter-designated thermocouples of ITS-90 (IEC 60584-1).

mod its90;

use crate::{
    curve::invert,
    number::{Extremes, polynomial},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Thermocouple {
    B,
    E,
    J,
    K,
    N,
    R,
    S,
    T,
}

impl Thermocouple {
    /// Type B gives one voltage for two temperatures below this.
    const B_LOWEST_CELSIUS: f64 = 50.0;

    fn definition(self) -> (f64, its90::Pieces) {
        match self {
            Self::B => (0.0, its90::B),
            Self::E => (-270.0, its90::E),
            Self::J => (-210.0, its90::J),
            Self::K => (-270.0, its90::K),
            Self::N => (-270.0, its90::N),
            Self::R => (-50.0, its90::R),
            Self::S => (-50.0, its90::S),
            Self::T => (-270.0, its90::T),
        }
    }

    fn range_celsius(self) -> (f64, f64) {
        let (lo, pieces) = self.definition();
        (lo, pieces.last().map_or(lo, |piece| piece.0))
    }

    /// Against a junction at 0 °C; `None` outside the range.
    fn millivolts(self, celsius: f64) -> Option<f64> {
        let (lo, hi) = self.range_celsius();
        (lo..=hi).contains(&celsius).then(|| self.reference_mv(celsius))
    }

    fn reference_mv(self, celsius: f64) -> f64 {
        let (_, pieces) = self.definition();
        let piece = pieces.iter().find(|piece| celsius <= piece.0).or(pieces.last());
        let smooth_mv = piece.map_or(0.0, |piece| polynomial(piece.1, celsius));
        if self == Self::K && celsius > 0.0 {
            let offset = celsius - 126.9686;
            return smooth_mv + 0.118_597_6 * libm::exp(-1.183_432e-4 * offset * offset);
        }
        smooth_mv
    }

    /// The temperature of the hot junction, by inverting the reference function itself; `None` if
    /// either junction is outside the range. The ends allow for the rounding of the standard's
    /// tables. Type B reads no lower than 50 °C, and takes a cold junction
    /// below 0 °C as 0 °C.
    pub fn celsius(self, millivolts: f64, cold_junction_celsius: f64) -> Option<f64> {
        let (mut lo, hi) = self.range_celsius();
        let junction =
            if self == Self::B { cold_junction_celsius.greater(lo) } else { cold_junction_celsius };
        let total_mv = millivolts + self.millivolts(junction)?;
        if self == Self::B {
            lo = Self::B_LOWEST_CELSIUS;
            if total_mv < self.reference_mv(lo) {
                return Some(lo);
            }
        }
        invert(|celsius| self.reference_mv(celsius), lo, hi, total_mv, 0.0005)
    }
}

#[cfg(test)]
mod tests {
    use super::{Thermocouple::*, *};

    /// A point in every piece, from the tables of NIST's ITS-90 database (SRD 60, Monograph 175), as
    /// the source archive of the Python package `thermocouple-its90` 1.0.2 reproduces them.
    const TABLE: [(Thermocouple, &[(f64, f64)]); 8] = [
        (B, &[(300.0, 0.431), (600.0, 1.792), (1000.0, 4.834), (1820.0, 13.820)]),
        (E, &[(-270.0, -9.835), (-100.0, -5.237), (100.0, 6.319), (1000.0, 76.373)]),
        (J, &[(-210.0, -8.095), (100.0, 5.269), (760.0, 42.919), (1200.0, 69.553)]),
        (K, &[(-200.0, -5.891), (25.0, 1.000), (100.0, 4.096), (1000.0, 41.276), (1372.0, 54.886)]),
        (N, &[(-200.0, -3.990), (100.0, 2.774), (1000.0, 36.256), (1300.0, 47.513)]),
        (R, &[(-50.0, -0.226), (1000.0, 10.506), (1500.0, 17.451), (1700.0, 20.222)]),
        (S, &[(100.0, 0.646), (1000.0, 9.587), (1500.0, 15.582), (1700.0, 17.947)]),
        (T, &[(-270.0, -6.258), (-100.0, -3.379), (100.0, 4.279), (400.0, 20.872)]),
    ];

    #[test]
    fn gives_the_tables_millivolts_and_reads_them_back() {
        for (kind, rows) in TABLE {
            for (celsius, mv) in rows {
                assert!((kind.millivolts(*celsius).unwrap() - mv).abs() <= 5e-4, "{kind:?} {mv}");
                assert!((kind.celsius(*mv, 0.0).unwrap() - celsius).abs() < 0.5, "{kind:?} {mv}");
            }
        }
    }

    #[test]
    fn inverts_every_degree_with_a_warm_cold_junction() {
        for (kind, _) in TABLE {
            let (lo, hi) = kind.range_celsius();
            for celsius in (if kind == B { 50 } else { lo as i32 }..=hi as i32).map(f64::from) {
                let mv = kind.millivolts(celsius).unwrap() - kind.millivolts(23.0).unwrap();
                let read = kind.celsius(mv, 23.0).unwrap();
                assert!((read - celsius).abs() < 1e-4, "{kind:?} {celsius} {read}");
            }
            assert_eq!((kind.celsius(80.0, 0.0), kind.celsius(0.0, 2000.0)), (None, None));
        }
    }
}
