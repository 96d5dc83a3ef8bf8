//! The counters of IEC 61131-3.

use bumpless_engine::prelude::*;
use bumpless_kernels::logic::{Edge, count};

const GROUP: &str = "Counters";

pub(crate) const BLOCKS: &[BlockType] = &[
    Ctud::TYPE
        .alias("ctu", GROUP, "Counts rising edges up. The count goes on past the preset.")
        .rename(&[("qu", "q")])
        .hide(&["cd", "ld", "qd"]),
    Ctud::TYPE
        .alias("ctd", GROUP, "Counts rising edges down from a preset. The count goes on below 0.")
        .rename(&[("qd", "q")])
        .hide(&["cu", "r", "qu"]),
    Ctud::TYPE,
];

block! {
    /// Counts rising edges up and down. Edges on both inputs in one scan cancel.
    pub(crate) Ctud("ctud", GROUP) {
        input cu: bool, "Count up.";
        input cd: bool, "Count down.";
        input r: bool, "Holds the count at 0, whatever the other inputs are.";
        input ld: bool, "Holds the count at `pv`.";
        input pv: i64, "The preset.";
        output qu: bool, "The count is at or above `pv`.";
        output qd: bool, "The count is at or below 0.";
        output cv: i64, "The count.";
    }
}

impl Block<[Edge; 2]> for Ctud {
    #[inline]
    fn scan(&self, io: &mut Io, [up, down]: &mut [Edge; 2]) {
        let (up, down) = (up.rose(io.get(self.cu)), down.rose(io.get(self.cd)));
        let preset = io.get(self.pv);
        let value = match (io.get(self.r), io.get(self.ld)) {
            (true, _) => 0,
            (_, true) => preset,
            _ => count(io.peek(self.cv), up, down, i64::MIN, i64::MAX),
        };
        io.set(self.qu, value >= preset);
        io.set(self.qd, value <= 0);
        io.set(self.cv, value);
    }
}
