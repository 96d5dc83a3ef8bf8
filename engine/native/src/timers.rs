//! The timers of IEC 61131-3.

use bumpless_engine::prelude::*;
use bumpless_kernels::timer::OnDelay;

const GROUP: &str = "Timers";
pub const BLOCKS: &[BlockType] = &[Ton::TYPE];

block! {
    /// On-delay timer.
    ///
    /// `out` comes on once `in` has been on for `pt` without a break, and goes off with `in`.
    Ton("ton", GROUP) {
        input in_: bool = false, "Runs the timer";
        input pt: Duration = 0s, "Preset time";
        output out: bool, "The time is up";
        output et: f64, "Elapsed time in seconds, up to the preset";
    }
}

impl Block<OnDelay> for Ton {
    #[inline]
    fn scan(&self, io: &mut Io, timer: &mut OnDelay) {
        let preset = io.get(self.pt);
        let done = timer.step(io.get(self.in_), preset, io.dt());
        io.set(self.out, done);
        io.set(self.et, timer.elapsed().min(preset).as_secs_f64());
    }
}
