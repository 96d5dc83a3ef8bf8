//! A master that reaches none of its devices makes way for a standby that does.
//!
//! Standbys try a device only when asked, and the master asks only about devices that it has no
//! connection to. If no standby gets an answer, nothing moves.

use super::{ROUND, hand_over};
use crate::{Controller, calls::Call};
use std::time::Duration;
use tokio::time::{Instant, sleep};

/// A device that restarts must not move mastership.
const LOST_FOR: Duration = Duration::from_secs(1);
/// For a node that has reached no device since it took over: the standby that seems better placed
/// may be the one that just gave up.
const NEVER_REACHED_FOR: Duration = Duration::from_secs(10);

pub(super) async fn watch(controller: &Controller) {
    let shared = controller.shared();
    let mut has_reached = false;
    let mut well_at = Instant::now();
    loop {
        sleep(ROUND).await;
        let Ok(Some(health)) = shared.ask(|scan_loop| scan_loop.field_health()).await else {
            (has_reached, well_at) = (false, Instant::now());
            continue;
        };
        if health.cut_off_from.is_empty() {
            has_reached |= health.faults.is_some();
            well_at = Instant::now();
            continue;
        }
        let was_handed_the_loss = !has_reached
            && shared.local.lock().probed_at.is_some_and(|at| at.elapsed() < 2 * NEVER_REACHED_FOR);
        if well_at.elapsed() < if was_handed_the_loss { NEVER_REACHED_FOR } else { LOST_FOR } {
            continue;
        }
        let probe = Call::Probe(health.cut_off_from);
        for standby in shared.standbys() {
            if shared.call(standby, &probe, shared.patience()).await == Ok(true)
                && is_still_cut_off(controller).await
            {
                let _ = hand_over(controller, Some(standby), "it reaches no field device").await;
                break;
            }
        }
        well_at = Instant::now();
    }
}

/// The devices may have just come back for everyone, so the drivers get time to notice.
async fn is_still_cut_off(controller: &Controller) -> bool {
    sleep(LOST_FOR).await;
    let health = controller.shared().ask(|scan_loop| scan_loop.field_health()).await;
    matches!(health, Ok(Some(health)) if !health.cut_off_from.is_empty())
}
