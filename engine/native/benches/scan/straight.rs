//! The strategy of `unit.toml` as one would write it in Rust, on the same kernels.
//!
//! Settings are fields, since an operator tunes them. It meets a failed transmitter as the blocks
//! do, but has no quality beyond that, no forces, and none of the options that the strategy leaves
//! unused.

use crate::field::{Measured, PERIOD};
use bumpless_kernels::{
    filter::{Lag, backward_weight},
    logic::{OnThreshold, below, set_dominant},
    number::{Extremes, clamp, fraction, lerp, rescale},
    pid::{AntiWindup, Blocked, Limits, Pid, Tuning},
    rate::slew,
    timer::OnDelay,
};
use std::time::Duration;

#[derive(Default)]
struct Transmitter {
    range: (f64, f64),
    lag_s: f64,
    filter: Lag,
}

impl Transmitter {
    fn read(&mut self, current_ma: f64, shape: impl Fn(f64) -> f64, dt_s: f64) -> Option<f64> {
        (current_ma > 3.6 && current_ma < 21.0).then(|| {
            let value = lerp(self.range.0, self.range.1, shape(fraction(current_ma, 4.0, 20.0)));
            self.filter.step(value, backward_weight(self.lag_s, dt_s))
        })
    }
}

#[derive(Default)]
struct Controller {
    gain: f64,
    ti_s: f64,
    td_s: f64,
    limits: (f64, f64),
    law: Pid,
    out: f64,
    is_auto: bool,
    has_output: bool,
}

impl Controller {
    fn new(gain: f64, ti_s: f64, td_s: f64) -> Self {
        Self { gain, ti_s, td_s, limits: (0.0, 100.0), ..Self::default() }
    }

    fn track(&mut self, value: f64) {
        self.out = clamp(value, self.limits.0, self.limits.1);
        (self.is_auto, self.has_output) = (false, true);
    }

    fn control(&mut self, sp: f64, pv: Option<f64>, blocked: Blocked, dt_s: f64) {
        let was_auto = std::mem::replace(&mut self.is_auto, pv.is_some());
        let Some(pv) = pv else { return };
        let ideal = Tuning::ideal(self.gain, self.ti_s, self.td_s);
        let tuning = Tuning { filter_s: self.td_s / 10.0, d_weight: 0.0, ..ideal };
        if !was_auto {
            self.law.forget();
        }
        self.law.observe(sp - pv, -pv);
        if std::mem::replace(&mut self.has_output, true) && !was_auto {
            self.law.balance(&tuning, 0.0, self.out);
        }
        let (lo, hi) = self.limits;
        let limits = Limits { lo, hi, anti_windup: AntiWindup::Unwind, blocked };
        if let Some(output) = self.law.position(&tuning, 0.0, &limits, dt_s) {
            self.out = output.value;
        }
    }
}

#[derive(Default)]
pub struct Vessel {
    pub measured: Measured,
    pub valve_ma: f64,
    pub pump: bool,
    pub warning: bool,
    pub total: f64,
    level: Transmitter,
    flow: Transmitter,
    level_sp: f64,
    low_limits: (f64, f64),
    recovery_level: f64,
    stroke_rates: (f64, f64),
    warn_distance: f64,
    warn_delay: Duration,
    lic: Controller,
    fic: Controller,
    /// The flow that the level controller follows while the cascade is open.
    open_at: Option<f64>,
    blocked: Blocked,
    is_low: bool,
    is_tripped: bool,
    stroke: Option<f64>,
    stays_far: OnDelay,
}

impl Vessel {
    pub fn new() -> Self {
        let transmitter =
            |lag_s| Transmitter { range: (0.0, 100.0), lag_s, filter: Lag::default() };
        Self {
            level: transmitter(0.2),
            flow: transmitter(0.05),
            level_sp: 50.0,
            low_limits: (10.0, 15.0),
            recovery_level: 30.0,
            stroke_rates: (20.0, 50.0),
            warn_distance: 10.0,
            warn_delay: Duration::from_secs(1),
            lic: Controller::new(2.0, 30.0, 2.0),
            fic: Controller::new(0.5, 3.0, 0.0),
            ..Self::default()
        }
    }

    pub fn scan(&mut self) {
        let (Measured { level_ma, flow_ma, running }, dt_s) = (self.measured, PERIOD.as_secs_f64());
        let level = self.level.read(level_ma, |part| part, dt_s);
        let flow = self.flow.read(flow_ma, |part| part.greater(0.0).sqrt(), dt_s);
        let last_level = self.level.filter.value().unwrap_or(0.0);

        if let Some(level) = level {
            let (on, off) = self.low_limits;
            self.is_low = below(self.is_low, level, on, off, OnThreshold::Sets);
        }
        let recovered = last_level > self.recovery_level;
        self.is_tripped = set_dominant(self.is_tripped, self.is_low || !running, recovered);
        self.pump = !self.is_tripped;

        match self.open_at {
            Some(flow) => self.lic.track(flow),
            None => self.lic.control(self.level_sp, level, self.blocked, dt_s),
        }
        if self.is_tripped && level.is_some() {
            self.fic.track(0.0);
        } else {
            self.fic.control(self.lic.out, flow, Blocked::default(), dt_s);
        }
        let (demand, (lo, hi)) = (self.fic.out, self.fic.limits);
        self.open_at = (!self.fic.is_auto).then(|| flow.unwrap_or(self.lic.out));
        self.blocked = Blocked::default().or_limited(demand, lo, hi);

        let (up, down) = self.stroke_rates;
        let stroke = self.stroke.map_or(demand, |last| slew(last, demand, up * dt_s, down * dt_s));
        self.stroke = Some(stroke);
        self.valve_ma = rescale(stroke, (0.0, 100.0), (4.0, 20.0));
        self.total += flow.unwrap_or(0.0) * dt_s / 3600.0;

        let is_far = (self.level_sp - last_level).abs() > self.warn_distance;
        self.warning = self.stays_far.step(is_far, self.warn_delay, PERIOD) && self.pump;
    }
}
