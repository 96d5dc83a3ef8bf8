//! The on-off controller and the two PID controllers.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::{Direction, reset_dominant},
    number::clamp,
    pid::{AntiWindup, Blocked, Limits, Pid, Tuning},
    pulse::{reckon, travel_percent},
    rate::move_toward,
};

const GROUP: &str = "Control";
pub(crate) const BLOCKS: &[BlockType] = &[Relay::TYPE, Analog::TYPE, Impulse::TYPE];

block! {
    /// On-off controller: off from `s_p + zone` upward, and on from `s_p - zone` downward.
    Relay("k1.PID_RELAY", GROUP) {
        input data: f64, "The measurement.";
        input s_p: f64, "The setpoint.";
        param offset: f64, "The vendor's internal setpoint, which is added to the measurement.";
        param zone: f64, "The band on each side of the setpoint.";
        output out: bool, "The heater.";
    }
    .chosen("The heating sense, and a zone on each side: the manual's diagram is lost.")
}

impl Block for Relay {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let x = io.get(self.data) + io.get(self.offset);
        let (setpoint, zone) = (io.get(self.s_p), io.get(self.zone));
        let on = reset_dominant(io.get(self.out), x <= setpoint - zone, x >= setpoint + zone);
        io.set(self.out, on);
    }
}

pins! {
    Law {
        input data1: f64, "The measurement.";
        input spex1: f64, "The setpoint.";
        input track: bool, "Sets the output to `track_value`, in either mode.";
        input feedf: f64, "The feedforward.";
        input auto: bool, "False is manual.";
        input sp_hand: f64, "The output in manual.";
        param kp: f64 = 1, "The proportional gain, which does not scale the other two.";
        param ti: f64, "The integral gain in 1/s: not a time.";
        param td: f64, "The derivative gain in s.";
        param scale: f64 = 100, "The measuring span. The error is taken in percent of it.";
        param track_value: f64, "The output while tracking.";
        param ff_gain: f64, "The weight of `feedf`.";
        param balance: f64, "Units per second at which the working setpoint leaves the measurement; 0 is at once.";
        param out_min: f64, "The low limit in automatic.";
        param out_max: f64 = 100, "The high limit in automatic.";
        output pid1: f64, "The control signal, in percent.";
        output delta: f64, "The measurement less the working setpoint.";
        output sp_in: f64, "The working setpoint.";
        state primed: bool;
    }
}

impl Law {
    /// `zone` is the error, in percent, that counts as none. Returns false if the controller had to
    /// hold. Leaves the quality of the measurement and the setpoint counted.
    fn step(&self, io: &mut Io, pid: &mut Pid, zone: f64, integrates: bool) -> bool {
        let (tracks, is_auto) = (io.get(self.track), io.get(self.auto));
        let (controls, mode_quality) = (is_auto && !tracks, io.used());
        let (measured, target) = (io.get(self.data1), io.get(self.spex1));
        if controls && (io.is_bad(self.data1) || io.is_bad(self.spex1)) {
            pid.forget();
            [self.pid1, self.delta, self.sp_in].into_iter().for_each(|pin| io.hold_bad(pin));
            return false;
        }

        let from = if io.replace(self.primed, true) { io.get(self.sp_in) } else { measured };
        let setpoint = match io.get(self.balance) {
            0.0 => target,
            rate if controls => move_toward(from, target, rate.abs() * io.dt_s()),
            _ => measured,
        };
        io.set(self.sp_in, setpoint);
        io.set(self.delta, measured - setpoint);
        let error = 100.0 * (setpoint - measured) / io.get(self.scale);
        let is_sound = pid.observe(if error.abs() <= zone { 0.0 } else { error }, 0.0);

        let mut tuning = Tuning::parallel(io.get(self.kp), io.get(self.ti), io.get(self.td));
        let bias = io.get(self.ff_gain) * io.get(self.feedf);
        if !controls {
            // The operator keeps the valve when a sensor fails.
            let (given, quality) = match tracks {
                true => (io.get(self.track_value), Quality::Good),
                false => (io.peek(self.sp_hand), io.quality(self.sp_hand)),
            };
            io.set_with(self.pid1, clamp(given, 0.0, 100.0), quality.max(mode_quality));
            pid.balance(&tuning, bias, io.get(self.pid1));
            return true;
        }
        if !integrates {
            pid.set_integral(0.0);
            tuning.integral_per_s = 0.0;
        }
        let limits = Limits {
            lo: io.get(self.out_min),
            hi: io.get(self.out_max),
            anti_windup: AntiWindup::StopAtLimit,
            blocked: Blocked::default(),
        };
        let output = if is_sound { pid.position(&tuning, bias, &limits, io.dt_s()) } else { None };
        io.set(self.pid1, output.map_or(f64::NAN, |output| output.value));
        output.is_some()
    }
}

