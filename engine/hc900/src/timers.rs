//! Timers and counters.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    calendar::{Date, ForwardClock, days_in_month, weekday},
    logic::Edge,
    number::clamp,
    time::from_secs,
    timer::{self, Interval},
};

const GROUP: &str = "Timers and counters";

pub(crate) const BLOCKS: &[BlockType] =
    &[OnDelay::TYPE, OffDelay::TYPE, Resettable::TYPE, Periodic::TYPE, Counter::TYPE];

pins! {
    Delay {
        input in_: bool, "The signal.";
        param delay: Duration [..=99999.9s], "Read as the timer starts; a later write waits for the next start.";
        output out: bool, "The delayed signal.";
        state was_on: bool;
        state preset: Duration;
    }
}

impl Delay {
    /// The input, and the delay as it was when the input last changed.
    #[inline]
    fn read(&self, io: &mut Io) -> (bool, Duration) {
        let on = io.get(self.in_);
        if io.replace(self.was_on, on) != on {
            io.copy(self.delay, self.preset);
        }
        (on, io.get(self.preset))
    }
}

block! {
    /// On-delay timer: on once the input has been on for the delay.
    OnDelay("hc900.ONDT", GROUP) { set pins: Delay; }
}

impl Block<timer::OnDelay> for OnDelay {
    fn scan(&self, io: &mut Io, timer: &mut timer::OnDelay) {
        let (on, preset) = self.pins.read(io);
        io.set(self.pins.out, timer.step(on, preset, io.dt()));
    }
}

block! {
    /// Off-delay timer: on with the input, and for the delay after it falls.
    OffDelay("hc900.OFDT", GROUP) { set pins: Delay; }
}

impl Block<timer::OffDelay> for OffDelay {
    fn scan(&self, io: &mut Io, timer: &mut timer::OffDelay) {
        let (on, preset) = self.pins.read(io);
        io.set(self.pins.out, timer.step(on, preset, io.dt()));
    }
}

block! {
    /// Resettable timer, running up from the preload to the preset, or down the other way.
    Resettable("hc900.RTMR", GROUP) {
        input en: bool, "Runs the timer. Off pauses it.";
        input rst: bool, "A rise returns the time to its starting end.";
        input tim_dn: bool, "Counts down.";
        input rpres: f64, "The remote preset in seconds, held within 0 to 99999.9.";
        input prel: f64, "The preload in seconds, likewise.";
        param preset: Duration = 1s [1s..=99999s], "The top of the count.";
        param use_remote: bool, "`rpres` is the top instead.";
        param use_preload: bool, "`prel` is the bottom, instead of 0.";
        output time: f64, "The count, in seconds.";
        output out: bool, "The count is at the end that it runs towards.";
        state count: Duration;
        state was_enabled: bool;
    }
    .chosen("The preload replaces zero, as in the manual's parameter table. A change of `tim_dn` \
        continues from the present time.")
}

impl Block<Edge> for Resettable {
    fn scan(&self, io: &mut Io, reset: &mut Edge) {
        let remote = |io: &mut Io, pin| from_secs(clamp(io.get(pin), 0.0, 99_999.9));
        let top =
            if io.get(self.use_remote) { remote(io, self.rpres) } else { io.get(self.preset) };
        let bottom = if io.get(self.use_preload) { remote(io, self.prel) } else { Duration::ZERO };
        let (down, enabled, count) = (io.get(self.tim_dn), io.get(self.en), io.get(self.count));
        let runs = io.replace(self.was_enabled, enabled) && enabled;
        let count = match (reset.rose(io.get(self.rst)) || io.first(), down) {
            (true, true) => top,
            (true, false) => bottom,
            (_, true) if runs && count > bottom => count.saturating_sub(io.dt()).max(bottom),
            (_, false) if runs && count < top => count.saturating_add(io.dt()).min(top),
            _ => count,
        };
        io.set(self.count, count);
        io.set(self.time, count.as_secs_f64());
        io.set(self.out, if down { count <= bottom } else { count >= top });
    }
}

words! {
    Recurrence {
        Monthly = "monthly", Weekly = "weekly", Daily = "daily",
        TimeCycle = "time_cycle", ResetCycle = "reset_cycle",
    }
}

