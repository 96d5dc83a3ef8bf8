//! The scan.

use super::{Engine, Step, Tick};
use crate::{
    Event, Io, Kind, Layout, Role,
    batches::{Batches, part},
    coerce, guarded,
    layout::{Conversion, Wire},
    slot::Slot,
};
use bumpless_signal::Quality;
use std::ops::Range;

impl Engine {
    /// Runs each task that is due, in the project's order, and then updates the outputs.
    pub fn scan(&mut self, tick: &Tick) {
        let layout = self.layout.clone();
        let cold = !std::mem::replace(&mut self.has_scanned, true);
        let warm = tick.warm && !cold;
        let context = &mut self.context;
        if warm {
            context.outage_ns =
                tick.wall_unix_ns.saturating_sub(context.wall_unix_ns).max(0) as u64;
        }
        (context.wall_unix_ns, context.utc_offset_s) = (tick.wall_unix_ns, tick.utc_offset_s);
        context.forces = self.forces.len();
        let periods = if tick.warm { 1 } else { tick.periods.max(1) };
        let passed_ns = layout.period_ns.saturating_mul(periods.into());

        for (at, task) in layout.tasks.iter().enumerate() {
            let time = &mut self.times[at];
            time.cold |= cold;
            time.warm |= warm;
            if time.scans == 0 {
                time.dt_ns = task.period_ns;
            } else {
                time.waited_ns = time.waited_ns.saturating_add(passed_ns).min(i64::MAX as u64);
                if time.waited_ns < task.period_ns {
                    continue;
                }
                time.dt_ns = time.waited_ns - time.waited_ns % task.period_ns;
                time.waited_ns -= time.dt_ns;
                time.elapsed_ns = time.elapsed_ns.saturating_add(time.dt_ns);
            }
            time.scans += 1;
            self.context.time = *time;
            self.context.dt_s = time.dt_ns as f64 / 1e9;
            self.context.period_ns = task.period_ns;
            (time.cold, time.warm) = (false, false);
            self.run_task(&layout, at);
        }
        let outputs = layout.wires_in(&layout.output_wires);
        if self.forces.is_empty() {
            outputs.iter().for_each(|wire| carry(wire, &mut self.slots, &layout.conversions));
        } else {
            outputs.iter().for_each(|wire| self.carry_carefully(&layout, wire));
        }
    }

    fn run_task(&mut self, layout: &Layout, task: usize) {
        let Range { start: mut next, end } = layout.batches.of_task[task];
        while next < end {
            // How many blocks of the batch at which the fast path stops have had their turn.
            let mut done = 0;
            let outcome = guarded(|| {
                self.run_plain_batches(&layout.batches, &layout.conversions, &mut next, end)
            });
            let Some(batch) = layout.batches.all[..end].get(next) else { break };
            let members = part(&layout.batches.members, &batch.members);
            if self.is_plain[next] {
                let at = members[self.context.finished] as usize;
                done = self.context.finished + 1;
                if let Err(cause) =
                    outcome.and_then(|()| guarded(|| self.apply_effects(layout, at)))
                {
                    self.fault(layout, at, cause);
                }
            }
            for at in members[done..].iter().map(|at| *at as usize) {
                if let Err(cause) = guarded(|| self.run_carefully(layout, at)) {
                    self.fault(layout, at, cause);
                }
            }
            self.review_batch(next);
            next += 1;
        }
        self.file_events();
        for at in layout.tasks[task].late.iter().map(|at| *at as usize) {
            if self.steps[at].has(Step::PUBLISHED)
                && let Err(cause) = guarded(|| self.latch(layout, at))
            {
                self.fault(layout, at, cause);
            }
        }
        self.file_events();
    }

    /// Puts a batch back on the fast path if its flags have gone.
    pub(super) fn review_batch(&mut self, batch: usize) {
        let batches = &self.layout.batches;
        let members = part(&batches.members, &batches.all[batch].members);
        self.is_plain[batch] = members.iter().all(|at| self.steps[*at as usize].flags == 0);
    }

    /// The hot loop. It stops before a batch with flags, or in one at a block that left effects.
    #[inline(never)]
    fn run_plain_batches(
        &mut self,
        batches: &Batches,
        kinds: &[(Kind, Kind)],
        next: &mut usize,
        end: usize,
    ) {
        let (slots, objects) = (self.slots.as_mut_slice(), self.objects.as_slice());
        let (banks, context) = (self.banks.as_mut_slice(), &mut self.context);
        for (batch, is_plain) in batches.all[*next..end].iter().zip(&self.is_plain[*next..end]) {
            if !is_plain {
                return;
            }
            for [from, to] in part(&batches.copies, &batch.copies) {
                let from = slots[*from as usize];
                slots[*to as usize].take_value(from);
            }
            if !batch.conversions.is_empty() {
                part(&batches.conversions, &batch.conversions)
                    .iter()
                    .for_each(|wire| carry(wire, slots, kinds));
            }
            let firsts = part(&batches.firsts, &batch.members);
            banks[usize::from(batch.bank)].scan(
                batch.place as usize,
                firsts,
                slots,
                context,
                objects,
            );
            if !context.effects.is_empty() {
                return;
            }
            *next += 1;
        }
    }

