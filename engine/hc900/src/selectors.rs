//! Monitors and selectors.

use crate::MINUTE_S;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::{OnThreshold, above},
    rate::{Transfer, step_or_jump},
};
use bumpless_native::base;

const GROUP: &str = "Monitors and selectors";

/// What makes the low twin of a high block.
const MIRRORED: &[(&str, &str)] = &[("sense", "-1")];

pub(crate) const BLOCKS: &[BlockType] = &[
    Monitor::TYPE,
    Monitor::TYPE
        .alias(
            "hc900.LMON",
            GROUP,
            "Low monitor: on below the limit, and off again from `y + hysteresis` up.",
        )
        .defaults(MIRRORED),
    Selector::TYPE,
    Selector::TYPE
        .alias("hc900.LSEL", GROUP, "Low selector.")
        .rename(&[("yhi", "ylo")])
        .defaults(MIRRORED),
    base::SELECT
        .alias("hc900.SW", GROUP, "Analog switch. The other input's quality does not count.")
        .rename(&[("in1", "x"), ("in2", "y"), ("sel", "sy")])
        .docs(&[("sy", "Select `y`.")]),
    RotarySwitch::TYPE,
    TransferSwitch::TYPE,
];

block! {
    /// High monitor: on above the limit, and off again from `y - hysteresis` down.
    Monitor("hc900.HMON", GROUP) {
        input x: f64, "The value.";
        input y: f64, "The limit.";
        param hysteresis: f64 [0..], "How far back inside the limit the output lasts.";
        param sense: f64 = 1;
        output out: bool, "The value has passed the limit.";
    }
    .hide(&["sense"])
}

impl Block for Monitor {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let [x, limit] = [self.x, self.y].map(|pin| io.get(self.sense) * io.get(pin));
        let on =
            above(io.get(self.out), x, limit, limit - io.get(self.hysteresis), OnThreshold::Clears);
        io.set(self.out, on);
    }
}

block! {
    /// High selector.
    Selector("hc900.HSEL", GROUP) {
        input x: f64, "One value, which wins a tie.";
        input y: f64, "The other.";
        param sense: f64 = 1;
        output out: f64, "The chosen value. Both count towards its quality.";
        output yhi: bool, "`y` is chosen.";
    }
    .hide(&["sense"])
}

impl Block for Selector {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (x, y, sense) = (io.get(self.x), io.get(self.y), io.get(self.sense));
        let takes_y = sense * y > sense * x;
        io.set(self.out, if takes_y { y } else { x });
        io.set(self.yhi, takes_y);
    }
}

block! {
    /// Rotary switch: one of eight.
    RotarySwitch("hc900.RSW", GROUP) {
        input in_[8]: f64, "A choice.";
        input sel: f64, "Its number, held within 1 to 8.";
        output out: f64, "The chosen input. The others' quality does not count.";
    }
    .chosen("A fraction in `sel` is cut off.")
}

impl Block for RotarySwitch {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let number = (io.get(self.sel) as usize).clamp(1, self.in_.len());
        let value = io.get(self.in_.at(number - 1));
        io.set(self.out, value);
    }
}

block! {
    /// Bumpless transfer switch.
    ///
    /// A change of `sy` ramps the output over. Once there, it follows the input however fast that moves.
    TransferSwitch("hc900.XFR", GROUP) {
        input x: f64, "Chosen while `sy` is off.";
        input y: f64, "Chosen while it is on.";
        input sy: bool, "Select `y`.";
        param x_rate: f64 [0..=99999], "Units per minute of a transfer to `x`.";
        param y_rate: f64 [0..=99999], "The same to `y`.";
        output out: f64, "The chosen input, or the ramp to it. The other's quality does not count.";
        state was_y: bool;
    }
    .chosen("The first scan is no transfer, and a rate of 0 switches at once.")
}

impl Block<Transfer> for TransferSwitch {
    fn scan(&self, io: &mut Io, transfer: &mut Transfer) {
        let takes_y = io.get(self.sy);
        let (source, rate) = if takes_y { (self.y, self.y_rate) } else { (self.x, self.x_rate) };
        transfer.under_way |= io.replace(self.was_y, takes_y) != takes_y && !io.first();
        let step = step_or_jump(io.get(rate) / MINUTE_S, io.dt_s());
        let value = transfer.step(io.get(source), step, step);
        io.set(self.out, value);
    }
}
