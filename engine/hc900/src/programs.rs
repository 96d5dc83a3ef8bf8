//! The setpoint programmer and scheduler, with their companions.

mod companions;
mod programmer;
mod runner;
mod scheduler;

use bumpless_engine::BlockType;

const GROUP: &str = "Setpoint programs";

pub(crate) const BLOCKS: &[BlockType] = &[
    programmer::Programmer::TYPE,
    companions::Events::TYPE,
    companions::Synchroniser::TYPE,
    scheduler::Scheduler::TYPE,
    companions::AuxiliarySetpoints::TYPE,
    companions::StateSwitch::TYPE,
    companions::StateFlags::TYPE,
];
