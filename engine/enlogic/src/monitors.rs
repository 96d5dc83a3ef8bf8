//! Limits and changes of analog signals.

use crate::shared::seconds;
use bumpless_engine::{Block, BlockType, Io, block, pins};
use bumpless_kernels::{
    logic::{Edge, OnThreshold, above, below},
    number::{Extremes, clamp},
    timer::OnDelay,
};
use bumpless_signal::Quality;

const GROUP: &str = "Monitors";

pub(crate) const BLOCKS: &[BlockType] =
    &[Threshold::TYPE, Window::TYPE, Aperture::TYPE, ApertureLimit::TYPE, Alarm::TYPE];

pins! {
    Deviation {
        input in1: f64 = 0, "The signal";
        input in2: f64 = 0, "Taken from it before comparing";
        input hysteresis: f64 = 0, "How far back it must go to clear; a negative one is 0";
    }
}

impl Deviation {
    fn with_band(&self, io: &mut Io) -> (f64, f64) {
        (io.get(self.in1) - io.get(self.in2), io.get(self.hysteresis).greater(0.0))
    }
}

block! {
    /// A high limit with hysteresis («Пороговый элемент»).
    ///
    /// This is one channel. For the vendor's group output, wire several to `enlogic.OR`.
    Threshold("enlogic.THRESHOLD", GROUP) {
        set deviation: Deviation;
        input limit: f64 = 0, "The limit";
        output out: bool, "`in1 - in2` has reached it";
    }
}

impl Block for Threshold {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let ((z, band), limit) = (self.deviation.with_band(io), io.get(self.limit));
        io.set(self.out, above(io.peek(self.out), z, limit, limit - band, OnThreshold::Sets));
    }
}

block! {
    /// A high and a low limit with hysteresis («Нуль-орган»).
    Window("enlogic.WINDOW", GROUP) {
        set deviation: Deviation;
        input high_limit: f64 = 100, "The high limit";
        input low_limit: f64 = 0, "The low limit";
        output high: bool, "`in1 - in2` is at or above the high limit";
        output low: bool, "It is at or below the low limit";
        output any: bool, "Either is true";
    }
    .chosen("A value exactly on a limit sets its output, as in the vendor's table but not its prose.")
}

impl Block for Window {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (z, band) = self.deviation.with_band(io);
        let (hi, lo) = (io.get(self.high_limit), io.get(self.low_limit));
        let high = above(io.peek(self.high), z, hi, hi - band, OnThreshold::Sets);
        let low = below(io.peek(self.low), z, lo, lo + band, OnThreshold::Sets);
        io.set(self.high, high);
        io.set(self.low, low);
        io.set(self.any, high || low);
    }
}

pins! {
    Change {
        input in_: f64 = 0, "The signal";
        output out: bool, "True for one scan when it has moved by more than the width";
    }
}

impl Change {
    fn detect(&self, io: &mut Io, reported: &mut Option<f64>, base: f64, percent: f64) {
        io.uses(self.in_);
        let now = io.valid(self.in_);
        let width = (base * percent / 100.0).abs();
        let moved = now.zip(*reported).is_some_and(|(now, before)| (now - before).abs() > width);
        if moved || reported.is_none() {
            *reported = now;
        }
        io.set(self.out, moved);
    }
}

block! {
    /// Reports a change of a signal («Апертура сигнала»).
    Aperture("enlogic.APERTURE", GROUP) {
        set change: Change;
        input nominal: f64 = 100, "The signal's nominal value";
        input delta: f64 = 1, "The width, in percent of that";
    }
    .chosen(
        "A move counts from the value last reported, so a slow drift is caught too. The first valid \
         sample gives no pulse, and a bad one is passed over."
    )
}

impl Block<Option<f64>> for Aperture {
    #[inline]
    fn scan(&self, io: &mut Io, reported: &mut Option<f64>) {
        let (nominal, delta) = (io.get(self.nominal), io.get(self.delta));
        self.change.detect(io, reported, nominal, delta);
    }
}

