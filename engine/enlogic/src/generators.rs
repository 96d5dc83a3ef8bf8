//! Sources of setpoints, test signals and pulses.

use crate::shared::{milliseconds, seconds, set_or_bad};
use bumpless_engine::{Block, BlockType, Io, block};
use bumpless_kernels::{
    calendar::{DAY_S, SECOND_NS, second_of_day},
    curve::{self, Ends},
    logic::{Direction, Edge},
    noise::Noise,
    number::{Extremes, clamp, lerp},
    program::{StepClock, ramp},
    time::{from_secs, nanos, remainder},
    timer::{Pulse, Stopwatch},
};
use serde::{Deserialize, Serialize};
use std::{f64::consts::TAU, time::Duration};

const GROUP: &str = "Generators";

pub(crate) const BLOCKS: &[BlockType] = &[
    Program::TYPE,
    DayProgram::TYPE,
    Demo::TYPE,
    PulseOut::TYPE,
    Multivibrator::TYPE,
    OneShot::TYPE,
];

fn time_of_day(io: &Io) -> Duration {
    Duration::from_nanos(io.local_ns().rem_euclid(DAY_S * SECOND_NS).unsigned_abs())
}

block! {
    /// A setpoint that follows straight segments («Программный задатчик»).
    ///
    /// It starts by itself in the first scan. When the last pass is over it stays at the last value.
    Program("enlogic.PROGRAM", GROUP) {
        param n: i64 = 2 [2..=5000], "Number of segments";
        input start_value: f64 = 0, "Where each pass begins";
        input repeats: i64 = 1, "Number of passes, at least 1";
        input restart: bool = false, "A rising edge starts from the beginning";
        input time[n]: f64 = 0, "Length of a segment, s; 0 or less makes a step";
        input value[n]: f64 = 0, "Value at its end";
        output out: f64, "The setpoint";
        output segment: i64, "The present segment, from 1";
        output remaining: f64, "Time left in it, s";
        output repeats_left: i64, "Passes left, this one included";
        output done: bool, "The last pass is over";
        output started: f64, "The task's running time at the last start, s";
    }
    .chosen(
        "`repeats` includes the first pass. `restart` acts on its edge only and pauses nothing, though \
         the vendor calls it start-stop. A changed segment takes effect at once."
    )
}

impl Block<(Edge, Stopwatch)> for Program {
    #[inline]
    fn scan(&self, io: &mut Io, (restart, clock): &mut (Edge, Stopwatch)) {
        clock.tick(io.dt());
        let mut started_s = io.peek(self.started);
        if restart.rose(io.get(self.restart)) || io.first() {
            clock.restart();
            started_s = io.elapsed_ns() as f64 / 1e9;
        }
        let (times, values) = (io.run(self.time), io.run(self.value));
        values.iter().chain([self.start_value]).for_each(|pin| io.uses(pin));
        let pass =
            times.iter().map(|pin| seconds(io, pin)).fold(Duration::ZERO, Duration::saturating_add);
        let passes_done = nanos(clock.elapsed).checked_div(nanos(pass)).unwrap_or(u64::MAX);
        let passes_left = io.get(self.repeats).max(1).unsigned_abs().saturating_sub(passes_done);
        let lengths = times.iter().map(|pin| seconds(io, pin));
        let place =
            StepClock::locate(lengths, remainder(clock.elapsed, pass)).filter(|_| passes_left > 0);

        let step = place.map_or(times.len() - 1, |place| place.step);
        let (elapsed, length) =
            place.map(|at| (at.elapsed, seconds(io, times.at(step)))).unwrap_or_default();
        let origin = io.peek(values.numbered(step as i64).unwrap_or(self.start_value));
        io.set(self.out, ramp(origin, io.peek(values.at(step)), elapsed, length));
        io.set(self.segment, step as i64 + 1);
        io.set(self.remaining, (length - elapsed).as_secs_f64());
        io.set(self.repeats_left, passes_left as i64);
        io.set(self.done, place.is_none());
        io.set(self.started, started_s);
    }
}

