//! The pins and rules that the regulatory blocks have in common.

mod balance;
mod measurement;
mod mode;
mod setpoint;

pub(crate) use balance::Balance;
pub(crate) use measurement::{Alarm, Measurement};
pub(crate) use mode::{Mode, ReadBack, Status, Turn};
pub(crate) use setpoint::Setpoint;

use bumpless_engine::{Input, Io, Output, Plain};
use bumpless_kernels::number::finite;

/// An entry is an operator's input for a value that the block also moves. It counts in the first
/// scan and when it changes or is written, so that a stale one bumps nothing. Call it in every scan.
pub(crate) fn entered<T: Plain + PartialEq>(
    io: &mut Io,
    entry: Input<T>,
    seen: Output<T>,
) -> Option<T> {
    if io.is_bad(entry) {
        return None;
    }
    let value = io.peek(entry);
    (io.replace(seen, value) != value || io.first() || io.written(entry)).then_some(value)
}

/// The fall back to manual, which lasts until manual has been asked for.
pub(crate) fn falls_back(io: &mut Io, latch: Output<bool>, asks_manual: bool, cause: bool) -> bool {
    let latched = !asks_manual && (cause || io.peek(latch));
    io.set_good(latch, latched);
    latched
}

/// Sets an output that is always good. With no finite value it holds.
pub(crate) fn publish(io: &mut Io, output: Output<f64>, value: f64) {
    io.set_good(output, finite(value).unwrap_or(io.peek(output)));
}
