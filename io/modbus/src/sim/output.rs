//! An output as its device sees it, for judging what a simulated one has received.

use crate::{Access, Plan, plan::Output};
use bumpless_signal::Sample;

pub struct WiredOutput {
    pub device: String,
    /// Its place among the engine's outputs.
    pub index: usize,
    unit: u8,
    output: Output,
}

impl Plan {
    /// Those that the engine computes, which leaves out heartbeats.
    pub fn wired_outputs(&self) -> impl Iterator<Item = WiredOutput> {
        self.devices.iter().flat_map(|placed| {
            let device = &placed.device;
            device.outputs.iter().zip(&placed.outputs).filter_map(|(output, index)| {
                let (unit, output) = (device.unit.id, output.clone());
                Some(WiredOutput { device: device.name.clone(), index: (*index)?, unit, output })
            })
        })
    }
}

impl WiredOutput {
    pub fn name(&self) -> &str {
        &self.output.name
    }

    /// Whether it is only some bits of a register, and so is also written for its neighbours' sake.
    pub fn shares_register(&self) -> bool {
        self.output.layout.mask() != u16::MAX
    }

    /// `None` while a bad signal holds it still.
    pub fn words_for(&self, sample: Sample) -> Option<Vec<u16>> {
        Some(self.output.layout.encode(self.output.value_for(sample)?))
    }

    /// Its own bits of a write, and which of its registers they begin at. A device that takes one
    /// register at a time gets a wide value in parts.
    pub fn part_of(&self, write: &Access) -> Option<(usize, Vec<u16>)> {
        let layout = &self.output.layout;
        let (own, written) = (layout.span(), write.register.span(write.words.len()));
        let (start, end) = (own.start.max(written.start), own.end.min(written.end));
        let is_here = (write.unit, write.register.table) == (self.unit, layout.register.table);
        (is_here && start < end).then(|| {
            let words = &write.words[start - written.start..end - written.start];
            (start - own.start, words.iter().map(|word| word & layout.mask()).collect())
        })
    }
}
