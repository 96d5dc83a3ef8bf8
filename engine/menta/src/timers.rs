//! Delays, the one-shot, the run time counter and the alarm.

use crate::system::status;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::Edge,
    time::{from_secs_rounded, scans_floor},
    timer::{Debounce, Pulse},
};
use bumpless_native::base;

const GROUP: &str = "Timers";

pub(crate) const BLOCKS: &[BlockType] = &[
    base::DEBOUNCE
        .alias("menta.DELAY", GROUP, "On and off delay. The output starts false.")
        .rename(&[("on_delay", "delay_on"), ("off_delay", "delay_off")]),
    OneShot::TYPE,
    RunTime::TYPE,
    Alarm::TYPE,
];

block! {
    /// One-shot: a pulse from each rising edge, however long the trigger stays.
    OneShot("menta.PULSE", GROUP) {
        input trig: bool, "The trigger.";
        input length: f64, "The seconds, rounded up to whole scans. 0 or less gives no pulse.";
        output out: bool, "The pulse.";
    }
    .chosen("`length` is read at the edge. An edge during a pulse is ignored.")
}

impl Block<(Edge, Pulse, Duration)> for OneShot {
    fn scan(&self, io: &mut Io, (edge, pulse, length): &mut (Edge, Pulse, Duration)) {
        let is_on = pulse.tick(*length, io.dt());
        if edge.rose(io.get(self.trig)) && !is_on {
            *length = from_secs_rounded(io.get(self.length), Duration::from_micros(1));
            pulse.start(*length);
        }
        io.set(self.out, pulse.is_on());
    }
}

block! {
    /// Running time. It stops at 32767 until it is reset, which `menta.ERR` shows.
    RunTime("menta.RT", GROUP) {
        input in_: bool, "Each scan in which it is true counts.";
        input reset: bool, "Holds the time at 0.";
        param unit: i64, "0 hours, 1 minutes, 2 seconds.";
        output out: i64, "The whole units so far.";
        state status: i64;
    }
    .chosen("Part of a unit survives a pause. Any other `unit` means hours.")
}

impl Block<Duration> for RunTime {
    fn scan(&self, io: &mut Io, total: &mut Duration) {
        const FULL: u64 = i16::MAX as u64;
        let unit = Duration::from_secs(match io.get(self.unit) {
            1 => 60,
            2 => 1,
            _ => 3600,
        });
        if io.get(self.reset) {
            *total = Duration::ZERO;
        } else if io.get(self.in_) && scans_floor(*total, unit) < FULL {
            *total += io.dt();
        }
        let units = scans_floor(*total, unit).min(FULL);
        io.set(self.status, status::when(units == FULL, status::RUN_TIME_FULL));
        io.set(self.out, units as i64);
    }
}

block! {
    /// Delayed alarm, named after the block.
    ///
    /// A rise of the output enters it in the alarm list, and a fall marks it as returned. At
    /// priority 0 it is a notice, which goes to the journal alone.
    Alarm("menta.ALARM", GROUP) {
        input in_: bool, "The condition.";
        param delay_on: Duration, "For how long it must last.";
        param delay_off: Duration, "For how long it must be gone.";
        param priority: i64 = 1 [0..=9], "1 is the most urgent.";
        param text: String [..=255], "The message when it trips.";
        param reset_text: String [..=255], "The journal's line when it returns.";
        output out: bool, "It has tripped.";
        state status: i64;
    }
    .example("text = \"Frost guard\"\nreset_text = \"Frost guard is clear\"\ndelay_on = \"2s\"")
}

impl Block<Debounce> for Alarm {
    fn scan(&self, io: &mut Io, delay: &mut Debounce) {
        let (rise, fall) = (io.get(self.delay_on), io.get(self.delay_off));
        let on = delay.step(io.get(self.in_), rise, fall, io.dt());
        if io.replace(self.out, on) != on {
            self.announce(io, on);
        }
    }
}

impl Alarm {
    fn announce(&self, io: &mut Io, on: bool) {
        let (priority, before) = (io.get(self.priority) as u8, io.get(self.status));
        let text = io.get(if on { self.text } else { self.reset_text });
        // A return goes to the list if the trip did, whatever the priority has become.
        let is_listed = if on { priority > 0 } else { before & status::ALARM_ACTIVE != 0 };
        if is_listed {
            io.alarm("", on, priority, text);
            let tripped = status::ALARM_ACTIVE
                | status::ALARM_UNACKNOWLEDGED
                | status::when(priority == 1, status::ALARM_URGENT);
            io.set(self.status, if on { before | tripped } else { before & !status::ALARM_ACTIVE });
        }
        match (on, is_listed) {
            (true, false) => io.journal(if text.is_empty() { "tripped" } else { text }),
            (false, _) if !text.is_empty() => io.journal(text),
            _ => {}
        }
    }
}
