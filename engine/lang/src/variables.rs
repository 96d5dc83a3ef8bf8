//! What a script remembers from scan to scan.

use bumpless_signal::Scalar;
use serde::{Deserialize, Serialize};

/// A script's variables. Given to a script with other declarations, they start afresh; given to
/// one whose statements alone differ, they carry on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Variables {
    /// A hash of the declarations.
    layout: u64,
    pub(crate) values: Vec<Scalar>,
}

impl Variables {
    /// Adds `count` values and returns the slot of the first.
    pub(crate) fn allocate(&mut self, value: Scalar, count: usize) -> usize {
        let slot = self.values.len();
        self.values.resize(slot + count, value);
        slot
    }

    /// FNV-1a, spelled out because the hash is stored and must never change.
    pub(crate) fn record(&mut self, declaration: &str) {
        for byte in declaration.bytes() {
            self.layout = (self.layout ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }

    /// Allocates only when the script has been replaced.
    pub(crate) fn fit(&mut self, initial: &Self) {
        if self.layout != initial.layout {
            self.clone_from(initial);
        }
        // Past the last declaration lie only loop limits and the like, set before each use.
        self.values.resize(initial.values.len(), Scalar::Int(0));
    }
}
