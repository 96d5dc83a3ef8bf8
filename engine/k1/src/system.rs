//! The controller's start, its lasting numbers and its clock.

use bumpless_engine::prelude::*;
use bumpless_native::base;

const GROUP: &str = "System";

pub(crate) const BLOCKS: &[BlockType] = &[
    StartPulse::TYPE,
    Cells::TYPE,
    base::CLOCK
        .alias("k1.UNI_RTC", GROUP, "The date and time in the project's time zone.")
        .hide(&["summer", "new_day"])
        .chosen("The year has four digits, and Monday is 1."),
];

block! {
    /// True in the first scan after the controller starts, cold or warm.
    StartPulse("k1.SYS", GROUP) {
        output out: bool, "The pulse.";
    }
    .chosen("A failover or an online change is not a start.")
}

impl Block for StartPulse {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set(self.out, io.cold_start() || io.warm_start());
    }
}

block! {
    /// Seven numbers that belong to the controller, and outlive a restart and the project itself.
    ///
    /// Every block of this type sees the same seven, and every node has a copy.
    Cells("k1.UNI_SYS", GROUP) {
        input in_[7]: f64, "A value to store.";
        input wr: i64, "1 to 7 stores that input, 8 stores all, and 9 makes them all 0.";
        output out[7]: f64, "The number.";
        link cell[7]: f64;
        target store[7]: f64;
    }
    .chosen("`wr` acts in every scan, and other values do nothing. A new controller's numbers are 0.")
}

impl Block for Cells {
    fn setup(&self, setup: &mut Setup) {
        for (number, (cell, store)) in (1..).zip(self.cell.iter().zip(self.store.iter())) {
            setup.cell(cell, store, &format!("k1.cell{number}"));
        }
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        for (index, out) in self.out.iter().enumerate() {
            io.forget();
            let value = match io.get(self.wr) {
                9 => 0.0,
                code if code == 8 || code == index as i64 + 1 => io.get(self.in_.at(index)),
                _ => {
                    io.copy(self.cell.at(index), out);
                    continue;
                }
            };
            io.send(self.store.at(index), value);
            io.set(out, value);
        }
    }
}
