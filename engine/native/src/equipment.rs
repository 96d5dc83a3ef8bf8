//! Motors, valves and their protection. Every output here is always good, so that a stop reaches
//! the field whatever has gone bad.

mod duty;
mod interlock;
mod motor;
mod valve;

use bumpless_engine::BlockType;

const GROUP: &str = "Equipment";

pub(crate) const BLOCKS: &[BlockType] = &[
    motor::Motor::TYPE,
    valve::Valve::TYPE,
    duty::Duty::TYPE,
    duty::Stages::TYPE,
    interlock::Interlock::TYPE,
];
