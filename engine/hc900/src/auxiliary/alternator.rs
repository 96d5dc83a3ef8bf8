//! Sharing a demand among up to sixteen like devices.

use super::GROUP;
use crate::requests::require_distinct;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::Edge,
    number::{bit, pack_bits},
    rotation::{Duty, Lineup, Shed},
    timer::Stopwatch,
};

words! { pub(super) Style { Direct = "direct", Rotary = "rotary", Fofo = "fofo", Fixed = "fixed" } }

block! {
    /// Alternator: runs as many devices as it has inputs on, and shares the wear among them.
    ///
    /// | `style` | Starts | Stops | The order rotates |
    /// | --- | --- | --- | --- |
    /// | `direct` | input N runs the Nth of `sequence`, with no substitute | likewise | never |
    /// | `rotary` | the first available in the order | the newest | when the demand falls to 0 |
    /// | `fofo` | likewise | the oldest | a stopped one goes last |
    /// | `fixed` | likewise | the oldest | on `adv` only |
    ///
    /// A device that becomes unavailable stops at once. Otherwise outputs switch one after another,
    /// a delay apart. A new `style` or `sequence` takes effect when the demand is 0.
    pub(super) Alternator("hc900.ALT", GROUP) {
        input in_[16]: bool, "A demand for one device.";
        input dsbl: bool, "Stops all at once, and keeps the order.";
        input adv: bool, "A rise rotates the order, and runs its first devices.";
        input drdys: f64, "The devices that are ready, the first as the lowest bit.";
        param style: Style, "How devices are chosen.";
        param sequence: Vec<i64> = "[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]" [1..=16],
            "The outputs in use, in their first order.";
        param activate_advance: bool, "`adv` has an effect, except in `direct`.";
        param on_delay: Duration [..=99999s], "Before each start.";
        param off_delay: Duration [..=99999s], "Before each stop.";
        param make_before_break: bool = true, "Stops wait for starts, rather than the reverse; not in `direct`.";
        param in_disabled: Vec<i64> [..=16], "The numbers of inputs to ignore.";
        param out_disabled: Vec<i64> [..=16], "The numbers of outputs that are unavailable.";
        param use_drdys: bool, "An output is available only while it is ready.";
        output out[16]: bool, "Run this device.";
        output sti: bool, "The block is not disabled.";
    }
    .chosen("The manual's pin list and timing figure are incomplete, so the outputs, the bit order of \
        `drdys` and the queueing of delays are rebuilt from its prose. A recovered device never \
        displaces its substitute. `make_before_break` applies to `fixed` too.")
}

/// The timer that serves the head of a queue of outputs.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Turn {
    head: Option<usize>,
    waited: Stopwatch,
}

