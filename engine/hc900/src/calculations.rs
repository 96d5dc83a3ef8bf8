//! Comparisons, statistics, totals and physical formulas.

use crate::carbon::{Probe, soot_limit_percent};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    average::{Mean, Total, spread},
    number::{Extremes, to_celsius},
};
use bumpless_native::base;

const GROUP: &str = "Calculations";

pub(crate) const BLOCKS: &[BlockType] = &[
    base::ABS.alias("hc900.ABS", GROUP, "Absolute value."),
    base::NEG.alias("hc900.NEG", GROUP, "Change of sign."),
    SquareRoot::TYPE,
    base::COMPARE
        .alias("hc900.CMPR", GROUP, "Comparison, with no tolerance.")
        .rename(&[("in1", "x"), ("in2", "y"), ("gt", "xgy"), ("eq", "xey"), ("lt", "xly")])
        .docs(&[("xgy", "`x` is the higher."), ("xly", "`x` is the lower.")])
        .hide(&["tolerance", "hysteresis"]),
    Deviation::TYPE,
    Statistics::TYPE,
    MassFlow::TYPE,
    Humidity::TYPE,
    DewPoint::TYPE,
    Totaliser::TYPE,
    PeriodAverage::TYPE,
];

block! {
    /// Square root, with a drop-off.
    SquareRoot("hc900.SQRT", GROUP) {
        input in_: f64, "The argument.";
        param dropoff: f64 [0..=99999], "An input at or below this gives 0, and is no error.";
        output out: f64, "The root.";
    }
}

impl Block for SquareRoot {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let x = io.get(self.in_);
        io.set(self.out, if x > io.peek(self.dropoff) { x.sqrt() } else { 0.0 });
    }
}

block! {
    /// Whether any of six values strays from a reference.
    Deviation("hc900.DCMP", GROUP) {
        input in_[6]: f64, "A value. A spare one is 0, and is compared like the rest.";
        input y: f64, "The reference.";
        param dev_plus: f64, "How far above it a value may be.";
        param dev_minus: f64, "How far below.";
        output out: bool, "One is further away.";
    }
    .chosen("The signs of the limits are ignored, and a deviation equal to its limit does not trip.")
}

impl Block for Deviation {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let allowed = -io.get(self.dev_minus).abs()..=io.get(self.dev_plus).abs();
        let reference = io.get(self.y);
        let strays =
            self.in_.iter().filter(|pin| !allowed.contains(&(io.get(*pin) - reference))).count();
        io.set(self.out, strays > 0);
    }
}

block! {
    /// Minimum, maximum, average and sum, leaving out inputs that stray.
    ///
    /// Strays are found in one pass, from the mean and standard deviation of all the inputs in use.
    /// If none stays in, the four results are 0.
    Statistics("hc900.MMA", GROUP) {
        input in_[6]: f64, "A value.";
        param count: i64 = 6 [1..=6], "How many are in use, from `in1` on.";
        param dev: f64, "How many standard deviations one may stray; 0 or less keeps all.";
        output min: f64, "The lowest.";
        output max: f64, "The highest.";
        output avg: f64, "The mean.";
        output sum: f64, "The sum.";
        output sdev: f64, "The standard deviation of all in use; 0 if `dev` is negative.";
        output alm: bool, "An input was left out.";
    }
    .chosen("The three cases of `dev` follow the manual's parameter table rather than its prose.")
}

impl Block for Statistics {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (count, allowed) = (io.get(self.count) as usize, io.get(self.dev));
        let mut values = [0.0; 6];
        for (value, pin) in values.iter_mut().zip(self.in_.iter()).take(count) {
            *value = io.get(pin);
        }
        let all = values.into_iter().take(count);
        let (mean, deviation) = spread(all.clone()).unwrap_or_default();
        let screens = allowed > 0.0 && all.clone().any(|x| x != values[0]);
        let kept = all.filter(|x| !(screens && (x - mean).abs() > allowed * deviation));
        let (sum, kept_count) = (kept.clone().fold(0.0, |sum, x| sum + x), kept.clone().count());
        io.set(self.min, kept.clone().reduce(f64::lesser).unwrap_or(0.0));
        io.set(self.max, kept.reduce(f64::greater).unwrap_or(0.0));
        io.set(self.avg, sum / kept_count.max(1) as f64);
        io.set(self.sum, sum);
        io.set(self.sdev, if allowed < 0.0 { 0.0 } else { deviation });
        io.set(self.alm, kept_count < count);
    }
}

