//! Values that an operator sets, and signals that come from nothing.

use bumpless_engine::prelude::*;
use bumpless_kernels::time::{scans_ceil, scans_floor};

const GROUP: &str = "Signal sources";
pub(crate) const BLOCKS: &[BlockType] = &[Pvb::TYPE, Pvi::TYPE, Pvr::TYPE, Ncyc::TYPE, Osc::TYPE];

macro_rules! values {
    ($($name:ident $type:literal $doc:literal: $kind:ty;)+) => {$(
        block! {
            #[doc = $doc]
            $name($type, GROUP) {
                param value: $kind, "The project gives the first, and an operator may write another.";
                output out: $kind, "The value.";
            }
            .chosen("An operator writes `value`, since outputs are read only.")
        }

        impl Block for $name {
            fn scan(&self, io: &mut Io, _: &mut ()) {
                io.copy(self.value, self.out);
            }
        }
    )+};
}

values! {
    Pvb "menta.PVB" "A binary value.": bool;
    Pvi "menta.PVI" "An integer value.": i64;
    Pvr "menta.PVR" "A real value.": f64;
}

block! {
    /// Scan counter: goes from `init` to `final` by one a scan, up or down, and starts again.
    Ncyc("menta.NCYC", GROUP) {
        param init: i64, "The first count.";
        param final_: i64 = 32767, "The last, which shows for one scan.";
        output out: i64, "The count.";
    }
    .chosen("Equal parameters give a constant. A count that a write leaves outside them starts again.")
}

impl Block for Ncyc {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (init, last, count) = (io.get(self.init), io.get(self.final_), io.get(self.out));
        let next = match count {
            _ if io.first() => init,
            _ if init <= count && count < last => count + 1,
            _ if last < count && count <= init => count - 1,
            _ => init,
        };
        io.set(self.out, next);
    }
}

block! {
    /// Oscillator. Both times are rounded up to whole scans.
    Osc("menta.OSC", GROUP) {
        param cycle_time: Duration = 2s, "From one pulse to the next.";
        param pulse_time: Duration = 1s, "0 is always off, and a whole cycle always on.";
        output out: bool, "The pulses.";
    }
    .chosen("It starts with its pulse, and so does a cycle that a write has made too short.")
}

impl Block<u64> for Osc {
    fn scan(&self, io: &mut Io, place: &mut u64) {
        let period = io.period();
        let cycle = scans_ceil(io.get(self.cycle_time), period).max(1);
        let restarts = io.first() || *place >= cycle;
        *place = if restarts { 0 } else { (*place + scans_floor(io.dt(), period)) % cycle };
        io.set(self.out, *place < scans_ceil(io.peek(self.pulse_time), period));
    }
}
