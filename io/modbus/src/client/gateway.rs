//! Units behind one TCP address get a connection each, so that a dead one holds up no other. This
//! finds the gateway that serves only one, and lets a unit join the connection that works.

use super::session::{Session, SharedLine};
use crate::plan::Device;
use std::sync::{Arc, Weak};

pub(super) enum Finding {
    /// No neighbour answers either.
    Nothing,
    /// The unit's own connection is served, so the unit itself is at fault.
    OwnLineWorks,
    OnlyThisLineWorks(SharedLine),
}

/// After a failure, asks for a neighbour that is known to answer, first on the unit's own line.
pub(super) async fn examine(session: &Session) -> Finding {
    let own = session.line(0);
    let neighbours: Vec<_> = session.neighbours.lock().iter().filter_map(Weak::upgrade).collect();
    let witness = neighbours.iter().find(|neighbour| {
        let is_apart = !Arc::ptr_eq(&neighbour.line(0), &own);
        let planner = neighbour.planner.lock();
        is_apart && planner.is_answering() && planner.route() == 0
    });
    let Some(witness) = witness else { return Finding::Nothing };
    let theirs = witness.line(0);
    if answers(&own, &witness.device).await {
        Finding::OwnLineWorks
    } else if answers(&theirs, &witness.device).await {
        Finding::OnlyThisLineWorks(theirs)
    } else {
        Finding::Nothing
    }
}

async fn answers(line: &SharedLine, device: &Device) -> bool {
    line.lock().await.reaches(device).await
}
