//! Filters and delays. Each starts at rest at its first input that is not bad.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    filter::{self, Difference, backward_weight},
    history,
    rate::{slew, step_or_jump},
};

const GROUP: &str = "Dynamics";

#[rustfmt::skip]
pub(crate) const BLOCKS: &[BlockType] = &[
    Lag::TYPE, LeadLag::TYPE, DeadTime::TYPE, RateLimit::TYPE, Derivative::TYPE, Previous::TYPE,
];

block! {
    /// A first-order filter, `1 / (1 + lag s)`, by backward differences.
    ///
    /// It starts at its first input. While that is bad the output holds, and is bad.
    pub(crate) Lag("lag", GROUP) {
        input in_: f64, "The signal.";
        param lag: Duration = 1s, "The time constant; 0 passes the input through.";
        output out: f64, "The filtered signal.";
    }
}

impl Block<filter::Lag> for Lag {
    #[inline]
    fn scan(&self, io: &mut Io, filter: &mut filter::Lag) {
        let Some(x) = io.valid(self.in_) else { return io.hold_bad(self.out) };
        let value = filter.step(x, backward_weight(io.seconds(self.lag), io.dt_s()));
        io.set(self.out, value);
    }
}

block! {
    /// `gain (1 + lead s) / (1 + lag s)`, by backward differences: the usual feedforward shaper.
    ///
    /// It starts at its first input. While that is bad the output holds, and is bad.
    pub(crate) LeadLag("lead_lag", GROUP) {
        input in_: f64, "The signal.";
        param gain: f64 = 1, "The steady gain.";
        param lead: Duration, "The lead time.";
        param lag: Duration = 1s, "The lag time.";
        output out: f64, "The shaped signal.";
    }
}

impl Block<filter::LeadLag> for LeadLag {
    #[inline]
    fn scan(&self, io: &mut Io, filter: &mut filter::LeadLag) {
        let Some(x) = io.valid(self.in_) else { return io.hold_bad(self.out) };
        let value = filter.step(x, io.seconds(self.lead), io.seconds(self.lag), io.dt_s());
        io.set(self.out, io.peek(self.gain) * value);
    }
}

block! {
    /// The input, and its quality, as they were some time ago.
    ///
    /// Until that time has passed it shows the first input. A delay of up to 2048 scans is exact to
    /// the scan; a longer one keeps 2048 evenly spaced samples.
    pub(crate) DeadTime("dead_time", GROUP) {
        input in_: f64, "The signal.";
        param delay: Duration, "The dead time, rounded up to whole scans.";
        output out: f64, "The delayed signal.";
    }
}

impl Block<history::DeadTime<(f64, Quality)>> for DeadTime {
    #[inline]
    fn scan(&self, io: &mut Io, line: &mut history::DeadTime<(f64, Quality)>) {
        let sample = (io.get(self.in_), io.used());
        let (value, quality) = line.step(sample, io.get(self.delay), io.period(), io.dt());
        io.set_with(self.out, value, quality);
    }
}

block! {
    /// Follows its input at a limited rate.
    ///
    /// It starts at its first input. While that is bad the output holds, and is bad.
    pub(crate) RateLimit("rate_limit", GROUP) {
        input in_: f64, "The signal.";
        input up: f64 = 1 [0..], "The fastest rise in units per second; 0 is no limit.";
        input down: f64 = 1 [0..], "The fastest fall, likewise.";
        input bypass: bool, "Passes the input through.";
        output out: f64, "The limited signal.";
        output limited: bool, "The output lags behind the input.";
        state primed: bool;
    }
}

impl Block for RateLimit {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let Some(x) = io.valid(self.in_) else {
            io.hold_bad(self.limited);
            return io.hold_bad(self.out);
        };
        let [up, down] = [self.up, self.down].map(|rate| step_or_jump(io.get(rate), io.dt_s()));
        let limit = io.replace(self.primed, true) & !io.get(self.bypass);
        let value = if limit { slew(io.peek(self.out), x, up, down) } else { x };
        io.set(self.out, value);
        io.set(self.limited, value != x);
    }
}

block! {
    /// The rate of change of its input.
    ///
    /// While the input is bad the output holds, and is bad; afterwards it starts again from 0.
    pub(crate) Derivative("derivative", GROUP) {
        input in_: f64, "The signal.";
        param per: Duration = 1s [>0s], "The time base of the rate.";
        param filter: Duration, "The time constant of a lag on the rate.";
        output out: f64, "The change per time base.";
    }
}

impl Block<(Difference, filter::Lag)> for Derivative {
    #[inline]
    fn scan(&self, io: &mut Io, (difference, lag): &mut (Difference, filter::Lag)) {
        let Some(x) = io.valid(self.in_) else {
            difference.restart();
            lag.restart();
            return io.hold_bad(self.out);
        };
        let rate = difference.step(x) * io.seconds(self.per) / io.dt_s();
        let value = lag.step(rate, backward_weight(io.seconds(self.filter), io.dt_s()));
        io.set(self.out, value);
    }
}

block! {
    /// The input, and its quality, of the scan before. In a loop of wires it sets where the delay is.
    pub(crate) Previous("previous", GROUP) {
        input in_: f64, "The signal.";
        param initial: f64, "The output in the first scan.";
        output out: f64, "The signal one scan late.";
        state kept: f64;
    }
}

impl Block for Previous {
    const LATE: bool = true;

    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        if io.first() { io.copy(self.initial, self.out) } else { io.copy(self.kept, self.out) }
    }

    #[inline]
    fn latch(&self, io: &mut Io, _: &mut ()) {
        io.copy(self.in_, self.kept);
    }
}
