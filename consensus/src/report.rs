//! Judges how fit this node is, and publishes the view.

use std::{mem, time::Duration};

use metrics::{counter, gauge};
use openraft::{LogIdOptionExt, ServerState};
use tokio::time::Instant;

use crate::{
    Candidacy, DiskState, PeerView, Progress,
    handover::matched_next,
    node::Node,
    pair,
    types::{Metrics, is_virtual},
};

/// A machine is level once it applies what is committed this soon, and behind when it takes longer
/// than `BEHIND`.
const LEVEL: Duration = Duration::from_millis(100);
const BEHIND: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(crate) struct Reporter {
    /// An index that was committed, and when that was seen.
    chasing: Option<(u64, Instant)>,
    level: bool,
    slow_disk: bool,
    has_heard: bool,
}

impl Reporter {
    fn judge_lag(&mut self, metrics: &Metrics, now: Instant) {
        if self.chasing.is_none() {
            self.chasing = metrics.cluster_committed.map(|id| (id.index, now));
        }
        let Some((index, since)) = self.chasing else { return };
        if metrics.last_applied.next_index() > index {
            self.level |= now - since <= LEVEL;
            self.chasing = None;
        } else if now - since > BEHIND {
            self.level = false;
        }
    }

    fn judge_disk(&mut self, node: &Node) -> DiskState {
        let tenths = if self.slow_disk { 4 } else { 8 };
        let flush = node.store.flush_average();
        let slow = flush > node.timing.heartbeat * tenths / 10;
        if !mem::replace(&mut self.slow_disk, slow) && slow {
            tracing::warn!("the disk is slow: a flush takes {flush:.1?} on average");
        }
        node.store.fault().unwrap_or(if slow { DiskState::Slow } else { DiskState::Healthy })
    }

    pub fn publish(&mut self, node: &Node, metrics: &Metrics, now: Instant, with_progress: bool) {
        self.judge_lag(metrics, now);
        let disk = self.judge_disk(node);
        let votes = node.store.standing().catch_up_to.is_none();
        let leading = metrics.state == ServerState::Leader;
        let lease = node.lease.held();
        self.level |= lease.is_some();
        let caught_up = votes && self.level;
        let fitness = if node.store.is_stuck() || !votes {
            Candidacy::Barred
        } else if disk.is_usable() && (caught_up || leading) {
            Candidacy::Ready
        } else {
            Candidacy::Reluctant
        };
        let stranger = {
            let mut live = node.live.lock();
            live.offer = live.candidacy.min(fitness);
            if live.watchdog.heard().is_some_and(|at| now < at + node.timing.lease) {
                live.stranger = None;
            }
            live.stranger
        };
        let waiting = match stranger {
            Some(id) => Some(format!(
                "{} leads a cluster that was founded anew, without this node's data",
                node.name(id)
            )),
            None => (!votes).then(|| "it began without a log, and is catching up".into()),
        };
        let pair = pair::view(node);
        // At once, since the machine takes the cluster's time only from a master that is heard.
        let first_heard =
            node.live.lock().master_heard.is_some() && !mem::replace(&mut self.has_heard, true);
        let progress = (with_progress || first_heard).then(|| progress(node, metrics));
        let (leader, term) = (metrics.current_leader, metrics.current_term);
        node.view.send_if_modified(|view| {
            if leader.is_some() && (view.leader, view.term) != (leader, term) {
                counter!("bumpless_leader_changes_total").increment(1);
                gauge!("bumpless_term").set(term as f64);
            }
            if view.lease == Some(term) && lease.is_none() {
                counter!("bumpless_lease_lapses_total").increment(1);
            }
            update(&mut view.leader, leader)
                | update(&mut view.term, term)
                | update(&mut view.lease, lease)
                | update(&mut view.caught_up, caught_up)
                | update(&mut view.disk, disk)
                | update(&mut view.waiting, waiting)
                | update(&mut view.pair, pair)
                | progress.is_some_and(|progress| update(&mut view.progress, progress))
        });
    }
}

fn update<T: PartialEq>(field: &mut T, value: T) -> bool {
    mem::replace(field, value) != *field
}

fn progress(node: &Node, metrics: &Metrics) -> Progress {
    let flush = node.store.flush_average();
    let live = node.live.lock();
    let ids = metrics.replication.iter().flat_map(|all| all.keys().copied());
    let peers = ids.filter(|id| *id != node.me && !is_virtual(*id)).map(|id| {
        let contact = live.contacts.get(&id);
        PeerView {
            id,
            matched_index: matched_next(metrics, id).checked_sub(1),
            last_ack: contact.map(|contact| contact.at),
            candidacy: contact.map_or(Candidacy::Barred, |contact| contact.offer),
        }
    });
    Progress {
        leader_heard: live.master_heard,
        last_index: metrics.last_log_index.unwrap_or(0),
        committed_index: metrics.cluster_committed.index().unwrap_or(0),
        applied_index: metrics.last_applied.index().unwrap_or(0),
        flush,
        peers: peers.collect(),
    }
}
