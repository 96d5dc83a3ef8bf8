//! Blocks whose output is a scan late, quality included. A loop through one has exactly one scan
//! of delay.

use bumpless_engine::prelude::*;
use bumpless_kernels::average::Total;

const GROUP: &str = "Memories";

pub(crate) const BLOCKS: &[BlockType] = &[
    delay(Shb::TYPE.alias("menta.DELB", GROUP, "A binary signal, one scan late.")),
    delay(Shi::TYPE.alias("menta.DELI", GROUP, "An integer signal, one scan late.")),
    delay(Shr::TYPE.alias("menta.DELR", GROUP, "A real signal, one scan late.")),
    Shb::TYPE
        .chosen("`init` starts the output, though the manual's table says the control signal."),
    Shi::TYPE,
    Shr::TYPE,
    Sr::TYPE,
    Accum::TYPE,
];

const fn delay(sample_and_hold: BlockType) -> BlockType {
    sample_and_hold.defaults(&[("control", "true")]).hide(&["control"])
}

/// What every late block does in its scan.
macro_rules! publishes_next {
    ($state:ty) => {
        const LATE: bool = true;

        fn scan(&self, io: &mut Io, _: &mut $state) {
            if io.first() {
                io.copy(self.init, self.next);
            }
            io.copy(self.next, self.out);
        }
    };
}

macro_rules! holds {
    ($($name:ident $type:literal $doc:literal: $kind:ty;)+) => {$(
        block! {
            #[doc = $doc]
            $name($type, GROUP) {
                input in_: $kind, "The signal.";
                input control: bool, "The input is taken in every scan in which this is true.";
                param init: $kind, "The output until one has been taken.";
                output out: $kind, "What was last taken, up to the scan before, with its quality.";
                state next: $kind;
            }
        }

        /// The state is the quality of the sample.
        impl Block<Quality> for $name {
            publishes_next!(Quality);

            fn latch(&self, io: &mut Io, sampled: &mut Quality) {
                if io.get(self.control) {
                    *sampled = io.quality(self.in_);
                    io.copy(self.in_, self.next);
                }
                io.set_quality(self.next, io.used().max(*sampled));
            }
        }
    )+};
}

holds! {
    Shb "menta.SHB" "Sample and hold, binary, one scan late.": bool;
    Shi "menta.SHI" "Sample and hold, integer, one scan late.": i64;
    Shr "menta.SHR" "Sample and hold, real, one scan late.": f64;
}

block! {
    /// Set and reset flip-flop, one scan late. With both inputs true it flips in every scan.
    Sr("menta.SR", GROUP) {
        input set: bool, "Sets it.";
        input reset: bool, "Clears it.";
        param init: bool, "The first state.";
        output out: bool, "The state as the scan before left it.";
        state next: bool;
    }
}

impl Block for Sr {
    publishes_next!(());

    fn latch(&self, io: &mut Io, _: &mut ()) {
        let (set, reset) = (io.get(self.set), io.get(self.reset));
        io.set(self.next, if io.peek(self.next) { !reset } else { set });
    }
}

block! {
    /// Accumulator, one scan late: adds its input once a scan, whatever the period.
    ///
    /// Wire the increment to `reset_value` as well, and a reset loses no count.
    Accum("menta.ACCUM", GROUP) {
        input in_: f64, "The increment.";
        input reset: bool, "Takes `reset_value` in place of adding.";
        input reset_value: f64, "The sum after a reset.";
        param init: f64, "The first sum.";
        output out: f64, "The sum as the scan before left it.";
        state next: f64;
    }
    .chosen("A reset shows a scan late too.")
}

impl Block<Total> for Accum {
    publishes_next!(Total);

    fn latch(&self, io: &mut Io, total: &mut Total) {
        if io.first() {
            total.set(io.get(self.init));
        }
        let sum = add_or_reset(io, total, [self.in_, self.reset_value], self.reset, 1.0);
        io.set(self.next, sum);
    }
}

/// One step of a sum, which reads only the input that it needs.
pub(crate) fn add_or_reset(
    io: &mut Io,
    total: &mut Total,
    [increment, reset_value]: [Input<f64>; 2],
    reset: Input<bool>,
    weight: f64,
) -> f64 {
    if io.get(reset) {
        total.set(io.get(reset_value));
        total.value()
    } else {
        total.add(io.get(increment) * weight)
    }
}
