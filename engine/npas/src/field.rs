//! Conditioning of field inputs and outputs. The project wires the raw side to a point.

use crate::shared::{Measurement, ReadBack, publish};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    average::{MovingMean, Total},
    filter::{Lag, backward_weight},
    logic::Edge,
    number::{ZERO_CELSIUS_K, clamp, fraction, lerp, rescale, to_fahrenheit},
    timer::{Interval, Stopwatch},
};

const GROUP: &str = "Input and output";

pub(crate) const BLOCKS: &[BlockType] = &[
    AnalogInput::TYPE,
    AnalogInput::TYPE
        .alias("npas.AI_PCNT", GROUP, "Analog input in percent.\n\nAs `npas.AI_ANLG`, on 0 to 100.")
        .defaults(&[("raw_lo", "0"), ("raw_hi", "100")]),
    TemperatureInput::TYPE,
    PulseInput::TYPE
        .alias(
            "npas.AI_PULS_QT",
            GROUP,
            "Pulse input for exact totals.\n\nAs `npas.AI_PULS_CI`, but `out` is the latest rate alone.",
        )
        .defaults(&[("window", "1")])
        .hide(&["window"]),
    PulseInput::TYPE,
    AnalogOutput::TYPE,
    Indicator::TYPE,
    StatusInput::TYPE,
    PushButton::TYPE,
    StatusInput::TYPE.alias("npas.DO_STS", GROUP, "Status output."),
    PulseWidthOutput::TYPE,
];

pins! {
    Filtered {
        param filter: Duration, "The time constant of a lag, which starts afresh after `iop`.";
        output out: f64, "The measurement. During `iop` it holds, and is bad.";
        output iop: bool, "The input is open: bad, or out of range. Always good.";
    }
}

impl Filtered {
    fn show(&self, io: &mut Io, lag: &mut Lag, reading: Option<f64>) {
        io.set_good(self.iop, reading.is_none());
        let Some(reading) = reading else {
            lag.restart();
            return io.hold_bad(self.out);
        };
        let value = lag.step(reading, backward_weight(io.seconds(self.filter), io.dt_s()));
        io.set(self.out, value);
    }
}

block! {
    /// Analog input.
    ///
    /// It maps the raw range onto the scale, and goes on for 6.25% beyond either end (3 and 21 mA).
    /// Further out, the input is open.
    AnalogInput("npas.AI_ANLG", GROUP) {
        input in_: f64, "The raw signal.";
        param raw_lo: f64 = 4, "The raw value at `sl`.";
        param raw_hi: f64 = 20, "The raw value at `sh`.";
        param sl: f64, "The bottom of the scale.";
        param sh: f64 = 100, "The top of the scale.";
        param sqrt: bool, "Takes the root, for a flow measured by differential pressure.";
        param low_cut: f64 = 0.5, "With `sqrt`, a signal under this percentage of the raw range reads `sl`.";
        set filtered: Filtered;
    }
    .chosen(modelled!())
}

impl Block<Lag> for AnalogInput {
    #[inline]
    fn scan(&self, io: &mut Io, lag: &mut Lag) {
        let reading = (io.valid(self.in_))
            .map(|raw| fraction(raw, io.get(self.raw_lo), io.get(self.raw_hi)))
            .filter(|part| (-0.0625..=1.0625).contains(part))
            .map(|part| match io.get(self.sqrt) {
                false => part,
                true if part < io.get(self.low_cut) / 100.0 => 0.0,
                true => part.sqrt(),
            })
            .map(|part| lerp(io.get(self.sl), io.get(self.sh), part));
        self.filtered.show(io, lag, reading);
    }
}

words! {
    Unit { Celsius = "c", Fahrenheit = "f", Kelvin = "k" }
}

block! {
    /// Temperature input.
    TemperatureInput("npas.AI_TEMP", GROUP) {
        input in_: f64, "The temperature in °C, as the module has linearised it.";
        param unit: Unit, "The unit of `out`.";
        param raw_lo: f64 = -273.15, "Below this, in °C, the input is open.";
        param raw_hi: f64 = 2000, "Above this too.";
        set filtered: Filtered;
    }
    .chosen(modelled!())
}

impl Block<Lag> for TemperatureInput {
    #[inline]
    fn scan(&self, io: &mut Io, lag: &mut Lag) {
        let sound = io.get(self.raw_lo)..=io.get(self.raw_hi);
        let celsius = io.valid(self.in_).filter(|celsius| sound.contains(celsius));
        let reading = celsius.map(|celsius| match io.get(self.unit) {
            Unit::Celsius => celsius,
            Unit::Fahrenheit => to_fahrenheit(celsius),
            Unit::Kelvin => celsius + ZERO_CELSIUS_K,
        });
        self.filtered.show(io, lag, reading);
    }
}

