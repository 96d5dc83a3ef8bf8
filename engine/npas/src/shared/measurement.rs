//! The measurement and its alarms.

use bumpless_engine::prelude::*;
use bumpless_kernels::logic::{OnThreshold, above, below};

words! {
    /// `nr` comes first, so that a wire to a bool says whether there is an alarm.
    pub(crate) Alarm {
        Normal = "nr", InputOpen = "iop", HighHigh = "hh", LowLow = "ll", High = "hi", Low = "lo",
        DeviationHigh = "dv_plus", DeviationLow = "dv_minus",
    }
}

pins! {
    pub(crate) Measurement {
        input in_: f64, "The measurement, in engineering units.";
        param sl: f64, "The bottom of its scale.";
        param sh: f64 = 100, "The top of its scale.";
        param hh: f64 = 1e9, "The very high alarm limit.";
        param ph: f64 = 1e9, "The high alarm limit.";
        param pl: f64 = -1e9, "The low alarm limit.";
        param ll: f64 = -1e9, "The very low alarm limit.";
        param hys: f64 = 2, "How far back inside a limit its alarm clears, in percent of the scale.";
        output pv: f64, "The measurement. While `in` is bad it holds, and is bad.";
        output alarm: Alarm,
            "The first of `iop` (`in` is bad), `hh`, `ll`, `hi`, `lo` and a PID's deviation alarms; else `nr`.";
        state beyond[4]: bool;
    }
}

impl Measurement {
    /// Sets `pv` and `alarm`, and returns `pv`.
    pub fn read(&self, io: &mut Io) -> f64 {
        if self.is_bad(io) {
            io.hold_bad(self.pv);
            io.set_good(self.alarm, Alarm::InputOpen);
            return io.peek(self.pv);
        }
        io.copy(self.in_, self.pv);
        io.set_good(self.alarm, Alarm::Normal);
        let (pv, band) = (io.peek(self.pv), io.get(self.hys) * self.span(io).abs() / 100.0);
        let by_rank = [
            (Alarm::HighHigh, self.hh),
            (Alarm::LowLow, self.ll),
            (Alarm::High, self.ph),
            (Alarm::Low, self.pl),
        ];
        for ((alarm, limit), beyond) in by_rank.into_iter().zip(self.beyond.iter()) {
            let (was, limit) = (io.peek(beyond), io.get(limit));
            let is_beyond = if matches!(alarm, Alarm::HighHigh | Alarm::High) {
                above(was, pv, limit, limit - band, OnThreshold::Clears)
            } else {
                below(was, pv, limit, limit + band, OnThreshold::Clears)
            };
            io.set_good(beyond, is_beyond);
            self.raise(io, alarm, is_beyond);
        }
        pv
    }

    /// Shows an alarm that applies, unless one raised earlier in this scan is shown.
    pub fn raise(&self, io: &mut Io, alarm: Alarm, applies: bool) {
        if applies && io.peek(self.alarm) == Alarm::Normal {
            io.set_good(self.alarm, alarm);
        }
    }

    pub fn is_bad(&self, io: &Io) -> bool {
        io.is_bad(self.in_)
    }

    pub fn span(&self, io: &Io) -> f64 {
        io.peek(self.sh) - io.peek(self.sl)
    }
}
