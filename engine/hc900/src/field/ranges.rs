//! The rows of `hc900.AI`'s `input_type`.

use Sensor::{CurveCouple, CurveResistor, Letter, Linear, Platinum, Probe};
use bumpless_kernels::thermocouple::Thermocouple;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sensor {
    Linear,
    /// A zirconia probe, which reads in mV as it comes.
    Probe,
    Letter(Thermocouple),
    /// With its resistance at 0 °C, in ohms.
    Platinum(f64),
    /// A thermocouple whose curve the project gives.
    CurveCouple,
    CurveResistor,
}

type Limits = (f64, f64);

pub(super) struct InputRange {
    pub sensor: Sensor,
    /// Of the signal for a linear row, and otherwise of the reading.
    pub limits: Limits,
    pub is_fahrenheit: bool,
}

pub(super) const LIVE_ZERO_ROW: i64 = 70;

/// Rows 1 to 64 come in pairs: the limits in °C, and then in °F.
const TEMPERATURES: [(Sensor, [Limits; 2]); 32] = [
    (Letter(Thermocouple::B), [(-18.0, 1815.0), (0.0, 3300.0)]),
    (Letter(Thermocouple::E), [(-270.0, 1000.0), (-454.0, 1832.0)]),
    (Letter(Thermocouple::E), [(-129.0, 593.0), (-200.0, 1100.0)]),
    (Letter(Thermocouple::J), [(-18.0, 871.0), (0.0, 1600.0)]),
    (Letter(Thermocouple::J), [(-7.0, 410.0), (20.0, 770.0)]),
    (Letter(Thermocouple::K), [(-18.0, 1316.0), (0.0, 2400.0)]),
    (Letter(Thermocouple::K), [(-18.0, 982.0), (0.0, 1800.0)]),
    (Letter(Thermocouple::K), [(-29.0, 538.0), (-20.0, 1000.0)]),
    (CurveCouple, [(0.0, 1371.0), (32.0, 2500.0)]),
    (CurveCouple, [(0.0, 682.0), (32.0, 1260.0)]),
    (CurveCouple, [(0.0, 1371.0), (32.0, 2500.0)]),
    (CurveCouple, [(0.0, 682.0), (32.0, 1260.0)]),
    (Letter(Thermocouple::N), [(-18.0, 1300.0), (0.0, 2372.0)]),
    (Letter(Thermocouple::N), [(-18.0, 800.0), (0.0, 1472.0)]),
    (Letter(Thermocouple::R), [(-18.0, 1704.0), (0.0, 3100.0)]),
    (Letter(Thermocouple::S), [(-18.0, 1704.0), (0.0, 3100.0)]),
    (Letter(Thermocouple::T), [(-184.0, 371.0), (-300.0, 700.0)]),
    (Letter(Thermocouple::T), [(-129.0, 260.0), (-200.0, 500.0)]),
    (CurveCouple, [(-20.0, 2320.0), (-4.0, 4200.0)]),
    (CurveCouple, [(-18.0, 2316.0), (0.0, 4200.0)]),
    (CurveCouple, [(-18.0, 1227.0), (0.0, 2240.0)]),
    (CurveCouple, [(0.0, 1380.0), (32.0, 2516.0)]),
    (CurveCouple, [(0.0, 750.0), (32.0, 1382.0)]),
    (Platinum(100.0), [(-184.0, 816.0), (-300.0, 1500.0)]),
    (Platinum(100.0), [(-184.0, 649.0), (-300.0, 1200.0)]),
    (Platinum(100.0), [(-184.0, 149.0), (-300.0, 300.0)]),
    (Platinum(500.0), [(-184.0, 649.0), (-300.0, 1200.0)]),
    (Platinum(1000.0), [(-40.0, 260.0), (-40.0, 500.0)]),
    (CurveResistor, [(-200.0, 500.0), (-328.0, 932.0)]),
    (CurveResistor, [(-200.0, 100.0), (-328.0, 212.0)]),
    (CurveResistor, [(-20.0, 250.0), (-4.0, 482.0)]),
    (CurveResistor, [(10.0, 37.8), (50.0, 100.0)]),
];

/// Rows 65 to 89: ohms, mA, mV, volts and probes.
#[rustfmt::skip]
const SIGNALS: [Limits; 25] = [
    (0.0, 200.0), (0.0, 500.0), (0.0, 1000.0), (0.0, 2000.0), (0.0, 4000.0),
    (4.0, 20.0), (0.0, 20.0),
    (0.0, 10.0), (0.0, 50.0), (0.0, 100.0), (-10.0, 10.0), (-50.0, 50.0), (-100.0, 100.0),
    (-500.0, 500.0),
    (0.0, 1.0), (0.0, 2.0), (0.0, 5.0), (0.0, 10.0), (1.0, 5.0),
    (-1.0, 1.0), (-2.0, 2.0), (-5.0, 5.0), (-10.0, 10.0),
    (0.0, 1250.0), (-30.0, 510.0),
];

impl InputRange {
    pub fn of(row: i64) -> Self {
        let (sensor, limits) = match row as usize {
            row @ 1..=64 => {
                let (sensor, limits) = TEMPERATURES[(row - 1) / 2];
                (sensor, limits[(row - 1) % 2])
            }
            row @ 65..=87 => (Linear, SIGNALS[row - 65]),
            row @ 88..=89 => (Probe, SIGNALS[row - 65]),
            _ => (Linear, (0.0, 100.0)),
        };
        Self { sensor, limits, is_fahrenheit: (1..=64).contains(&row) && row % 2 == 0 }
    }
}