block! {
    /// Pulse input for control.
    ///
    /// It counts from its first reading. While `in` is bad both outputs hold, and are bad; the next
    /// reading makes up the pulses of that time.
    PulseInput("npas.AI_PULS_CI", GROUP) {
        input in_: i64, "A free-running count, which wraps at 65536.";
        input reset: bool, "Holds `sum` at 0.";
        param pulse_rate: f64 = 1, "Pulses per unit.";
        param time_base: Duration = 1h, "The time base of `out`.";
        param window: i64 = 4 [1..=60], "Of how many readings `out` is the mean rate.";
        output out: f64, "The rate, in units per `time_base`.";
        output sum: f64, "The total, in units.";
    }
    .chosen(modelled!())
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Pulses {
    last_count: Option<i64>,
    since_count: Stopwatch,
    rates: MovingMean,
    total: Total,
}

impl Block<Pulses> for PulseInput {
    #[inline]
    fn scan(&self, io: &mut Io, pulses: &mut Pulses) {
        let waited_s = pulses.since_count.tick(io.dt()).as_secs_f64();
        let (mut rate, mut sum) = (io.peek(self.out), pulses.total.value());
        io.uses(self.in_);
        if let Some(count) = io.valid(self.in_) {
            pulses.since_count.restart();
            if let Some(last) = pulses.last_count.replace(count) {
                let units = f64::from(count.wrapping_sub(last) as u16) / io.get(self.pulse_rate);
                let latest = units * io.seconds(self.time_base) / waited_s;
                rate = pulses.rates.push(latest, io.get(self.window) as usize);
                sum = pulses.total.add(units);
            }
        }
        io.set(self.out, rate);
        if io.get(self.reset) {
            (pulses.total, sum) = Default::default();
        }
        io.set(self.sum, sum);
    }
}

block! {
    /// Analog output.
    ///
    /// All outputs are always good. Wire the read-back to the controller, so that it follows the
    /// output while that has failed.
    AnalogOutput("npas.AO_ANLG", GROUP) {
        input in_: f64, "The demand in percent. While it is bad the output holds.";
        input fault: bool, "The field point has failed: the output holds.";
        param raw_lo: f64 = 4, "The raw value at 0%.";
        param raw_hi: f64 = 20, "The raw value at 100%.";
        param reverse: bool, "Swaps the two ends.";
        param tight: bool, "Overdrives at either end, to 1.25 or 21 mA, so that a valve seats.";
        output out: f64, "The raw signal.";
        set read_back: ReadBack;
    }
    .docs(&[("rb_out", "The demand in force, from 0 to 100."), ("rb_out_open", "A copy of `fault`.")])
    .chosen(modelled!())
}

impl Block for AnalogOutput {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let fault = io.peek(self.fault);
        let demand = io.valid(self.in_).filter(|_| !fault).map(|demand| clamp(demand, 0.0, 100.0));
        let demand = demand.unwrap_or(io.peek(self.read_back.rb_out));
        self.read_back.tell(io, demand, fault);
        let percent = match if io.get(self.reverse) { 100.0 - demand } else { demand } {
            0.0 if io.get(self.tight) => -17.1875,
            100.0 if io.get(self.tight) => 106.25,
            percent => percent,
        };
        let raw = rescale(percent, (0.0, 100.0), (io.get(self.raw_lo), io.get(self.raw_hi)));
        publish(io, self.out, raw);
    }
}

block! {
    /// Indicator, with alarms and a total.
    Indicator("npas.PVI", GROUP) {
        set measurement: Measurement;
        input reset: bool, "Holds `sum` at 0.";
        param time_base: Duration = 1h, "The time in which `sum` gains `pv`.";
        output sum: f64, "The total. While `in` is bad it holds, and is bad.";
    }
    .chosen(modelled!())
}

impl Block<Total> for Indicator {
    #[inline]
    fn scan(&self, io: &mut Io, total: &mut Total) {
        let pv = self.measurement.read(io);
        io.uses(self.measurement.in_);
        let sum = if io.get(self.reset) {
            total.set(0.0);
            0.0
        } else if self.measurement.is_bad(io) {
            total.value()
        } else {
            total.add(pv * io.dt_s() / io.seconds(self.time_base))
        };
        io.set(self.sum, sum);
    }
}

block! {
    /// Status input.
    StatusInput("npas.DI_STS", GROUP) {
        input in_: bool, "The signal.";
        param invert: bool, "Negates it.";
        output out: bool, "The result. While `in` is bad it holds, and is bad.";
    }
    .chosen(modelled!())
}

impl Block for StatusInput {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let Some(on) = io.valid(self.in_) else { return io.hold_bad(self.out) };
        io.set(self.out, on != io.peek(self.invert));
    }
}

words! {
    Edges { Rising = "rising", Falling = "falling", Both = "both" }
}

block! {
    /// Push-button input.
    PushButton("npas.DI_PUSHB", GROUP) {
        input in_: bool, "The contact. Bad counts as unchanged.";
        param edge: Edges, "Which changes count.";
        output out: bool, "True for the one scan of such a change.";
    }
    .chosen(modelled!())
}

impl Block<Edge> for PushButton {
    #[inline]
    fn scan(&self, io: &mut Io, edge: &mut Edge) {
        let (on, counted) = (io.get(self.in_), io.get(self.edge));
        let pressed = !io.is_bad(self.in_)
            && edge.either(on, counted != Edges::Falling, counted != Edges::Rising);
        io.set(self.out, pressed);
    }
}

block! {
    /// Pulse-width output.
    PulseWidthOutput("npas.DO_STS_PW", GROUP) {
        input in_: f64, "The duty in percent, read as a cycle begins. A bad one keeps the duty before.";
        param cycle: Duration = 10s, "The time from one pulse to the next.";
        output out: bool, "True for the first part of each cycle. It is never bad.";
        state duty: f64;
    }
    .chosen(modelled!())
}

impl Block<Interval> for PulseWidthOutput {
    #[inline]
    fn scan(&self, io: &mut Io, timer: &mut Interval) {
        let cycle = io.get(self.cycle);
        if timer.due(cycle, io.dt()) && !io.is_bad(self.in_) {
            io.copy(self.in_, self.duty);
        }
        let duty = clamp(io.peek(self.duty), 0.0, 100.0);
        let on = timer.elapsed().as_nanos() as f64 * 100.0 < duty * cycle.as_nanos() as f64;
        io.set_with(self.out, on, io.quality(self.duty));
    }
}