    fn run_carefully(&mut self, layout: &Layout, at: usize) {
        let step = &mut self.steps[at];
        let rests = step.has(Step::FAULTED) || (step.has(Step::GATED) && !step.has(Step::OPEN));
        step.flags &= !Step::OPEN;
        if rests {
            return;
        }
        let is_late = step.has(Step::LATE);
        if !is_late {
            self.carry_inputs(layout, at);
        }
        self.enter(layout, at);
        let (bank, place) = self.steps[at].state_at();
        let first = [layout.blocks[at].first];
        self.banks[bank].scan(place, &first, &mut self.slots, &mut self.context, &self.objects);
        self.leave(layout, at);
        if is_late {
            self.flag(at, Step::PUBLISHED);
        } else {
            self.finish(layout, at);
        }
        self.apply_effects(layout, at);
    }

    fn latch(&mut self, layout: &Layout, at: usize) {
        self.carry_inputs(layout, at);
        self.enter(layout, at);
        let (bank, place) = self.steps[at].state_at();
        let slots = &mut self.slots[layout.blocks[at].first as usize..];
        self.banks[bank].latch(place, &mut Io::new(slots, &self.objects, &mut self.context));
        self.leave(layout, at);
        self.finish(layout, at);
        self.apply_effects(layout, at);
    }

    fn enter(&mut self, layout: &Layout, at: usize) {
        self.context.first = self.steps[at].has(Step::FIRST);
        if self.steps[at].has(Step::FORCED) {
            self.lift_output_forces(&layout.blocks[at]);
        }
    }

    fn leave(&mut self, layout: &Layout, at: usize) {
        self.context.first = false;
        if self.steps[at].has(Step::FORCED) {
            self.reimpose_output_forces(&layout.blocks[at]);
        }
    }

    fn finish(&mut self, layout: &Layout, at: usize) {
        if self.steps[at].has(Step::WRITTEN) {
            for slot in &mut self.slots[layout.blocks[at].slots()] {
                slot.flags &= !Slot::WRITTEN;
            }
        }
        self.steps[at].flags &= !(Step::FIRST | Step::WRITTEN | Step::PUBLISHED);
    }

    fn carry_inputs(&mut self, layout: &Layout, at: usize) {
        for wire in layout.wires_in(&layout.blocks[at].wires) {
            self.carry_carefully(layout, wire);
        }
    }

    /// As `carry`, for a wire that may be forced or hold text.
    #[inline]
    fn carry_carefully(&mut self, layout: &Layout, wire: &Wire) {
        let to = self.slots[wire.to as usize];
        if wire.conversion == Conversion::Text {
            let from = self.slots[wire.from as usize];
            self.slots[wire.to as usize].quality = from.quality;
            let text = &self.objects[from.bits as usize];
            if text.value != self.objects[to.bits as usize].value {
                self.store_object(wire.to, text.clone());
            }
            return;
        }
        carry(wire, &mut self.slots, &layout.conversions);
        if to.has(Slot::FORCED) {
            let carried = std::mem::replace(&mut self.slots[wire.to as usize], to);
            self.unforced(wire.to).take_value(carried);
        }
    }

    /// Takes a block that has panicked out of service, with none of its half-made state.
    fn fault(&mut self, layout: &Layout, at: usize, cause: String) {
        let block = &layout.blocks[at];
        self.context.effects.clear();
        self.leave(layout, at);
        self.finish(layout, at);
        let (bank, place) = self.steps[at].state_at();
        self.banks[bank].reset(place);
        self.flag(at, Step::FAULTED | Step::FIRST);
        self.context.faults += 1;
        for (slot, pin) in (block.first..).zip(&block.shape.pins) {
            match pin.role {
                Role::Output => self.unforced(slot).quality = Quality::Bad,
                Role::State => self.revert(slot),
                _ => {}
            }
        }
        self.emit(at, Event::BlockFault { block: String::new(), message: cause });
    }
}

#[inline(always)]
fn carry(wire: &Wire, slots: &mut [Slot], conversions: &[(Kind, Kind)]) {
    let from = slots[wire.from as usize];
    let to = &mut slots[wire.to as usize];
    if matches!(wire.conversion, Conversion::None) {
        to.take_value(from);
    } else {
        convert(wire.conversion, from.bits, from.quality, to, conversions);
    }
}

#[inline(never)]
fn convert(how: Conversion, bits: u64, quality: Quality, to: &mut Slot, others: &[(Kind, Kind)]) {
    let bits = match how {
        Conversion::WholeToReal => Some((bits as i64 as f64).to_bits()),
        Conversion::RealToBool => Some(u64::from(f64::from_bits(bits) != 0.0)),
        Conversion::Other(at) => {
            let (given, wanted) = others[usize::from(at)];
            coerce::convert(bits, given, wanted)
        }
        Conversion::None | Conversion::Text => None,
    };
    match bits {
        Some(bits) => to.take_value(Slot::new(bits, quality)),
        None => to.quality = Quality::Bad,
    }
}
