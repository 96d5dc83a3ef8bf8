//! The blocks of TAC Menta 3, the language of the Xenta building controllers.

mod calendar;
mod expressions;
mod functions;
mod inputs;
mod late;
mod logic;
mod operators;
mod optimiser;
mod outputs;
mod probes;
mod regulators;
mod sequencer;
mod sources;
mod system;
mod timers;

pub static BLOCKS: bumpless_engine::Family = &[
    inputs::BLOCKS,
    outputs::BLOCKS,
    sources::BLOCKS,
    logic::BLOCKS,
    late::BLOCKS,
    timers::BLOCKS,
    functions::BLOCKS,
    regulators::BLOCKS,
    sequencer::BLOCKS,
    optimiser::BLOCKS,
    calendar::BLOCKS,
    system::BLOCKS,
    expressions::BLOCKS,
    operators::BLOCKS,
    probes::BLOCKS,
];
