//! The two PID controllers, both in velocity form with the derivative on the measurement.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    number::{clamp, finite},
    pid::{Pid, Tuning},
    time::{scans_floor, times},
    timer::Interval,
};

pub(crate) const GROUP: &str = "Control";
pub(crate) const BLOCKS: &[BlockType] = &[Pida::TYPE, Pidi::TYPE];

const CONTROL: i64 = 1;
const FORCE_HIGH: i64 = 2;
const FORCE_LOW: i64 = 3;

pins! {
    Law {
        input mv: f64, "The measurement.";
        input sp: f64, "The setpoint.";
        input mode: i64 = 1, "1 controls, 2 forces the output up, 3 down. Any other is off.";
        input g: f64 = 1, "The gain of all three terms; negative for cooling.";
        input ti: f64, "The integral time in seconds; 0 is none.";
        input td: f64, "The derivative time in seconds.";
        input dz: f64, "The output stands still while the error is smaller than this.";
        param control_int: Duration, "Between samples: rounded down to whole scans, at least one.";
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Sampler {
    interval: Interval,
    pid: Pid,
}

impl Law {
    /// Takes a sample if one is due, in any mode, and gives the seconds that it stands for.
    fn sample(&self, io: &Io, Sampler { interval, pid }: &mut Sampler) -> Option<f64> {
        let scans = scans_floor(io.peek(self.control_int), io.period());
        let time = times(io.period(), scans).max(io.dt());
        if !interval.due(time, io.dt()) {
            return None;
        }
        if self.is_blind(io) {
            pid.forget();
        } else {
            pid.observe(io.peek(self.sp) - io.peek(self.mv), -io.peek(self.mv));
        }
        Some(time.as_secs_f64())
    }

    fn is_blind(&self, io: &Io) -> bool {
        io.is_bad(self.mv) || io.is_bad(self.sp)
    }

    /// `None` when the output must not move.
    fn tuning(&self, io: &mut Io) -> Option<Tuning> {
        let (error, gain) = (io.get(self.sp) - io.get(self.mv), io.get(self.g));
        let tuning = Tuning::ideal(gain, io.get(self.ti), io.get(self.td));
        if !error.is_finite() {
            io.degrade(Quality::Bad);
        }
        let acts = (io.get(self.dz)..f64::INFINITY).contains(&error.abs()) && gain != 0.0;
        (acts && !self.is_blind(io)).then_some(Tuning { d_weight: 0.0, ..tuning })
    }
}

block! {
    /// PID controller with an analog output.
    ///
    /// At each sample, `h` apart, the output becomes `tsg` plus
    /// `g (Δe + e h / ti - td Δ²mv / h)`, where `e` is `sp - mv`. With no integral time it becomes
    /// `g (e - td Δmv / h)` above the middle of its range instead. It holds between samples.
    ///
    /// Modes 2 and 3 give `u_max` and `u_min` at once, and off gives `tsg`. The proportional band
    /// is `(u_max - u_min) / g`.
    Pida("menta.PIDA", GROUP) {
        set law: Law;
        feedback tsg: f64, "The signal really applied: wire `out`, or that after outside limits.";
        param u_min: f64, "The low limit.";
        param u_max: f64 = 100, "The high limit. Unless it is above `u_min`, nothing is limited.";
        param stroke_time: Duration, "The least time from limit to limit; 0 is no rate limit.";
        output out: f64, "The control signal.";
    }
    .chosen(
        "`g` multiplies all three terms, as the manual's text has it and its formula does not. The \
         first sample gives no kick. Dead zone and rate limit also apply with no integral time. A \
         negative `td` is 0. A bad `mv` or `sp` moves nothing, and the next sample is a first one. \
         The quality of `tsg` is ignored."
    )
    .example("tsg = \"b.out\"\ng = 4\nti = 120")
}

impl Block<Sampler> for Pida {
    fn scan(&self, io: &mut Io, sampler: &mut Sampler) {
        let sample_s = self.law.sample(io, sampler);
        let value = match (io.get(self.law.mode), sample_s) {
            (CONTROL, Some(sample_s)) => self.control(io, &sampler.pid, sample_s),
            (CONTROL, None) => return,
            (FORCE_HIGH, _) => io.get(self.u_max),
            (FORCE_LOW, _) => io.get(self.u_min),
            _ => io.peek(self.tsg),
        };
        io.set(self.out, value);
    }
}

impl Pida {
    fn control(&self, io: &mut Io, pid: &Pid, sample_s: f64) -> f64 {
        let (applied, lo, hi) = (io.peek(self.tsg), io.get(self.u_min), io.get(self.u_max));
        let mut change = self.law.tuning(io).map_or(0.0, |tuning| {
            if tuning.integral_per_s > 0.0 {
                return pid.increment(&tuning, sample_s);
            }
            let derivative = tuning.gain * tuning.derivative_s * pid.feedback_change() / sample_s;
            pid.proportional(&tuning) + derivative + lo.midpoint(hi) - applied
        });
        if hi <= lo || !change.is_finite() {
            return applied + change;
        }
        let stroke_s = io.seconds(self.stroke_time);
        if stroke_s > 0.0 {
            let most = (hi - lo) * sample_s / stroke_s;
            change = clamp(change, -most, most);
        }
        clamp(applied + change, lo, hi)
    }
}

block! {
    /// PID controller for a raise/lower actuator, through two `menta.DOPU`.
    ///
    /// Each sample turns the change that `menta.PIDA` would make, in percent, into travel time, up
    /// to one control interval. That is dealt out over the scans that follow. Modes 2 and 3 travel
    /// all the time. With no integral time the law only loses that term.
    Pidi("menta.PIDI", GROUP) {
        set law: Law;
        param stroke_time: Duration, "The actuator's full stroke; 0 means 60 s.";
        output out: f64, "The seconds of travel in this scan. Positive raises.";
        state rest_s: f64;
    }
    .chosen(
        "As in `menta.PIDA`: the gain, the first sample, a negative `td` and bad inputs. Modes 2 and \
         3 give one scan's travel in each scan."
    )
}

impl Block<Sampler> for Pidi {
    fn scan(&self, io: &mut Io, sampler: &mut Sampler) {
        let (sample_s, dt_s) = (self.law.sample(io, sampler), io.dt_s());
        let mode = io.get(self.law.mode);
        if mode != CONTROL {
            io.set_good(self.rest_s, 0.0);
        } else if let Some(sample_s) = sample_s {
            let percent =
                self.law.tuning(io).map_or(0.0, |tuning| sampler.pid.increment(&tuning, sample_s));
            let stroke_s = Some(io.seconds(self.stroke_time)).filter(|time_s| *time_s > 0.0);
            match finite(percent / 100.0 * stroke_s.unwrap_or(60.0)) {
                Some(travel_s) => io.set(self.rest_s, clamp(travel_s, -sample_s, sample_s)),
                None => io.set_with(self.rest_s, 0.0, Quality::Bad),
            }
        }
        let (rest_s, sampled) = (io.get(self.rest_s), io.quality(self.rest_s));
        let dealt_s = clamp(rest_s, -dt_s, dt_s);
        io.set_with(self.rest_s, rest_s - dealt_s, sampled);
        io.degrade(sampled);
        let travel_s = match mode {
            FORCE_HIGH => dt_s,
            FORCE_LOW => -dt_s,
            _ => dealt_s,
        };
        io.set(self.out, travel_s);
    }
}
