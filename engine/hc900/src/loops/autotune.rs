//! The relay test that stands for Accutune.

use super::law::{Error, Law};
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    autotune::{RelayTest, Rule},
    number::clamp,
    pid::Limits,
};

const SWITCHING_ERROR_PERCENT: f64 = 0.5;
const RISES: u32 = 3;
const LONGEST: Duration = Duration::from_hours(4);

pins! {
    pub(super) Autotune {
        param accutune: bool, "Allows autotune.";
        param tune_step: f64 = 10 [0..], "How far autotune swings the output either way, in percent.";
        param at_out_lo: f64 = -5, "The lowest output during autotune.";
        param at_out_hi: f64 = 105, "The highest.";
        output ati: bool, "Autotune is running.";
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Test {
    relay: RelayTest,
    /// The output before the test, to which the loop returns.
    pub centre: f64,
    set: usize,
    is_reverse: bool,
}

impl Test {
    pub fn new(centre: f64, set: usize, is_reverse: bool) -> Self {
        Self { relay: RelayTest::default(), centre, set, is_reverse }
    }
}

impl Autotune {
    /// The test's output, or `None` once it is over, with the loop retuned if it succeeded.
    pub fn step(
        &self,
        io: &mut Io,
        test: &mut Test,
        law: &Law,
        sample: Error,
        limits: &Limits,
    ) -> Option<f64> {
        if !io.get(self.accutune) || sample.is_reverse != test.is_reverse {
            return None;
        }
        let (step, lo, hi) =
            (io.get(self.tune_step), io.get(self.at_out_lo), io.get(self.at_out_hi));
        let [low, high] = [-step, step]
            .map(|swing| clamp(clamp(test.centre + swing, lo, hi), limits.lo, limits.hi));
        match test.relay.step(sample.error, SWITCHING_ERROR_PERCENT, io.dt()) {
            Some(cycle) if test.relay.rises == RISES => {
                law.retune(
                    io,
                    test.set,
                    Rule::ZIEGLER_NICHOLS_PID.apply(&cycle, (high - low) / 2.0),
                );
                None
            }
            _ => {
                (test.relay.elapsed() < LONGEST).then_some(if test.relay.high { high } else { low })
            }
        }
    }
}
