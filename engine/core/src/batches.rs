//! The order in which the scan really visits blocks: those of one type together, so that one call
//! runs many and the processor overlaps them.
//!
//! No result can tell it from the scan order. Two blocks that share a wire, in either direction,
//! keep their order, and nothing passes a block that writes to other blocks.

use crate::{
    BlockType, Layout, Role,
    layout::{Conversion, PlacedBlock, Wire},
    slot::Slot,
};
use std::{collections::BTreeMap, ops::Range};

/// Blocks change places only among this many, whose slots then stay in the cache meanwhile.
const WINDOW_BLOCKS: usize = 256;

/// Blocks of one type with no wire between them. Its ranges are of the lists in [`Batches`].
pub(crate) struct Batch {
    pub bank: u16,
    /// Where its states begin in that bank.
    pub place: u32,
    pub members: Range<u32>,
    pub copies: Range<u32>,
    pub conversions: Range<u32>,
}

#[derive(Default)]
pub(crate) struct Batches {
    pub all: Vec<Batch>,
    /// Each task's part of `all`.
    pub of_task: Vec<Range<usize>>,
    /// Each bank's type, and how many blocks it holds.
    pub banks: Vec<(&'static BlockType, usize)>,
    /// Places in `Layout::blocks`.
    pub members: Vec<u32>,
    /// Each member's first slot.
    pub firsts: Vec<u32>,
    /// Wires that need no conversion, as the slots that they run from and to.
    pub copies: Vec<[u32; 2]>,
    pub conversions: Vec<Wire>,
}

impl Batches {
    pub fn of(layout: &Layout) -> Self {
        let mut batches = Self::default();
        let mut banks_by_type = BTreeMap::new();
        let bank_of = |block: &PlacedBlock| {
            let block_type = block.shape.block_type;
            *banks_by_type.entry(std::ptr::from_ref(block_type)).or_insert_with(|| {
                batches.banks.push((block_type, 0));
                batches.banks.len() as u16 - 1
            })
        };
        let banks: Vec<u16> = layout.blocks.iter().map(bank_of).collect();
        for task in &layout.tasks {
            let (first, mut start) = (batches.all.len(), task.blocks.start);
            while start < task.blocks.end {
                let ahead = &layout.blocks[start..task.blocks.end.min(start + WINDOW_BLOCKS)];
                let sender = ahead.iter().position(|block| sends(layout, block));
                let window = start..start + sender.unwrap_or(ahead.len()).max(1);
                let levels = levels(layout, window.clone());
                let mut sorted = Vec::from_iter(window.clone());
                let key = |at: &usize| (levels[at - start], banks[*at]);
                sorted.sort_by_key(key);
                for members in sorted.chunk_by(|a, b| key(a) == key(b)) {
                    batches.push(layout, banks[members[0]], members);
                }
                start = window.end;
            }
            batches.of_task.push(first..batches.all.len());
        }
        batches
    }

    fn push(&mut self, layout: &Layout, bank: u16, members: &[usize]) {
        let ends = |all: &Self| [all.members.len(), all.copies.len(), all.conversions.len()];
        let before = ends(self);
        for &at in members {
            self.members.push(at as u32);
            self.firsts.push(layout.blocks[at].first);
            for wire in layout.wires_in(&layout.blocks[at].wires) {
                match wire.conversion {
                    Conversion::None => self.copies.push([wire.from, wire.to]),
                    _ => self.conversions.push(*wire),
                }
            }
        }
        let (after, held) = (ends(self), self.banks[usize::from(bank)].1);
        self.banks[usize::from(bank)].1 += members.len();
        let [members, copies, conversions] = [0, 1, 2].map(|n| before[n] as u32..after[n] as u32);
        self.all.push(Batch { bank, place: held as u32, members, copies, conversions });
    }
}

#[inline(always)]
pub(crate) fn part<'a, T>(list: &'a [T], range: &Range<u32>) -> &'a [T] {
    &list[range.start as usize..range.end as usize]
}

fn sends(layout: &Layout, block: &PlacedBlock) -> bool {
    let mut pins = block.shape.pins.iter().zip(&layout.slots[block.slots()]);
    pins.any(|(pin, slot)| pin.role == Role::Target && slot.has(Slot::WIRED))
}

/// Numbers the blocks so that of two that share a wire, the later in scan order has the higher.
fn levels(layout: &Layout, window: Range<usize>) -> Vec<u16> {
    let blocks = &layout.blocks[window];
    let mut levels = vec![0; blocks.len()];
    for (at, block) in blocks.iter().enumerate() {
        let sources = layout.wires_in(&block.wires).iter().filter_map(|wire| {
            let owner = blocks.partition_point(|block| block.first <= wire.from).checked_sub(1)?;
            blocks[owner].slots().contains(&(wire.from as usize)).then_some(owner)
        });
        for earlier in sources.clone().filter(|source| *source < at) {
            levels[at] = levels[at].max(levels[earlier] + 1);
        }
        for later in sources.filter(|source| *source > at) {
            levels[later] = levels[later].max(levels[at] + 1);
        }
    }
    levels
}