block! {
    /// Gas mass flow: `kq * sqrt((kx x + bx) (ky y + by) / (kz z + bz))`.
    MassFlow("hc900.MSF", GROUP) {
        input x: f64, "The differential pressure.";
        input y: f64, "The pressure.";
        input z: f64, "The temperature.";
        param kq: f64 = 1, "The orifice constant.";
        param kx: f64 = 1, "The factor on `x`.";
        param ky: f64 = 1, "The factor on `y`.";
        param kz: f64 = 1, "The factor on `z`.";
        param bx: f64, "The bias on `x`.";
        param by: f64, "The bias that makes the pressure absolute.";
        param bz: f64, "The bias that makes the temperature absolute.";
        param dropoff: f64 [0..=99999], "A flow at or below this reads 0.";
        output out: f64, "The flow; 0 if the absolute temperature is.";
    }
    .chosen("A negative value under the root gives 0, with no loss of quality. `kx` and `ky` follow \
        the manual's formula, not its table.")
}

impl Block for MassFlow {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let terms =
            [(self.kx, self.x, self.bx), (self.ky, self.y, self.by), (self.kz, self.z, self.bz)];
        let [drop, pressure, temperature] =
            terms.map(|(k, x, bias)| io.get(k) * io.get(x) + io.get(bias));
        let square = drop * pressure / temperature;
        let flow = io.get(self.kq) * square.sqrt();
        let is_cut = temperature == 0.0 || square < 0.0 || flow <= io.get(self.dropoff);
        io.set(self.out, if is_cut { 0.0 } else { flow });
    }
}

block! {
    /// Relative humidity, from a dry and a wet bulb.
    Humidity("hc900.RH", GROUP) {
        input dry: f64, "The dry bulb's temperature.";
        input wet: f64, "The wet bulb's.";
        input pres: f64, "The barometric pressure; 0 or less stands for one atmosphere.";
        param metric: bool, "°C and Pa, instead of °F and psi.";
        output out: f64, "In percent. A wet bulb warmer than the dry one gives more than 100.";
    }
    .chosen("The manual has no equation. We use Buck's vapour pressure over water and the WMO formula \
        for an aspirated psychrometer.")
}

fn saturation_pa(celsius: f64) -> f64 {
    611.21 * libm::exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))
}

impl Block for Humidity {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let metric = io.get(self.metric);
        let bulbs = [io.get(self.dry), io.get(self.wet)];
        let [dry, wet] = if metric { bulbs } else { bulbs.map(to_celsius) };
        let given_pa = io.get(self.pres) * if metric { 1.0 } else { 6894.757 };
        let air_pa = if given_pa > 0.0 { given_pa } else { 101_325.0 };
        let vapour_pa =
            saturation_pa(wet) - 6.53e-4 * (1.0 + 0.000_944 * wet) * air_pa * (dry - wet);
        let percent = 100.0 * vapour_pa / saturation_pa(dry);
        io.set(self.out, if percent < 0.0 { 0.0 } else { percent });
    }
}

block! {
    /// Dew point and carbon potential, from a zirconia probe.
    ///
    /// Each output has the quality of the inputs in its own formula. One with no result holds, and is bad.
    DewPoint("hc900.DEWP", GROUP) {
        set probe: Probe;
        output dewp: f64, "The dew point, in `temp_unit`.";
        output carbon: f64, "The carbon potential, in percent.";
        output sphlim: f64, "The soot limit at this temperature, in percent of carbon.";
        output wrlim: bool, "A copy of `anti_soot`, to enable a WCON that writes `sphlim` to a loop.";
        output lotemp: bool, "The furnace is cold. It affects no other output.";
    }
    .chosen("The manual has no equations. We use the process-factor equation of an oxygen probe, \
        Nernst's law with the hydrogen-water equilibrium and Magnus' formula, and a straight Acm line.")
}

