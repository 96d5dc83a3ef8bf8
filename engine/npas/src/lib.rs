//! The blocks of Yokogawa STARDOM's NPAS POU library, as `npas.NAME`.
//!
//! The manual describes only the switch instruments. The rest is model-derived, and says so.

/// The "chosen" note of a block that the manual only names, and anything particular to it.
macro_rules! modelled {
    ($($more:literal)?) => {
        concat!(
            "All pins, defaults and rules: the manual gives only a name and a purpose.",
            $(" ", $more)?
        )
    };
}

mod base;
mod controllers;
mod corrections;
mod distributors;
mod dynamics;
mod field;
mod instruments;
mod loaders;
mod programs;
mod selectors;
mod sequence;
mod setters;
mod shared;
mod switches;

pub static BLOCKS: bumpless_engine::Family = &[
    field::BLOCKS,
    controllers::BLOCKS,
    loaders::BLOCKS,
    setters::BLOCKS,
    programs::BLOCKS,
    selectors::BLOCKS,
    distributors::BLOCKS,
    dynamics::BLOCKS,
    corrections::BLOCKS,
    switches::BLOCKS,
    sequence::BLOCKS,
    instruments::BLOCKS,
    base::BLOCKS,
];
