//! The blocks of the operator's screen. They do their logic; a console draws them from their pins,
//! and presses a button by writing true and then false.

pub(crate) mod journal;
pub(crate) mod panels;
pub(crate) mod recorders;

use bumpless_engine::prelude::*;
use bumpless_kernels::logic::Edge;

const GROUP: &str = "Operator screen";

pins! {
    Caption {
        param panel: String, "Elements with the same text here are drawn together.";
        param label: String, "The caption.";
    }
}

/// The rising edges. They are looked for in every scan, so a blocked press is lost, not put off.
pub(crate) fn presses<const N: usize>(
    io: &mut Io,
    edges: &mut [Edge; N],
    buttons: [Input<bool>; N],
) -> [bool; N] {
    std::array::from_fn(|index| edges[index].rose(io.get(buttons[index])))
}
