//! Stopwatches and delays.

use crate::shared::{date_time, seconds};
use bumpless_engine::{Block, BlockType, Io, block};
use bumpless_kernels::{
    calendar::split_seconds,
    logic::Edge,
    time::{from_secs, scans_ceil},
    timer::{OnDelay, Stopwatch},
};
use serde::{Deserialize, Serialize};
use std::time::Duration;

const GROUP: &str = "Timers";

pub(crate) const BLOCKS: &[BlockType] =
    &[Timer::TYPE, PulseTimer::TYPE, Delayed::TYPE, Countdown::TYPE, Between::TYPE, RunTime::TYPE];

block! {
    /// A stopwatch with set times («Таймер»).
    ///
    /// It runs from the first scan unless stopped, and goes on past the set times.
    Timer("enlogic.TIMER", GROUP) {
        param n: i64 = 1 [1..=126], "Number of set times";
        input stop: bool = false, "Freezes it";
        input reset: bool = false, "Holds it at 0";
        input time[n]: f64 = 0, "A set time, s";
        output elapsed: f64, "The time counted, s";
        output out[n]: bool, "It has reached that set time";
    }
}

impl Block<Stopwatch> for Timer {
    #[inline]
    fn scan(&self, io: &mut Io, watch: &mut Stopwatch) {
        watch.accumulate(!io.get(self.stop), io.dt());
        if io.get(self.reset) {
            watch.clear();
        }
        io.run(self.time).iter().for_each(|pin| io.uses(pin));
        io.set(self.elapsed, watch.elapsed.as_secs_f64());
        for (time, out) in io.run(self.time).iter().zip(io.run(self.out).iter()) {
            io.set(out, watch.elapsed >= from_secs(io.peek(time)));
        }
    }
}

block! {
    /// Pulses at set times after a start («Импульсный таймер»).
    PulseTimer("enlogic.PULSE_TIMER", GROUP) {
        param n: i64 = 1 [1..=84], "Number of pulses";
        input start: bool = false, "A rising edge starts the stopwatch, unless it is running";
        input reset: bool = false, "A rising edge stops and clears it";
        input time[n]: f64 = 0, "When a pulse begins, s";
        input length[n]: f64 = 0, "How long it lasts, s";
        output elapsed: f64, "Time since the start, s";
        output out[n]: bool, "That pulse";
    }
    .chosen(
        "The second setting is a length, as in the vendor's prose, though its table says an end time. \
         The stopwatch runs until it is reset, and a reset beats a start in the same scan."
    )
}

impl Block<([Edge; 2], Stopwatch)> for PulseTimer {
    #[inline]
    fn scan(&self, io: &mut Io, ([start, reset], watch): &mut ([Edge; 2], Stopwatch)) {
        watch.tick(io.dt());
        watch.running |= start.rose(io.get(self.start));
        if reset.rose(io.get(self.reset)) {
            watch.clear();
        }
        let (times, lengths) = (io.run(self.time), io.run(self.length));
        times.iter().chain(lengths.iter()).for_each(|pin| io.uses(pin));
        io.set(self.elapsed, watch.elapsed.as_secs_f64());
        for ((time, length), out) in times.iter().zip(lengths.iter()).zip(io.run(self.out).iter()) {
            let begin_s = io.peek(time);
            let over = watch.reached(from_secs(begin_s + io.peek(length)));
            io.set(out, watch.reached(from_secs(begin_s)) && !over);
        }
    }
}

block! {
    /// On-delay timer («Таймер с задержкой включения»).
    ///
    /// It keeps counting inside, so raising `time` beyond the count drops the output again.
    Delayed("enlogic.ON_DELAY", GROUP) {
        input start: bool = false, "The signal";
        input time: f64 = 0, "The delay, s";
        output out: bool, "`start` has been true for that long";
        output elapsed: f64, "For how long, up to `time`, s";
    }
    .chosen("The output comes on at the set time, where the vendor says after it.")
}

impl Block<OnDelay> for Delayed {
    #[inline]
    fn scan(&self, io: &mut Io, timer: &mut OnDelay) {
        let delay = seconds(io, self.time);
        let done = timer.step(io.get(self.start), delay, io.dt());
        io.set(self.out, done);
        io.set(self.elapsed, timer.elapsed().min(delay).as_secs_f64());
    }
}

block! {
    /// Counts a set time down to zero («Таймер - обратный отсчет»).
    ///
    /// The setting is taken as counting begins. Only a reset allows another run.
    Countdown("enlogic.COUNTDOWN", GROUP) {
        input start: bool = false, "It counts while this is true";
        input stop: bool = false, "Pauses it";
        input reset: bool = false, "Makes it idle";
        input hours: i64 = 0, "Hours of the setting";
        input minutes: i64 = 0, "Its minutes; above 59 only if there are no hours";
        input seconds: i64 = 0, "Its seconds; above 59 only if there are no hours or minutes";
        output hours_left: i64, "Hours left";
        output minutes_left: i64, "Minutes left, 0 to 59";
        output seconds_left: i64, "Seconds left, 0 to 59";
        output done: bool, "The time has run out";
        output error: bool, "It is idle, and the setting is not allowed";
    }
    .chosen(
        "The rule for `error`, inferred from the vendor's examples. The time left is rounded up. \
         Dropping `start` pauses."
    )
}

