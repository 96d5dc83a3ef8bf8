//! Snapshots and the state hash. Both are the same bytes on every platform.
//!
//! A snapshot is `MAGIC`, a version byte, the layout's directory, the state, and a checksum. The
//! state is every slot, then every block's flags and own state, then the `Rest`.

use super::{Directory, Engine, Step, migrate::Migration};
use crate::{block::TaskTime, slot::Slot};
use bumpless_signal::{Quality, Sample, Value, codec};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, sync::Arc};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

const MAGIC: &[u8] = b"BLEN";
const VERSION: u8 = 1;
/// The value, and a byte with the quality below the flag of a pending write.
const SLOT_BYTES: usize = 9;
/// So few slots or blocks that their bytes are hashed while they are still in the cache.
const PIECE_ITEMS: usize = 1024;
const WRITTEN_BIT: u8 = 4;
const SAVED_FLAGS: u16 = Step::FIRST | Step::FAULTED;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RestoreError {
    #[error("it is not an engine's snapshot, or it is damaged")]
    Damaged,
    #[error("it has format {0}, and this release reads format {VERSION}")]
    Version(u8),
    #[error("the state of block `{0}` does not fit its type")]
    State(String),
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedForce {
    pub slot: u32,
    pub shown: (u64, Quality),
    pub hidden: (u64, Quality),
}

/// The state outside the slots and the blocks.
#[derive(Serialize, Deserialize)]
pub(super) struct Rest {
    /// Those that differ from the file's, by slot.
    pub objects: Vec<(u32, Value)>,
    pub fed: Vec<Sample>,
    pub forces: Vec<SavedForce>,
    pub times: Vec<TaskTime>,
    pub spare_cells: BTreeMap<String, Sample>,
    pub has_scanned: bool,
    pub wall_unix_ns: i64,
    pub outage_ns: u64,
}

impl Engine {
    pub(super) fn rest(&self) -> Rest {
        let objects = self.layout.object_slots.iter().filter_map(|slot| {
            let at = self.slots[*slot as usize].bits as usize;
            let is_original = Arc::ptr_eq(&self.objects[at], &self.layout.objects[at]);
            (!is_original).then(|| (*slot, self.objects[at].value.clone()))
        });
        let forces = self.forces.iter().map(|(slot, force)| SavedForce {
            slot: *slot,
            shown: (force.shown.bits, force.shown.quality),
            hidden: (force.hidden.bits, force.hidden.quality),
        });
        Rest {
            objects: objects.collect(),
            fed: self.fed.clone(),
            forces: forces.collect(),
            times: self.times.clone(),
            spare_cells: self.spare_cells.clone(),
            has_scanned: self.has_scanned,
            wall_unix_ns: self.context.wall_unix_ns,
            outage_ns: self.context.outage_ns,
        }
    }

    fn state_size_hint(&self) -> usize {
        self.slots.len() * SLOT_BYTES + (self.steps.len() + self.fed.len()) * 24 + 256
    }

    /// Appends the state in pieces. `drain` may take what is in `bytes` after each.
    fn write_state(&self, bytes: &mut Vec<u8>, mut drain: impl FnMut(&mut Vec<u8>)) {
        for slots in self.slots.chunks(PIECE_ITEMS) {
            let start = bytes.len();
            bytes.resize(start + slots.len() * SLOT_BYTES, 0);
            for (place, slot) in
                bytes[start..].as_chunks_mut::<SLOT_BYTES>().0.iter_mut().zip(slots)
            {
                place[..8].copy_from_slice(&{ slot.bits }.to_le_bytes());
                place[8] =
                    slot.quality as u8 | if slot.has(Slot::WRITTEN) { WRITTEN_BIT } else { 0 };
            }
            drain(bytes);
        }
        for steps in self.steps.chunks(PIECE_ITEMS) {
            for step in steps {
                bytes.extend_from_slice(&[(step.flags & SAVED_FLAGS) as u8, 0, 0, 0, 0]);
                let start = bytes.len();
                let (bank, place) = step.state_at();
                self.banks[bank].save(place, bytes);
                let len = (bytes.len() - start) as u32;
                bytes[start - 4..start].copy_from_slice(&len.to_le_bytes());
            }
            drain(bytes);
        }
        codec::encode_into(&self.rest(), bytes);
        drain(bytes);
    }

    /// Equal for engines of one project that would behave alike from here on.
    pub fn hash(&self) -> u64 {
        let mut hasher = Xxh3Default::new();
        self.write_state(&mut Vec::new(), |piece| {
            hasher.update(piece);
            piece.clear();
        });
        hasher.digest()
    }

    /// All state, tuned values and forces included. Events that have not been drained are not.
    pub fn save(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.layout.directory.len() + self.state_size_hint());
        bytes.extend_from_slice(MAGIC);
        bytes.push(VERSION);
        bytes.extend_from_slice(&self.layout.directory);
        self.write_state(&mut bytes, |_| {});
        bytes.extend_from_slice(&xxh3_64(&bytes).to_le_bytes());
        bytes
    }

    /// Replaces all state, or on an error none. A snapshot of another project is carried over by
    /// the rules of `adopt`.
    pub fn restore(&mut self, bytes: &[u8]) -> Result<(), RestoreError> {
        let body = open(bytes)?;
        let is_same_project = body.starts_with(&self.layout.directory);
        let (directory, body) =
            codec::decode_prefix::<Directory>(body).or(Err(RestoreError::Damaged))?;
        let Parts { slots, states, rest } = split(&directory, body).ok_or(RestoreError::Damaged)?;
        let migration = Migration::plan(directory, &self.layout);
        let mut fresh = Self::new(self.layout.clone());
        let kept_flags = if is_same_project { SAVED_FLAGS } else { Step::FIRST };
        for found in migration.matches.iter().filter(|found| found.keeps_state) {
            let ((flags, state), step) = (states[found.old], &mut fresh.steps[found.new]);
            let misfit = |_| RestoreError::State(self.layout.blocks[found.new].name.clone());
            let (bank, place) = step.state_at();
            fresh.banks[bank].load(place, state).map_err(misfit)?;
            step.flags = (step.flags & !SAVED_FLAGS) | (u16::from(flags) & kept_flags);
        }
        fresh.take_over(&migration, &slots, rest);
        fresh.context.faults = fresh.faulted().count();
        *self = fresh;
        Ok(())
    }
}

