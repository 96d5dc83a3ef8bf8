//! The state that a node's tasks and its handle share.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, OnceLock},
};

use bumpless_link::{NodeId, Transport};
use openraft::async_runtime::WatchReceiver;
use parking_lot::Mutex;
use tokio::{
    sync::{Notify, watch},
    time::{Instant, sleep},
};
use tokio_util::sync::CancellationToken;

use crate::{
    Arbiter, Candidacy, ChangeError, Disk, Member, Settings, Timing, View,
    handover::Handover,
    lease::Lease,
    pair::Pair,
    shipping::Delivery,
    store::Store,
    types::{LogId, Metrics, Raft, is_virtual},
    watchdog::Watchdog,
};

const PATIENCE_LEASES: u32 = 50;

pub(crate) struct Node {
    pub me: NodeId,
    pub settings: Settings,
    pub timing: Timing,
    pub transport: Arc<dyn Transport>,
    pub arbiter: Option<Arc<dyn Arbiter>>,
    pub store: Store,
    pub lease: Arc<Lease>,
    /// Set once the node is admitted.
    pub raft: OnceLock<Raft>,
    pub view: watch::Sender<View>,
    pub live: Mutex<Live>,
    pub pair: Pair,
    pub delivery: Mutex<Delivery>,
    pub changing_members: tokio::sync::Mutex<()>,
    /// Makes the supervisor look again.
    pub wake: Notify,
    pub superseded: CancellationToken,
    pub stop: CancellationToken,
    pub stopped: CancellationToken,
    pub commit_seconds: metrics::Histogram,
}

#[derive(Default)]
pub(crate) struct Live {
    pub candidacy: Candidacy,
    /// The candidacy, lowered while the node is behind or its disk fails.
    pub offer: Candidacy,
    /// It has no reason to think that the cluster has ever run.
    pub may_found: bool,
    /// It leads, and a quorum has answered within a lease.
    pub quorate: bool,
    pub master_heard: Option<Instant>,
    pub watchdog: Watchdog,
    pub contacts: BTreeMap<NodeId, Contact>,
    pub handover: Option<Handover>,
    /// A term, and who has voted for this node in it.
    pub ballot: (u64, BTreeSet<NodeId>),
    /// Where each voter's log ended as it answered this node's call for votes, and in which term.
    pub logs_at_vote: BTreeMap<NodeId, (u64, LogId)>,
    /// A member whose log has another lineage.
    pub stranger: Option<NodeId>,
}

/// A peer's last answer to an append or heartbeat.
#[derive(Clone, Copy)]
pub(crate) struct Contact {
    pub at: Instant,
    pub offer: Candidacy,
    pub votes: bool,
}

impl Node {
    pub fn new(
        settings: Settings,
        transport: Arc<dyn Transport>,
        disk: Arc<dyn Disk>,
        arbiter: Option<Arc<dyn Arbiter>>,
    ) -> Self {
        let lease = Arc::new(Lease::new());
        Self {
            me: settings.me,
            timing: settings.timing,
            store: Store::new(disk, settings.retention, lease.clone()),
            settings,
            transport,
            arbiter,
            lease,
            raft: OnceLock::new(),
            view: watch::Sender::default(),
            live: Mutex::new(Live { offer: Candidacy::Barred, ..Live::default() }),
            pair: Pair::default(),
            delivery: Mutex::default(),
            changing_members: tokio::sync::Mutex::default(),
            wake: Notify::new(),
            superseded: CancellationToken::new(),
            stop: CancellationToken::new(),
            stopped: CancellationToken::new(),
            commit_seconds: metrics::histogram!("bumpless_commit_seconds"),
        }
    }

    pub fn raft(&self) -> Option<&Raft> {
        self.raft.get()
    }

    pub fn metrics(&self) -> Option<Metrics> {
        Some(self.raft()?.metrics().borrow_watched().clone())
    }

    pub fn running(&self) -> Result<(&Raft, Metrics), ChangeError> {
        let running = self.raft().zip(self.metrics()).filter(|_| !self.stop.is_cancelled());
        running.ok_or_else(|| ChangeError::Refused("this node is not part of a cluster now".into()))
    }

    pub fn halt(&self) {
        self.lease.end_terms_before(u64::MAX);
        self.stop.cancel();
    }

    pub fn connect(&self, members: &[Member]) {
        let link = |m: &Member| bumpless_link::Member { id: m.id, addresses: m.addresses.clone() };
        self.transport.set_members(members.iter().map(link).collect());
    }

    pub fn removed(&self) -> Vec<NodeId> {
        self.store.removed().into_iter().filter(|id| !is_virtual(*id)).collect()
    }

    pub fn name(&self, id: NodeId) -> String {
        let view = self.view.borrow();
        let member = view.members.iter().find(|member| member.id == id);
        member.map_or_else(|| format!("node {id}"), |member| member.name.clone())
    }

    pub async fn long_without_lease(&self) {
        let mut leases = 0;
        while leases < PATIENCE_LEASES {
            sleep(self.timing.lease).await;
            leases = if self.lease.held().is_some() { 0 } else { leases + 1 };
        }
    }
}
