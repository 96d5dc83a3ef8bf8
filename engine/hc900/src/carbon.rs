//! What a zirconia probe says about a furnace's atmosphere, for `hc900.DEWP` and `hc900.CARB`.

use bumpless_engine::prelude::*;
use bumpless_kernels::number::{Extremes, ZERO_CELSIUS_K, to_celsius, to_fahrenheit};

const HIGHEST_LOW_LIMIT_F: f64 = 2500.0;

words! { pub(crate) Unit { Fahrenheit = "f", Celsius = "c" } }

words! {
    pub(crate) Maker {
        Aacc = "aacc", FurnaceControl = "furnace_control", Marathon = "marathon",
        SuperSystems = "super_systems",
    }
}

pins! {
    pub(crate) Probe {
        input probe: f64, "The zirconia probe's signal, 0 to 2000 mV.";
        input temp: f64, "Its temperature, in `temp_unit`.";
        input co: f64 = 20, "The measured carbon monoxide, 1 to 100 %.";
        param percent_co: f64 = 20 [2..=35], "The carbon monoxide where it is not measured.";
        param use_co_input: bool, "Use `co` instead.";
        param percent_h2: f64 = 40 [0..=100], "The hydrogen, for the dew point.";
        param furnace_factor: f64 [-0.5..=0.5], "Added to the carbon potential.";
        param anti_soot: bool, "Keep the setpoint below the soot limit.";
        param temp_unit: Unit, "Of `temp`, `low_temp_limit` and the dew point.";
        param low_temp_limit: f64, "The furnace is cold at or below this; up to 2500 °F.";
        param probe_maker: Maker, "For the record: all makers share the equations.";
    }
}

impl Probe {
    pub fn celsius(&self, io: &Io) -> f64 {
        self.in_celsius(io.peek(self.temp_unit), io.peek(self.temp))
    }

    fn in_celsius(&self, unit: Unit, temperature: f64) -> f64 {
        if unit == Unit::Celsius { temperature } else { to_celsius(temperature) }
    }

    pub fn is_cold(&self, io: &Io) -> bool {
        io.peek(self.temp) <= io.peek(self.low_temp_limit)
    }

    /// Sets the carbon potential and the dew point, each with the quality of its own inputs.
    pub fn publish(&self, io: &mut Io, carbon: Output<f64>, dew_point: Output<f64>) {
        io.forget();
        io.uses(self.temp);
        let (probe_mv, kelvin) = (io.get(self.probe), self.celsius(io) + ZERO_CELSIUS_K);
        if kelvin <= 0.0 {
            io.hold_bad(carbon);
            return io.hold_bad(dew_point);
        }
        let dew = dew_point_celsius(probe_mv, kelvin, io.get(self.percent_h2));
        let in_celsius = io.get(self.temp_unit) == Unit::Celsius;
        io.set(dew_point, if in_celsius { dew } else { to_fahrenheit(dew) });
        let co = if io.get(self.use_co_input) { io.get(self.co) } else { io.get(self.percent_co) };
        if co > 0.0 {
            io.set(carbon, carbon_percent(probe_mv, kelvin, co) + io.peek(self.furnace_factor));
        } else {
            io.hold_bad(carbon);
        }
    }

    pub fn check(&self, check: &mut Check) {
        let limit = self.in_celsius(check.get(self.temp_unit), check.get(self.low_temp_limit));
        let fits = limit <= to_celsius(HIGHEST_LOW_LIMIT_F);
        check.require(fits, self.low_temp_limit, "must be at most 2500 °F (1371 °C)");
    }
}

/// The process-factor equation of an oxygen probe.
fn carbon_percent(probe_mv: f64, kelvin: f64, co_percent: f64) -> f64 {
    let activity = libm::exp((probe_mv - 786.0) / (0.0431 * kelvin));
    5.102 * activity / (94_570.0 / co_percent + activity)
}

/// Nernst's law, the equilibrium of hydrogen and water, and Magnus' formula. Not finite without
/// hydrogen.
fn dew_point_celsius(probe_mv: f64, kelvin: f64, h2_percent: f64) -> f64 {
    let oxygen_atm = 0.209 * libm::exp(-probe_mv / (0.021_543 * kelvin));
    let equilibrium = libm::pow(10.0, 12_928.0 / kelvin - 2.917);
    let water_hpa = 1013.25 * (h2_percent / 100.0) * equilibrium * oxygen_atm.sqrt();
    let magnus = libm::log(water_hpa / 6.112);
    243.12 * magnus / (17.62 - magnus)
}

/// The most carbon that austenite holds: the Acm line, taken as straight.
pub(crate) fn soot_limit_percent(celsius: f64) -> f64 {
    0.77 + (celsius.greater(727.0) - 727.0) / 421.0 * 1.34
}
