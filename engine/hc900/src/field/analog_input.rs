//! The analog input, with its sensor curves and failure rules.

use super::{
    GROUP,
    ranges::{InputRange, LIVE_ZERO_ROW, Sensor},
};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    curve::{Ends, interpolate},
    filter::{Lag, backward_weight},
    number::{finite, rescale, to_fahrenheit},
    rtd::Rtd,
};
use std::ops::RangeInclusive;

const LIVE_ZERO_SOUND_MA: RangeInclusive<f64> = -3.2..=21.6;

words! { pub(super) Failsafe { Value = "value", Downscale = "downscale", Upscale = "upscale" } }

block! {
    /// Analog input: scaling or a sensor's curve, then bias, filter and fail-safe.
    ///
    /// The channel has failed when `in` is bad or outside the sensor's curve; on 4 to 20 mA below
    /// -3.2 or above 21.6 mA, so that 0 mA is no failure; and on a thermocouple when `cj` is bad, or
    /// `burnout` and `open` are both on. `out` is then the fail-safe, and bad. It is never clamped.
    ///
    /// | `input_type` | Sensor | Limits; up to row 64 an odd row is in °C, and the next in °F |
    /// | --- | --- | --- |
    /// | 0 | percent | 0..100 |
    /// | 1 | thermocouple B | -18..1815 |
    /// | 3, 5 | E | -270..1000, -129..593 |
    /// | 7, 9 | J | -18..871, -7..410 |
    /// | 11, 13, 15 | K | -18..1316, -18..982, -29..538 |
    /// | 17, 19 | Ni-NiMo (curve) | 0..1371, 0..682 |
    /// | 21, 23 | NiMo-NiCo (curve) | 0..1371, 0..682 |
    /// | 25, 27 | N | -18..1300, -18..800 |
    /// | 29; 31 | R; S | -18..1704 |
    /// | 33, 35 | T | -184..371, -129..260 |
    /// | 37 | W-W26 (curve) | -20..2320 |
    /// | 39, 41 | W5-W26 (curve) | -18..2316, -18..1227 |
    /// | 43, 45 | Platinel (curve) | 0..1380, 0..750 |
    /// | 47, 49, 51 | Pt100 | -184..816, -184..649, -184..149 |
    /// | 53; 55 | Pt500; Pt1000 | -184..649; -40..260 |
    /// | 57, 59 | JIS100 (curve) | -200..500, -200..100 |
    /// | 61; 63 | Cu10; YSI405 (curve) | -20..250; 10..37.8 |
    /// | 65 to 69 | ohm | 0 to 200, 500, 1000, 2000, 4000 |
    /// | 70, 71 | mA | 4..20, 0..20 |
    /// | 72 to 78 | mV | 0 to 10, 50, 100; ±10, ±50, ±100, ±500 |
    /// | 79 to 87 | V | 0 to 1, 2, 5, 10; 1..5; ±1, ±2, ±5, ±10 |
    /// | 88, 89 | carbon, oxygen probe, in mV | 0..1250, -30..510 |
    pub(super) AnalogInput("hc900.AI", GROUP) {
        input in_: f64, "The raw signal, in the row's unit: mA, mV, V or ohm.";
        input cj: f64, "A thermocouple's cold junction, always in °C.";
        input open: bool, "The hardware sees a broken thermocouple.";
        input dis: bool, "Shows `dis_value`, good, whatever the signal does.";
        param input_type: i64 = 70 [0..=89], "A row of the table.";
        param range_hi: f64 = 100, "The reading at the top of a linear row.";
        param range_lo: f64, "The reading at its bottom.";
        param dis_value: f64, "The output while disabled.";
        param filter: Duration [..=120s], "The time constant of a lag, which restarts after a failure.";
        param bias: f64, "Added to the reading.";
        param failsafe: Failsafe, "On a failure: `failsafe_value`, or an end of the range.";
        param failsafe_value: f64, "Shown with no bias or filter.";
        param burnout: bool, "`open` fails a thermocouple.";
        param curve_raw: Vec<f64> [..=1000], "The signals of a curve row's points, rising.";
        param curve_temp: Vec<f64> [..=1000], "Their temperatures in °C, rising or falling.";
        output out: f64, "The reading.";
        output warn: bool, "It is outside the row's limits. Always good.";
        output fail: bool, "The channel has failed. Always good.";
    }
    .chosen("The manual gives no sensor curves. We use ITS-90 and IEC 60751, and take the others from \
        the project. Also ours: `cj`, `open`, the meaning of `warn` and of row 0, the filter's \
        equation, and bias before filter.")
}