words! {
    Weekday {
        Monday = "monday", Tuesday = "tuesday", Wednesday = "wednesday", Thursday = "thursday",
        Friday = "friday", Saturday = "saturday", Sunday = "sunday",
    }
}

block! {
    /// Periodic timer: a pulse by the calendar, or once a cycle.
    ///
    /// `time_cycle` begins its cycle at the time of day, and `reset_cycle` when `rst` falls. Either
    /// pulses then, and at each whole multiple of `cycle` afterwards, until `rst` stops it.
    Periodic("hc900.PTMR", GROUP) {
        input rst: bool, "Stops a cycle. What falls due meanwhile is lost.";
        param mode: Recurrence = "daily", "When to pulse.";
        param day: i64 = 1 [1..], "For `monthly`. A shorter month uses its last day.";
        param weekday: Weekday, "For `weekly`.";
        param hour: i64 [0..=23], "The time of day, in the project's zone.";
        param minute: i64 [0..=59], "Its minute.";
        param second: i64 [0..=59], "Its second.";
        param cycle: Duration [..=86399s], "With 0 a cycle gives only its first pulse.";
        output out: bool, "On for one scan.";
        state was_reset: bool;
    }
    .chosen("`daily` ignores `cycle`. A time that a clock change skips falls due just after the gap, \
        and one that it repeats falls due once.")
}

impl Periodic {
    fn is_its_day(&self, io: &Io, days: i64) -> bool {
        match io.peek(self.mode) {
            Recurrence::Monthly => {
                let date = Date::from_days(days);
                date.day == io.peek(self.day).min(days_in_month(date.year, date.month))
            }
            Recurrence::Weekly => weekday(days) == io.peek(self.weekday) as i64 + 1,
            _ => true,
        }
    }
}

impl Block<(ForwardClock, Option<Interval>)> for Periodic {
    fn scan(&self, io: &mut Io, (clock, cycle): &mut (ForwardClock, Option<Interval>)) {
        let (reset, mode, length) = (io.get(self.rst), io.get(self.mode), io.get(self.cycle));
        let was_reset = io.replace(self.was_reset, reset);
        let time_s = io.get(self.hour) * 3600 + io.get(self.minute) * 60 + io.get(self.second);
        let is_due =
            clock.step(io.local_ns(), io.dt()).includes(time_s, |days| self.is_its_day(io, days));
        let is_cyclic = matches!(mode, Recurrence::TimeCycle | Recurrence::ResetCycle);
        if reset || !is_cyclic {
            *cycle = None;
        }
        let pulse = match cycle {
            Some(cycle) => cycle.due_on_grid(length, io.dt()) && !length.is_zero(),
            None => !reset && if mode == Recurrence::ResetCycle { was_reset } else { is_due },
        };
        if pulse && is_cyclic && cycle.is_none() {
            cycle.insert(Interval::default()).restart();
        }
        io.set(self.out, pulse);
    }
}

block! {
    /// Counter, up from 0 to the preset or down from it.
    Counter("hc900.UPDN", GROUP) {
        input in_: bool, "Each rise counts.";
        input rpre: f64, "The remote preset.";
        input rst: bool, "Holds the count at its starting end.";
        input cntdn: bool, "Counts down.";
        param preset: f64 = 99999 [1..=99999], "The top of the count; a fraction is cut off.";
        param use_remote: bool, "`rpre` is the top instead.";
        output out: f64, "The count.";
        output prei: bool, "On for the scan in which the count reaches its end.";
    }
    .chosen("The count rests at its end until reset. A change of `cntdn` continues from the present count.")
}

impl Block<Edge> for Counter {
    fn scan(&self, io: &mut Io, edge: &mut Edge) {
        let top =
            if io.get(self.use_remote) { io.get(self.rpre) } else { io.get(self.preset) }.trunc();
        let (down, reset, rose) =
            (io.get(self.cntdn), io.get(self.rst), edge.rose(io.get(self.in_)));
        let (start, step) = if down { (top, -1.0) } else { (0.0, 1.0) };
        let is_at_end = |count: f64| if down { count <= 0.0 } else { count >= top };
        let before = if reset || io.first() { start } else { io.get(self.out) };
        let counts = rose && !reset && !is_at_end(before);
        let count = if counts { before + step } else { before };
        io.set(self.out, count);
        io.set(self.prei, counts && is_at_end(count));
    }
}
