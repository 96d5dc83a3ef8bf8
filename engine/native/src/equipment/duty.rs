//! How many of several like units run, and which.

use super::GROUP;
use crate::button::{Button, affirmed};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::{OnThreshold, above, below},
    rotation::{self, Lineup, Shed},
    timer::{OnDelay, Stopwatch},
};

words! {
    pub(crate) Rotation { Alternate = "alternate", Hours = "hours", Fixed = "fixed" }
}

block! {
    /// Duty and standby: runs as many units as are asked for, and shares the wear.
    ///
    /// A unit that is no longer available stops at once and the next takes its place, which it
    /// keeps when the first comes back. With `alternate` the units take turns, first on first off.
    /// With `hours` the one that has run least starts next. With `fixed` they start in order and the
    /// last on is the first off. All outputs are always good.
    pub(crate) Duty("duty", GROUP) {
        input demand: i64, "How many should run; true counts as 1. While it is bad its last value is used.";
        feedback available[n]: bool = true, "This unit can run. Bad counts as false.";
        input advance: bool, "Changes over: the unit that has run longest gives way to a standby.";
        param n: i64 = 2 [1..=16], "How many units there are.";
        param rotation: Rotation, "Whose turn is next.";
        param change_after: Duration, "Changes over when the same units have run this long; 0 never does.";
        param start_gap: Duration, "The least time between two starts.";
        param overlap: Duration, "In a changeover, how long the old unit runs beside the new.";
        output out[n]: bool, "The request to this unit.";
        output running: i64, "How many are requested.";
        output short: bool, "Too few units are available.";
        state last_demand: i64;
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    duty: rotation::Duty,
    on: Lineup,
    /// Those that a changeover has yet to stop.
    leaving: Lineup,
    advance: Button,
    unchanged: OnDelay,
    since_start: Stopwatch,
    run_times: [Duration; Lineup::MOST],
}

impl Block<State> for Duty {
    #[inline]
    fn scan(&self, io: &mut Io, state: &mut State) {
        let (outputs, rotation, dt) = (io.run(self.out), io.get(self.rotation), io.dt());
        let asked = io.valid(self.demand).unwrap_or(io.peek(self.last_demand)).max(0);
        if asked < io.replace(self.last_demand, asked) {
            state.leaving = Lineup::default();
        }
        let demand = (asked as usize).min(outputs.len());
        let ready = io.run(self.available).iter().enumerate().filter(|(_, pin)| affirmed(io, *pin));
        let ready: Lineup = ready.map(|(unit, _)| unit).collect();
        state.put_in_order(outputs.len(), rotation, dt);

        let before = state.duty.wanted;
        let shed = if rotation == Rotation::Fixed { Shed::Newest } else { Shed::OldestToBack };
        state.duty.meet(demand, shed, |unit| ready.contains(unit));
        let change_after = io.get(self.change_after);
        let due = state.unchanged.step(state.duty.wanted == before, change_after, dt);
        if state.advance.pressed(io, self.advance) || (due && !change_after.is_zero()) {
            state.change_over(ready);
        }

        let State { duty, on, leaving, since_start, .. } = state;
        since_start.tick(dt);
        for unit in duty.wanted.iter() {
            if !on.contains(unit)
                && (!since_start.running || since_start.reached(io.get(self.start_gap)))
            {
                on.push(unit);
                since_start.restart();
            }
        }
        let all_on = duty.wanted.iter().all(|unit| on.contains(unit));
        let relieved = all_on && since_start.reached(io.get(self.overlap));
        leaving.retain(|unit| !relieved && ready.contains(unit));
        on.retain(|unit| duty.wanted.contains(unit) || leaving.contains(unit));

        for (unit, pin) in outputs.iter().enumerate() {
            io.set_good(pin, on.contains(unit));
        }
        io.set_good(self.running, on.len() as i64);
        io.set_good(self.short, (ready.len() as i64) < asked);
    }
}

impl State {
    fn put_in_order(&mut self, count: usize, rotation: Rotation, dt: Duration) {
        for unit in self.on.iter() {
            self.run_times[unit] = self.run_times[unit].saturating_add(dt);
        }
        if rotation != Rotation::Alternate || self.duty.order.len() != count {
            let mut units: [usize; Lineup::MOST] = std::array::from_fn(|unit| unit);
            if rotation == Rotation::Hours {
                units[..count].sort_unstable_by_key(|unit| (self.run_times[*unit], *unit));
            }
            self.duty.order = units.into_iter().take(count).collect();
        }
    }

    fn change_over(&mut self, ready: Lineup) {
        let rotation::Duty { order, wanted } = &mut self.duty;
        let standby = order.iter().find(|unit| ready.contains(*unit) && !wanted.contains(*unit));
        if let (Some(oldest), Some(standby)) = (wanted.first(), standby) {
            wanted.remove(oldest);
            wanted.push(standby);
            order.send_to_back(oldest);
            self.leaving.push(oldest);
            self.unchanged.clear();
        }
    }
}

block! {
    /// Turns a level or a load into the number of units that should run.
    ///
    /// Each stage is a `hysteresis` switch, and the output is how many are on. While the input is
    /// bad the output holds, and is bad.
    pub(crate) Stages("stages", GROUP) {
        input in_: f64, "The measurement.";
        param levels: Vec<[f64; 2]> = "[[60, 40]]" [1..=16],
            "For each stage, where it turns on and past where it turns off.";
        output out: i64, "How many stages are on.";
    }
}

impl Block<[bool; 16]> for Stages {
    #[inline]
    fn scan(&self, io: &mut Io, stages: &mut [bool; 16]) {
        let Some(x) = io.valid(self.in_) else { return io.hold_bad(self.out) };
        let mut count = 0;
        for ([on, off], stage) in io.get(self.levels).iter().zip(stages) {
            let switch = if on >= off { above } else { below };
            *stage = switch(*stage, x, *on, *off, OnThreshold::Sets);
            count += i64::from(*stage);
        }
        io.set(self.out, count);
    }

    fn check(&self, check: &mut Check) {
        let levels = check.get(self.levels);
        let alike =
            levels.iter().all(|[on, off]| on >= off) || levels.iter().all(|[on, off]| on < off);
        check.require(
            alike,
            self.levels,
            "must all turn on above their off level, or all below it",
        );
    }
}
