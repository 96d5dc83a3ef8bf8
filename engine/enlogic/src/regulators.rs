//! Feedback control: analog, stepping and on-off.

use crate::shared::{decay, milliseconds};
use bumpless_engine::{Block, BlockType, Io, block, pins};
use bumpless_kernels::{
    logic::{Edge, OnThreshold, above},
    number::{Extremes, clamp, dead_zone, finite, store},
    pid::{AntiWindup, Blocked, Limits, Pid, Tuning},
    timer::Interval,
};
use bumpless_signal::Quality;
use serde::{Deserialize, Serialize};

const GROUP: &str = "Regulators";

pub(crate) const BLOCKS: &[BlockType] = &[Analog::TYPE, Stepping::TYPE, TwoPoint::TYPE];

/// The vendor's longest integral time. A longer one means none.
const LONGEST_TI_S: f64 = 819.0;

fn integrates(ti_s: f64) -> bool {
    ti_s > 0.0 && ti_s <= LONGEST_TI_S
}

pins! {
    Loop {
        input sp: f64 = 0, "Setpoint";
        input pv: f64 = 0, "Measurement";
        input deadband: f64 = 0, "An error this small counts as none, and a larger one as that much less";
        input kp: f64 = 1, "Gain of all the terms";
    }
}

block! {
    /// PID regulator with an analog output («Регулирование аналоговое»).
    ///
    /// Manual ignores the limits and inhibits. If it leaves the output beyond a limit, automatic
    /// takes over from there and moves it only inward.
    ///
    /// With either balance on, manual keeps an offset on the setpoint that makes the error 0. Back
    /// in automatic the offset stays (static, which has priority) or fades (dynamic).
    ///
    /// With `sp` or `pv` bad the regulator freezes and its outputs go bad, but manual still works.
    Analog("enlogic.PID", GROUP) {
        set control: Loop;
        input ti: f64 = 60, "Integral time, s; there is no integral above 819";
        input kd: f64 = 0, "Derivative time as a multiple of `ti`";
        input max: f64 = 100, "High limit, which wins if the limits cross";
        input min: f64 = 0, "Low limit";
        input manual: bool = false, "The output follows `manual_value`";
        input manual_value: f64 = 0, "The output in manual";
        input static_balance: bool = false, "Keep the setpoint's offset after manual";
        input dynamic_balance: bool = false, "Let it fade";
        input balance_rate: f64 = 1, "How fast, in units a second; below 0.001 at once";
        input inhibit_up: bool = false, "The output may not rise";
        input inhibit_down: bool = false, "The output may not fall";
        output out: f64, "The output";
        output error: f64, "`sp_now - pv`";
        output sp_now: f64, "The setpoint with its offset";
        output at_max: bool, "The demand is at or above `max`";
        output at_min: bool, "The demand is at or below `min`";
    }
    .chosen(
        "The control law: an ideal PID on the unfiltered error, with a derivative lag of an eighth of \
         the derivative time, whose integral stands still against a limit or inhibit. `kd` is a ratio, \
         as in the vendor's prose, though its table says seconds; without an integral (which `ti` of \
         0 or less means too) it is a share of 819 s, at most 1. The unit of `balance_rate`."
    )
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Regulation {
    pid: Pid,
    sp_offset: f64,
    was_manual: bool,
    /// Manual left the output beyond a limit, and it has not come back yet.
    outside: bool,
}

impl Analog {
    fn tuning(&self, io: &mut Io) -> Tuning {
        let [kp, ti_s, kd] = [self.control.kp, self.ti, self.kd].map(|pin| io.get(pin));
        let (integral_per_s, td_s) = if integrates(ti_s) {
            (kp / ti_s, kd.greater(0.0) * ti_s)
        } else {
            (0.0, clamp(kd, 0.0, 1.0) * LONGEST_TI_S)
        };
        Tuning { filter_s: td_s / 8.0, ..Tuning::parallel(kp, integral_per_s, kp * td_s) }
    }

    fn sp_offset(&self, io: &mut Io, state: &Regulation, manual: bool, to_pv: f64) -> f64 {
        match [self.static_balance, self.dynamic_balance].map(|pin| io.get(pin)) {
            [false, false] => 0.0,
            _ if manual => to_pv,
            [fixed, _] if fixed || state.was_manual => state.sp_offset,
            _ => decay(state.sp_offset, io.get(self.balance_rate), io.dt_s()),
        }
    }

    /// The output's range, narrowed by the inhibits.
    fn limits(&self, io: &mut Io, (mut lo, mut hi): (f64, f64), outside: bool) -> Limits {
        let last = io.peek(self.out);
        if outside {
            (lo, hi) = (lo.lesser(last), hi.greater(last));
        }
        let held = clamp(last, lo, hi);
        Limits {
            lo: if io.get(self.inhibit_down) { held } else { lo },
            hi: if io.get(self.inhibit_up) { held } else { hi },
            anti_windup: AntiWindup::TakeBack,
            blocked: Blocked::default(),
        }
    }

    /// Returns the output and the demand, if it can work them out.
    fn regulate(
        &self,
        io: &mut Io,
        state: &mut Regulation,
        manual: Option<f64>,
        range: (f64, f64),
    ) -> Option<(f64, f64)> {
        let (sp, pv) = (io.valid(self.control.sp)?, io.valid(self.control.pv)?);
        let tuning = self.tuning(io);
        state.sp_offset = finite(self.sp_offset(io, state, manual.is_some(), pv - sp))?;
        state.was_manual = false;
        let sp_now = sp + state.sp_offset;
        let error = dead_zone(sp_now - pv, io.get(self.control.deadband));
        state.pid.observe(error, error).then_some(())?;
        let result = if let Some(value) = manual {
            state.pid.balance(&tuning, 0.0, value);
            (value, value)
        } else {
            if !integrates(io.peek(self.ti)) {
                state.pid.set_integral(0.0);
            }
            let limits = self.limits(io, range, state.outside);
            let output = state.pid.position(&tuning, 0.0, &limits, io.dt_s())?;
            (output.value, output.demand)
        };
        io.set(self.sp_now, sp_now);
        io.set(self.error, sp_now - pv);
        Some(result)
    }
}

impl Block<Regulation> for Analog {
    #[inline]
    fn scan(&self, io: &mut Io, state: &mut Regulation) {
        let manual = io.get(self.manual).then(|| io.get(self.manual_value));
        let (min, max) = (io.get(self.min), io.get(self.max));
        let range = (clamp(min, f64::MIN, max), max);
        if let Some((out, demand)) = self.regulate(io, state, manual, range) {
            io.set(self.out, out);
            io.set(self.at_max, demand >= max);
            io.set(self.at_min, demand <= min);
        } else {
            state.pid.forget();
            [self.out, self.error, self.sp_now].into_iter().for_each(|pin| io.hold_bad(pin));
            [self.at_max, self.at_min].into_iter().for_each(|pin| io.hold_bad(pin));
            let Some(value) = manual else { return };
            state.pid.balance(&Tuning::parallel(0.0, 0.0, 0.0), 0.0, value);
            io.copy(self.manual_value, self.out);
        }
        state.was_manual = manual.is_some();
        state.outside = (state.outside || state.was_manual)
            && !(range.0..=range.1).contains(&io.peek(self.out));
    }
}

block! {
    /// PID regulator for an actuator that moves at one speed («Регулирование импульсное»).
    ///
    /// Its output is the duty for `enlogic.PULSE_OUT`. Stroke that a limit holds back is made in
    /// later scans. With `sp` or `pv` bad, or no travel time, the output is 0 and bad.
    Stepping("enlogic.PID_STEP", GROUP) {
        set control: Loop;
        input ti: f64 = 0, "Integral time, s; 0 for none";
        input td: f64 = 0, "Derivative time, s";
        input travel: f64 = 60, "The actuator's time for a full stroke, s";
        input min: f64 = -100, "Low limit of the duty; none while it is bad or above `max`";
        input max: f64 = 100, "High limit of the duty; none while it is bad or below `min`";
        input auto: bool = true, "While it is false the output is 0";
        output out: f64, "Signed duty, %";
        output error: f64, "`sp - pv`";
    }
    .chosen(
        "The control law: the velocity form that makes block and actuator together an ideal PID. At \
         most one full stroke is held back. Negative times count as 0."
    )
}

impl Stepping {
    /// Returns the duty and the error, and takes the stroke that the duty makes off what is owed.
    fn duty(&self, io: &mut Io, pid: &mut Pid, owed_percent: &mut f64) -> Option<(f64, f64)> {
        let error = io.valid(self.control.sp)? - io.valid(self.control.pv)?;
        let [band, kp, ti_s, td_s, travel_s] =
            [self.control.deadband, self.control.kp, self.ti, self.td, self.travel]
                .map(|pin| io.get(pin));
        let seen = dead_zone(error, band);
        (travel_s > 0.0 && pid.observe(seen, seen)).then_some(())?;
        if !io.get(self.auto) {
            *owed_percent = 0.0;
            return Some((0.0, error));
        }
        let dt_s = io.dt_s();
        let step = pid.increment(&Tuning::ideal(kp, ti_s, td_s), dt_s);
        let owed = clamp(*owed_percent + step, -100.0, 100.0);
        let (lo, hi) =
            (io.valid(self.min).unwrap_or(f64::MIN), io.valid(self.max).unwrap_or(f64::MAX));
        let wanted = finite(owed * travel_s / dt_s)?;
        let duty = if lo > hi { wanted } else { clamp(wanted, lo, hi) };
        store(owed_percent, if duty == wanted { 0.0 } else { owed - duty * dt_s / travel_s });
        Some((duty, error))
    }
}

impl Block<(Pid, f64)> for Stepping {
    #[inline]
    fn scan(&self, io: &mut Io, (pid, owed_percent): &mut (Pid, f64)) {
        if let Some((duty, error)) = self.duty(io, pid, owed_percent) {
            io.set(self.out, duty);
            io.set(self.error, error);
        } else {
            pid.forget();
            *owed_percent = 0.0;
            io.set_with(self.out, 0.0, Quality::Bad);
            io.hold_bad(self.error);
        }
    }
}

block! {
    /// On-off regulator («2-х позиционный регулятор»).
    TwoPoint("enlogic.TWO_POINT", GROUP) {
        input in_: f64 = 0, "Measurement";
        input sp: f64 = 0, "Setpoint";
        input hyst_high: f64 = 1, "The output comes on when `in - sp` reaches this";
        input hyst_low: f64 = -1, "It goes off when `in - sp` is below this";
        input manual: bool = false, "The output holds, and changes only on `sync`";
        input manual_value: bool = false, "What `sync` sets it to";
        input sync: bool = false, "A rising edge applies `manual_value`, in manual";
        input cycle_ms: f64 = 0, "Least time between two comparisons";
        output out: bool, "The output";
        output error: i64, "2 unless `hyst_low` is below `hyst_high`, otherwise 0";
    }
    .chosen("The meaning of `cycle_ms`, which the vendor does not give. Comparing goes on in manual.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Comparator {
    on: bool,
    cycle: Interval,
    sync: Edge,
}

impl Block<Comparator> for TwoPoint {
    #[inline]
    fn scan(&self, io: &mut Io, comparator: &mut Comparator) {
        let [x, sp, high, low] =
            [self.in_, self.sp, self.hyst_high, self.hyst_low].map(|pin| io.get(pin));
        if comparator.cycle.due(milliseconds(io, self.cycle_ms), io.dt()) {
            comparator.on = above(comparator.on, x - sp, high, low, OnThreshold::Sets);
        }
        io.set(self.error, if low < high { 0 } else { 2 });
        let synced = comparator.sync.rose(io.peek(self.sync));
        let out = if io.get(self.manual) {
            // The operator must stay in charge when the measurement fails.
            io.forget();
            io.uses(self.manual);
            io.uses(self.sync);
            if synced { io.get(self.manual_value) } else { io.peek(self.out) }
        } else {
            comparator.on
        };
        io.set(self.out, out);
    }
}
