//! Control through contacts. Their outputs are always good, so that the field point writes them.

use super::{Action, GROUP};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::{Direction, OnThreshold, above},
    number::Extremes,
    pulse::{self, on_time, reckon, three_step, travel_percent},
    timer::Stopwatch,
};

block! {
    /// A thermostat: on and off around a setpoint, with least on and off times.
    ///
    /// A bad `pv` or `sp` turns it off at once.
    pub(crate) OnOff("on_off", GROUP) {
        feedback pv: f64, "The measurement.";
        input sp: f64, "The setpoint.";
        param action: Action, "`reverse` is on below the setpoint, as for heating.";
        param differential: f64 = 1 [0..], "The whole width of the band, centred on the setpoint.";
        param min_on: Duration, "The least time on.";
        param min_off: Duration, "The least time off, once it has been on.";
        output out: bool, "The contact. Always good.";
    }
}

impl Block<Stopwatch> for OnOff {
    #[inline]
    fn scan(&self, io: &mut Io, since_change: &mut Stopwatch) {
        let (was, half) = (io.peek(self.out), io.get(self.differential) / 2.0);
        let least = io.get(if was { self.min_on } else { self.min_off });
        let waits = since_change.tick(io.dt()) < least && since_change.running;
        let on = io.valid(self.sp).zip(io.valid(self.pv)).is_some_and(|(sp, pv)| {
            let error = io.get(self.action).sign() * (sp - pv);
            if waits { was } else { above(was, error, half, -half, OnThreshold::Holds) }
        });
        if on != was {
            since_change.restart();
        }
        io.set_good(self.out, on);
    }
}

block! {
    /// Drives a raise/lower actuator to a position.
    ///
    /// With no wire on `position` it reckons the position from the pulses, and keeps a contact
    /// closed at a demand of 0 or 100 so that estimate and actuator meet at the end stop. A move
    /// begins outside the deadband and runs on to its middle. A bad input opens both contacts.
    pub(crate) ThreeStep("three_step", GROUP) {
        input in_: f64, "The wanted position in percent.";
        feedback position: f64, "The measured position; unwired, where the estimate starts.";
        param stroke: Duration = 60s [>0s], "The time from closed to open.";
        param deadband: f64 = 2 [0..=100], "The whole width of the band in which it rests.";
        param reverse_pause: Duration, "The least rest before it turns round; one scan at least.";
        output up: bool, "The raise contact. Always good.";
        output down: bool, "The lower contact. Always good.";
        output estimate: f64, "The position, measured or reckoned.";
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Drive {
    now: Direction,
    last_move: Direction,
    resting: Stopwatch,
}

impl Block<Drive> for ThreeStep {
    #[inline]
    fn scan(&self, io: &mut Io, drive: &mut Drive) {
        let measured = io.wired(self.position);
        let travel = travel_percent(io.get(self.stroke), io.dt());
        let position = match (measured, io.first()) {
            (false, false) => reckon(io.peek(self.estimate), drive.now, travel),
            _ => io.get(self.position),
        };
        io.set(self.estimate, position);
        let (half_step, half_band) = (travel / 2.0, io.get(self.deadband).greater(travel) / 2.0);
        let demand = io.valid(self.in_).filter(|_| !io.is_bad(self.position));
        let wanted = demand.map_or(Direction::Still, |demand| {
            let onward = Direction::of(demand - position, half_step) == drive.now;
            let start = three_step(demand, position, half_band, !measured);
            if start == Direction::Still && onward { drive.now } else { start }
        });

        let rested = drive.resting.tick(io.dt()) >= io.get(self.reverse_pause);
        let turns = wanted.sign() * drive.last_move.sign() < 0.0;
        let next =
            if turns && !(rested && drive.resting.running) { Direction::Still } else { wanted };
        if next != Direction::Still {
            drive.last_move = next;
            drive.resting.clear();
        } else if drive.now != Direction::Still {
            drive.resting.restart();
        }
        drive.now = next;
        io.set_good(self.up, next == Direction::Up);
        io.set_good(self.down, next == Direction::Down);
    }
}

block! {
    /// Turns a percentage into the on time of a contact.
    ///
    /// The input is read as each cycle begins, but 0 or less, or a bad input, ends the pulse at once.
    pub(crate) TimeProportion("time_proportion", GROUP) {
        input in_: f64, "The duty in percent.";
        param cycle: Duration = 10s [>0s], "The length of a cycle.";
        param min_on: Duration, "A shorter pulse is dropped.";
        param min_off: Duration, "A shorter pause is filled.";
        output out: bool, "The contact. Always good.";
    }
}

impl Block<pulse::TimeProportion> for TimeProportion {
    #[inline]
    fn scan(&self, io: &mut Io, output: &mut pulse::TimeProportion) {
        let (duty, cycle) = (io.valid(self.in_).unwrap_or(0.0) / 100.0, io.get(self.cycle));
        if duty <= 0.0 {
            output.on = Duration::ZERO;
        }
        let on = output.step(cycle, io.dt(), || {
            on_time(duty, cycle, io.peek(self.min_on), io.peek(self.min_off), io.period())
        });
        io.set_good(self.out, on);
    }

    fn check(&self, check: &mut Check) {
        let fits = check.get(self.min_on) + check.get(self.min_off) <= check.get(self.cycle);
        check.require(fits, self.cycle, "must be at least `min_on` and `min_off` together");
    }
}
