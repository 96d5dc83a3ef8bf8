//! The conditioning of field signals. The raw values come from, and go to, the project's points.

mod analog_input;
mod ranges;

use crate::invert::Invertible;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    number::{clamp, rescale},
    rate::move_toward,
};

const GROUP: &str = "Input and output";

const ONE_CHANNEL: &[(&str, &str)] = &[("in1", "in"), ("out1", "out"), ("failsafe1", "failsafe")];

pub(crate) const BLOCKS: &[BlockType] = &[
    analog_input::AnalogInput::TYPE,
    AnalogOutput::TYPE,
    DigitalInputs::TYPE
        .alias("hc900.DI", GROUP, "Digital input: one channel of `hc900.8DI`.")
        .rename(ONE_CHANNEL)
        .defaults(&[("channels", "1")]),
    DigitalInputs::TYPE,
    DigitalOutputs::TYPE
        .alias("hc900.DO", GROUP, "Digital output: one channel of `hc900.8DO`.")
        .rename(ONE_CHANNEL)
        .defaults(&[("channels", "1")]),
    DigitalOutputs::TYPE,
];

words! { AnalogFailsafe { Value = "value", High = "high", Low = "low", Hold = "hold" } }

block! {
    /// Analog output, in mA.
    ///
    /// It trips while `fault` is on, while the scaling has no finite result, and with `trip_on_bad`
    /// while `in` is bad. The fail-safe is then taken at once, and the slew starts again from there.
    AnalogOutput("hc900.AO", GROUP) {
        input in_: f64, "The value, in engineering units.";
        input fault: bool, "The output module reports an error.";
        param range_hi: f64 = 100, "The value for `ma_hi`. Below `range_lo` it reverses the action.";
        param range_lo: f64, "The value for `ma_lo`.";
        param ma_hi: f64 = 20 [0..=20], "The current at `range_hi`.";
        param ma_lo: f64 = 4 [0..=20], "The current at `range_lo`, and where a slew starts from cold.";
        param limit_hi: f64 = 21 [0..=21], "The highest current.";
        param limit_lo: f64 [0..=21], "The lowest current.";
        param failsafe: AnalogFailsafe, "While tripped: `failsafe_value`, a limit, or the last current.";
        param failsafe_value: f64 [0..=20], "In mA. The limits do not apply to it.";
        param slew_time: Duration [..=99s], "The time from `ma_lo` to `ma_hi`; 0 is no slew.";
        param trip_on_bad: bool, "A bad `in` trips the block.";
        output out: f64, "The current. Always good, so that its point is written.";
        output fail: bool, "A copy of `fault`. Always good.";
    }
    .chosen("`high` and `low` follow their names, whose descriptions the manual has crossed. `value`, \
        `fault` and `trip_on_bad` are ours; the last is off so that an input's fail-safe value \
        reaches the field.")
}

impl Block for AnalogOutput {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let current = (io.get(self.ma_lo), io.get(self.ma_hi));
        let (lo, hi) = (io.get(self.limit_lo), io.get(self.limit_hi));
        let last = if io.first() { clamp(current.0, lo, hi) } else { io.get(self.out) };
        let target =
            rescale(io.get(self.in_), (io.get(self.range_lo), io.get(self.range_hi)), current);
        let (fault, slew_s) = (io.get(self.fault), io.seconds(self.slew_time));
        let tripped =
            fault || !target.is_finite() || (io.get(self.trip_on_bad) && io.is_bad(self.in_));
        let out = match io.get(self.failsafe) {
            _ if !tripped && slew_s == 0.0 => clamp(target, lo, hi),
            _ if !tripped => {
                let step = (current.1 - current.0).abs() * io.dt_s() / slew_s;
                move_toward(last, clamp(target, lo, hi), step)
            }
            AnalogFailsafe::Value => io.get(self.failsafe_value),
            AnalogFailsafe::High => hi,
            AnalogFailsafe::Low => lo,
            AnalogFailsafe::Hold => last,
        };
        io.set_good(self.out, out);
        io.set_good(self.fail, fault);
    }
}

words! { DigitalFailsafe { Off = "off", On = "on", Hold = "hold" } }

pins! {
    Channels {
        set inputs: Invertible;
        param failsafe[channels]: DigitalFailsafe, "The output of a failed channel, never inverted.";
        output out[channels]: bool, "The input after inversion, or the fail-safe.";
    }
}

impl Channels {
    /// `judge` turns an input's quality into whether its channel has failed, and the quality to show.
    fn scan(&self, io: &mut Io, judge: impl Fn(Quality) -> (bool, Quality)) {
        for (index, out) in io.run(self.out).iter().enumerate() {
            io.forget();
            let signal = self.inputs.read(io, index);
            let (failed, quality) = judge(io.used());
            let on = match io.get(io.run(self.failsafe).at(index)) {
                _ if !failed => signal,
                DigitalFailsafe::Hold => io.get(out),
                fixed => fixed == DigitalFailsafe::On,
            };
            io.set_with(out, on, quality);
        }
    }
}

block! {
    /// Eight digital inputs.
    ///
    /// A channel has failed while its input is bad. Each output has the quality of its own input.
    DigitalInputs("hc900.8DI", GROUP) { set channels: Channels; }
    .hide(&["channels"])
    .chosen("`on` and `off` follow their names, whose descriptions the manual has crossed.")
}

impl Block for DigitalInputs {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.channels.scan(io, |quality| (quality == Quality::Bad, quality));
    }

    fn check(&self, check: &mut Check) {
        self.channels.inputs.check(check);
    }
}

block! {
    /// Eight digital outputs.
    ///
    /// All outputs are always good, so that their points are written.
    DigitalOutputs("hc900.8DO", GROUP) {
        set channels: Channels;
        input fault: bool, "The output module reports an error, which fails every channel.";
        param trip_on_bad: bool, "A bad input fails its own channel.";
        output fail: bool, "A copy of `fault`.";
    }
    .hide(&["channels"])
    .chosen("`on` and `off` follow their names, whose descriptions the manual has crossed. `fault` and \
        `trip_on_bad` are ours; the latter is off so that an input's fail-safe reaches the field.")
}

impl Block for DigitalOutputs {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (fault, trips) = (io.get(self.fault), io.get(self.trip_on_bad));
        self.channels
            .scan(io, |quality| (fault || (trips && quality == Quality::Bad), Quality::Good));
        io.set_good(self.fail, fault);
    }

    fn check(&self, check: &mut Check) {
        self.channels.inputs.check(check);
    }
}
