//! Filters, delays, averages and a curve. A bad `in` freezes them.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    average::{Mean, Total, mean},
    curve::{Ends, interpolate},
    filter::{self, Lag, backward_weight},
    history::History,
    logic::Edge,
    time::{scans_floor, scans_nearest},
    timer::Interval,
};

pub(crate) const GROUP: &str = "Calculation";

pub(crate) const BLOCKS: &[BlockType] =
    &[LeadLag::TYPE, DeadTime::TYPE, MovingAverage::TYPE, CumulativeAverage::TYPE, Curve::TYPE];

pins! {
    pub(crate) Calculation {
        input in_: f64, "The signal. While it is bad the block stands still.";
        param gain: f64 = 1, "Multiplies the result.";
        output out: f64, "The result. With a bad input or no result it holds, and is bad.";
    }
}

impl Calculation {
    /// Asks `calculate` for the result, unless `in` is bad.
    pub fn scan(&self, io: &mut Io, calculate: impl FnOnce(&mut Io, f64) -> Option<f64>) {
        match io.valid(self.in_).and_then(|x| calculate(io, x)) {
            Some(result) => io.set(self.out, io.peek(self.gain) * result),
            None => io.hold_bad(self.out),
        }
    }
}

block! {
    /// Lead/lag.
    ///
    /// `gain (1 + lead s) / (1 + lag s)` by backward differences, at rest at its first input.
    LeadLag("npas.LDLAG", GROUP) {
        set calculation: Calculation;
        input reset: bool, "Keeps it at rest at the input.";
        param lead: Duration, "The lead time.";
        param lag: Duration, "The lag time.";
    }
    .chosen(modelled!())
}

impl Block<filter::LeadLag> for LeadLag {
    #[inline]
    fn scan(&self, io: &mut Io, filter: &mut filter::LeadLag) {
        self.calculation.scan(io, |io, x| {
            if io.get(self.reset) {
                filter.restart();
            }
            Some(filter.step(x, io.seconds(self.lead), io.seconds(self.lag), io.dt_s()))
        });
    }
}

const LONGEST_DELAY_SCANS: u64 = 100_000;
/// Kept however short the delay is, so that it can be lengthened a little without a flat spell.
const LEAST_HISTORY_SCANS: usize = 64;

block! {
    /// Dead time, followed by a lag.
    ///
    /// It starts as if its first input had always been there.
    DeadTime("npas.DLAY", GROUP) {
        set calculation: Calculation;
        input reset: bool, "Fills the delay and the lag with the input.";
        param delay: Duration, "The dead time, to the nearest scan and for at most 100,000 scans.";
        param lag: Duration, "The time constant.";
    }
    .chosen(modelled!("A delay lengthened beyond 64 scans shows its oldest sample until it has filled."))
    .example("delay = \"5s\"\nlag = \"2s\"")
}

impl Block<(History<f64>, Lag)> for DeadTime {
    #[inline]
    fn scan(&self, io: &mut Io, (history, lag): &mut (History<f64>, Lag)) {
        self.calculation.scan(io, |io, x| {
            if io.get(self.reset) {
                history.clear();
                lag.restart();
            }
            let delay = scans_nearest(io.get(self.delay), io.period()).min(LONGEST_DELAY_SCANS);
            let length = (delay as usize).max(LEAST_HISTORY_SCANS) + 1;
            // A missed scan takes its place in the line too, so that the delay stays true.
            for _ in 0..scans_floor(io.dt(), io.period()).min(length as u64) {
                history.push(x, length);
            }
            let delayed = history.ago(delay as usize).or(history.oldest())?;
            Some(lag.step(delayed, backward_weight(io.seconds(self.lag), io.dt_s())))
        });
    }
}

const MOST_SAMPLES: usize = 60;

block! {
    /// Moving average.
    ///
    /// The mean of the last `num` samples, or of as many as there are.
    MovingAverage("npas.AVE_M", GROUP) {
        set calculation: Calculation;
        input reset: bool, "Drops the samples, and takes a new one.";
        param num: i64 = 1 [1..=60], "The number of samples.";
        param smpl: Duration, "The time between them; 0 is every scan.";
    }
    .chosen(modelled!())
    .example("num = 10\nsmpl = \"1s\"")
}

impl Block<(History<f64>, Interval)> for MovingAverage {
    #[inline]
    fn scan(&self, io: &mut Io, (samples, sampling): &mut (History<f64>, Interval)) {
        self.calculation.scan(io, |io, x| {
            if io.get(self.reset) {
                samples.clear();
                sampling.clear();
            }
            if sampling.due(io.get(self.smpl), io.dt()) {
                samples.push(x, MOST_SAMPLES);
            }
            mean(samples.newest(io.get(self.num) as usize))
        });
    }
}

block! {
    /// Cumulative average.
    ///
    /// The mean and the integral of the input since `run` rose. Both are kept when it falls.
    CumulativeAverage("npas.AVE_C", GROUP) {
        set calculation: Calculation;
        input run: bool, "Takes a sample in each scan. A rising edge starts afresh.";
        input hold: bool, "Takes none for now.";
        param time_base: Duration = 1s, "The time in which `sum` gains the input.";
        output sum: f64, "The integral, without `gain`.";
    }
    .chosen(modelled!())
}

impl Block<(Edge, Mean, Total)> for CumulativeAverage {
    #[inline]
    fn scan(&self, io: &mut Io, (edge, samples, total): &mut (Edge, Mean, Total)) {
        let Calculation { in_, gain, out } = self.calculation;
        let Some(x) = io.valid(in_) else {
            io.hold_bad(self.sum);
            return io.hold_bad(out);
        };
        let (run, hold) = (io.get(self.run), io.get(self.hold));
        if edge.rose(run) {
            (*samples, *total) = Default::default();
        }
        let (average, sum) = if run && !hold {
            (io.get(gain) * samples.add(x), total.add(x * io.dt_s() / io.seconds(self.time_base)))
        } else {
            (samples.value().map_or(io.peek(out), |mean| io.peek(gain) * mean), total.value())
        };
        io.set(out, average);
        io.set(self.sum, sum);
    }
}

block! {
    /// Broken-line function.
    ///
    /// It is level beyond its first and last points.
    Curve("npas.FUNC_VAR", GROUP) {
        set calculation: Calculation;
        param x: Vec<f64> = "[0, 100]" [2..=15], "The input at each point, rising.";
        param y: Vec<f64> = "[0, 100]" [2..=15], "The result at each.";
    }
    .chosen(modelled!())
}

impl Block for Curve {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let points = io.get(self.x).iter().copied().zip(io.get(self.y).iter().copied());
        self.calculation.scan(io, |_, x| interpolate(points, x, Ends::Flat));
    }

    fn check(&self, check: &mut Check) {
        let (x, y) = (check.get(self.x), check.get(self.y));
        check.require(x.is_sorted_by(|a, b| a < b), self.x, "must rise from each item to the next");
        check.require(x.len() == y.len(), self.y, "must have as many items as `x`");
    }
}
