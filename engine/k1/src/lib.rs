//! The blocks of the K1-70 and K1-102 logic controllers. Where the vendor packs several elements or
//! channels into one block, a type here is one of them, under the block's name.

mod arithmetic;
mod channels;
mod comparison;
mod logic;
mod network;
mod programs;
mod regulators;
mod screen;
mod selectors;
mod sequences;
mod system;
mod timers;

pub static BLOCKS: bumpless_engine::Family = &[
    channels::BLOCKS,
    network::BLOCKS,
    arithmetic::BLOCKS,
    logic::BLOCKS,
    regulators::BLOCKS,
    selectors::BLOCKS,
    comparison::BLOCKS,
    timers::BLOCKS,
    sequences::BLOCKS,
    programs::BLOCKS,
    system::BLOCKS,
    screen::panels::BLOCKS,
    screen::recorders::BLOCKS,
    screen::journal::BLOCKS,
];
