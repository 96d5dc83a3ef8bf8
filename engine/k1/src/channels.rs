//! Channels of the I/O modules. The terminal itself is a field point of the project.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    filter::Lag,
    number::{clamp, rescale},
};
use bumpless_native::base;

pub(crate) const GROUP: &str = "Inputs and outputs";

pub(crate) const BLOCKS: &[BlockType] = &[
    AnalogInput::TYPE,
    DiscreteInput::TYPE
        .chosen("The manual's second input type is lost, and taken to be inversion."),
    Encoder::TYPE,
    base::LIMIT
        .alias("k1.A_OUT", GROUP, "Analog output channel, in percent.")
        .hide(&["lo", "hi", "at_lo", "at_hi"])
        .chosen("The output is limited to 0 to 100."),
    DiscreteInput::TYPE
        .alias("k1.D_OUT", GROUP, "Discrete output channel.")
        .hide(&["invert"])
        .docs(&[("in", "The demand."), ("out", "The same, for the field point.")]),
    PulseWidth::TYPE,
    Stepper::TYPE,
];

words! {
    Sensor {
        Ma0To5 = "ma0_5", Ma0To20 = "ma0_20", Ma4To20 = "ma4_20", Tsp50 = "tsp50", Tsp100 = "tsp100",
        Gr21 = "gr21", Tsm50 = "tsm50", Tsm100 = "tsm100", Gr23 = "gr23", Pt100 = "pt100",
        TypeL = "tc_l", TypeJ = "tc_j", TypeK = "tc_k", TypeS = "tc_s",
    }
}

impl Sensor {
    fn is_current(self) -> bool {
        matches!(self, Self::Ma0To5 | Self::Ma0To20 | Self::Ma4To20)
    }

    /// In mA or °C.
    fn range(self) -> (f64, f64) {
        match self {
            Self::Ma0To5 => (0.0, 5.0),
            Self::Ma0To20 => (0.0, 20.0),
            Self::Ma4To20 => (4.0, 20.0),
            Self::Tsp50 | Self::Tsp100 | Self::Gr21 => (-50.0, 650.0),
            Self::Tsm50 | Self::Tsm100 => (-50.0, 200.0),
            Self::Gr23 => (-50.0, 180.0),
            Self::Pt100 => (-50.0, 600.0),
            Self::TypeL => (0.0, 800.0),
            Self::TypeJ => (0.0, 1000.0),
            Self::TypeK => (0.0, 1300.0),
            Self::TypeS => (0.0, 1600.0),
        }
    }
}

block! {
    /// Analog input channel.
    ///
    /// A current is mapped onto the scale. A temperature arrives in °C, since the module linearises
    /// it, and its sensor's range stands in for the scale: from -50 to 650 (`tsp50`, `tsp100`,
    /// `gr21`), 200 (`tsm50`, `tsm100`), 180 (`gr23`) or 600 (`pt100`), and from 0 to 800 (`tc_l`),
    /// 1000 (`tc_j`), 1300 (`tc_k`) or 1600 (`tc_s`).
    AnalogInput("k1.A_INP", GROUP) {
        input in_: f64, "In mA or °C.";
        param sensor: Sensor = "ma4_20", "What is connected.";
        param scale_min: f64, "The value at the lowest current.";
        param scale_max: f64 = 100, "The value at the highest.";
        param offset: f64, "Added to the value.";
        param signal_min: f64, "The low signal level.";
        param signal_max: f64 = 100, "The high signal level.";
        param filter: i64 [0..=3], "Each scan takes 1, 1/2, 1/4 or 1/8 of a change.";
        output scal: f64, "The value.";
        output pct: f64, "Its place in the scale, in percent.";
        output min: bool, "It is at or below `signal_min`.";
        output max: bool, "It is at or above `signal_max`.";
    }
    .chosen("The meaning of `pct`. The filter, which starts at its first input. Nothing is clamped.")
}

impl Block<Lag> for AnalogInput {
    fn scan(&self, io: &mut Io, lag: &mut Lag) {
        let raw = lag.step(io.get(self.in_), 1.0 / f64::from(1 << io.get(self.filter)));
        let sensor = io.get(self.sensor);
        let (mut value, mut scale) = (raw, sensor.range());
        if sensor.is_current() {
            scale = (io.get(self.scale_min), io.get(self.scale_max));
            value = rescale(raw, sensor.range(), scale);
        }
        value += io.get(self.offset);
        io.set(self.scal, value);
        io.set(self.pct, rescale(value, scale, (0.0, 100.0)));
        io.set(self.min, value <= io.peek(self.signal_min));
        io.set(self.max, value >= io.peek(self.signal_max));
    }
}

block! {
    /// Discrete input channel.
    DiscreteInput("k1.D_INPUT", GROUP) {
        input in_: bool, "The contact.";
        param invert: bool, "Negates it.";
        output out: bool, "The signal.";
    }
}

impl Block for DiscreteInput {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let on = io.get(self.in_) != io.get(self.invert);
        io.set(self.out, on);
    }
}

block! {
    /// Encoder input.
    Encoder("k1.D_INP8_ENCODER_OUT", GROUP) {
        input in_: i64, "The module's position count.";
        input reset: bool, "Makes the present position the zero.";
        output out: i64, "The counts from the zero.";
        state zero: i64;
    }
    .chosen("All of it: the manual's figure is lost.")
}

impl Block for Encoder {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let count = io.get(self.in_);
        if io.get(self.reset) {
            io.set(self.zero, count);
        }
        io.set(self.out, count.saturating_sub(io.peek(self.zero)));
    }
}

block! {
    /// Five discrete outputs and two PWM channels.
    ///
    /// The field module makes the waveform from a duty and a frequency. Each output has the quality
    /// of its own input.
    PulseWidth("k1.D_OUT_PWM", GROUP) {
        input in_[5]: bool, "A discrete demand.";
        input in6: f64, "The first duty, in percent.";
        input in8: f64, "The second.";
        input freq: f64, "Their frequency, in Hz.";
        output out[5]: bool, "The demand of that number.";
        output out6: f64, "`in6`, limited to 0 to 100.";
        output out8: f64, "`in8`, likewise.";
        output freq_out: f64, "`freq`, limited to 0 to 255.";
    }
}

impl Block for PulseWidth {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.in_.iter().zip(self.out.iter()).for_each(|(from, to)| io.copy(from, to));
        let analog = [
            (self.in6, self.out6, 100.0),
            (self.in8, self.out8, 100.0),
            (self.freq, self.freq_out, 255.0),
        ];
        for (from, to, most) in analog {
            io.set_with(to, clamp(io.peek(from), 0.0, most), io.quality(from));
        }
    }
}

block! {
    /// Stepper motor output. The field module makes the steps from `rate`.
    Stepper("k1.D_OUT_MOTOR_STEP", GROUP) {
        input enable: bool, "Lets it turn.";
        input reverse: bool, "Turns it backward.";
        input freq: f64, "Steps per second. Below 0 counts as 0.";
        output rate: f64, "Steps per second, negative backward.";
        output pos: f64, "The steps made so far.";
    }
    .chosen("All of it: the manual gives only the purpose.")
}

impl Block for Stepper {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let speed = if io.get(self.enable) { clamp(io.get(self.freq), 0.0, f64::MAX) } else { 0.0 };
        let rate = if speed > 0.0 && io.get(self.reverse) { -speed } else { speed };
        io.set(self.rate, rate);
        io.set(self.pos, io.peek(self.pos) + rate * io.dt_s());
    }
}
