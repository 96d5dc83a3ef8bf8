//! The timer and the counter of sequence logic.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::{Edge, count},
    program::StepClock,
};

const GROUP: &str = "Sequence";

pub(crate) const BLOCKS: &[BlockType] = &[Timer::TYPE, Counter::TYPE];

words! {
    Status { Stopped = "stop", Up = "ctup", Paused = "paus", Warning = "palm", Running = "run" }
}

pins! {
    Control {
        input run: bool, "A rising edge starts from 0. False stops, and keeps `pv`.";
        input pause: bool, "Holds `pv`.";
        output ctup: bool, "`status` is `ctup`.";
        output status: Status,
            "The first that applies of `stop`, `ctup` (at `ph`), `paus`, `palm` (within `dl` of `ph`) and `run`.";
        state was_running: bool;
    }
}

impl Control {
    /// Whether it starts in this scan, and whether it counts.
    fn read(&self, io: &mut Io) -> (bool, bool) {
        let (run, pause) = (io.get(self.run), io.get(self.pause));
        (!io.replace(self.was_running, run) && run, run && !pause)
    }

    fn show(&self, io: &mut Io, is_up: bool, is_near: bool) {
        let status = if !io.peek(self.run) {
            Status::Stopped
        } else if is_up {
            Status::Up
        } else if io.peek(self.pause) {
            Status::Paused
        } else if is_near {
            Status::Warning
        } else {
            Status::Running
        };
        io.set(self.status, status);
        io.set(self.ctup, status == Status::Up);
    }
}

block! {
    /// Timer, with a warning ahead of its preset.
    Timer("npas.TM", GROUP) {
        set control: Control;
        param ph: Duration, "The preset.";
        param dl: Duration, "How long before it the warning comes.";
        output pv: f64, "The time so far in seconds, up to `ph`.";
    }
    .chosen(modelled!())
    .example("ph = \"5s\"\ndl = \"2s\"")
}

impl Block<StepClock> for Timer {
    #[inline]
    fn scan(&self, io: &mut Io, clock: &mut StepClock) {
        let ((starts, counts), preset) = (self.control.read(io), io.get(self.ph));
        if starts {
            clock.enter(0);
        } else if counts {
            clock.tick_within(preset, io.dt());
        }
        io.set(self.pv, clock.elapsed.as_secs_f64());
        let left = clock.remaining(preset);
        self.control.show(io, left.is_zero(), left <= io.peek(self.dl));
    }
}

block! {
    /// Counter, with a warning ahead of its preset.
    Counter("npas.CT", GROUP) {
        input in_: bool, "Each rising edge counts, also in the scan in which `run` rises.";
        set control: Control;
        param ph: i64 = 1, "The preset.";
        param dl: i64, "How many counts before it the warning comes.";
        output pv: i64, "The count so far, up to `ph`.";
    }
    .chosen(modelled!())
}

impl Block<Edge> for Counter {
    #[inline]
    fn scan(&self, io: &mut Io, edge: &mut Edge) {
        let ((starts, counts), preset) = (self.control.read(io), io.get(self.ph));
        let before = if starts { 0 } else { io.peek(self.pv) };
        let pv = count(before, edge.rose(io.get(self.in_)) && counts, false, 0, preset);
        io.set(self.pv, pv);
        self.control.show(io, pv >= preset, pv >= preset.saturating_sub(io.peek(self.dl)));
    }
}
