//! Signal shaping, encoders, and the control of devices.

mod alternator;
mod device;
mod shaping;
mod stages;

use bumpless_engine::prelude::*;
use bumpless_kernels::number::pack_bits;
use bumpless_native::base;

const GROUP: &str = "Auxiliary";

pub(crate) const BLOCKS: &[BlockType] = &[
    shaping::FunctionGenerator::TYPE,
    shaping::LeadLag::TYPE,
    base::LIMIT
        .alias("hc900.HLLM", GROUP, "High and low limiter.")
        .rename(&[("lo", "lo_lim"), ("hi", "hi_lim"), ("at_lo", "l"), ("at_hi", "h")])
        .parameters(&["lo_lim", "hi_lim"])
        .chosen("The low limit is tested first, which settles crossed limits."),
    shaping::RateLimiter::TYPE,
    shaping::RateOfChange::TYPE,
    TrackAndHold::TYPE,
    DecimalCode::TYPE,
    Encoder::TYPE,
    device::DeviceControl::TYPE,
    alternator::Alternator::TYPE,
    stages::Stages::TYPE,
    shaping::SwitchedScales::TYPE,
];

block! {
    /// Track and hold.
    TrackAndHold("hc900.TAHD", GROUP) {
        input in_: f64, "The value.";
        input tc: bool, "Track. Off holds.";
        output out: f64, "The value last taken, or 0, with the worse of its quality and that of `tc`.";
        state taken: f64;
    }
    .chosen("The name is that in the manual's contents; its section has TAND.")
}

impl Block for TrackAndHold {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        if io.get(self.tc) {
            io.copy(self.in_, self.taken);
        }
        io.degrade(io.quality(self.taken));
        io.set(self.out, io.peek(self.taken));
    }
}

block! {
    /// Two digits of binary-coded decimal as a number.
    DecimalCode("hc900.BCD", GROUP) {
        input bit[8]: bool, "Adds the number in its name.";
        output out: f64, "The sum.";
    }
    .rename(&[
        ("bit1", "d1"), ("bit2", "d2"), ("bit3", "d4"), ("bit4", "d8"),
        ("bit5", "d10"), ("bit6", "d20"), ("bit7", "d40"), ("bit8", "d80"),
    ])
    .chosen("A digit above 9 is not caught, so the output can reach 165.")
}

impl Block for DecimalCode {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let digits = pack_bits(self.bit.iter().map(|pin| io.get(pin)));
        io.set(self.out, (digits / 16 * 10 + digits % 16) as f64);
    }
}

block! {
    /// Digital encoder.
    Encoder("hc900.DENC", GROUP) {
        input in_[16]: bool, "A flag; `in1` is the lowest bit.";
        output icnt: f64, "How many are on.";
        output denc: f64, "The word, 0 to 65535, as `drdys` of `hc900.ALT` takes it.";
    }
}

impl Block for Encoder {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let word = pack_bits(self.in_.iter().map(|pin| io.get(pin)));
        io.set(self.icnt, word.count_ones().into());
        io.set(self.denc, word as f64);
    }
}
