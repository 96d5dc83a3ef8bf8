//! Blocks that speak to the operator, through the replicated alarm list and journal.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::{Edge, OnThreshold, above, below},
    timer::Debounce,
};
use std::fmt;

const GROUP: &str = "Alarms";

pub(crate) const BLOCKS: &[BlockType] = &[Alarm::TYPE, LimitAlarm::TYPE, Journal::TYPE];

pins! {
    pub(crate) Annunciator {
        param message: String [..=200], "What the alarm list shows ahead of the cause.";
        param priority: i64 = 2 [0..=9], "1 is the most urgent; 0 stays out of the alarm list.";
    }
}

impl Annunciator {
    /// Call it on a change. A clearing is sent whatever the priority has become meanwhile.
    pub fn announce(&self, io: &mut Io, key: &str, active: bool, cause: fmt::Arguments) {
        let priority = io.get(self.priority) as u8;
        if priority == 0 && active {
            return;
        }
        let (message, cause) = (io.get(self.message), cause.to_string());
        let joint = if message.is_empty() || cause.is_empty() { "" } else { ": " };
        io.alarm(key, active, priority, &format!("{message}{joint}{cause}"));
    }
}

pins! {
    pub(crate) Delays {
        input enable: bool = true, "False clears the alarm at once. Bad counts as true.";
        param on_delay: Duration, "For how long the condition must last.";
        param off_delay: Duration, "For how long it must be gone.";
    }
}

impl Delays {
    /// Returns whether `delay.on` has changed.
    fn step(&self, io: &mut Io, delay: &mut Debounce, condition: bool) -> bool {
        let was = delay.on;
        if io.is_bad(self.enable) || io.peek(self.enable) {
            delay.step(condition, io.get(self.on_delay), io.get(self.off_delay), io.dt());
        } else {
            delay.force(false);
        }
        delay.on != was
    }
}

block! {
    /// Raises an alarm, named after the block, while a signal is true.
    pub(crate) Alarm("alarm", GROUP) {
        input in_: bool, "The condition.";
        set delays: Delays;
        param on_bad: bool = true, "Whether a bad input counts as the condition.";
        set annunciator: Annunciator;
        output out: bool, "The alarm is active. Always good.";
    }
    .example("message = \"Compressor tripped\"\non_delay = \"2s\"")
}

impl Block<Debounce> for Alarm {
    #[inline]
    fn scan(&self, io: &mut Io, delay: &mut Debounce) {
        let condition = io.valid(self.in_).unwrap_or(io.get(self.on_bad));
        if self.delays.step(io, delay, condition) {
            let cause = if io.is_bad(self.in_) { "the signal is bad" } else { "" };
            self.annunciator.announce(io, "", delay.on, format_args!("{cause}"));
        }
        io.set_good(self.out, delay.on);
    }
}

block! {
    /// Raises alarms when a measurement passes its limits, or goes bad.
    ///
    /// They are named `BLOCK.hh`, `.hi`, `.lo`, `.ll` and `.bad`. While the input is bad the limit
    /// alarms stay as they are. With a setpoint on `reference` the limits are deviations from it.
    /// All outputs are always good.
    pub(crate) LimitAlarm("limit_alarm", GROUP) {
        input in_: f64, "The measurement.";
        input reference: f64, "Subtracted from it.";
        param hh: f64 = 1e30, "The very high limit.";
        param hi: f64 = 1e30, "The high limit.";
        param lo: f64 = -1e30, "The low limit.";
        param ll: f64 = -1e30, "The very low limit.";
        param deadband: f64 [0..], "How far back inside a limit its alarm clears.";
        set delays: Delays;
        set annunciator: Annunciator;
        output hh_active: bool, "Above `hh`.";
        output hi_active: bool, "Above `hi`.";
        output lo_active: bool, "Below `lo`.";
        output ll_active: bool, "Below `ll`.";
        output bad: bool, "The measurement or the reference is bad.";
        output out: bool, "Any of these.";
    }
    .example("hi = 80\nhh = 95\nlo = 10\ndeadband = 2\nmessage = \"Tank level\"")
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Conditions {
    limits: [Debounce; 4],
    bad: Debounce,
}

impl Block<Conditions> for LimitAlarm {
    #[inline]
    fn scan(&self, io: &mut Io, conditions: &mut Conditions) {
        let x =
            io.valid(self.in_).zip(io.valid(self.reference)).map(|(x, reference)| x - reference);
        let limits = [
            ("hh", self.hh, self.hh_active, true),
            ("hi", self.hi, self.hi_active, true),
            ("lo", self.lo, self.lo_active, false),
            ("ll", self.ll, self.ll_active, false),
        ];
        for ((key, limit, active, high), delay) in limits.into_iter().zip(&mut conditions.limits) {
            let (limit, band, was) = (io.get(limit), io.get(self.deadband), delay.on);
            let condition = x.map_or(was, |x| match high {
                true => above(was, x, limit, limit - band, OnThreshold::Clears),
                false => below(was, x, limit, limit + band, OnThreshold::Clears),
            });
            if self.delays.step(io, delay, condition) {
                let side = if high { "above" } else { "below" };
                self.annunciator.announce(io, key, delay.on, format_args!("{side} {limit}"));
            }
            io.set_good(active, delay.on);
        }
        let Conditions { limits, bad } = conditions;
        if self.delays.step(io, bad, x.is_none()) {
            self.annunciator.announce(io, "bad", bad.on, format_args!("the signal is bad"));
        }
        io.set_good(self.bad, bad.on);
        io.set_good(self.out, bad.on || limits.iter().any(|delay| delay.on));
    }

    fn check(&self, check: &mut Check) {
        let (lo, hi) = (check.get(self.lo), check.get(self.hi));
        let (ll, hh) = (check.get(self.ll), check.get(self.hh));
        check.require(lo < hi, self.hi, "must be above `lo`");
        // A limit that is left at its default is not in use.
        check.require(hh >= hi || hi >= 1e30, self.hh, "must not be below `hi`");
        check.require(ll <= lo || lo <= -1e30, self.ll, "must not be above `lo`");
    }
}

block! {
    /// Writes a line in the journal on each rising edge.
    pub(crate) Journal("journal", GROUP) {
        input in_: bool, "The event. Bad counts as unchanged.";
        param message: String [..=200], "The line.";
        output count: i64, "How many lines it has written.";
    }
}

impl Block<Edge> for Journal {
    #[inline]
    fn scan(&self, io: &mut Io, edge: &mut Edge) {
        if !io.is_bad(self.in_) && edge.rose(io.peek(self.in_)) {
            io.journal(io.peek(self.message));
            io.set_good(self.count, io.peek(self.count).saturating_add(1));
        }
    }
}