impl Block for DewPoint {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (probe, quality) = (&self.probe, io.quality(self.probe.temp));
        probe.publish(io, self.carbon, self.dewp);
        io.set_with(self.sphlim, soot_limit_percent(probe.celsius(io)), quality);
        io.set_with(self.lotemp, probe.is_cold(io), quality);
        io.copy(probe.anti_soot, self.wrlim);
    }

    fn check(&self, check: &mut Check) {
        self.probe.check(check);
    }
}

words! { TimeBase { Second = "second", Minute = "minute", Hour = "hour", Day = "day" } }
words! { Counting { Up = "up", Down = "down" } }

block! {
    /// Totaliser, which starts again each time it reaches its preset.
    Totaliser("hc900.TOT", GROUP) {
        input in_: f64, "The rate.";
        input rpre: f64, "The remote preset; 0 or less is never reached.";
        input en: bool, "Totalise.";
        input rst: bool, "Holds the total at its starting end.";
        param per: TimeBase = "minute", "The rate's unit of time.";
        param preset: f64 = 999999 [1..=999999], "The quantity of one round.";
        param use_remote: bool, "`rpre` is the preset instead.";
        param direction: Counting, "Up from 0, or down from the preset.";
        output out: f64, "The total.";
        output prei: bool, "On for the scan in which the preset is reached.";
    }
    .chosen("The overshoot is carried into the next round, so that no quantity is lost. A negative rate \
        counts back, but not below 0. A reset of a down totaliser returns it to the preset.")
}

impl Block<Total> for Totaliser {
    fn scan(&self, io: &mut Io, total: &mut Total) {
        let top = if io.get(self.use_remote) { io.get(self.rpre) } else { io.get(self.preset) };
        let (rate, enabled) = (io.get(self.in_), io.get(self.en));
        let mut reached = false;
        if io.get(self.rst) {
            total.set(0.0);
        } else if enabled {
            let base_s = [1.0, 60.0, 3600.0, 86_400.0][io.get(self.per) as usize];
            let sum = total.add(rate * io.dt_s() / base_s);
            if !sum.is_finite() {
                io.degrade(Quality::Bad);
            } else if sum < 0.0 {
                total.set(0.0);
            } else if top > 0.0 && sum >= top * (1.0 - 1e-9) {
                reached = true;
                total.set(libm::fmod((sum - top).greater(0.0), top));
            }
        }
        let sum = if reached { top } else { total.value() };
        io.set(self.out, if io.peek(self.direction) == Counting::Up { sum } else { top - sum });
        io.set(self.prei, reached);
    }
}

block! {
    /// The average over one period after another.
    PeriodAverage("hc900.CAVG", GROUP) {
        input in_: f64, "The value.";
        input reset: bool, "Holds both outputs, and begins a new period when it falls.";
        input hold: bool, "Takes no samples, while the period runs on.";
        param avg_period: Duration = 1min [0.1min..=1440min], "The length of a period.";
        output i_avg: f64, "The average so far in this period.";
        output p_avg: f64, "The average of the last period; 0 before one has ended.";
        state was_reset: bool;
    }
    .chosen("It takes one sample in every scan.")
}

impl Block<(Mean, Duration)> for PeriodAverage {
    fn scan(&self, io: &mut Io, (samples, elapsed): &mut (Mean, Duration)) {
        let (x, reset, hold) = (io.get(self.in_), io.get(self.reset), io.get(self.hold));
        let is_released = io.replace(self.was_reset, reset) && !reset;
        let so_far = match (reset || hold, io.first() || is_released) {
            (false, _) => samples.add(x),
            (true, true) => x,
            (true, false) => io.get(self.i_avg),
        };
        io.set(self.i_avg, so_far);
        *elapsed = elapsed.saturating_add(io.dt());
        let has_ended = !reset && *elapsed >= io.get(self.avg_period);
        io.set(self.p_avg, io.peek(if has_ended { self.i_avg } else { self.p_avg }));
        if reset || has_ended {
            (*samples, *elapsed) = Default::default();
        }
    }
}
