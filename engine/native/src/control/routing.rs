//! Blocks between controllers, or between a controller and its valves.

use super::{
    GROUP,
    back::{Downstream, FromDownstream, NOT_SELECTED, ToUpstream},
};
use crate::select::sound;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    curve::{Ends, interpolate},
    number::{Extremes, clamp, fraction, lerp},
    pid::Blocked,
    rate::{move_toward, step_or_jump},
    select::{highest, lowest},
};

row! {
    pub(crate) Gains {
        at: f64, "The value of `in` at which this tuning applies.";
        kp: f64 = 1 [0..], "The gain.";
        ti: Duration, "The integral time; 0 is none.";
        td: Duration, "The derivative time.";
    }
}

block! {
    /// Tuning that follows the operating point. Wire its outputs to a `pid`'s.
    ///
    /// It interpolates between rows and stays level beyond them. For `ti` it interpolates the
    /// repeats per second, so that a row with no integral blends in smoothly. While the input is
    /// bad the outputs hold, and are bad.
    pub(crate) GainSchedule("gain_schedule", GROUP) {
        input in_: f64, "The operating point.";
        param rows: Vec<Gains> = "[{ at = 0 }]" [1..=64], "In order of `at`.";
        output kp: f64 = 1, "The gain.";
        output ti: f64, "The integral time in seconds.";
        output td: f64, "The derivative time in seconds.";
    }
    .example("rows = [{ at = 20, kp = 4, ti = \"60s\" }, { at = 80, kp = 1, ti = \"20s\" }]")
}

impl Block for GainSchedule {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (rows, x) = (io.get(self.rows), io.get(self.in_));
        // Even a bad first input gives a tuning from the table, never the pins' defaults.
        if io.is_bad(self.in_) && !io.first() {
            return [self.kp, self.ti, self.td].into_iter().for_each(|pin| io.hold_bad(pin));
        }
        let column = |of: &dyn Fn(&Gains) -> f64| {
            interpolate(rows.iter().map(|row| (row.at, of(row))), x, Ends::Flat).unwrap_or(f64::NAN)
        };
        let inverse = |x: f64| if x > 0.0 { 1.0 / x } else { 0.0 };
        io.set(self.kp, column(&|row| row.kp));
        io.set(self.ti, inverse(column(&|row| inverse(row.ti.as_secs_f64()))));
        io.set(self.td, column(&|row| row.td.as_secs_f64()));
    }

    fn check(&self, check: &mut Check) {
        let ordered = check.get(self.rows).is_sorted_by(|a, b| a.at <= b.at);
        check.require(ordered, self.rows, "must be in order of `at`");
    }
}

block! {
    /// A setpoint in proportion to a wild flow: `in * ratio + bias`.
    ///
    /// A controller that trims the ratio takes this block's `back_out` and `back_out_status`.
    pub(crate) Ratio("ratio", GROUP) {
        input in_: f64, "The wild flow.";
        input ratio: f64 = 1, "The wanted ratio.";
        input bias: f64, "Added to the product.";
        feedback controlled: f64, "The controlled flow, for `actual`.";
        set downstream: FromDownstream;
        param ratio_lo: f64 = -1e30, "The ratio's low limit.";
        param ratio_hi: f64 = 1e30, "The ratio's high limit.";
        output out: f64, "The setpoint of the controlled flow.";
        output actual: f64, "The ratio achieved. With no wild flow it holds, and is bad.";
        set upstream: ToUpstream;
    }
}

impl Block for Ratio {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (lo, hi) = (io.get(self.ratio_lo), io.get(self.ratio_hi));
        let (wild, bias) = (io.get(self.in_), io.get(self.bias));
        let idle = wild == 0.0 || io.used() == Quality::Bad;
        let actual = (io.peek(self.controlled) - bias) / wild;
        io.set_with(self.actual, actual, io.used().max(io.quality(self.controlled)));
        let ratio = clamp(io.get(self.ratio), lo, hi);
        io.set(self.out, wild * ratio + bias);