block! {
    /// A setpoint that follows the time of day («Программа на сутки»).
    ///
    /// A point is skipped if its time is impossible, or not after that of the last point taken.
    DayProgram("enlogic.DAY_PROGRAM", GROUP) {
        param n: i64 = 1 [1..=62], "Number of points";
        input enable: bool = true, "While it is false the output holds";
        input linear: bool = true, "Ramp between points, instead of stepping at them";
        input start_value: f64 = 0, "Value at midnight";
        input value[n]: f64 = 0, "Value of a point";
        input hour[n]: i64 = 0, "Its local hour, 0 to 23";
        input minute[n]: i64 = 0, "Its minute, 0 to 59";
        input second[n]: i64 = 0, "Its second, 0 to 59";
        output out: f64, "The setpoint";
    }
    .chosen("After the last point the curve heads for `start_value` at 24:00. Disabling holds the output.")
}

impl Block for DayProgram {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        if !io.get(self.enable) {
            return;
        }
        let (linear, midnight) = (io.get(self.linear), io.get(self.start_value));
        let now_s = time_of_day(io).as_secs_f64();
        let (values, fields) =
            (io.run(self.value), [self.hour, self.minute, self.second].map(|f| io.run(f)));
        let listed = (0..values.len()).filter_map(|point| {
            let [hour, minute, second] = fields.map(|field| io.get(field.at(point)));
            Some((second_of_day(hour, minute, second)? as f64, io.get(values.at(point))))
        });
        let (mut left, mut right) = ((0.0, midnight), (DAY_S as f64, midnight));
        for point in curve::rising([left].into_iter().chain(listed)) {
            if point.0 <= now_s {
                left = point;
            } else if point.0 < right.0 {
                right = point;
            }
        }
        let ramped = curve::interpolate([left, right], now_s, Ends::Flat);
        set_or_bad(io, self.out, if linear { ramped } else { Some(left.1) });
    }
}

block! {
    /// A test signal («Демонстрационные значения»).
    ///
    /// The waves count their periods from local midnight.
    Demo("enlogic.DEMO", GROUP) {
        input kind: i64 = 1, "1 sine, 2 sawtooth, 3 noise, 4 triangle";
        input low: f64 = 0, "Lowest value";
        input high: f64 = 100, "Highest value";
        input period_ms: f64 = 10000, "Period of a wave";
        output out: f64, "The signal";
    }
    .chosen(
        "The output goes bad for an unknown kind, and for a wave without a period. The noise is \
         uniform, and the same series on every node and in every block."
    )
}

impl Block<Noise> for Demo {
    #[inline]
    fn scan(&self, io: &mut Io, noise: &mut Noise) {
        let (kind, low, high) = (io.get(self.kind), io.get(self.low), io.get(self.high));
        let height = if kind == 3 {
            Some(noise.uniform())
        } else {
            let period = milliseconds(io, self.period_ms);
            let phase = nanos(remainder(time_of_day(io), period)) as f64 / nanos(period) as f64;
            match kind {
                _ if period.is_zero() => None,
                1 => Some((1.0 + libm::sin(TAU * phase)) / 2.0),
                2 => Some(phase),
                4 => Some(1.0 - (1.0 - 2.0 * phase).abs()),
                _ => None,
            }
        };
        set_or_bad(io, self.out, height.map(|part| lerp(low, high, part)));
    }
}

