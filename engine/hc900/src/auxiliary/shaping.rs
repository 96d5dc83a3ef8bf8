//! Curves, dynamics and rates.

use super::GROUP;
use crate::MINUTE_S;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    curve::{Ends, interpolate, rising},
    filter::{Difference, Lag, backward_weight, smooth},
    logic::{OnThreshold, above, below},
    number::{clamp, fraction, lerp},
    rate::{Transfer, slew, step_or_jump},
};

block! {
    /// Function generator of ten segments, flat beyond its ends.
    pub(super) FunctionGenerator("hc900.FGEN", GROUP) {
        input in_: f64, "The argument.";
        param x[11]: f64, "A breakpoint.";
        param y[11]: f64, "The output there.";
        output out: f64, "The value on the curve.";
    }
    .example("x2 = 50\ny2 = 20\nx3 = 100\ny3 = 100")
    .chosen("A point whose x is not above the last one taken is skipped, so spare points may stay at 0.")
}

impl Block for FunctionGenerator {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let argument = io.get(self.in_);
        let points = self.x.iter().zip(self.y.iter()).map(|(x, y)| (io.peek(x), io.peek(y)));
        if let Some(value) = interpolate(rising(points), argument, Ends::Flat) {
            io.set(self.out, value);
        }
    }
}

block! {
    /// Lead and lag: `(1 + lead s) / (1 + lag s)`.
    ///
    /// With a lead alone, the output is `last + (lead / dt) (in - last)`, where `last` is the previous
    /// scan's input.
    pub(super) LeadLag("hc900.LDLG", GROUP) {
        input in_: f64, "The signal.";
        input en: bool, "Off passes the input through.";
        param lag: Duration [..=99min], "The lag time.";
        param lead: Duration [..=99min], "The lead time.";
        output out: f64, "The shaped signal, starting at the input.";
    }
    .chosen("With a lag, the equation is that of backward differences.")
}

impl Block<Difference> for LeadLag {
    fn scan(&self, io: &mut Io, difference: &mut Difference) {
        let (x, lag_s, lead_s) = (io.get(self.in_), io.seconds(self.lag), io.seconds(self.lead));
        let change = difference.step(x);
        let lead = lead_s / io.dt_s() * change;
        let value = if !io.get(self.en) || io.first() || lag_s + lead_s == 0.0 {
            x
        } else if lag_s == 0.0 {
            x - change + lead
        } else {
            smooth(&mut io.get(self.out), x + lead, backward_weight(lag_s, io.dt_s()))
        };
        io.set(self.out, value);
    }
}

block! {
    /// Rate limiter.
    pub(super) RateLimiter("hc900.VLIM", GROUP) {
        input in_: f64, "The signal.";
        input en: bool, "Off passes the input through.";
        param rate_up: f64 = 1 [1..=999999], "The fastest rise, in units per minute.";
        param rate_down: f64 = 1 [1..=999999], "The fastest fall.";
        output out: f64, "The limited signal, starting at the input.";
        output h: bool, "It is still below the input.";
        output l: bool, "It is still above.";
    }
}

impl Block for RateLimiter {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let x = io.get(self.in_);
        let [up, down] =
            [self.rate_up, self.rate_down].map(|rate| io.get(rate) * io.dt_s() / MINUTE_S);
        let value =
            if io.get(self.en) && !io.first() { slew(io.get(self.out), x, up, down) } else { x };
        io.set(self.out, value);
        io.set(self.h, value < x);
        io.set(self.l, value > x);
    }
}

words! { pub(super) Trend { Both = "both", Increasing = "increasing", Decreasing = "decreasing" } }

block! {
    /// Rate of change, with a high and a low monitor on its magnitude.
    pub(super) RateOfChange("hc900.ROC", GROUP) {
        input in_: f64, "The signal.";
        param filter: Duration [..=3min], "The time constant of a lag on the rate.";
        param hi_limit: f64 [0..], "In units per minute; 0 is off.";
        param lo_limit: f64 [0..], "Likewise.";
        param hi_dir: Trend, "In which direction `hi_rc` can be on.";
        param lo_dir: Trend, "The same for `lo_rc`.";
        param hysteresis: f64 [0..=999], "How far back inside its limit a flag lasts.";
        output rate: f64, "In units per minute, signed; 0 in the first scan.";
        output hi_rc: bool, "The signal changes faster than `hi_limit`.";
        output lo_rc: bool, "It changes more slowly than `lo_limit`.";
    }
    .chosen("The filter's place, the side of the hysteresis, and that a flag is off in the other direction.")
}

