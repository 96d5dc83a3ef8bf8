//! The step controller.

use crate::regulators::GROUP;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    number::Extremes,
    rotation::{Duty, Shed},
    timer::Stopwatch,
};

pub(crate) const BLOCKS: &[BlockType] = &[Seq::TYPE];

block! {
    /// Step sequencer: turns a percentage into a number of running stages.
    ///
    /// Stage i is wanted from `100 i / (stages + 1)` upward. Without `rotate` the lowest idle stage
    /// starts and the highest stops. With it, starts go round the ring and the stage that has run
    /// longest stops.
    Seq("menta.SEQ", GROUP) {
        input in_: f64, "The demand in %.";
        param stages: i64 = 4 [1..=16], "How many there are.";
        param rotate: bool, "Shares the wear.";
        param period: Duration, "The least time between two starts.";
        param hysteresis: f64, "In %. Positive raises each start level; negative lowers each stop level.";
        output out: i64, "A bit for each stage, from the lowest, as signed 16 bits: all 16 are -1.";
    }
    .chosen("The ring. Stops are not delayed. A change of `stages` or `rotate` starts it afresh.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Stages {
    rotates: bool,
    demand: usize,
    duty: Duty,
    since_start: Stopwatch,
}

impl Block<Stages> for Seq {
    fn scan(&self, io: &mut Io, state: &mut Stages) {
        let (count, rotates) = (io.get(self.stages) as usize, io.get(self.rotate));
        if (count, rotates) != (state.duty.order.len(), state.rotates) {
            *state = Stages { rotates, ..Stages::default() };
            state.duty.order = (0..count).collect();
        }
        let Stages { demand, duty, since_start, .. } = state;

        let (percent, band) = (io.get(self.in_), io.get(self.hysteresis));
        let level = |stage: usize| 100.0 * stage as f64 / (count + 1) as f64;
        while *demand < count && percent >= level(*demand + 1) + band.greater(0.0) {
            *demand += 1;
        }
        while *demand > 0 && percent < level(*demand) + band.lesser(0.0) {
            *demand -= 1;
        }

        let (running, period) = (duty.wanted.len(), io.get(self.period));
        let may_start = since_start.tick(io.dt()) >= period || !since_start.running;
        let allowed = if period.is_zero() { count } else { running + usize::from(may_start) };
        let shed = if rotates { Shed::OldestToBack } else { Shed::Newest };
        duty.meet(allowed.min(*demand), shed, |_| true);
        if duty.wanted.len() > running {
            since_start.restart();
        }
        io.set(self.out, duty.wanted.bits().cast_signed().into());
    }
}
