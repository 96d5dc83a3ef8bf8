//! Arithmetic on reals.

use bumpless_engine::prelude::*;

const GROUP: &str = "Arithmetic";
pub const BLOCKS: &[BlockType] = &[Add::TYPE];

block! {
    /// Sum of the inputs.
    Add("add", GROUP) {
        input in_[2..=64]: f64 = 0, "Term";
        output out: f64, "The sum";
    }
}

impl Block for Add {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let sum = io.run(self.in_).iter().fold(0.0, |sum, term| sum + io.get(term));
        io.set(self.out, sum);
    }
}