        let downstream = self.downstream.read(io);
        let ratio_for = |out: f64| clamp((out - bias) / wild, lo, hi);
        match downstream.value {
            _ if idle => self.upstream.tell(io, ratio, None),
            Some(value) if downstream.is_open() => self.upstream.tell(io, ratio_for(value), None),
            Some(value) if downstream.is_passed_over() => {
                self.upstream.tell_passed_over(io, ratio_for(value));
            }
            _ => {
                let blocked = downstream.blocked().through(wild < 0.0).or_limited(ratio, lo, hi);
                self.upstream.tell(io, ratio, (!downstream.is_open()).then_some(blocked));
            }
        }
    }

    fn check(&self, check: &mut Check) {
        let ordered = check.get(self.ratio_hi) > check.get(self.ratio_lo);
        check.require(ordered, self.ratio_hi, "must be above `ratio_lo`");
    }
}

words! {
    pub(crate) Pick { Low = "low", High = "high" }
}

block! {
    /// The lowest or highest of several controllers' outputs, keeping the others from winding up.
    ///
    /// Wire `back_out` to every controller's `back_in`, and each `back_out_status` to its own
    /// controller's `back_in_status`. One that is not selected then takes over as its error changes
    /// sign. Bad inputs are left out.
    pub(crate) Override("override", GROUP) {
        input in_[n]: f64, "A controller's output.";
        set downstream: FromDownstream;
        param n: i64 = 2 [2..=8], "How many controllers there are.";
        param pick: Pick, "Which output wins.";
        output out: f64, "The selected input, with its quality. With none it holds, and is bad.";
        output selected: i64, "Its number, or 0.";
        output back_out: f64, "The value in use.";
        output back_out_status[n]: i64, "As a `pid`'s, for that input.";
    }
}

impl Block for Override {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (inputs, low) = (io.run(self.in_), io.get(self.pick) == Pick::Low);
        let winner = if low { lowest(sound(io, inputs)) } else { highest(sound(io, inputs)) };
        let selected = winner.map_or(0, |(number, _)| number as i64);
        match inputs.numbered(selected) {
            Some(pin) => io.copy(pin, self.out),
            None => io.hold_bad(self.out),
        }
        io.set_good(self.selected, selected);

        let downstream = self.downstream.read(io);
        let elsewhere = downstream.is_open() || downstream.is_passed_over();
        let in_use = downstream.value.filter(|_| elsewhere).unwrap_or(io.peek(self.out));
        io.set_good(self.back_out, in_use);
        for (number, pin) in (1..).zip(io.run(self.back_out_status).iter()) {
            let status = if downstream.is_open() {
                Blocked::OPEN
            } else if number == selected && !elsewhere {
                downstream.blocked().status()
            } else {
                NOT_SELECTED
            };
            io.set_good(pin, status);
        }
    }
}

block! {
    /// One controller's output shared between valves.
    ///
    /// Each output runs from 0 to 100 as the input goes from its `from` to its `to`, which may be
    /// the lower: 50 to 0 and 50 to 100 make a cooling and a heating valve. The cascade is open
    /// once every branch is, and `back_out` then follows the branch that is furthest open.
    pub(crate) SplitRange("split_range", GROUP) {
        input in_: f64, "The controller's output.";
        feedback back_in[n]: f64, "From `back_out` of the block that this branch feeds.";
        feedback back_in_status[n]: i64, "From that block's `back_out_status`.";
        param n: i64 = 2 [2..=8], "How many branches there are.";
        param from[n]: f64, "The input at which this output is 0.";
        param to[n]: f64 = 100, "The input at which it is 100.";
        output out[n]: f64, "The branch's demand in percent.";
        set upstream: ToUpstream;
    }
    .defaults(&[("to1", "50"), ("from2", "50")])
}