impl Turn {
    /// Switches the outputs whose time has come, and says whether none is left waiting.
    fn serve(&mut self, queue: Lineup, delay: Duration, dt: Duration, running: &mut i64) -> bool {
        self.waited.tick(dt);
        for unit in queue.iter() {
            if self.head.replace(unit) != Some(unit) {
                self.waited.restart();
            }
            if !self.waited.reached(delay) {
                return false;
            }
            *running ^= 1 << unit;
        }
        *self = Self::default();
        true
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Switching {
    /// A bit for each output that is on.
    running: i64,
    /// On but no longer wanted, in the order in which they were dropped.
    leaving: Lineup,
    start: Turn,
    stop: Turn,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Rota {
    /// The style and the sequence in force.
    plan: (Style, Lineup),
    duty: Duty,
    had_demand: bool,
    switching: Switching,
    advance: Edge,
}

fn units(numbers: &[i64]) -> Lineup {
    numbers.iter().map(|number| (number - 1) as usize).collect()
}

impl Rota {
    fn adopt(&mut self, plan: (Style, Lineup)) {
        if self.plan != plan {
            (self.plan, self.duty.order) = (plan, plan.1);
        }
    }

    /// Settles which outputs are wanted, and returns those that no longer are.
    fn choose(&mut self, asking: i64, advance: bool, available: impl Fn(usize) -> bool) -> Lineup {
        let (duty, demand) = (&mut self.duty, asking.count_ones() as usize);
        duty.wanted.retain(&available);
        let mut dropped = Lineup::default();
        let shed = match self.plan.0 {
            Style::Rotary => Shed::Newest,
            Style::Fofo => Shed::OldestToBack,
            Style::Fixed => Shed::Oldest,
            Style::Direct => {
                for (input, unit) in duty.order.iter().enumerate() {
                    if bit(asking, input) && available(unit) {
                        duty.wanted.push(unit);
                    } else if duty.wanted.contains(unit) {
                        duty.wanted.remove(unit);
                        dropped.push(unit);
                    }
                }
                return dropped;
            }
        };
        if advance {
            dropped = duty.advance(demand, &available);
        }
        duty.meet(demand, shed, &available).iter().for_each(|unit| dropped.push(unit));
        if self.plan.0 == Style::Rotary && demand == 0 && self.had_demand {
            duty.order.rotate();
        }
        dropped
    }
}

impl Alternator {
    fn switch(&self, io: &Io, rota: &mut Rota, dropped: Lineup) {
        let (Switching { running, leaving, start, stop }, wanted) =
            (&mut rota.switching, rota.duty.wanted);
        dropped.iter().for_each(|unit| leaving.push(unit));
        leaving.retain(|unit| bit(*running, unit) && !wanted.contains(unit));
        let starting = wanted.iter().filter(|unit| !bit(*running, *unit)).collect();
        let mut queues = [(start, starting, self.on_delay), (stop, *leaving, self.off_delay)];
        if !io.peek(self.make_before_break) {
            queues.reverse();
        }
        let mut is_served = true;
        for (turn, queue, delay) in queues {
            let queue = if is_served { queue } else { Lineup::default() };
            is_served =
                turn.serve(queue, io.peek(delay), io.dt(), running) || rota.plan.0 == Style::Direct;
        }
        leaving.retain(|unit| bit(*running, unit));
    }
}

impl Block<Rota> for Alternator {
    fn scan(&self, io: &mut Io, rota: &mut Rota) {
        let plan = (io.get(self.style), units(io.get(self.sequence)));
        if io.first() {
            rota.adopt(plan);
        }
        let ignored = units(io.get(self.in_disabled));
        let asking = pack_bits(
            (0..).zip(self.in_.iter()).map(|(at, pin)| !ignored.contains(at) && io.get(pin)),
        );
        let advance = rota.advance.rose(io.get(self.adv)) && io.get(self.activate_advance);
        let ready = if io.get(self.use_drdys) { io.get(self.drdys) as i64 } else { -1 };
        let is_enabled = !io.get(self.dsbl);
        if is_enabled {
            let available = ready
                & i64::from(rota.duty.order.bits() & !units(io.get(self.out_disabled)).bits());
            rota.switching.running &= available;
            let dropped = rota.choose(asking, advance, |unit| bit(available, unit));
            if asking == 0 {
                rota.adopt(plan);
            }
            self.switch(io, rota, dropped);
        } else {
            (rota.duty.wanted, rota.switching) = Default::default();
        }
        rota.had_demand = is_enabled && asking != 0;
        for (unit, pin) in self.out.iter().enumerate() {
            io.set(pin, bit(rota.switching.running, unit));
        }
        io.set(self.sti, is_enabled);
    }

    fn check(&self, check: &mut Check) {
        for list in [self.sequence, self.in_disabled, self.out_disabled] {
            let fits = check.get(list).iter().all(|number| (1..=16).contains(number));
            check.require(fits, list, "may hold only the numbers 1 to 16");
        }
        require_distinct(check, self.sequence, check.get(self.sequence).iter().copied());
    }
}
