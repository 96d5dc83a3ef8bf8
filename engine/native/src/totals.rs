//! Integrals and averages.

use crate::button::affirmed;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    average::{Mean, MovingMean, Total},
    number::limit,
    timer::Interval,
};

const GROUP: &str = "Totals and averages";

pub(crate) const BLOCKS: &[BlockType] =
    &[Integrator::TYPE, Totaliser::TYPE, MovingAverage::TYPE, Statistics::TYPE];

block! {
    /// The integral of its input, within limits. While the input is bad it holds, and is bad.
    pub(crate) Integrator("integrator", GROUP) {
        input in_: f64, "The rate.";
        input hold: bool, "Stops the integration.";
        input reset: bool, "Holds the output at `initial`.";
        input initial: f64, "Where it starts.";
        param per: Duration = 1s [>0s], "The time in which the output gains the input.";
        param lo: f64 = -1e30, "The low limit.";
        param hi: f64 = 1e30, "The high limit.";
        output out: f64, "The integral.";
        output at_lo: bool, "It is at the low limit.";
        output at_hi: bool, "It is at the high limit.";
    }
}

impl Block for Integrator {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let reset = affirmed(io, self.reset);
        let mut value = if reset || io.first() { io.get(self.initial) } else { io.peek(self.out) };
        if !reset && !affirmed(io, self.hold) {
            io.uses(self.in_);
            value += io.valid(self.in_).unwrap_or(0.0) * io.dt_s() / io.seconds(self.per);
        }
        let (value, at_lo, at_hi) = limit(value, io.get(self.lo), io.get(self.hi));
        io.set(self.out, value);
        io.set(self.at_lo, at_lo);
        io.set(self.at_hi, at_hi);
    }

    fn check(&self, check: &mut Check) {
        check.require(check.get(self.lo) < check.get(self.hi), self.hi, "must be above `lo`");
    }
}

block! {
    /// Adds up a flow, without losing small flows to a large total.
    ///
    /// While the flow is bad nothing is added, and the total is then uncertain until it is reset.
    pub(crate) Totaliser("totaliser", GROUP) {
        input in_: f64, "The flow. A negative one counts back.";
        input hold: bool, "Stops the count.";
        input reset: bool, "Holds the total at 0. The flow of this scan goes into `last`.";
        input preset: f64, "The size of a batch; 0 is none.";
        param per: Duration = 1h [>0s], "The time base of the flow.";
        param cutoff: f64 [0..], "A flow smaller than this counts as 0.";
        output out: f64, "The total.";
        output last: f64, "The total when `reset` last rose.";
        output done: bool, "The total has reached `preset`.";
        state was_reset: bool;
        state has_gap: bool;
    }
}

impl Block<Total> for Totaliser {
    #[inline]
    fn scan(&self, io: &mut Io, total: &mut Total) {
        let reset = affirmed(io, self.reset);
        let was_reset = io.replace(self.was_reset, reset);
        let mut has_gap = io.peek(self.has_gap);
        if !affirmed(io, self.hold) {
            let flow = io.valid(self.in_).unwrap_or(f64::NAN);
            let flow = if flow.abs() < io.get(self.cutoff) { 0.0 } else { flow };
            has_gap |= !total.add(flow * io.dt_s() / io.seconds(self.per)).is_finite();
        }
        if has_gap {
            io.degrade(Quality::Uncertain);
        }
        if reset {
            if !was_reset {
                io.set(self.last, total.value());
            }
            total.set(0.0);
            io.forget();
        }
        io.set(self.has_gap, has_gap && !reset);
        io.set(self.out, total.value());
        let preset = io.get(self.preset);
        io.set(self.done, preset > 0.0 && total.value() >= preset * (1.0 - 1e-12));
    }
}

block! {
    /// The mean of the newest samples, or of as many as there are.
    ///
    /// While the input is bad no sample is taken, and the output holds and is bad.
    pub(crate) MovingAverage("moving_average", GROUP) {
        input in_: f64, "The signal.";
        input reset: bool, "Drops all samples but this scan's.";
        param samples: i64 = 10 [1..=4096], "How many are averaged.";
        param interval: Duration, "The time between two; 0 is every scan.";
        output out: f64, "The mean.";
    }
}

impl Block<(MovingMean, Interval)> for MovingAverage {
    #[inline]
    fn scan(&self, io: &mut Io, (mean, interval): &mut (MovingMean, Interval)) {
        if affirmed(io, self.reset) {
            mean.clear();
            interval.clear();
        }
        let Some(x) = io.valid(self.in_) else {
            interval.clear();
            return io.hold_bad(self.out);
        };
        if interval.due_on_grid(io.get(self.interval), io.dt()) {
            io.set(self.out, mean.push(x, io.peek(self.samples) as usize));
        }
    }
}

block! {
    /// The mean, least and greatest of a signal, so far and over the last whole period.
    ///
    /// Bad samples are left out. An output with no sample behind it holds, and is bad.
    pub(crate) Statistics("statistics", GROUP) {
        input in_: f64, "The signal.";
        input reset: bool, "Ends the period; this scan's sample opens the next.";
        param period: Duration, "Ends a period by itself, counting from the last reset; 0 never does.";
        output mean: f64, "The mean so far.";
        output min: f64, "The least so far.";
        output max: f64, "The greatest so far.";
        output last_mean: f64, "The mean of the last period.";
        output last_min: f64, "Its least.";
        output last_max: f64, "Its greatest.";
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Gathering {
    mean: Mean,
    period: Interval,
}

impl Block<Gathering> for Statistics {
    #[inline]
    fn scan(&self, io: &mut Io, so_far: &mut Gathering) {
        let (reset, period) = (affirmed(io, self.reset), io.get(self.period));
        if reset {
            so_far.period.clear();
        }
        if so_far.period.due_on_grid(if period.is_zero() { Duration::MAX } else { period }, io.dt())
        {
            so_far.mean.clear();
            let pairs =
                [(self.mean, self.last_mean), (self.min, self.last_min), (self.max, self.last_max)];
            for (now, last) in pairs {
                if io.first() || io.is_bad(now) {
                    io.hold_bad(last)
                } else {
                    io.copy(now, last)
                }
                io.hold_bad(now);
            }
        }
        if let Some(x) = io.valid(self.in_) {
            let alone = so_far.mean.count() == 0;
            io.set(self.mean, so_far.mean.add(x));
            io.set(self.min, if alone || x < io.peek(self.min) { x } else { io.peek(self.min) });
            io.set(self.max, if alone || x > io.peek(self.max) { x } else { io.peek(self.max) });
        }
    }
}