block! {
    /// Continuous PID controller, with three parallel terms.
    ///
    /// In manual and while tracking, the output is limited to 0 to 100 only, and the integral
    /// follows it. With `balance` set, the working setpoint then follows the measurement.
    Analog("k1.PID_ANALOG1", GROUP) {
        set law: Law;
        param dev_max: f64, "The deviation above the working setpoint that sets `max`.";
        param dev_min: f64, "The deviation below it that sets `min`.";
        output max: bool, "The measurement is that far above, or more.";
        output min: bool, "It is that far below, or more.";
    }
    .chosen(
        "Reverse action: negative gains give direct. Seconds as the unit, `scale` as the span, and \
         tracking above manual. The bumpless integral, which stops at a limit. Two unlabelled \
         settings are read as `ff_gain` and `balance`. In automatic a bad `data1` or `spex1` holds \
         everything, marked bad; in manual it leaves `pid1` good."
    )
    .example("auto = true\nkp = 2\nti = 0.05")
}

impl Block<Pid> for Analog {
    fn scan(&self, io: &mut Io, pid: &mut Pid) {
        if !self.law.step(io, pid, 0.0, true) {
            io.hold_bad(self.max);
            return io.hold_bad(self.min);
        }
        let (measured, setpoint) = (io.get(self.law.data1), io.get(self.law.sp_in));
        io.set(self.max, measured >= setpoint + io.peek(self.dev_max));
        io.set(self.min, measured <= setpoint - io.peek(self.dev_min));
    }
}

block! {
    /// PID controller for a raise/lower actuator.
    ///
    /// `pid1` is that of `k1.PID_ANALOG1`. In every mode a relay closes while the position is more
    /// than half a scan's travel away from it.
    Impulse("k1.PID_IMPULS", GROUP) {
        set law: Law;
        input res_ti_1: bool, "Holds the integral at 0 in automatic.";
        input poz: f64, "The measured position in percent. Without `feedback`, where reckoning starts.";
        param t_mech: Duration = 10s, "The actuator's full stroke.";
        param zone: f64, "An error of up to this percentage of `scale` counts as none.";
        param feedback: bool, "Uses `poz`; otherwise the position is reckoned from the pulses.";
        output poz_out: f64, "The position at the end of the scan.";
        output up: bool, "Raise.";
        output dn: bool, "Lower.";
    }
    .hide(&["sp_in"])
    .chosen(
        "As for `k1.PID_ANALOG1`; also the pulse rule and `feedback`. While `pid1` is held or a \
         measured position is bad, both relays are false and good, so that they do open."
    )
    .example("auto = true\nkp = 2\nti = 0.05\nt_mech = \"60s\"")
}

impl Block<Pid> for Impulse {
    fn scan(&self, io: &mut Io, pid: &mut Pid) {
        let (zone, integrates) = (io.get(self.zone), !io.get(self.res_ti_1));
        let has_demand = self.law.step(io, pid, zone, integrates);
        io.forget();
        let is_measured = io.get(self.feedback);
        let position = if is_measured { io.get(self.poz) } else { self.reckoned(io) };
        let travel = travel_percent(io.get(self.t_mech), io.dt());
        let (drive, quality) = if has_demand && io.used() != Quality::Bad {
            let quality = io.used().max(io.quality(self.law.pid1));
            (Direction::of(io.get(self.law.pid1) - position, travel / 2.0), quality)
        } else {
            (Direction::Still, Quality::Good)
        };
        io.set_with(self.up, drive == Direction::Up, quality);
        io.set_with(self.dn, drive == Direction::Down, quality);
        io.set(self.poz_out, if is_measured { position } else { reckon(position, drive, travel) });
    }
}

impl Impulse {
    fn reckoned(&self, io: &Io) -> f64 {
        if io.first() { io.peek(self.poz) } else { io.peek(self.poz_out) }
    }
}
