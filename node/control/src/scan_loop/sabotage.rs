//! Removes a safety rule on purpose, so that a checker can be shown to notice. A release has none
//! of this.

use crate::Field;
use bumpless_engine::Engine;
use bumpless_io::Permit;
use bumpless_replication::{Frame, Machine};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sabotage {
    /// Drivers write without asking whether the lease still holds.
    NoLeaseCheck,
    /// A scan's outputs leave as soon as its frame is made.
    OutputBeforeCommit,
}

pub(super) fn permit(sabotage: Option<Sabotage>, permit: Permit) -> Permit {
    match sabotage {
        Some(Sabotage::NoLeaseCheck) => Permit::new(permit.term(), || true),
        _ => permit,
    }
}

pub(super) fn before_commit(
    sabotage: Option<Sabotage>,
    machine: &Machine,
    frame: &Frame,
    field: &mut Box<dyn Field>,
) {
    let (Some(Sabotage::OutputBeforeCommit), Some(running)) = (sabotage, machine.engine()) else {
        return;
    };
    let mut ahead = Engine::new(running.layout().clone());
    if ahead.restore(&running.save()).is_ok() {
        frame.inputs.iter().for_each(|(index, sample)| ahead.set_input(*index as usize, *sample));
        ahead.scan(&frame.tick(machine.clock().time_ns, ahead.period()));
        field.write(
            &(0..ahead.outputs().len()).map(|index| ahead.output(index)).collect::<Vec<_>>(),
        );
    }
}
