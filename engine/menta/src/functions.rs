//! Functions of one or two real signals, with and without memory.

use crate::late::add_or_reset;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    average::Total,
    curve::{Ends, evenly_spaced, interpolate},
    filter::{backward_weight, smooth},
    number::{Extremes, ZERO_CELSIUS_K, clamp, finite, polynomial, rescale},
    rate::move_toward,
};
use bumpless_native::base;

const GROUP: &str = "Functions";

pub(crate) const BLOCKS: &[BlockType] = &[
    base::MAX.alias("menta.MAX", GROUP, "The larger of two.").run_length(2).hide(&["index"]),
    base::MIN.alias("menta.MIN", GROUP, "The smaller of two.").run_length(2).hide(&["index"]),
    base::POLYNOMIAL
        .alias("menta.POLY", GROUP, "A polynomial of its input.")
        .rename(&[("coefficients", "coeffs")])
        .defaults(&[("coeffs", "[]")])
        .ranges(&[("coeffs", "..=225")])
        .chosen("An empty list gives 0."),
    Limit::TYPE,
    Percent::TYPE,
    Curve::TYPE,
    Vector::TYPE,
    Enthalpy::TYPE,
    Backlash::TYPE,
    Filter::TYPE,
    Ramp::TYPE,
    Integrator::TYPE,
];

block! {
    /// Limiter.
    Limit("menta.LIMIT", GROUP) {
        input in_: f64, "The value.";
        param min: f64, "The low limit.";
        param max: f64 = 100, "The high limit.";
        output out: f64, "The limited value.";
    }
    .chosen("`max` wins if the limits cross.")
}

impl Block for Limit {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let value = clamp(io.get(self.in_), io.get(self.min), io.get(self.max));
        io.set(self.out, value);
    }
}

block! {
    /// Where a value lies in a span, which may run downward.
    Percent("menta.PRCNT", GROUP) {
        input in_: f64, "The value.";
        param value_0: f64, "The value that gives 0.";
        param value_100: f64 = 100, "The value that gives 100.";
        output out: f64, "The percentage, limited to 0 to 100.";
    }
    .chosen("With a span of zero the output holds, and is bad.")
}

impl Block for Percent {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let span = (io.get(self.value_0), io.get(self.value_100));
        match finite(rescale(io.get(self.in_), span, (0.0, 100.0))) {
            Some(percent) => io.set(self.out, clamp(percent, 0.0, 100.0)),
            None => io.hold_bad(self.out),
        }
    }
}

block! {
    /// A broken line through points. Two points with one x make a step.
    Curve("menta.CURVE", GROUP) {
        input in_: f64, "The x.";
        param limit: bool = true, "Flat beyond the points; otherwise the end segments go on.";
        param points: Vec<[f64; 2]> [..=127], "Pairs of x and y, x never falling.";
        output out: f64, "The y.";
    }
    .chosen(
        "Exactly on a step the later point counts. A lone point or a step at an end is not extended. \
         With no points the output is 0."
    )
    .example("points = [[-20, 70], [0, 50], [15, 20]]")
}

impl Block for Curve {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let ends = if io.get(self.limit) { Ends::Flat } else { Ends::Extended };
        let points = io.get(self.points).iter().map(|[x, y]| (*x, *y));
        let value = interpolate(points, io.get(self.in_), ends).unwrap_or(0.0);
        io.set(self.out, value);
    }

    fn check(&self, check: &mut Check) {
        check_points(check, self.points);
    }
}

pub(crate) fn check_points(check: &mut Check, points: Param<Vec<[f64; 2]>>) {
    if let Some(at) = check.get(points).windows(2).position(|pair| pair[1][0] < pair[0][0]) {
        check.refuse(points, format!("must be in rising order of x, but pair {} falls", at + 2));
    }
}

block! {
    /// A table of values at equal steps, interpolated, and flat beyond its ends.
    Vector("menta.VECTOR", GROUP) {
        input in_: f64, "The x.";
        param x_min: f64, "The x of the first value.";
        param x_max: f64 = 100, "The x of the last.";
        param values: Vec<f64> = "[0, 100]" [2..=255], "The table.";
        output out: f64, "The value at x.";
    }
    .chosen("If `x_max` is not above `x_min`, it steps from the first value to the last past `x_min`.")
}

