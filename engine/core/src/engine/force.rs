//! Forces. A forced slot shows the forced value to every reader, and the true value waits aside.

use super::{AccessError, Engine, Step, access::Write};
use crate::{Role, SignalId, layout::PlacedBlock, slot::Slot};
use bumpless_signal::Reading;

pub(super) struct Force {
    pub shown: Slot,
    pub hidden: Slot,
    /// A block goes on seeing its own outputs as it set them.
    is_output: bool,
}

impl Engine {
    /// Holds a point, or an input or output of a block, at a value until `unforce`. Forcing an
    /// input affects that block alone. Returns what the signal showed.
    pub fn force(&mut self, name: &str, reading: Reading) -> Result<Reading, AccessError> {
        let writes = self.plan_force(name, &reading)?;
        let old = self.read(self.resolve(name)?);
        writes.iter().for_each(|write| self.impose(write.slot, write.value));
        Ok(old)
    }

    fn plan_force(&self, name: &str, reading: &Reading) -> Result<Vec<Write>, AccessError> {
        let refuse = |why| Err(AccessError::NotWritable(format!("`{name}` {why}")));
        let plan = |slot| match self.layout.pin(slot) {
            Some(pin) if matches!(pin.role, Role::Parameter | Role::Live) => {
                refuse("is a parameter: write it instead")
            }
            Some(pin) if !pin.kind.is_plain() => refuse("is a text, which cannot be forced"),
            _ => self.encode(name, slot, reading),
        };
        self.layout.resolve_all(name)?.into_iter().map(plan).collect()
    }

    pub(super) fn impose(&mut self, at: u32, shown: Slot) {
        let is_output = self.layout.pin(at).is_some_and(|pin| pin.role == Role::Output);
        let slot = &mut self.slots[at as usize];
        self.forces.entry(at).or_insert(Force { shown, hidden: *slot, is_output }).shown = shown;
        slot.take_value(shown);
        slot.flags |= Slot::FORCED;
        if let Some((block, _)) = self.layout.owner(at) {
            self.flag(block, Step::FORCED);
        }
    }

    /// Returns the value that it was forced to.
    pub fn unforce(&mut self, name: &str) -> Result<Reading, AccessError> {
        let slots = self.layout.resolve_all(name)?;
        let Some(forced) = slots.iter().find(|slot| self.forces.contains_key(slot)) else {
            return Err(AccessError::NotWritable(format!("`{name}` is not forced")));
        };
        let old = self.read(SignalId(*forced));
        for at in slots {
            let Some(force) = self.forces.remove(&at) else { continue };
            self.slots[at as usize].take_value(force.hidden);
            self.slots[at as usize].flags &= !Slot::FORCED;
            if let Some((block, _)) = self.layout.owner(at)
                && self.forces.range(range_of(&self.layout.blocks[block])).next().is_none()
            {
                self.steps[block].flags &= !Step::FORCED;
            }
        }
        Ok(old)
    }

    /// Each forced signal and its forced value, in scan order.
    pub fn forces(&self) -> Vec<(String, Reading)> {
        let ids = self.forces.keys().map(|slot| SignalId(*slot));
        ids.map(|id| (self.layout.name(id), self.read(id))).collect()
    }

    pub fn is_forced(&self, id: SignalId) -> bool {
        self.forces.contains_key(&id.0)
    }

    /// Where a slot's true value is kept.
    #[inline]
    pub(super) fn unforced(&mut self, at: u32) -> &mut Slot {
        let slot = &mut self.slots[at as usize];
        if slot.has(Slot::FORCED)
            && let Some(force) = self.forces.get_mut(&at)
        {
            return &mut force.hidden;
        }
        slot
    }

    #[inline]
    pub(super) fn true_value(&self, at: u32) -> Slot {
        let mut slot = self.slots[at as usize];
        if slot.has(Slot::FORCED)
            && let Some(force) = self.forces.get(&at)
        {
            slot.take_value(force.hidden);
        }
        slot
    }

    pub(super) fn lift_output_forces(&mut self, block: &PlacedBlock) {
        for (at, force) in self.forces.range(range_of(block)).filter(|(_, force)| force.is_output) {
            self.slots[*at as usize].take_value(force.hidden);
            self.slots[*at as usize].flags &= !Slot::FORCED;
        }
    }

    pub(super) fn reimpose_output_forces(&mut self, block: &PlacedBlock) {
        for (at, force) in self.forces.range_mut(range_of(block)) {
            let slot = &mut self.slots[*at as usize];
            if !slot.has(Slot::FORCED) {
                force.hidden.take_value(*slot);
                slot.take_value(force.shown);
                slot.flags |= Slot::FORCED;
            }
        }
    }
}

fn range_of(block: &PlacedBlock) -> std::ops::Range<u32> {
    block.first..block.slots().end as u32
}