impl AnalogInput {
    /// The reading before bias, or `None` if the channel has failed.
    fn convert(&self, io: &mut Io, range: &InputRange) -> Option<f64> {
        let raw = io.valid(self.in_)?;
        let (signals, temperatures) = (io.get(self.curve_raw), io.get(self.curve_temp));
        let reading = match range.sensor {
            Sensor::Linear => {
                if io.get(self.input_type) == LIVE_ZERO_ROW && !LIVE_ZERO_SOUND_MA.contains(&raw) {
                    return None;
                }
                rescale(raw, range.limits, (io.get(self.range_lo), io.get(self.range_hi)))
            }
            Sensor::Probe => raw,
            Sensor::Letter(couple) => couple.celsius(raw, self.cold_junction(io)?)?,
            Sensor::Platinum(zero_ohms) => Rtd::Platinum385.celsius(raw / zero_ohms)?,
            Sensor::CurveResistor => within_curve(signals, temperatures, raw)?,
            Sensor::CurveCouple => {
                // Interpolation needs a rising abscissa.
                let sign = (temperatures.last()? - temperatures.first()?).signum();
                let points = temperatures.iter().zip(signals).map(|(t, mv)| (sign * t, *mv));
                let junction_mv = interpolate(points, sign * self.cold_junction(io)?, Ends::Flat)?;
                within_curve(signals, temperatures, raw + junction_mv)?
            }
        };
        finite(if range.is_fahrenheit { to_fahrenheit(reading) } else { reading })
    }

    fn cold_junction(&self, io: &mut Io) -> Option<f64> {
        let is_broken = io.get(self.burnout) && io.get(self.open);
        io.valid(self.cj).filter(|_| !is_broken)
    }

    fn failsafe(&self, io: &mut Io, range: &InputRange) -> f64 {
        let scale = (io.get(self.range_lo), io.get(self.range_hi));
        let (bottom, top) = if range.sensor == Sensor::Linear { scale } else { range.limits };
        match io.get(self.failsafe) {
            Failsafe::Value => io.get(self.failsafe_value),
            Failsafe::Downscale => bottom,
            Failsafe::Upscale => top,
        }
    }
}

fn within_curve(signals: &[f64], temperatures: &[f64], signal: f64) -> Option<f64> {
    let points = signals.iter().copied().zip(temperatures.iter().copied());
    (*signals.first()?..=*signals.last()?).contains(&signal).then_some(())?;
    interpolate(points, signal, Ends::Flat)
}

impl Block<Lag> for AnalogInput {
    fn scan(&self, io: &mut Io, filter: &mut Lag) {
        let range = InputRange::of(io.get(self.input_type));
        let (mut warn, mut fail) = (false, false);
        if io.get(self.dis) {
            filter.restart();
            io.set_good(self.out, io.peek(self.dis_value));
        } else if let Some(reading) = self.convert(io, &range) {
            let judged = if range.sensor == Sensor::Linear { io.get(self.in_) } else { reading };
            warn = !(range.limits.0..=range.limits.1).contains(&judged);
            let weight = backward_weight(io.seconds(self.filter), io.dt_s());
            io.set(self.out, filter.step(reading + io.peek(self.bias), weight));
        } else {
            fail = true;
            filter.restart();
            let value = self.failsafe(io, &range);
            io.set_with(self.out, value, Quality::Bad);
        }
        io.set_good(self.warn, warn);
        io.set_good(self.fail, fail);
    }

    fn check(&self, check: &mut Check) {
        let sensor = InputRange::of(check.get(self.input_type)).sensor;
        if !matches!(sensor, Sensor::CurveCouple | Sensor::CurveResistor) {
            return;
        }
        let (signals, temperatures) = (check.get(self.curve_raw), check.get(self.curve_temp));
        let rises = |list: &[f64]| list.is_sorted_by(|a, b| a < b);
        let is_monotonic = rises(temperatures) || temperatures.is_sorted_by(|a, b| a > b);
        let needs = "needs 2 or more points: this `input_type` takes its curve from the project";
        if check.require(signals.len() >= 2, self.curve_raw, needs) {
            let is_paired = signals.len() == temperatures.len();
            check.require(is_paired, self.curve_temp, "must be as long as `curve_raw`");
        }
        check.require(rises(signals), self.curve_raw, "must rise from each point to the next");
        check.require(is_monotonic, self.curve_temp, "must either rise or fall throughout");
    }
}
