//! Regulatory control: the PID, and what stands between it and the plant.

mod autotune;
mod back;
mod outputs;
mod pid;
mod routing;

use bumpless_engine::{BlockType, words};

const GROUP: &str = "Control";

pub(crate) const BLOCKS: &[BlockType] = &[
    pid::Pid::TYPE,
    autotune::Autotune::TYPE,
    routing::GainSchedule::TYPE,
    routing::Ratio::TYPE,
    routing::Override::TYPE,
    routing::SplitRange::TYPE,
    routing::Station::TYPE,
    outputs::OnOff::TYPE,
    outputs::ThreeStep::TYPE,
    outputs::TimeProportion::TYPE,
];

words! {
    pub(crate) Action { Reverse = "reverse", Direct = "direct" }
}

impl Action {
    /// Turns `sp - pv` into an error that calls for more output.
    fn sign(self) -> f64 {
        if self == Self::Reverse { 1.0 } else { -1.0 }
    }
}