impl Block for Vector {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (lo, hi) = (io.get(self.x_min), io.get(self.x_max));
        let value = evenly_spaced(io.get(self.values), lo, hi, io.get(self.in_));
        io.set(self.out, value.unwrap_or(f64::NAN));
    }
}

block! {
    /// The enthalpy of moist air at sea level.
    Enthalpy("menta.ENTH", GROUP) {
        input temp: f64, "The dry bulb temperature in °C.";
        input humidity: f64, "The relative humidity in %.";
        output out: f64, "In kJ/kg. For air that cannot exist it holds, and is bad.";
    }
    .chosen("The formula for 0 to 200 °C is used below 0 too. `humidity` is not limited.")
}

impl Block for Enthalpy {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        const AIR_PA: f64 = 101_325.0;
        const SATURATION: [f64; 4] =
            [1.391_499_3, -4.864_023_9e-2, 4.176_476_8e-5, -1.445_209_3e-8];
        let celsius = io.get(self.temp);
        let kelvin = celsius + ZERO_CELSIUS_K;
        let saturation_pa = libm::exp(
            polynomial(&SATURATION, kelvin) - 5_800.220_6 / kelvin
                + 6.545_967_3 * libm::log(kelvin),
        );
        let vapour_pa = io.get(self.humidity) * saturation_pa / 100.0;
        if kelvin <= 0.0 || vapour_pa >= AIR_PA {
            return io.hold_bad(self.out);
        }
        let water_per_air = 0.62198 * vapour_pa / (AIR_PA - vapour_pa);
        io.set(self.out, celsius + water_per_air * (2501.0 + 1.805 * celsius));
    }
}

block! {
    /// Analog hysteresis: follows its input outside a band, and stands still inside it.
    ///
    /// Inside the band the output is `fall` if the input came from below, and `rise` if from above.
    Backlash("menta.AHYST", GROUP) {
        input in_: f64, "The value.";
        param rise: f64, "One end of the band.";
        param fall: f64, "Its other end.";
        output out: f64, "The value with hysteresis.";
        state was_above: bool;
    }
    .chosen(
        "The rule is rebuilt from the text, without its figure. Both ends belong to the band, and \
         the input counts as coming from below at first."
    )
}

impl Block for Backlash {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (x, rise, fall) = (io.get(self.in_), io.get(self.rise), io.get(self.fall));
        if (rise.lesser(fall)..=rise.greater(fall)).contains(&x) {
            io.set(self.out, if io.peek(self.was_above) { rise } else { fall });
        } else {
            io.set(self.was_above, x > rise);
            io.set(self.out, x);
        }
    }
}

block! {
    /// First-order filter. It starts at 0, not at its input.
    Filter("menta.FILT", GROUP) {
        input in_: f64, "The signal.";
        param time_const: Duration, "0 passes the input through.";
        output out: f64, "The filtered signal.";
    }
    .chosen("The formula is that of `menta.AI`: backward differences.")
}

impl Block for Filter {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let weight = backward_weight(io.seconds(self.time_const), io.dt_s());
        let value = smooth(&mut io.get(self.out), io.get(self.in_), weight);
        io.set(self.out, value);
    }
}

block! {
    /// Rate limiter.
    Ramp("menta.RAMP", GROUP) {
        input in_: f64, "The signal.";
        param rate: f64 = 1, "Units per second, either way.";
        output out: f64, "The limited signal.";
    }
    .chosen("It starts at 0. The sign of `rate` is ignored, and 0 freezes the output.")
}

impl Block for Ramp {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let step = io.get(self.rate).abs() * io.dt_s();
        let value = move_toward(io.get(self.out), io.get(self.in_), step);
        io.set(self.out, value);
    }
}

block! {
    /// Integrator, without limits.
    Integrator("menta.INTEG", GROUP) {
        input in_: f64, "The rate per second.";
        input reset: bool, "Holds the output at `reset_value`.";
        input reset_value: f64, "The output during a reset.";
        param init: f64, "Where the integral starts.";
        output out: f64, "The integral.";
    }
    .chosen("It works on reals, as the manual's pins do, though its title speaks of integers.")
}

impl Block<Total> for Integrator {
    fn scan(&self, io: &mut Io, total: &mut Total) {
        if io.first() {
            total.set(io.get(self.init));
            io.copy(self.init, self.out);
        }
        let dt_s = io.dt_s();
        let sum = add_or_reset(io, total, [self.in_, self.reset_value], self.reset, dt_s);
        io.set(self.out, sum);
    }
}
