//! Gates, edges and the switch.

use bumpless_engine::prelude::*;
use bumpless_kernels::logic::{Edge, OnThreshold, above, below};
use bumpless_native::base;

const GROUP: &str = "Logic";

pub(crate) const BLOCKS: &[BlockType] = &[
    base::AND.alias("menta.AND", GROUP, "True when both inputs are.").run_length(2),
    base::OR.alias("menta.OR", GROUP, "True when either input is.").run_length(2),
    base::XOR.alias("menta.XOR", GROUP, "True when the inputs differ.").run_length(2),
    base::NOT.alias("menta.NOT", GROUP, "The opposite of its input."),
    Trig::TYPE,
    Hyst::TYPE,
];

block! {
    /// True for the one scan of an edge.
    Trig("menta.TRIG", GROUP) {
        input in_: bool, "The signal, taken as false before the first scan.";
        param mode: i64 = 1 [0..=255], "0 or 1 rising, 2 falling, 3 and up either.";
        output out: bool, "The edge.";
    }
}

impl Block<Edge> for Trig {
    fn scan(&self, io: &mut Io, edge: &mut Edge) {
        let mode = io.get(self.mode);
        let seen = edge.either(io.get(self.in_), mode != 2, mode >= 2);
        io.set(self.out, seen);
    }
}

block! {
    /// Switch with hysteresis.
    ///
    /// With `activate` at or above `deactivate` it is a high switch, and otherwise a low one.
    /// Between the levels, and exactly on one, it holds.
    Hyst("menta.HYST", GROUP) {
        input in_: f64, "The value.";
        param activate: f64 = 1, "Beyond this the output turns true.";
        param deactivate: f64, "Beyond this it turns false.";
        output out: bool, "The switch.";
    }
    .chosen("The low switch turns true below `activate`: the manual names the other level twice.")
}

impl Block for Hyst {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (on, off) = (io.get(self.activate), io.get(self.deactivate));
        let switch = if on >= off { above } else { below };
        let state = switch(io.get(self.out), io.get(self.in_), on, off, OnThreshold::Holds);
        io.set(self.out, state);
    }
}
