//! The states of a project's blocks of one type, side by side in the order of their batches.
//!
//! With an allocation each they would lie scattered over the heap, and a large project's scan would
//! wait for memory at every one.

use super::{Block, Check, Context, Io, Setup};
use crate::slot::{Object, Slot};
use bumpless_signal::codec::{self, DecodeError};
use serde::{Serialize, de::DeserializeOwned};
use std::{any::Any, fmt::Debug, marker::PhantomData};

/// `at` is a block's place in the bank.
pub(crate) trait Bank: Any + Send {
    /// Runs the blocks from `at` on, whose slots begin at `firsts`, and stops at one that leaves
    /// effects. `context.finished` counts the others, so that a panic too is traced to its block.
    fn scan(
        &mut self,
        at: usize,
        firsts: &[u32],
        slots: &mut [Slot],
        context: &mut Context,
        objects: &[Object],
    );
    fn latch(&mut self, at: usize, io: &mut Io);
    fn setup(&self, setup: &mut Setup);
    fn check(&self, check: &mut Check);
    fn save(&self, at: usize, bytes: &mut Vec<u8>);
    fn load(&mut self, at: usize, bytes: &[u8]) -> Result<(), DecodeError>;
    fn reset(&mut self, at: usize);
    /// Does nothing unless the other bank is of the same type.
    fn swap(&mut self, at: usize, other: &mut dyn Bank, other_at: usize);
    fn state(&self, at: usize) -> &dyn Debug;
}

/// What the `S` of a [`Block`] must be.
pub trait State: Default + Debug + Serialize + DeserializeOwned + Send + 'static {}

impl<S: Default + Debug + Serialize + DeserializeOwned + Send + 'static> State for S {}

struct States<B, S>(Vec<S>, PhantomData<fn() -> B>);

pub(super) fn new<B: Block<S>, S: State>(blocks: usize) -> Box<dyn Bank> {
    let mut states = Vec::with_capacity(blocks);
    while states.len() < blocks {
        states.push(S::default());
    }
    Box::new(States::<B, S>(states, PhantomData))
}

impl<B: Block<S>, S: State> Bank for States<B, S> {
    fn scan(
        &mut self,
        at: usize,
        firsts: &[u32],
        slots: &mut [Slot],
        context: &mut Context,
        objects: &[Object],
    ) {
        context.finished = 0;
        let (states, width) = (&mut self.0[at..][..firsts.len()], usize::from(B::WIDTH));
        for (first, state) in firsts.iter().zip(states) {
            // This check spares the compiler one at every pin.
            let (_, slots) = slots.split_at_mut(*first as usize);
            assert!(slots.len() >= width);
            B::PINS.scan(&mut Io::new(slots, objects, context), state);
            if !context.effects.is_empty() {
                return;
            }
            context.finished += 1;
        }
    }

    fn latch(&mut self, at: usize, io: &mut Io) {
        B::PINS.latch(io, &mut self.0[at]);
    }

    fn setup(&self, setup: &mut Setup) {
        B::PINS.setup(setup);
    }

    fn check(&self, check: &mut Check) {
        B::PINS.check(check);
    }

    fn save(&self, at: usize, bytes: &mut Vec<u8>) {
        codec::encode_into(&self.0[at], bytes);
    }

    fn load(&mut self, at: usize, bytes: &[u8]) -> Result<(), DecodeError> {
        self.0[at] = codec::decode(bytes)?;
        Ok(())
    }

    fn reset(&mut self, at: usize) {
        self.0[at] = S::default();
    }

    fn swap(&mut self, at: usize, other: &mut dyn Bank, other_at: usize) {
        if let Some(other) = (other as &mut dyn Any).downcast_mut::<Self>() {
            std::mem::swap(&mut self.0[at], &mut other.0[other_at]);
        }
    }

    fn state(&self, at: usize) -> &dyn Debug {
        &self.0[at]
    }
}
