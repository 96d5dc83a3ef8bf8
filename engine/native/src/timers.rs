//! The timers of IEC 61131-3, and a few more.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::Edge,
    timer::{self, OffDelay, OnDelay, Oscillator, Pulse},
};

const GROUP: &str = "Timers";

pub(crate) const BLOCKS: &[BlockType] =
    &[Ton::TYPE, Tof::TYPE, Tp::TYPE, Debounce::TYPE, Blink::TYPE, Stopwatch::TYPE];

pins! {
    pub(crate) Timer {
        input in_: bool, "The signal.";
        input pt: Duration, "The preset time, read in every scan.";
        output q: bool, "The timed signal.";
        output et: f64, "The elapsed time in seconds, up to `pt`.";
    }
}

impl Timer {
    #[inline]
    fn scan(&self, io: &mut Io, step: impl FnOnce(bool, Duration, Duration) -> (bool, Duration)) {
        let preset = io.get(self.pt);
        let (on, elapsed) = step(io.get(self.in_), preset, io.dt());
        io.set(self.q, on);
        io.set(self.et, elapsed.min(preset).as_secs_f64());
    }
}

block! {
    /// On-delay: true once the input has been true for the preset time.
    pub(crate) Ton("ton", GROUP) { set timer: Timer; }
}

impl Block<OnDelay> for Ton {
    #[inline]
    fn scan(&self, io: &mut Io, delay: &mut OnDelay) {
        self.timer.scan(io, |on, preset, dt| (delay.step(on, preset, dt), delay.elapsed()));
    }
}

block! {
    /// Off-delay: true with the input, and for the preset time after it falls.
    pub(crate) Tof("tof", GROUP) { set timer: Timer; }
}

impl Block<OffDelay> for Tof {
    #[inline]
    fn scan(&self, io: &mut Io, delay: &mut OffDelay) {
        self.timer.scan(io, |on, preset, dt| (delay.step(on, preset, dt), delay.elapsed()));
    }
}

block! {
    /// A pulse of the preset time on a rising edge. Edges during the pulse are ignored.
    pub(crate) Tp("tp", GROUP) { set timer: Timer; }
}

impl Block<(Edge, Pulse)> for Tp {
    #[inline]
    fn scan(&self, io: &mut Io, (edge, pulse): &mut (Edge, Pulse)) {
        self.timer.scan(io, |on, preset, dt| {
            if !pulse.step(edge.rose(on), preset, dt) && !on {
                pulse.clear();
            }
            (pulse.is_on(), pulse.elapsed())
        });
    }
}

block! {
    /// Follows its input once that has been steady for a time.
    pub(crate) Debounce("debounce", GROUP) {
        input in_: bool, "The signal.";
        param on_delay: Duration, "For how long it must be true.";
        param off_delay: Duration, "For how long it must be false.";
        output out: bool, "The steadied signal.";
    }
}

impl Block<timer::Debounce> for Debounce {
    #[inline]
    fn scan(&self, io: &mut Io, debounce: &mut timer::Debounce) {
        let (rise, fall) = (io.get(self.on_delay), io.get(self.off_delay));
        let on = debounce.step(io.get(self.in_), rise, fall, io.dt());
        io.set(self.out, on);
    }
}

block! {
    /// A pulse train, which begins with its pulse. Each phase lasts at least one scan.
    pub(crate) Blink("blink", GROUP) {
        input enable: bool = true, "False stops it, with the output false.";
        input on_time: Duration = 1s, "The length of a pulse.";
        input off_time: Duration = 1s, "The length of a pause.";
        output out: bool, "The train.";
    }
}

impl Block<Oscillator> for Blink {
    #[inline]
    fn scan(&self, io: &mut Io, oscillator: &mut Oscillator) {
        let enable = io.get(self.enable);
        if !enable {
            oscillator.clear();
        }
        let on = oscillator.step(enable, io.get(self.on_time), io.get(self.off_time), io.dt());
        io.set(self.out, on);
    }
}

block! {
    /// Adds up the time for which its input is true.
    pub(crate) Stopwatch("stopwatch", GROUP) {
        input in_: bool, "Run. Bad counts as false.";
        input reset: bool, "Holds the time at 0. Bad counts as false.";
        output seconds: f64, "The time so far.";
        output hours: f64, "The same in hours.";
    }
}

impl Block<timer::Stopwatch> for Stopwatch {
    #[inline]
    fn scan(&self, io: &mut Io, watch: &mut timer::Stopwatch) {
        watch.accumulate(io.valid(self.in_) == Some(true), io.dt());
        if io.valid(self.reset) == Some(true) {
            watch.clear();
        }
        io.set(self.seconds, watch.elapsed.as_secs_f64());
        io.set(self.hours, watch.elapsed.as_secs_f64() / 3600.0);
    }
}
