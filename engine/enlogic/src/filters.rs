//! Analog signals over time: means, extremes, lags, delays, slopes and sums.

use crate::shared::{date_time, set_or_bad};
use bumpless_engine::{Block, BlockType, Io, block};
use bumpless_kernels::{
    average::Mean, calendar::SECOND_NS, filter::smooth, history::History, number, select,
};
use bumpless_signal::Quality;
use serde::{Deserialize, Serialize};

const GROUP: &str = "Filters";

pub(crate) const BLOCKS: &[BlockType] = &[
    Average::TYPE,
    Extremum::TYPE,
    LowPass::TYPE,
    Delay::TYPE,
    Derivative::TYPE,
    Integrator::TYPE,
];

block! {
    /// The mean over intervals of the clock («Усреднение»).
    ///
    /// An interval whose length divides an hour ends on the local clock's grid, so the first may be
    /// short. Any other is counted from its start. Bad samples are left out.
    Average("enlogic.AVERAGE", GROUP) {
        input in_: f64 = 0, "Sampled once a scan";
        input interval_min: f64 = 30, "Whole minutes, at least 1; read as an interval opens";
        output mean: f64, "Of this interval so far; bad without a sample";
        output count: i64, "Samples in it";
        output last_mean: f64, "Of the last finished interval; bad if that had no sample";
        output last_time: i64, "When that ended, in seconds since 1970";
    }
    .chosen(
        "The formula and the qualities. A sample on a boundary opens the new interval. If the clock \
         is set back to before an interval began, its end is worked out again."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Averaging {
    samples: Mean,
    length_ns: i64,
    end_unix_ns: i64,
}

impl Block<Averaging> for Average {
    #[inline]
    fn scan(&self, io: &mut Io, interval: &mut Averaging) {
        let now_ns = io.unix_ns();
        let left_ns = interval.end_unix_ns.saturating_sub(now_ns);
        if io.first() {
            io.hold_bad(self.last_mean);
            io.hold_bad(self.last_time);
        } else if left_ns <= 0 {
            set_or_bad(io, self.last_mean, interval.samples.value());
            io.set(self.last_time, date_time(interval.end_unix_ns));
            interval.samples.clear();
        }
        if io.first() || left_ns <= 0 || left_ns > interval.length_ns {
            let minutes = (io.peek(self.interval_min) as i64).max(1);
            interval.length_ns = minutes.saturating_mul(60 * SECOND_NS);
            let gone_ns =
                if 60 % minutes == 0 { io.local_ns().rem_euclid(interval.length_ns) } else { 0 };
            interval.end_unix_ns = now_ns.saturating_add(interval.length_ns - gone_ns);
        }
        if !io.is_bad(self.in_) {
            interval.samples.add(io.peek(self.in_));
        }
        set_or_bad(io, self.mean, interval.samples.value());
        io.set(self.count, interval.samples.count() as i64);
    }
}

block! {
    /// The highest or lowest of the latest samples («Экстремум»).
    Extremum("enlogic.EXTREMUM", GROUP) {
        input in_: f64 = 0, "Sampled once a scan";
        input points: i64 = 10, "How many samples count, held to 1..255";
        input mode: i64 = 0, "0 for the highest, anything else for the lowest";
        output out: f64, "The extreme, this scan's sample included";
    }
    .chosen(
        "255 samples are always kept, so new settings act at once. A bad sample is not kept, and \
         makes the output go bad for that scan."
    )
}

impl Block<History<f64>> for Extremum {
    #[inline]
    fn scan(&self, io: &mut Io, history: &mut History<f64>) {
        const KEPT: i64 = 255;
        let Some(sample) = io.valid(self.in_) else { return io.hold_bad(self.out) };
        history.push(sample, KEPT as usize);
        let samples = history.newest(io.get(self.points).clamp(1, KEPT) as usize).enumerate();
        let best =
            if io.get(self.mode) == 0 { select::highest(samples) } else { select::lowest(samples) };
        set_or_bad(io, self.out, best.map(|(_, value)| value));
    }
}

block! {
    /// A first-order filter, counted in scans («Аналоговый фильтр (ФНЧ)»).
    LowPass("enlogic.LOW_PASS", GROUP) {
        input in_: f64 = 0, "The signal";
        input k: f64 = 1, "Share of the gap closed in each scan, held to 0..1";
        output out: f64, "The filtered signal, which starts from 0";
    }
    .chosen("A bad input makes the output go bad, and filtering later resumes from there.")
}

impl Block for LowPass {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let weight = number::clamp(io.get(self.k), 0.0, 1.0);
        let next = io.valid(self.in_).map(|x| smooth(&mut io.peek(self.out), x, weight));
        set_or_bad(io, self.out, next);
    }
}

block! {
    /// Delays a signal by some scans («Задержка сигнала на несколько тактов»).
    Delay("enlogic.DELAY", GROUP) {
        input in_: f64 = 0, "The signal";
        input cycles: i64 = 1, "The delay, held to 1..50";
        output out: f64, "The value and quality that `in` had then";
    }
    .chosen("50 samples are always kept. The output is bad until there is one old enough.")
}

impl Block<History<(f64, Quality)>> for Delay {
    #[inline]
    fn scan(&self, io: &mut Io, history: &mut History<(f64, Quality)>) {
        const KEPT: i64 = 50;
        match history.ago(io.get(self.cycles).clamp(1, KEPT) as usize - 1) {
            Some((value, quality)) => io.set_with(self.out, value, quality),
            None => io.hold_bad(self.out),
        }
        history.push((io.peek(self.in_), io.quality(self.in_)), KEPT as usize);
    }
}

block! {
    /// Differentiator («Дифференцирование»).
    ///
    /// It sums second differences, so its first result comes in the third scan, and a slope that
    /// was there from the start reads as 0. A reset or a bad input makes it start again.
    Derivative("enlogic.DERIVATIVE", GROUP) {
        input in_: f64 = 0, "The signal";
        input gain: f64 = 1, "Multiplies the result";
        input td: f64 = 1, "Derivative time, s";
        input reset: bool = false, "Holds the output at a good 0";
        output out: f64, "`gain * td` times the slope";
    }
    .chosen(
        "`td` is in seconds. The sum starts from 0 each time, and until there are three samples the \
         output stays as it is."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Slope {
    /// The newer first.
    samples: [Option<f64>; 2],
    sum: f64,
}

impl Block<Slope> for Derivative {
    #[inline]
    fn scan(&self, io: &mut Io, slope: &mut Slope) {
        let [x, gain, td_s] = [self.in_, self.gain, self.td].map(|pin| io.get(pin));
        let reset = io.get(self.reset);
        if reset || io.used() == Quality::Bad {
            *slope = Slope::default();
            return if reset { io.set_good(self.out, 0.0) } else { io.hold_bad(self.out) };
        }
        if let [Some(x1), Some(x2)] = slope.samples {
            let sum = slope.sum + gain * (td_s / io.dt_s()) * (x - 2.0 * x1 + x2);
            io.set(self.out, number::store(&mut slope.sum, sum));
        }
        slope.samples = [Some(x), slope.samples[0]];
    }
}

block! {
    /// An integrator with limits and a threshold («Интегрирование»).
    ///
    /// It integrates by trapezoids. The limits may be given in either order; if they are less than
    /// 0.0001 apart the output is `max`. All outputs go bad if `ti` is below 0.001, or if `in` is
    /// bad and there is no preset.
    Integrator("enlogic.INTEGRATOR", GROUP) {
        input in_: f64 = 0, "The signal";
        input ti: f64 = 10000, "Integral time, s";
        input preset: bool = false, "Holds the output at `preset_value`";
        input preset_value: f64 = 0, "The output under `preset`";
        input max: f64 = 100, "High limit";
        input min: f64 = 0, "Low limit";
        input threshold: f64 = 50, "For `above`";
        input inhibit_up: bool = false, "The output may not rise";
        input inhibit_down: bool = false, "The output may not fall";
        output out: f64, "The integral";
        output at_max: bool, "It has reached the higher limit";
        output at_min: bool, "It has reached the lower limit";
        output above: bool, "It is above the threshold";
    }
    .chosen(
        "`ti` is in seconds. The first step, and the first after a bad input, is a rectangle. `above` \
         holds exactly on the threshold. A preset is limited only once integration resumes."
    )
}

impl Block<Option<f64>> for Integrator {
    #[inline]
    fn scan(&self, io: &mut Io, previous: &mut Option<f64>) {
        let x = (!io.is_bad(self.in_)).then(|| io.peek(self.in_));
        let before = std::mem::replace(previous, x);
        let [ti_s, max, min, threshold] =
            [self.ti, self.max, self.min, self.threshold].map(|pin| io.get(pin));
        let (lo, hi) = if max < min { (max, min) } else { (min, max) };
        let preset = io.get(self.preset);
        if ti_s < 0.001 || (x.is_none() && !preset) {
            io.hold_bad(self.out);
            return [self.at_max, self.at_min, self.above]
                .into_iter()
                .for_each(|pin| io.hold_bad(pin));
        }
        let (out, demand) = if hi - lo < 0.0001 {
            (max, None)
        } else if preset {
            let value = io.get(self.preset_value);
            (value, Some(value))
        } else {
            let x = io.get(self.in_);
            let step = io.dt_s() / ti_s * x.midpoint(before.unwrap_or(x));
            let inhibited = (io.get(self.inhibit_up) & (step > 0.0))
                | (io.get(self.inhibit_down) & (step < 0.0));
            let demand = io.peek(self.out) + if inhibited { 0.0 } else { step };
            (number::clamp(demand, lo, hi), Some(demand))
        };
        io.set(self.out, out);
        io.set(self.at_max, demand.is_some_and(|y| y >= hi));
        io.set(self.at_min, demand.is_some_and(|y| y <= lo));
        io.set(self.above, out > threshold || (out == threshold && io.peek(self.above)));
    }
}
