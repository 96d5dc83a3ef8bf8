//! What each node tells the others about itself, ten times a second.

use crate::{ScanStats, duties::Agreement, shared::Shared};
use bumpless_consensus::{DiskState, View};
use bumpless_link::MemberHealth;
use bumpless_replication::{Checkpoint, Condition};
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// Long enough for the next master to hear of it, if this node was the master.
const DIVERGENCE_REPORTED_FOR: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// Holds the lease now.
    Master,
    /// Ready to take over now.
    Standby,
    /// Running, but neither.
    Syncing,
}

/// Later releases may add fields at the end, which this one passes over.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub role: Role,
    /// What keeps this node from taking over.
    pub reason: Option<String>,
    pub maintenance: bool,
    pub release: String,
    pub term: u64,
    pub applied_index: u64,
    pub scan: u64,
    pub revision: u64,
    /// Oldest first.
    pub checkpoints: Vec<Checkpoint>,
    pub stats: ScanStats,
    pub flush: Duration,
    pub links: Vec<MemberHealth>,
    pub warnings: Vec<Condition>,
}

impl Report {
    pub(crate) fn of(shared: &Shared) -> Self {
        let view = shared.view.borrow().clone();
        let summary = shared.summary.borrow().clone();
        let hindrance = hindrance(shared, &view, summary.maintenance);
        let blocked = view.pair.as_ref().and_then(|pair| pair.blocked.clone());
        // Without its arbiter a standby still follows, and can be handed over to.
        let only_arbiter_lost = view.pair.as_ref().is_some_and(|pair| pair.arbiter_fault.is_some());
        let (role, reason) = match (hindrance, blocked) {
            _ if shared.consensus.lease().is_some() => (Role::Master, None),
            (None, blocked) if blocked.is_none() || only_arbiter_lost => (Role::Standby, blocked),
            (hindrance, blocked) if summary.maintenance => (Role::Syncing, hindrance.or(blocked)),
            (hindrance, blocked) => (Role::Syncing, blocked.or(hindrance)),
        };
        Self {
            role,
            reason,
            maintenance: summary.maintenance,
            release: env!("CARGO_PKG_VERSION").to_owned(),
            term: view.term,
            applied_index: summary.index,
            scan: summary.clock.scan,
            revision: summary.revision,
            checkpoints: summary.checkpoints,
            stats: summary.stats,
            flush: view.progress.flush,
            links: shared.transport.health(),
            warnings: warnings(shared, &view),
        }
    }
}

fn hindrance(shared: &Shared, view: &View, maintenance: bool) -> Option<String> {
    if let Some(cause) = view.fault.as_ref().or(view.waiting.as_ref()) {
        return Some(cause.clone());
    }
    let (agreement, leaving) = {
        let local = shared.local.lock();
        (local.agreement, local.leaving)
    };
    let heard = view.progress.leader_heard.is_some_and(|at| at.elapsed() < shared.grace());
    let reason = match agreement {
        Agreement::Diverged => "its state diverged from the others', and is being reloaded",
        Agreement::Doubted => "its state differs from the master's",
        _ if leaving => "it is stopping",
        _ if maintenance => "it is in maintenance",
        _ if !view.disk.is_usable() => "it cannot write to its disk",
        _ if !heard => "it hears no master",
        _ if !view.voters.contains(&shared.consensus.id()) => "it has no vote yet",
        _ if !view.caught_up => "it is catching up with the master",
        _ => return None,
    };
    Some(reason.to_owned())
}

fn warnings(shared: &Shared, view: &View) -> Vec<Condition> {
    let mut warnings = shared.platform.warnings();
    let mut warn = |key: &str, priority, message: String| {
        warnings.push(Condition { key: key.to_owned(), priority, message });
    };
    match &view.disk {
        DiskState::Healthy => {}
        DiskState::Slow => warn("disk_slow", 3, "a flush takes longer than a heartbeat".into()),
        DiskState::Full => warn("disk_full", 1, "the disk is full".into()),
        DiskState::Failed(cause) => warn("disk_failed", 1, format!("the disk fails: {cause}")),
    }
    if let Some(cause) = view.pair.as_ref().and_then(|pair| pair.arbiter_fault.as_ref()) {
        warn("arbiter", 2, format!("the arbiter is lost: {cause}"));
    }
    if shared.local.lock().diverged_at.is_some_and(|at| at.elapsed() < DIVERGENCE_REPORTED_FOR) {
        warn("diverged", 1, "its state diverged from the others'; check its memory".into());
    }
    warnings
}
