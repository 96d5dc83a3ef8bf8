//! What the scan loop, the duties and the controller's callers have in common.

use crate::{
    Error, Platform, Report, Role, ScanLoop, Summary,
    duties::Agreement,
    scan_loop::{Inbox, Query},
};
use bumpless_consensus::{Consensus, MachineTask, NodeId, View};
use bumpless_engine::Library;
use bumpless_link::Transport;
use parking_lot::Mutex;
use std::{collections::BTreeMap, sync::Arc, time::Duration};
use tokio::{
    sync::{Semaphore, mpsc, oneshot, watch},
    time::Instant,
};
use tokio_util::sync::CancellationToken;

/// Callers past this many wait their turn.
const QUERY_QUEUE: usize = 256;
/// How many entries may be ahead of a frame in the log. Further ones wait their turn.
const CONCURRENT_PROPOSALS: usize = 8;

pub struct Parts {
    pub name: String,
    pub consensus: Consensus,
    /// The receiving end of what `consensus` was started with.
    pub tasks: mpsc::Receiver<MachineTask>,
    pub transport: Arc<dyn Transport>,
    pub library: Library,
    pub platform: Arc<dyn Platform>,
    /// The cluster's setting, from which every patience follows.
    pub lease: Duration,
    /// Random at each start, so that the ids of this node's own requests never repeat.
    pub nonce: u64,
}

pub(crate) struct Shared {
    pub name: String,
    pub consensus: Consensus,
    pub view: watch::Receiver<View>,
    pub transport: Arc<dyn Transport>,
    pub library: Library,
    pub platform: Arc<dyn Platform>,
    pub lease: Duration,
    pub summary: watch::Sender<Summary>,
    pub proposals: Semaphore,
    pub stop: CancellationToken,
    pub local: Mutex<Local>,
    queries: mpsc::Sender<Query>,
}

/// This node's own opinions, which are not replicated.
#[derive(Default)]
pub(crate) struct Local {
    pub agreement: Agreement,
    /// When this node last found itself diverged.
    pub diverged_at: Option<Instant>,
    /// When a master last asked this node to try the field devices.
    pub probed_at: Option<Instant>,
    /// Set for good once the process is asked to end.
    pub leaving: bool,
    /// The other nodes' latest reports, and when each came.
    pub reports: BTreeMap<NodeId, (Instant, Report)>,
    pub next_request: u64,
}

impl Shared {
    pub fn new(parts: Parts) -> (Self, Inbox) {
        let Parts { name, consensus, tasks, transport, library, platform, lease, nonce } = parts;
        let (queries, query_inbox) = mpsc::channel(QUERY_QUEUE);
        let shared = Self {
            name,
            view: consensus.view(),
            consensus,
            transport,
            library,
            platform,
            lease,
            summary: watch::Sender::default(),
            proposals: Semaphore::new(CONCURRENT_PROPOSALS),
            stop: CancellationToken::new(),
            local: Mutex::new(Local { next_request: nonce, ..Local::default() }),
            queries,
        };
        (shared, Inbox { tasks, queries: query_inbox })
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        let stop = self.stop.clone();
        tokio::spawn(async move { stop.run_until_cancelled(task).await });
    }

    /// Runs `query` on the scan thread, between two entries.
    pub async fn ask<T: Send + 'static>(
        &self,
        query: impl FnOnce(&mut ScanLoop) -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, answer) = oneshot::channel();
        let query: Query = Box::new(move |scan_loop| drop(reply.send(query(scan_loop))));
        self.queries.send(query).await.map_err(|_| Error::stopping())?;
        answer.await.map_err(|_| Error::stopping())
    }

    pub async fn offload<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, answer) = oneshot::channel();
        self.platform.offload(Box::new(move || drop(reply.send(work()))));
        answer.await.map_err(|_| Error::Unavailable("a background job failed".into()))
    }

    /// Frees something large away from the scan thread.
    pub fn discard(&self, large: impl Send + 'static) {
        self.platform.offload(Box::new(move || drop(large)));
    }

    /// Longer than any failover, and short enough to be honest about an outage.
    pub fn grace(&self) -> Duration {
        (self.lease * 5).max(Duration::from_millis(500))
    }

    /// How long a request is retried for before its caller hears that there is no master.
    pub fn patience(&self) -> Duration {
        self.grace() * 10
    }

    /// Whether this node's state follows a live master.
    pub fn is_current(&self) -> bool {
        if self.consensus.lease().is_some() {
            return true;
        }
        let (led, scan_expected) = {
            let summary = self.summary.borrow();
            (summary.led_at, summary.scan_expected)
        };
        // A node whose disk has failed still hears the master, but applies nothing.
        if scan_expected.is_some_and(|at| at.elapsed() >= self.grace()) {
            return false;
        }
        let view = self.view.borrow();
        let heard = view.progress.leader_heard.filter(|_| view.caught_up);
        heard.max(led).is_some_and(|at| at.elapsed() < self.grace())
    }

    pub fn standbys(&self) -> Vec<NodeId> {
        let local = self.local.lock();
        let ready = local.reports.iter().filter(|(_, (_, report))| report.role == Role::Standby);
        ready.map(|(id, _)| *id).collect()
    }

    /// The other members.
    pub fn others(&self) -> Vec<NodeId> {
        let me = self.consensus.id();
        self.view.borrow().members.iter().map(|member| member.id).filter(|id| *id != me).collect()
    }
}
