//! Signal switches and batch data.

use bumpless_engine::prelude::*;
use bumpless_kernels::{logic::Edge, number::Extremes};

const GROUP: &str = "Switches and data sets";

pub(crate) const BLOCKS: &[BlockType] = &[
    ManyToOne::TYPE.run_length(3),
    ManyToOne::TYPE.alias("npas.SW_91", GROUP, "Selector switch, nine to one.").run_length(9),
    OneToMany::TYPE.run_length(3),
    OneToMany::TYPE.alias("npas.SW_19", GROUP, "Distributor switch, one to nine.").run_length(9),
    Buffer::TYPE,
    Buffer::TYPE
        .alias(
            "npas.BD_BUF_T",
            GROUP,
            "Batch data buffer for times.\n\nThey are in seconds, and a negative one loads as 0.",
        )
        .defaults(&[("holds_times", "true")]),
];

block! {
    /// Selector switch, three to one.
    ManyToOne("npas.SW_31", GROUP) {
        input in_[3..=9]: f64, "A signal.";
        input sw: i64, "The number of the input to pass.";
        output out: f64, "That input. With no such input it keeps its value and quality.";
    }
    .chosen(modelled!())
}

impl Block for ManyToOne {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        if let Some(chosen) = io.run(self.in_).numbered(io.peek(self.sw)) {
            io.copy(chosen, self.out);
        }
    }
}

block! {
    /// Distributor switch, one to three.
    OneToMany("npas.SW_13", GROUP) {
        input in_: f64, "The signal.";
        input sw: i64, "The number of the output that takes it, if there is one.";
        output out[3..=9]: f64, "Keeps its value and quality while it is not chosen.";
    }
    .chosen(modelled!())
}

impl Block for OneToMany {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        if let Some(chosen) = io.run(self.out).numbered(io.peek(self.sw)) {
            io.copy(self.in_, chosen);
        }
    }
}

block! {
    /// Batch data buffer for reals.
    Buffer("npas.BD_BUF_R", GROUP) {
        input in_[16]: f64, "A value for the next batch.";
        input load: bool, "A rising edge copies inputs to outputs.";
        input sel: i64, "0 loads all, 1 to 16 only that one, and anything else none.";
        param holds_times: bool;
        output out[16]: f64, "The value as it was loaded, with its quality.";
    }
    .hide(&["holds_times"])
    .chosen(modelled!())
}

impl Block<Edge> for Buffer {
    #[inline]
    fn scan(&self, io: &mut Io, edge: &mut Edge) {
        if !edge.rose(io.peek(self.load)) {
            return;
        }
        let least = if io.get(self.holds_times) { 0.0 } else { f64::MIN };
        for (number, (from, to)) in (1..).zip(self.in_.iter().zip(self.out.iter())) {
            if [0, number].contains(&io.peek(self.sel)) {
                io.set_with(to, io.peek(from).greater(least), io.quality(from));
            }
        }
    }
}
