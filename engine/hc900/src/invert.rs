//! Inputs that the project can invert.

use bumpless_engine::prelude::*;
use bumpless_kernels::number::bit;

pins! {
    /// `in1` onward, or a lone `in`. A type's `channels` decides how many there are.
    pub(crate) Invertible {
        param channels: i64 = 8;
        input in_[channels]: bool, "A signal.";
        param invert: Vec<String> [..=64], "The names of the inputs to negate, wired or not.";
        derived mask: i64;
    }
}

impl Invertible {
    /// The input with this index, from 0, after inversion.
    #[inline]
    pub fn read(&self, io: &mut Io, index: usize) -> bool {
        let inverted = io.get(self.mask).is_some_and(|mask| bit(*mask, index));
        io.get(io.run(self.in_).at(index)) != inverted
    }

    #[inline]
    pub fn count(&self, io: &Io) -> usize {
        io.run(self.in_).len()
    }

    pub fn check(&self, check: &mut Check) {
        let count = check.run(self.in_).len();
        let name = |index: usize| if count == 1 { "in".into() } else { format!("in{}", index + 1) };
        let mut mask = 0;
        for given in check.get(self.invert) {
            match (0..count).find(|index| given.eq_ignore_ascii_case(&name(*index))) {
                Some(index) => mask |= 1 << index,
                None => {
                    let names = (0..count).map(name).collect::<Vec<_>>().join(", ");
                    check.refuse(self.invert, format!("may name {names}, but not `{given}`"));
                }
            }
        }
        check.keep(self.mask, mask);
    }
}
