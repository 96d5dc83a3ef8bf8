//! The scan loop and a node's roles, on any clock, network and disk.
//!
//! [`start`] gives a [`ScanLoop`], to be run where nothing else competes with it, and a
//! [`Controller`], through which everything else reads and changes the cluster from any node.

mod calls;
mod controller;
mod duties;
mod error;
mod platform;
mod report;
mod scan_loop;
mod shared;

pub use controller::{Change, Controller, Preview, Status};
pub use error::Error;
pub use platform::{Field, FieldPlan, PeerEvent, Platform};
pub use report::{Report, Role};
#[cfg(feature = "sabotage")]
pub use scan_loop::sabotage::Sabotage;
pub use scan_loop::{ScanLoop, ScanStats, Summary};
pub use shared::Parts;

use shared::Shared;
use std::sync::Arc;

/// Spawns the node's background duties on the current runtime. They end with the scan loop.
pub fn start(parts: Parts) -> (Controller, ScanLoop) {
    let (shared, inbox) = Shared::new(parts);
    let controller = Controller::new(Arc::new(shared));
    let shared = controller.shared().clone();
    shared.spawn(calls::serve(controller.clone()));
    shared.spawn(duties::run(controller.clone()));
    (controller, ScanLoop::new(shared, inbox))
}
