//! The storage of one pin. All pins of a project lie in one flat array, in scan order.

use bumpless_signal::{Quality, Value};
use std::{any::Any, sync::Arc};

/// Packed, because a large project's scan is bound by memory traffic.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(2))]
pub struct Slot {
    pub(crate) bits: u64,
    pub(crate) quality: Quality,
    pub(crate) flags: u8,
}

impl Slot {
    pub(crate) const WIRED: u8 = 1;
    /// Written from outside since the block last ran.
    pub(crate) const WRITTEN: u8 = 2;
    /// Pins or links follow from it, so only a project change can alter it.
    pub(crate) const FIXED: u8 = 4;
    pub(crate) const FORCED: u8 = 8;
    /// `bits` is the number of an [`Object`].
    pub(crate) const OBJECT: u8 = 16;
    /// A link or target whose far end is a duration.
    pub(crate) const DURATION: u8 = 32;

    pub(crate) fn new(bits: u64, quality: Quality) -> Self {
        Self { bits, quality, flags: 0 }
    }

    #[inline]
    pub(crate) fn has(self, flags: u8) -> bool {
        self.flags & flags != 0
    }

    #[inline]
    pub(crate) fn take_value(&mut self, from: Self) {
        self.bits = from.bits;
        self.quality = from.quality;
    }
}

/// A value too large for a slot, beside the form in which its block reads it.
pub struct Stored {
    pub(crate) value: Value,
    pub(crate) decoded: Box<dyn Any + Send + Sync>,
}

pub type Object = Arc<Stored>;

impl Stored {
    /// Something that a block derived, which has no value to show.
    pub(crate) fn opaque(decoded: Box<dyn Any + Send + Sync>) -> Object {
        Arc::new(Self { value: Value::Bool(false), decoded })
    }
}
