//! Commands that act once.

use bumpless_engine::{Input, Io};
use serde::{Deserialize, Serialize};

/// Pressed by a rising edge, and by every write of true, so that an operator need not write false
/// in between. A bad input presses nothing and counts as unchanged.
///
/// A true that the block is born with presses nothing either. It is the remains of an old write,
/// kept in a pulled project or through a change, and must not start the plant again.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Button(bumpless_kernels::logic::Edge);

impl Button {
    pub fn pressed(&mut self, io: &Io, pin: Input<bool>) -> bool {
        let down = io.peek(pin);
        if io.is_bad(pin) {
            return false;
        }
        let rose = self.0.rose(down) && (io.wired(pin) || !io.first());
        rose || (down && io.written(pin))
    }
}

/// True and not bad: how a permit, a request or a feedback is read.
pub(crate) fn affirmed(io: &Io, pin: Input<bool>) -> bool {
    io.peek(pin) && !io.is_bad(pin)
}