impl Block<Option<(Duration, Stopwatch)>> for Countdown {
    #[inline]
    fn scan(&self, io: &mut Io, run: &mut Option<(Duration, Stopwatch)>) {
        let [start, stop, reset] = [self.start, self.stop, self.reset].map(|pin| io.get(pin));
        let mut error = false;
        if reset || run.is_none() {
            let [h, m, s] = [self.hours, self.minutes, self.seconds].map(|pin| io.get(pin));
            error = h.min(m).min(s) < 0 || (m > 59 && h != 0) || (s > 59 && (h, m) != (0, 0));
            let total_s =
                h.saturating_mul(3600).saturating_add(m.saturating_mul(60)).saturating_add(s);
            let begins = start && !stop && !reset && !error && total_s > 0;
            *run =
                begins.then(|| (Duration::from_secs(total_s.unsigned_abs()), Stopwatch::default()));
        }
        let left = run.as_mut().map(|(setting, watch)| {
            setting.saturating_sub(watch.accumulate(start && !stop, io.dt()))
        });
        let left_s = scans_ceil(left.unwrap_or_default(), Duration::from_secs(1));
        let [days, hours, minutes, seconds] = split_seconds(left_s as i64);
        io.set(self.hours_left, days * 24 + hours);
        io.set(self.minutes_left, minutes);
        io.set(self.seconds_left, seconds);
        io.set(self.done, left == Some(Duration::ZERO));
        io.set(self.error, error);
    }
}

block! {
    /// The time between rising edges («Интервал»).
    ///
    /// Without `latch` the output is the time since the latest edge, negative if that was on `in2`.
    /// With it, each edge of `in2` shows the time since the latest edge of `in1`.
    Between("enlogic.INTERVAL", GROUP) {
        input in1: bool = false, "The first event";
        input in2: bool = false, "The second event";
        input latch: bool = false, "Hold each measurement";
        output out: f64, "The time, s";
        output status: i64, "10 while an event input is bad, otherwise 0";
    }
    .chosen(
        "The output is 0 before any edge. In one scan `in1` comes first. `in2` latches only once for \
         each edge of `in1`. While an input is bad the output goes bad and no edge is seen, but time runs on."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Events {
    edges: [Edge; 2],
    /// Of these two, only the one for the later event runs.
    since_first: Stopwatch,
    since_second: Stopwatch,
}

impl Block<Events> for Between {
    #[inline]
    fn scan(&self, io: &mut Io, events: &mut Events) {
        let Events { edges: [first, second], since_first, since_second } = events;
        since_first.tick(io.dt());
        since_second.tick(io.dt());
        let (Some(in1), Some(in2)) = (io.valid(self.in1), io.valid(self.in2)) else {
            io.hold_bad(self.out);
            return io.set_good(self.status, 10);
        };
        let mut latched_s = io.peek(self.out);
        if first.rose(in1) {
            since_first.restart();
            since_second.clear();
        }
        if second.rose(in2) {
            if since_first.running {
                latched_s = since_first.elapsed.as_secs_f64();
            }
            since_first.clear();
            since_second.restart();
        }
        let running_s = since_first.elapsed.as_secs_f64() - since_second.elapsed.as_secs_f64();
        let out = if io.get(self.latch) { latched_s } else { running_s };
        io.set(self.out, out);
        io.set_good(self.status, 0);
    }
}

block! {
    /// Running time of a machine («Счетчик пробега»).
    RunTime("enlogic.RUN_TIME", GROUP) {
        input run: bool = false, "The machine is running";
        input reset: bool = false, "Holds both times at 0";
        output total: f64, "Of all runs, in whole seconds";
        output current: f64, "Of the present or last run, in whole seconds";
        output start_time: i64, "When it last started, in seconds since 1970";
        output stop_time: i64, "When it last stopped, in seconds since 1970";
    }
    .chosen("Fractions of a second are kept inside. Each date-time is bad until its event has happened.")
}

impl Block<(Edge, [Stopwatch; 2])> for RunTime {
    #[inline]
    fn scan(&self, io: &mut Io, (edge, [total, current]): &mut (Edge, [Stopwatch; 2])) {
        let (run, reset) = (io.get(self.run), io.get(self.reset));
        let (started, stopped) = edge.step(run);
        if started {
            current.clear();
        }
        for (watch, pin) in [(total, self.total), (current, self.current)] {
            watch.accumulate(run, io.dt());
            if reset {
                watch.clear();
            }
            io.set(pin, watch.elapsed.as_secs() as f64);
        }
        for (happened, pin) in [(started, self.start_time), (stopped, self.stop_time)] {
            if happened {
                io.set(pin, date_time(io.unix_ns()));
            } else if io.first() {
                io.hold_bad(pin);
            }
        }
    }
}