impl Block for SplitRange {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let x = io.get(self.in_);
        let (mut all_open, mut furthest) = (true, None);
        let mut blocked = Blocked { up: true, down: true };
        for (branch, out) in io.run(self.out).iter().enumerate() {
            let (from, to) =
                (io.peek(io.run(self.from).at(branch)), io.peek(io.run(self.to).at(branch)));
            io.set(out, 100.0 * clamp(fraction(x, from, to), 0.0, 1.0));
            let (value, status) = (io.run(self.back_in), io.run(self.back_in_status));
            let downstream = Downstream::read(io, value.at(branch), status.at(branch));
            if !downstream.is_open() {
                all_open = false;
                // A limit downstream counts only where the branch is working, so that the input
                // can always cross to another branch.
                let own = downstream.blocked_at(io.peek(out)).through(to < from);
                let (lo, hi) = (from.lesser(to), from.greater(to));
                blocked.up &= x >= hi || (own.up && x >= lo);
                blocked.down &= x <= lo || (own.down && x <= hi);
            } else if let Some(percent) = downstream.value
                && furthest.is_none_or(|(most, _)| percent > most)
            {
                furthest = Some((percent, lerp(from, to, percent / 100.0)));
            }
        }
        let value = furthest.filter(|_| all_open).map_or(x, |(_, input)| input);
        self.upstream.tell(io, value, (!all_open).then_some(blocked));
    }

    fn check(&self, check: &mut Check) {
        for (from, to) in check.run(self.from).iter().zip(check.run(self.to).iter()) {
            check.require(check.get(from) != check.get(to), to, "must differ from its `from`");
        }
    }
}

block! {
    /// An auto/manual station: `in * gain + bias`, or the operator's value.
    ///
    /// Going to manual never moves the output. Going back does not either if the controller
    /// upstream takes `back_out`, or if `balance_rate` is set. While the input is bad in auto the
    /// output holds, and is uncertain.
    pub(crate) Station("station", GROUP) {
        input in_: f64, "The controller's output.";
        input bias: f64, "Added in auto. While it is bad the output holds too.";
        input manual: bool, "The operator sets the output.";
        live man_out: f64, "The output in manual. In auto it follows `out`.";
        set downstream: FromDownstream;
        param gain: f64 = 1, "Not 0.";
        param out_lo: f64, "The output's low limit.";
        param out_hi: f64 = 100, "The output's high limit.";
        param balance_rate: f64 [0..],
            "How fast the gap left on going to auto closes, in units per second; 0 is at once.";
        output out: f64, "The output.";
        set upstream: ToUpstream;
        state gap: f64;
        state was_open: bool;
    }
}

impl Block for Station {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (lo, hi, gain) = (io.get(self.out_lo), io.get(self.out_hi), io.get(self.gain));
        let (downstream, manual) = (self.downstream.read(io), io.peek(self.manual));
        let last = if io.first() { io.peek(self.man_out) } else { io.peek(self.out) };
        let law = io.valid(self.in_).zip(io.valid(self.bias)).map(|(x, bias)| x * gain + bias);
        let open = downstream.is_open() || manual || law.is_none();
        let was_open = io.replace(self.was_open, open);
        let (value, quality) = match law {
            _ if downstream.is_open() => (downstream.value.unwrap_or(last), Quality::Good),
            _ if manual => (io.peek(self.man_out), Quality::Good),
            None => (last, Quality::Uncertain),
            Some(law) => {
                let step = step_or_jump(io.get(self.balance_rate), io.dt_s());
                let gap =
                    move_toward(if was_open { last - law } else { io.peek(self.gap) }, 0.0, step);
                io.set(self.gap, gap);
                (law + gap, io.used())
            }
        };
        let out = clamp(value, lo, hi);
        io.set_with(self.out, out, quality);
        io.set_good(self.man_out, out);
        let bias = io.peek(self.bias);
        let blocked = downstream.blocked().or_limited(out, lo, hi).through(gain < 0.0);
        match downstream.value.filter(|_| downstream.is_passed_over() && !open) {
            Some(in_use) => self.upstream.tell_passed_over(io, (in_use - bias) / gain),
            None => self.upstream.tell(io, (out - bias) / gain, (!open).then_some(blocked)),
        }
    }

    fn check(&self, check: &mut Check) {
        let ordered = check.get(self.out_hi) > check.get(self.out_lo);
        check.require(ordered, self.out_hi, "must be above `out_lo`");
        check.require(check.get(self.gain) != 0.0, self.gain, "must not be 0");
    }
}