block! {
    /// Reports a change, with another width near a limit («Апертура сигнала с уставкой»).
    ApertureLimit("enlogic.APERTURE_LIMIT", GROUP) {
        set change: Change;
        input threshold: f64 = 100, "The limit";
        input prealarm: f64 = 1 [0..=1], "The share of it above which `delta_high` applies";
        input delta_high: i64 = 1, "The width up there, in percent (Delta 1)";
        input delta_low: i64 = 1, "The width elsewhere, in percent (Delta 2)";
    }
    .chosen("The percentages are of `threshold`. Otherwise as for `enlogic.APERTURE`.")
}

impl Block<Option<f64>> for ApertureLimit {
    #[inline]
    fn scan(&self, io: &mut Io, reported: &mut Option<f64>) {
        let threshold = io.get(self.threshold);
        let near = io.get(self.change.in_) > threshold * clamp(io.get(self.prealarm), 0.0, 1.0);
        let delta = io.get(if near { self.delta_high } else { self.delta_low });
        self.change.detect(io, reported, threshold, delta as f64);
    }
}

block! {
    /// Four limits and a latched alarm («Формирователь аварийных сигналов»).
    ///
    /// Each flag works on its own and at once. While the signal is bad they hold, and after
    /// `bad_delay` all outputs are marked bad. Wire an output to an `alarm` block to list it.
    Alarm("enlogic.ALARM", GROUP) {
        input in_: f64 = 0, "The signal";
        input enable: bool = true, "While it is false all outputs are false and good";
        input ll_limit: f64 = 0, "Low alarm limit (AMI)";
        input l_limit: f64 = 10, "Low warning limit (PAMI)";
        input h_limit: f64 = 90, "High warning limit (PAMA)";
        input hh_limit: f64 = 100, "High alarm limit (AMA)";
        input deadband: f64 = 0, "How far back the signal must go to clear a flag";
        input absolute: bool = true, "The band is in the signal's units, not in percent";
        input bad_delay: f64 = 0, "For how long a bad signal is tolerated, s";
        input ack: bool = false, "A rising edge clears `alarm`, if no flag is true";
        output ll: bool, "Below the low alarm limit";
        output l: bool, "Below the low warning limit";
        output h: bool, "Above the high warning limit";
        output hh: bool, "Above the high alarm limit";
        output alarm: bool, "Some flag has been true since the last acknowledgement";
    }
    .chosen(
        "A value exactly on a limit raises nothing. A band in percent is of each limit. `ack` acts on \
         its edge, since the vendor's pin clears itself."
    )
}

impl Block<(Edge, OnDelay)> for Alarm {
    #[inline]
    fn scan(&self, io: &mut Io, (ack, bad_for): &mut (Edge, OnDelay)) {
        let acknowledged = ack.rose(io.get(self.ack));
        if !io.get(self.enable) {
            bad_for.clear();
            let outputs = [self.ll, self.l, self.h, self.hh, self.alarm];
            return outputs.into_iter().for_each(|pin| io.set_good(pin, false));
        }
        let signal = io.valid(self.in_);
        if bad_for.step(signal.is_none(), seconds(io, self.bad_delay), io.dt()) {
            io.degrade(Quality::Bad);
        }
        let (deadband, absolute) = (io.get(self.deadband).abs(), io.get(self.absolute));
        // A low limit is a high limit on the negated signal.
        let flags = [
            (self.ll, io.get(self.ll_limit), -1.0),
            (self.l, io.get(self.l_limit), -1.0),
            (self.h, io.get(self.h_limit), 1.0),
            (self.hh, io.get(self.hh_limit), 1.0),
        ];
        let mut latched = io.peek(self.alarm) && !acknowledged;
        for (flag, limit, sign) in flags {
            let band = if absolute { deadband } else { deadband * limit.abs() / 100.0 };
            let (was, limit) = (io.peek(flag), sign * limit);
            let on = signal
                .map_or(was, |x| above(was, sign * x, limit, limit - band, OnThreshold::Clears));
            io.set(flag, on);
            latched |= on;
        }
        io.set(self.alarm, latched);
    }
}
