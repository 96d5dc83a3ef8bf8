//! Timers, pulse makers, the counter and the time switch. A setting is added to the input of the
//! same meaning, so either may be left at 0.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    calendar::{DAY_S, SECOND_NS},
    logic::{Edge, count},
    schedule::{Period, Weekdays},
    time::from_secs,
    timer::{Oscillator, Pulse},
};

const GROUP: &str = "Timers and counters";

pub(crate) const BLOCKS: &[BlockType] = &[
    Timer::TYPE
        .alias("k1.TIMER_4", GROUP, "Timer. An inverted signal on `reset` makes it an on-delay.")
        .hide(&["spex"]),
    Timer::TYPE,
    OneShot::TYPE
        .alias("k1.OSC4_ONE", GROUP, "One-shot. An edge during the pulse is ignored.")
        .hide(&["imp", "pause"]),
    OneShot::TYPE,
    Generator::TYPE
        .alias("k1.OSC4_GEN", GROUP, "Pulse generator. Once started, it runs until it is reset.")
        .hide(&["imp", "pause"]),
    Generator::TYPE,
    Counter::TYPE,
    TimeSwitch::TYPE,
];

/// Never below zero.
fn time_sum(io: &mut Io, setting: Param<Duration>, seconds: Input<f64>) -> Duration {
    let (setting, extra_s) = (io.get(setting), io.get(seconds));
    setting.saturating_add(from_secs(extra_s)).saturating_sub(from_secs(-extra_s))
}

block! {
    /// Timer with an external preset.
    Timer("k1.TIMER_2", GROUP) {
        input stop: bool, "Pauses it.";
        input reset: bool, "Holds the time at 0 and the output false.";
        input spex: f64, "Seconds added to `preset`, read until the time is up.";
        param preset: Duration, "The time to run.";
        output time: f64, "The seconds run, which stop at the preset.";
        output out: bool, "The time is up. It stays so until a reset.";
    }
    .chosen("It also runs from the very first scan, unless `reset` is true.")
}

/// The state is the time run, if the timer is out of reset.
impl Block<Option<Duration>> for Timer {
    fn scan(&self, io: &mut Io, run: &mut Option<Duration>) {
        let mut is_done = io.get(self.out);
        if io.get(self.reset) {
            (*run, is_done) = (None, false);
        } else if !is_done {
            let gained = if io.get(self.stop) { Duration::ZERO } else { io.dt() };
            let time = run.map_or(Duration::ZERO, |time| time.saturating_add(gained));
            let preset = time_sum(io, self.preset, self.spex);
            (*run, is_done) = (Some(time.min(preset)), time >= preset);
        }
        io.set(self.time, run.unwrap_or_default().as_secs_f64());
        io.set(self.out, is_done);
    }
}

pins! {
    PulseMaker {
        input start: bool, "A rising edge begins a pulse.";
        input reset: bool, "Holds both outputs at 0.";
        input imp: f64, "Seconds added to `imp_time`, read in every scan.";
        param imp_time: Duration, "The length of a pulse.";
        output gen_: f64, "The seconds since the pulse, or a generator's pause, began.";
        output out: bool, "The pulse.";
    }
}

block! {
    /// One-shot with an external time. An edge during the pulse is ignored.
    OneShot("k1.OSC2_ONE", GROUP) {
        set maker: PulseMaker;
        input pause: f64, "It has no effect.";
    }
    .docs(&[("gen", "The seconds since the pulse began, which stop at its length.")])
}

impl Block<(Edge, Pulse)> for OneShot {
    fn scan(&self, io: &mut Io, (edge, pulse): &mut (Edge, Pulse)) {
        let PulseMaker { start, reset, imp, imp_time, gen_, out } = self.maker;
        let (starts, mut age_s) = (edge.rose(io.get(start)), io.get(gen_));
        if io.get(reset) {
            pulse.clear();
            age_s = 0.0;
        } else if starts || pulse.is_on() {
            let length = time_sum(io, imp_time, imp);
            pulse.step(starts, length, io.dt());
            age_s = pulse.elapsed().min(length).as_secs_f64();
        }
        io.set(gen_, age_s);
        io.set(out, pulse.is_on());
    }
}

block! {
    /// Pulse generator with external times. Once started, it runs until it is reset.
    Generator("k1.OSC2_GEN", GROUP) {
        set maker: PulseMaker;
        input pause: f64, "Seconds added to `pause_time`, read in every scan.";
        param pause_time: Duration, "The length of a pause.";
    }
    .chosen("A pulse or a pause lasts at least one scan.")
}

