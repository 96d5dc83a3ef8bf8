//! The handle through which gRPC, servers and tests use the cluster, from any node.

mod apply;
mod host;
mod status;
mod submit;
mod switchover;

pub use apply::{Change, Preview};
pub use status::Status;

use crate::{Error, FieldPlan, Report, Summary, shared::Shared};
use bumpless_consensus::Consensus;
use bumpless_engine::Engine;
use bumpless_replication::Machine;
use std::sync::Arc;
use tokio::{sync::watch, time::timeout};

/// Cheap to clone.
#[derive(Clone)]
pub struct Controller(Arc<Shared>);

impl Controller {
    pub(crate) fn new(shared: Arc<Shared>) -> Self {
        Self(shared)
    }

    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.0
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// For membership and the flight recorder. Entries go through [`Self::submit`].
    pub fn consensus(&self) -> &Consensus {
        &self.0.consensus
    }

    /// Runs `look` on the scan thread between two entries, so it must be quick: copy out, and do
    /// the rest elsewhere. It sees this node's state, which is stale unless [`Self::is_current`].
    pub async fn read<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Machine) -> T + Send + 'static,
    ) -> Result<T, Error> {
        self.0.ask(|scan_loop| look(&scan_loop.machine)).await
    }

    /// Changes this node's engine behind the log's back, for testing that divergence is found.
    pub async fn corrupt(
        &self,
        change: impl FnOnce(&mut Engine) + Send + 'static,
    ) -> Result<(), Error> {
        self.0.ask(|scan_loop| scan_loop.machine.engine_mut().map_or((), change)).await
    }

    /// Changes after each entry. Do not hold a borrow of it: the scan thread writes it.
    pub fn summary(&self) -> watch::Receiver<Summary> {
        self.0.summary.subscribe()
    }

    /// Whether this node's state follows a live master. A failover is too short to end that.
    pub fn is_current(&self) -> bool {
        self.0.is_current()
    }

    /// This node alone, with no waiting.
    pub fn report(&self) -> Report {
        Report::of(&self.0)
    }

    /// That of the running project.
    pub fn plan(&self) -> Option<Arc<dyn FieldPlan>> {
        self.0.summary.borrow().plan.clone()
    }

    /// Waits a while for this node's own state to get somewhere, and says whether it did.
    async fn reaches(&self, goal: impl FnMut(&Summary) -> bool) -> bool {
        matches!(timeout(self.0.patience(), self.summary().wait_for(goal)).await, Ok(Ok(_)))
    }
}
