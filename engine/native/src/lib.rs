//! The native block library, whose type names have no prefix.

mod alarms;
mod arithmetic;
pub mod base;
mod bits;
mod button;
mod compare;
mod control;
mod counters;
mod dynamics;
mod equipment;
mod formulas;
mod logic;
mod measurement;
mod plant;
mod redundancy;
mod select;
mod sequence;
mod timers;
mod totals;

pub static BLOCKS: bumpless_engine::Family = &[
    arithmetic::BLOCKS,
    compare::BLOCKS,
    select::BLOCKS,
    logic::BLOCKS,
    bits::BLOCKS,
    timers::BLOCKS,
    counters::BLOCKS,
    measurement::BLOCKS,
    dynamics::BLOCKS,
    totals::BLOCKS,
    control::BLOCKS,
    equipment::BLOCKS,
    sequence::BLOCKS,
    alarms::BLOCKS,
    formulas::BLOCKS,
    plant::BLOCKS,
    redundancy::BLOCKS,
];