block! {
    /// Turns a signed duty into raise and lower pulses («Формирователь импульсного вывода»).
    ///
    /// The block adds up the pulse time that it owes, and pays it out once that is worth a pulse.
    /// A bad input counts as 0 and marks the outputs bad, so give their field points
    /// `on_bad = false` to make sure that the actuator stops.
    PulseOut("enlogic.PULSE_OUT", GROUP) {
        input in_: f64 = 0, "Duty, -100 to 100 %";
        input min_pulse: f64 = 0, "Shortest pulse, s";
        input backlash_up: f64 = 0, "Added to the first raise pulse after a lower pulse, s";
        input backlash_down: f64 = 0, "Added to the first lower pulse after a raise pulse, s";
        output up: bool, "Raise";
        output down: bool, "Lower";
    }
    .chosen(
        "The algorithm: the manual gives only the duty, the shortest pulse and the backlash. There is \
         at least one scan between two pulses. Negative times count as 0."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Pulsing {
    owed_s: f64,
    /// Of the present pulse, or of the last.
    direction: Direction,
    age: Stopwatch,
    least: Duration,
}

impl Block<Pulsing> for PulseOut {
    #[inline]
    fn scan(&self, io: &mut Io, pulse: &mut Pulsing) {
        const SLACK_S: f64 = 1e-9;
        io.uses(self.in_);
        let duty = clamp(io.valid(self.in_).unwrap_or(0.0), -100.0, 100.0) / 100.0;
        let [shortest, up, down] =
            [self.min_pulse, self.backlash_up, self.backlash_down].map(|pin| seconds(io, pin));
        let dt_s = io.dt_s();
        pulse.owed_s += duty * dt_s;
        if pulse.age.running {
            let sign = pulse.direction.sign();
            let paid = sign * pulse.owed_s < dt_s - SLACK_S || sign * duty <= 0.0;
            pulse.age.running = pulse.age.tick(io.dt()) < pulse.least || !paid;
        } else if pulse.owed_s.abs() >= shortest.as_secs_f64().greater(dt_s) - SLACK_S
            && duty * pulse.owed_s > 0.0
        {
            let direction = Direction::of(duty, 0.0);
            let backlash = match (pulse.direction, direction) {
                (Direction::Down, Direction::Up) => up,
                (Direction::Up, Direction::Down) => down,
                _ => Duration::ZERO,
            };
            pulse.owed_s += direction.sign() * backlash.as_secs_f64();
            (pulse.direction, pulse.least) = (direction, shortest + backlash);
            pulse.age.restart();
        }
        let drive = if pulse.age.running { pulse.direction } else { Direction::Still };
        pulse.owed_s -= drive.sign() * dt_s;
        io.set(self.up, drive == Direction::Up);
        io.set(self.down, drive == Direction::Down);
    }
}

block! {
    /// A train of pulses («Мультивибратор»).
    ///
    /// Once started it runs until it is reset, beginning with the on phase.
    Multivibrator("enlogic.MULTIVIBRATOR", GROUP) {
        input start: bool = false, "Starts it on rising, or as `reset` is released";
        input reset: bool = false, "Stops it and clears the outputs";
        input on_ds: f64 = 10, "On time in tenths of a second; with none the output stays false";
        input off_ds: f64 = 10, "Off time in tenths of a second; with none the output stays true";
        output out: bool, "The pulses";
        output elapsed_ds: f64, "Tenths of a second since the start or the last change";
    }
    .chosen("A start while it runs is ignored. The elapsed time is not rounded.")
}

impl Block<(Edge, Stopwatch)> for Multivibrator {
    #[inline]
    fn scan(&self, io: &mut Io, (start, phase): &mut (Edge, Stopwatch)) {
        let [on, off] = [self.on_ds, self.off_ds].map(|pin| from_secs(io.get(pin) / 10.0));
        let (reset, was) = (io.get(self.reset), io.peek(self.out));
        let starts = start.rose(io.get(self.start) && !reset) && !phase.running;
        phase.tick(io.dt());
        let flips = starts || phase.reached(if was { on } else { off });
        let runs = !reset && (starts || phase.running);
        let out = runs && !on.is_zero() && (off.is_zero() || was != flips);
        if !runs {
            phase.clear();
        } else if starts || out != was {
            phase.restart();
        }
        io.set(self.out, out);
        io.set(self.elapsed_ds, nanos(phase.elapsed) as f64 / 1e8);
    }
}

block! {
    /// A single pulse («Одновибратор»).
    OneShot("enlogic.ONE_SHOT", GROUP) {
        input start: bool = false, "Fires on rising, or as `reset` is released, unless a pulse is on";
        input reset: bool = false, "Ends the pulse";
        input time_ms: f64 = 1000, "Its length";
        output out: bool, "The pulse";
        output elapsed_ms: f64, "Its age, or 0 without one";
    }
    .chosen("It can fire again without a reset.")
}

impl Block<(Edge, Pulse)> for OneShot {
    #[inline]
    fn scan(&self, io: &mut Io, (start, pulse): &mut (Edge, Pulse)) {
        let reset = io.get(self.reset);
        let fires = start.rose(io.get(self.start) && !reset);
        if !pulse.step(fires, milliseconds(io, self.time_ms), io.dt()) || reset {
            pulse.clear();
        }
        io.set(self.out, pulse.is_on());
        io.set(self.elapsed_ms, nanos(pulse.elapsed()) as f64 / 1e6);
    }
}