/// What lies between the version and the checksum.
fn open(bytes: &[u8]) -> Result<&[u8], RestoreError> {
    let (content, checksum) = bytes.split_last_chunk().ok_or(RestoreError::Damaged)?;
    match content.strip_prefix(MAGIC) {
        _ if xxh3_64(content) != u64::from_le_bytes(*checksum) => Err(RestoreError::Damaged),
        Some([VERSION, body @ ..]) => Ok(body),
        Some([version, ..]) => Err(RestoreError::Version(*version)),
        _ => Err(RestoreError::Damaged),
    }
}

struct Parts<'a> {
    slots: Vec<Slot>,
    /// Each block's flags and own state.
    states: Vec<(u8, &'a [u8])>,
    rest: Rest,
}

fn split<'a>(directory: &Directory, body: &'a [u8]) -> Option<Parts<'a>> {
    let slot_count = directory.is_coherent().then_some(directory.configured.len())?;
    let (slots, mut body) = body.split_at_checked(slot_count * SLOT_BYTES)?;
    let slots = slots.as_chunks::<SLOT_BYTES>().0.iter().map(|[bits @ .., tag]| Slot {
        bits: u64::from_le_bytes(*bits),
        quality: [Quality::Good, Quality::Uncertain, Quality::Bad, Quality::Bad]
            [usize::from(tag & 3)],
        flags: if tag & WRITTEN_BIT == 0 { 0 } else { Slot::WRITTEN },
    });
    let mut states = Vec::with_capacity(directory.blocks.len());
    for _ in &directory.blocks {
        let ([flags, len @ ..], after) = body.split_first_chunk::<5>()?;
        let (state, after) = after.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        states.push((*flags, state));
        body = after;
    }
    Some(Parts { slots: slots.collect(), states, rest: codec::decode(body).ok()? })
}
