//! The function blocks of the Honeywell HC900, as `hc900.NAME`.

mod access;
mod alarms;
mod auxiliary;
mod calculations;
mod carbon;
mod field;
mod invert;
mod logic;
mod loops;
mod maths;
mod output_stages;
mod peers;
mod programs;
mod requests;
mod selectors;
mod sequencer;
mod system;
mod timers;

pub static BLOCKS: bumpless_engine::Family = &[
    field::BLOCKS,
    logic::BLOCKS,
    timers::BLOCKS,
    maths::BLOCKS,
    calculations::BLOCKS,
    selectors::BLOCKS,
    auxiliary::BLOCKS,
    loops::BLOCKS,
    output_stages::BLOCKS,
    programs::BLOCKS,
    sequencer::BLOCKS,
    access::BLOCKS,
    alarms::BLOCKS,
    peers::BLOCKS,
    system::BLOCKS,
];

/// The vendor's rates and running times are in minutes.
const MINUTE_S: f64 = 60.0;
