//! Conditioning of raw measurements.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    curve::{Ends, interpolate},
    number::{Extremes, ZERO_CELSIUS_K, dead_zone, fraction, lerp, to_fahrenheit},
    rtd, thermocouple,
};

const GROUP: &str = "Measurement";

#[rustfmt::skip]
pub(crate) const BLOCKS: &[BlockType] = &[
    Transmitter::TYPE, Thermocouple::TYPE, Rtd::TYPE, Curve::TYPE, Deadband::TYPE, QualityOf::TYPE,
];

block! {
    /// A 4 to 20 mA signal in engineering units, with the fault levels of NAMUR NE 43.
    ///
    /// Below 3.8 mA or above 20.5 mA the output is uncertain. At or below 3.6 mA, and at or above
    /// 21 mA, it holds and is bad.
    pub(crate) Transmitter("transmitter", GROUP) {
        input in_: f64 = 4, "The current in mA.";
        param lo: f64, "The value at 4 mA.";
        param hi: f64 = 100, "The value at 20 mA.";
        param sqrt: bool, "Takes the root, for a flow measured by differential pressure.";
        param cutoff: f64 [0..=100], "With `sqrt`, a flow under this percentage reads `lo`.";
        output out: f64, "The measurement.";
    }
}

impl Block for Transmitter {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let Some(current_ma) = io.valid(self.in_).filter(|ma| *ma > 3.6 && *ma < 21.0) else {
            return io.hold_bad(self.out);
        };
        if !(3.8..=20.5).contains(&current_ma) {
            io.degrade(Quality::Uncertain);
        }
        let mut part = fraction(current_ma, 4.0, 20.0);
        if io.get(self.sqrt) {
            let root = part.greater(0.0).sqrt();
            part = if root * 100.0 < io.get(self.cutoff) { 0.0 } else { root };
        }
        io.set(self.out, lerp(io.peek(self.lo), io.peek(self.hi), part));
    }
}

words! {
    pub(crate) Unit { Celsius = "c", Fahrenheit = "f", Kelvin = "k" }
}

impl Unit {
    fn of(self, celsius: Option<f64>) -> f64 {
        let celsius = celsius.unwrap_or(f64::NAN);
        match self {
            Self::Celsius => celsius,
            Self::Fahrenheit => to_fahrenheit(celsius),
            Self::Kelvin => celsius + ZERO_CELSIUS_K,
        }
    }
}

words! {
    pub(crate) Letter { B = "b", E = "e", J = "j", K = "k", N = "n", R = "r", S = "s", T = "t" }
}

block! {
    /// The temperature of a thermocouple, by the reference functions of ITS-90 (IEC 60584-1).
    ///
    /// Type B reads no lower than 50 °C.
    pub(crate) Thermocouple("thermocouple", GROUP) {
        input in_: f64, "The voltage in mV.";
        input cold_junction: f64, "The temperature of the terminals, always in °C.";
        param sensor: Letter = "k", "The type.";
        param unit: Unit, "The unit of the output.";
        output out: f64, "The temperature. Outside the type's range it holds, and is bad.";
    }
}

impl Block for Thermocouple {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        use thermocouple::Thermocouple::*;
        let sensor = [B, E, J, K, N, R, S, T][io.get(self.sensor) as usize];
        let celsius = sensor.celsius(io.get(self.in_), io.get(self.cold_junction));
        io.set(self.out, io.peek(self.unit).of(celsius));
    }
}

words! {
    pub(crate) Metal {
        Pt385 = "pt385", Pt391 = "pt391", Cu426 = "cu426", Cu428 = "cu428", Ni617 = "ni617",
        Ni618 = "ni618",
    }
}

block! {
    /// The temperature of a resistance thermometer: a Pt100 by default.
    ///
    /// `pt385` is the curve of IEC 60751, `ni618` that of DIN 43760, and the rest are of GOST 6651.
    pub(crate) Rtd("rtd", GROUP) {
        input in_: f64 = 100, "The resistance in ohms.";
        param sensor: Metal, "The metal and its temperature coefficient.";
        param r0: f64 = 100 [>0], "The resistance at 0 °C.";
        param leads: f64 [0..], "The resistance of the leads of a two-wire sensor.";
        param unit: Unit, "The unit of the output.";
        output out: f64, "The temperature. Outside the curve's range it holds, and is bad.";
    }
}

impl Block for Rtd {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        use rtd::Rtd::*;
        let curves = [Platinum385, Platinum391, Copper426, Copper428, Nickel617, Nickel618];
        let ratio = (io.get(self.in_) - io.get(self.leads)) / io.get(self.r0);
        let celsius = curves[io.get(self.sensor) as usize].celsius(ratio);
        io.set(self.out, io.peek(self.unit).of(celsius));
    }
}

block! {
    /// A broken line through a table of points.
    pub(crate) Curve("curve", GROUP) {
        input in_: f64, "The x.";
        param points: Vec<[f64; 2]> = "[[0, 0], [100, 100]]" [1..=1000],
            "Pairs of x and y, x never falling. Two with one x make a step.";
        param extend: bool, "Extends the end segments, instead of staying level beyond them.";
        output out: f64, "The y.";
    }
}

impl Block for Curve {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let ends = if io.get(self.extend) { Ends::Extended } else { Ends::Flat };
        let points = io.get(self.points).iter().map(|[x, y]| (*x, *y));
        let y = interpolate(points, io.get(self.in_), ends);
        io.set(self.out, y.unwrap_or(f64::NAN));
    }

    fn check(&self, check: &mut Check) {
        let falls = check.get(self.points).windows(2).position(|pair| pair[1][0] < pair[0][0]);
        if let Some(index) = falls {
            let number = index + 2;
            check
                .refuse(self.points, format!("must be in order of x, but item {number} goes back"));
        }
    }
}

block! {
    /// Zero near zero, and the input less the band beyond.
    pub(crate) Deadband("deadband", GROUP) {
        input in_: f64, "The value.";
        param width: f64 [0..], "The band on each side of zero.";
        output out: f64, "What lies outside the band.";
    }
}

impl Block for Deadband {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let value = dead_zone(io.get(self.in_), io.get(self.width));
        io.set(self.out, value);
    }
}

block! {
    /// The quality of a signal as flags. All its outputs are always good.
    pub(crate) QualityOf("quality", GROUP) {
        input in_: f64, "The signal.";
        output good: bool, "It is good.";
        output uncertain: bool, "It is uncertain.";
        output bad: bool, "It is bad.";
        output out: f64, "Its last value that was not bad.";
    }
}

impl Block for QualityOf {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let quality = io.quality(self.in_);
        io.set_good(self.good, quality == Quality::Good);
        io.set_good(self.uncertain, quality == Quality::Uncertain);
        io.set_good(self.bad, quality == Quality::Bad);
        if let Some(value) = io.valid(self.in_) {
            io.set_good(self.out, value);
        }
    }
}