impl Block<(Edge, Oscillator)> for Generator {
    fn scan(&self, io: &mut Io, (edge, oscillator): &mut (Edge, Oscillator)) {
        let maker = &self.maker;
        let (starts, resets) = (edge.rose(io.get(maker.start)), io.get(maker.reset));
        if resets {
            oscillator.clear();
        }
        let on = time_sum(io, maker.imp_time, maker.imp);
        let off = time_sum(io, self.pause_time, self.pause);
        io.set(maker.out, oscillator.step(starts && !resets, on, off, io.dt()));
        io.set(maker.gen_, oscillator.elapsed().as_secs_f64());
    }
}

block! {
    /// Up/down counter of rising edges.
    Counter("k1.COUNT", GROUP) {
        input up: bool, "Adds 1.";
        input dn: bool, "Takes 1.";
        input reset: bool, "Holds the count at 0, not at `initial`, and both flags false.";
        input stop: bool, "Edges are lost while it is true.";
        input set: bool, "Holds the count at `set_cnt`.";
        input set_cnt: i64, "The count to load.";
        input sp_min: i64, "Added to `cnt_min`.";
        input sp_max: i64, "Added to `cnt_max`.";
        param initial: i64, "The first count.";
        param cnt_min: i64, "The low level.";
        param cnt_max: i64, "The high level.";
        output cnt: i64, "The count.";
        output min: bool, "It is at or below the low level.";
        output max: bool, "It is at or above the high level.";
    }
    .chosen(
        "`set` acts by level, and beats `stop`. The levels add to their inputs, and counting goes on \
         past them. Edges on both inputs in one scan cancel."
    )
}

impl Block<[Edge; 2]> for Counter {
    fn scan(&self, io: &mut Io, edges: &mut [Edge; 2]) {
        let [up, down] = crate::screen::presses(io, edges, [self.up, self.dn]);
        let before = if io.first() { io.get(self.initial) } else { io.get(self.cnt) };
        let resets = io.get(self.reset);
        let now = match () {
            () if resets => 0,
            () if io.get(self.set) => io.get(self.set_cnt),
            () if io.get(self.stop) => before,
            () => count(before, up, down, i64::MIN, i64::MAX),
        };
        let low = io.get(self.cnt_min).saturating_add(io.get(self.sp_min));
        let high = io.get(self.cnt_max).saturating_add(io.get(self.sp_max));
        io.set(self.cnt, now);
        io.set(self.min, !resets && now <= low);
        io.set(self.max, !resets && now >= high);
    }
}

block! {
    /// Time-of-day switch, in the project's time zone. Each input is added to its parameter.
    TimeSwitch("k1.RTC_1", GROUP) {
        input on: bool, "Enables it.";
        input h_on: i64, "Hours added to the on time.";
        input m_on: i64, "Minutes added to it.";
        input s_on: i64, "Seconds added to it.";
        input h_off: i64, "Hours added to the off time.";
        input m_off: i64, "Minutes added to it.";
        input s_off: i64, "Seconds added to it.";
        param on_hour: i64, "The hour of switching on.";
        param on_min: i64, "Its minute.";
        param on_sec: i64, "Its second.";
        param off_hour: i64, "The hour of switching off.";
        param off_min: i64, "Its minute.";
        param off_sec: i64, "Its second.";
        output out: bool, "It is enabled, and the clock is between the two times.";
    }
    .chosen(
        "It is a window, so enabling inside it switches on at once. An earlier off time is on the \
         next day, and an equal one is never on. Each time is limited to 0:00 to 24:00."
    )
}

fn time_of_day_s(io: &mut Io, inputs: [Input<i64>; 3], settings: [Param<i64>; 3]) -> i64 {
    let fields = inputs.into_iter().zip(settings);
    let time_s = fields.fold(0, |higher: i128, (input, setting)| {
        higher * 60 + i128::from(io.get(input)) + i128::from(io.get(setting))
    });
    time_s.clamp(0, DAY_S.into()) as i64
}

impl Block for TimeSwitch {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let on = [self.on_hour, self.on_min, self.on_sec];
        let off = [self.off_hour, self.off_min, self.off_sec];
        let window = Period {
            days: Weekdays::ALL,
            start_s: time_of_day_s(io, [self.h_on, self.m_on, self.s_on], on),
            stop_s: time_of_day_s(io, [self.h_off, self.m_off, self.s_off], off),
        };
        let now_s = io.local_ns().div_euclid(SECOND_NS).rem_euclid(DAY_S);
        let is_on = io.get(self.on) && window.covers(now_s, true, true);
        io.set(self.out, is_on);
    }
}