impl Block<(Difference, Lag)> for RateOfChange {
    fn scan(&self, io: &mut Io, (difference, lag): &mut (Difference, Lag)) {
        let raw = difference.step(io.get(self.in_)) * MINUTE_S / io.dt_s();
        let weight = backward_weight(io.seconds(self.filter), io.dt_s());
        io.set(self.rate, lag.step(raw, weight));
        io.degrade(io.quality(self.rate));
        let (rate, band) = (io.get(self.rate), io.get(self.hysteresis));
        let watches = |limit: f64, trend| match trend {
            Trend::Both => limit != 0.0,
            Trend::Increasing => limit != 0.0 && rate >= 0.0,
            Trend::Decreasing => limit != 0.0 && rate <= 0.0,
        };
        let (hi, lo) = (io.get(self.hi_limit), io.get(self.lo_limit));
        let fast = above(io.get(self.hi_rc), rate.abs(), hi, hi - band, OnThreshold::Clears);
        let slow = below(io.get(self.lo_rc), rate.abs(), lo, lo + band, OnThreshold::Clears);
        io.set(self.hi_rc, fast && watches(hi, io.peek(self.hi_dir)));
        io.set(self.lo_rc, slow && watches(lo, io.peek(self.lo_dir)));
    }
}

block! {
    /// Four switched scales, with a ramp from one to another.
    ///
    /// The source is the highest-numbered scale that is enabled, or else `dflt`. A change of source
    /// ramps the output over; once there, it follows the source at once.
    pub(super) SwitchedScales("hc900.RAMP", GROUP) {
        input in_: f64, "The value to scale.";
        input dflt: f64, "The source while no scale is enabled.";
        input en[4]: bool, "Enables a scale.";
        input ov[4]: bool, "Overrides a scale with an end of its output.";
        input ov_hi: bool, "That end is `out_hi` rather than `out_lo`.";
        input dis: bool, "Gives `off_value` at once.";
        param out_hi[4]: f64 = 100, "The output at and beyond `in_hi`.";
        param out_lo[4]: f64, "The output at and beyond `in_lo`.";
        param in_hi[4]: f64 = 100, "One end of a scale's input.";
        param in_lo[4]: f64, "The other end. Above `in_hi` it reverses the scale.";
        param off_value: f64, "The output while disabled.";
        param rate_up: f64 [0..=99999], "Units per second of a transfer upward.";
        param rate_down: f64 [0..=99999], "The same downward.";
        param lag: Duration [..=120s], "The time constant of a lag on `in`.";
        output out: f64, "The source, or the ramp to it.";
        state source: i64;
    }
    .chosen("The first scan is no transfer, and a rate of 0 switches at once. Changes to and from \
        `dflt`, and out of `dis`, are transfers. With equal input limits a scale is a step, high from \
        `in_hi` up.")
}

impl SwitchedScales {
    const DISABLED: i64 = -1;

    fn scaled(&self, io: &mut Io, scale: usize, x: f64) -> f64 {
        let (from, to) = (io.get(self.in_lo.at(scale)), io.get(self.in_hi.at(scale)));
        let part = if io.get(self.ov.at(scale)) {
            f64::from(io.get(self.ov_hi))
        } else {
            io.uses(self.in_);
            if from == to { f64::from(x >= to) } else { clamp(fraction(x, from, to), 0.0, 1.0) }
        };
        lerp(io.get(self.out_lo.at(scale)), io.get(self.out_hi.at(scale)), part)
    }
}

impl Block<(Lag, Transfer)> for SwitchedScales {
    fn scan(&self, io: &mut Io, (lag, transfer): &mut (Lag, Transfer)) {
        let x = lag.step(io.peek(self.in_), backward_weight(io.seconds(self.lag), io.dt_s()));
        let (source, target) = if io.get(self.dis) {
            (Self::DISABLED, io.get(self.off_value))
        } else {
            match self.en.iter().rposition(|pin| io.get(pin)) {
                Some(scale) => (scale as i64 + 1, self.scaled(io, scale, x)),
                None => (0, io.get(self.dflt)),
            }
        };
        transfer.under_way |= io.replace(self.source, source) != source && !io.first();
        transfer.under_way &= source != Self::DISABLED;
        let [up, down] =
            [self.rate_up, self.rate_down].map(|rate| step_or_jump(io.get(rate), io.dt_s()));
        io.set(self.out, transfer.step(target, up, down));
    }
}
