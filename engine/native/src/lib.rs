//! The native block library.

mod arithmetic;
mod timers;

pub static BLOCKS: bumpless_engine::Family = &[arithmetic::BLOCKS, timers::BLOCKS];
