//! Reading and writing signals between scans.

use super::{Engine, Step};
use crate::{
    Kind, Range, Role, SignalId,
    block::{Check, Refusal, Verdict},
    coerce::{self, Origin},
    guarded,
    layout::{PointRole, value_of},
    slot::{Object, Slot},
};
use bumpless_signal::{Quality, Reading, Sample, Scalar, Value};
use std::sync::Arc;

/// Each holds a whole message for a person.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AccessError {
    #[error("{0}")]
    Unknown(String),
    /// No value would be accepted.
    #[error("{0}")]
    NotWritable(String),
    #[error("{0}")]
    BadValue(String),
}

/// A setting that is not what the project file says.
#[derive(Clone, Debug, PartialEq)]
pub struct Tuned {
    pub block: String,
    pub pin: String,
    pub value: Value,
    pub configured: Value,
    /// The block itself may have set it.
    pub is_live: bool,
}

pub(super) struct Write {
    pub slot: u32,
    pub value: Slot,
    pub object: Option<Object>,
}

/// Buffers that a write reuses.
#[derive(Default)]
pub(super) struct Scratch {
    pub writes: Vec<Write>,
    slots: Vec<Slot>,
    objects: Vec<Object>,
}

impl Engine {
    pub fn resolve(&self, name: &str) -> Result<SignalId, AccessError> {
        self.layout.resolve(name)
    }

    pub fn read(&self, id: SignalId) -> Reading {
        match (self.slots.get(id.0 as usize), self.layout.kind(id)) {
            (None, _) | (_, Kind::Opaque) => Sample::bad(Scalar::Real(0.0)).into(),
            (Some(slot), kind) => {
                Reading { value: value_of(*slot, kind, &self.objects), quality: slot.quality }
            }
        }
    }

    /// A duration is in seconds and an enum is the place of its word, from 0. A text or a list is
    /// 0 and bad.
    pub fn sample(&self, id: SignalId) -> Sample {
        match (self.slots.get(id.0 as usize), self.layout.kind(id)) {
            (Some(slot), kind) if kind.is_plain() => {
                Sample { value: coerce::to_scalar(slot.bits, kind), quality: slot.quality }
            }
            _ => Sample::bad(Scalar::Real(0.0)),
        }
    }

    /// Whether `write` would accept it now.
    pub fn check_write(&self, name: &str, reading: &Reading) -> Result<(), AccessError> {
        let writes = self.plan_write(name, reading, false)?;
        self.judge_all(&writes, &mut Scratch::default()).map(drop)
    }

    /// Writes an unwired input, a parameter, or an input point that has no device or peer, and
    /// returns what it held. Text is read as the pin's type, and a number for a time as seconds.
    pub fn write(&mut self, name: &str, reading: Reading) -> Result<Reading, AccessError> {
        self.write_as(name, &reading, false)
    }

    /// As `write`, but it also stands in for the driver of any input: for simulations and tests.
    pub fn feed(&mut self, name: &str, reading: Reading) -> Result<Reading, AccessError> {
        self.write_as(name, &reading, true)
    }

    fn write_as(
        &mut self,
        name: &str,
        reading: &Reading,
        feeds: bool,
    ) -> Result<Reading, AccessError> {
        let writes = self.plan_write(name, reading, feeds)?;
        let old = self.read(self.resolve(name)?);
        self.commit(&writes)?;
        Ok(old)
    }

    fn plan_write(
        &self,
        name: &str,
        reading: &Reading,
        feeds: bool,
    ) -> Result<Vec<Write>, AccessError> {
        let plan = |slot| match self.obstacle(slot, feeds) {
            Some(why) => Err(AccessError::NotWritable(format!("`{name}` {why}"))),
            None => self.encode(name, slot, reading),
        };
        self.layout.resolve_all(name)?.into_iter().map(plan).collect()
    }

