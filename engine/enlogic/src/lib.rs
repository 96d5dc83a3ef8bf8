//! The blocks of the EnLogic soft controller.
//!
//! EnLogic can wire every setting, so settings are inputs here, and times are reals in the unit
//! that the pin's name gives (seconds if it gives none).

mod arithmetic;
mod calendar;
mod condition;
mod devices;
mod filters;
mod generators;
mod logic;
mod metering;
mod monitors;
mod packing;
mod regulators;
mod script;
mod selectors;
mod shared;
mod stations;
mod system;
mod timers;

pub static BLOCKS: bumpless_engine::Family = &[
    arithmetic::BLOCKS,
    logic::BLOCKS,
    selectors::BLOCKS,
    monitors::BLOCKS,
    filters::BLOCKS,
    generators::BLOCKS,
    timers::BLOCKS,
    calendar::BLOCKS,
    regulators::BLOCKS,
    stations::BLOCKS,
    devices::valves::BLOCKS,
    devices::gate::BLOCKS,
    devices::pump::BLOCKS,
    metering::BLOCKS,
    packing::BLOCKS,
    script::BLOCKS,
    condition::BLOCKS,
    system::controller::BLOCKS,
    system::links::BLOCKS,
    system::storage::BLOCKS,
    system::modem::BLOCKS,
];