    fn obstacle(&self, at: u32, feeds: bool) -> Option<&'static str> {
        let slot = self.slots[at as usize];
        match self.layout.points.get(at as usize) {
            Some(point) if point.role == PointRole::Input && feeds => None,
            Some(point) if point.role != PointRole::Input => {
                Some("is an output point: write what feeds it, or force it")
            }
            Some(point) if !point.is_soft => Some("is read from outside: force it instead"),
            None if self.layout.pin(at)?.role == Role::Output => {
                Some("is an output: force it instead")
            }
            _ if slot.has(Slot::WIRED) => Some("is wired: write what feeds it, or force it"),
            _ if slot.has(Slot::FIXED) => {
                Some("decides a block's pins or links: change it in the project, and apply that")
            }
            _ if slot.has(Slot::FORCED) => Some("is forced: unforce it first"),
            _ => None,
        }
    }

    /// Puts a reading in the form of a slot, if it suits that signal's type and range.
    pub(super) fn encode(
        &self,
        name: &str,
        slot: u32,
        reading: &Reading,
    ) -> Result<Write, AccessError> {
        let (pin, kind) = (self.layout.pin(slot), self.layout.kind(SignalId(slot)));
        let range = pin.map_or(Range::default(), |pin| pin.range);
        let value = coerce::coerce(&reading.value, kind, &range, Origin::Write)
            .map_err(|error| AccessError::BadValue(format!("`{name}` {error}")))?;
        if pin.is_some_and(|pin| matches!(pin.role, Role::Parameter | Role::Live))
            && reading.quality != Quality::Good
        {
            let quality = reading.quality;
            return Err(AccessError::BadValue(format!("`{name}` takes no {quality} value")));
        }
        let plain = Slot::new(coerce::to_bits(&value, kind), reading.quality);
        let object = pin.filter(|_| !kind.is_plain()).map(|pin| pin.object(value));
        Ok(Write { slot, value: plain, object })
    }

    /// Makes all the writes, or none.
    pub(super) fn commit(&mut self, writes: &[Write]) -> Result<(), AccessError> {
        let mut scratch = std::mem::take(&mut self.scratch);
        let judged = self.judge_all(writes, &mut scratch);
        self.scratch = scratch;
        for (slot, object) in judged? {
            self.objects[self.slots[slot as usize].bits as usize] = object;
        }
        for Write { slot, value, object } in writes {
            if let Some(point) = self.layout.points.get(*slot as usize) {
                let scalar = coerce::to_scalar(value.bits, point.kind);
                self.feed_point(*slot, Sample { value: scalar, quality: value.quality });
                continue;
            }
            match object {
                Some(object) => self.store_object(*slot, object.clone()),
                None => self.slots[*slot as usize].bits = value.bits,
            }
            self.slots[*slot as usize].quality = value.quality;
            self.mark_written(*slot);
        }
        Ok(())
    }

    pub(super) fn mark_written(&mut self, slot: u32) {
        if let Some((block, _)) = self.layout.owner(slot) {
            self.slots[slot as usize].flags |= Slot::WRITTEN;
            self.flag(block, Step::WRITTEN);
        }
    }

    /// Asks each block that the writes would alter, and returns what they derive, by slot.
    fn judge_all(
        &self,
        writes: &[Write],
        scratch: &mut Scratch,
    ) -> Result<Vec<(u32, Object)>, AccessError> {
        let mut kept = Vec::new();
        let mut asked = None;
        for write in writes {
            let alters =
                write.object.is_some() || write.value.bits != self.slots[write.slot as usize].bits;
            let Some((at, _)) = self.layout.owner(write.slot) else { continue };
            let block = &self.layout.blocks[at];
            if !alters || !block.has_rules || asked.replace(at) == Some(at) {
                continue;
            }
            let verdict = self.judge(at, writes, scratch);
            if let Some(Refusal { pin, message }) = verdict.refusals.first() {
                let pin = &block.shape.pin(*pin).name;
                return Err(AccessError::BadValue(format!("`{}.{pin}` {message}", block.name)));
            }
            let derived = verdict.kept.into_iter();
            kept.extend(derived.map(|(pin, object)| (block.first + u32::from(pin), object)));
        }
        Ok(kept)
    }

    /// Runs a block's `check` on a copy of its pins, as they would be after `writes`.
    pub(super) fn judge(&self, at: usize, writes: &[Write], scratch: &mut Scratch) -> Verdict {
        let block = &self.layout.blocks[at];
        scratch.slots.clear();
        scratch.objects.clear();
        for index in block.slots() {
            let write = writes.iter().rfind(|write| write.slot as usize == index);
            let mut slot = self.true_value(index as u32);
            if slot.has(Slot::OBJECT) {
                let written = write.and_then(|write| write.object.as_ref());
                scratch.objects.push(written.unwrap_or(&self.objects[slot.bits as usize]).clone());
                slot.bits = scratch.objects.len() as u64 - 1;
            } else if let Some(write) = write {
                slot.take_value(write.value);
            }
            scratch.slots.push(slot);
        }
        let period_ns = self.layout.tasks[block.task].period_ns;
        let mut check = Check::new(&scratch.slots, &scratch.objects, period_ns, true);
        let bank = &self.banks[usize::from(self.steps[at].bank)];
        if let Err(cause) = guarded(|| bank.check(&mut check)) {
            let message = format!("could not be checked: {cause}");
            check.verdict.refusals.push(Refusal { pin: 0, message });
        }
        check.verdict
    }

    /// Whether an unwired pin has left the value that the file gives it.
    pub(super) fn is_tuned(&self, at: u32) -> bool {
        let (slot, original) = (self.true_value(at), self.layout.slots[at as usize]);
        match slot.bits as usize {
            _ if slot.has(Slot::WIRED) => false,
            at if slot.has(Slot::OBJECT) => {
                !Arc::ptr_eq(&self.objects[at], &self.layout.objects[at])
            }
            _ => slot.bits != original.bits,
        }
    }

    /// Gives a pin the value that the file gives it.
    pub(super) fn revert(&mut self, at: u32) {
        let original = self.layout.slots[at as usize];
        self.unforced(at).take_value(original);
        if original.has(Slot::OBJECT) {
            let at = original.bits as usize;
            self.objects[at] = self.layout.objects[at].clone();
        }
    }

    /// In scan order. A force is no tuning.
    pub fn tuned(&self) -> Vec<Tuned> {
        let mut tuned = Vec::new();
        for block in &self.layout.blocks {
            for (index, pin) in block.shape.visible() {
                let at = block.first + u32::from(index);
                if pin.role.is_setting() && self.is_tuned(at) {
                    let layout = &self.layout;
                    tuned.push(Tuned {
                        block: block.name.clone(),
                        pin: pin.name.clone(),
                        value: value_of(self.true_value(at), pin.kind, &self.objects),
                        configured: value_of(layout.slots[at as usize], pin.kind, &layout.objects),
                        is_live: pin.role == Role::Live,
                    });
                }
            }
        }
        tuned
    }
}
