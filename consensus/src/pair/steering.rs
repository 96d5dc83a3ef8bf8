//! Works out from Raft's state what a node needs of its seat.

use bumpless_link::NodeId;
use openraft::{LogIdOptionExt, ServerState};
use tokio::time::Instant;

use super::seat::{Need, Phase};
use crate::{
    handover::{keeping_up, matched_next},
    node::Node,
    types::{Metrics, Vote},
};

#[derive(Default)]
pub(super) struct Steering {
    /// When this node last asked the virtual voter for a pre-vote.
    stood: Option<Instant>,
    lead: Option<Lead>,
}

/// What is known of the partner in one term of this node's.
struct Lead {
    term: u64,
    /// Silence counts from here at the earliest.
    since: Instant,
    judged: Instant,
    /// How far the partner had got when it fell behind this node's disk, and when.
    behind: Option<(u64, Instant)>,
    steady_since: Option<Instant>,
    /// The end of the log, and the time, when the virtual voter stopped acknowledging.
    closed: Option<(u64, Instant)>,
}

impl Steering {
    pub fn stood(&mut self, now: Instant) {
        self.stood = Some(now);
    }

    /// Also returns when the answer may change by itself.
    pub fn judge(
        &mut self,
        node: &Node,
        metrics: &Metrics,
        partner: NodeId,
        phase: Phase,
        now: Instant,
    ) -> (Need, Option<Instant>) {
        let (term, lease) = (metrics.current_term, node.timing.lease);
        // The metrics may lag behind a vote that the virtual voter has already granted.
        let vote = node.store.vote();
        if metrics.state == ServerState::Leader && vote == Some(Vote::new_committed(term, node.me))
        {
            self.stood = None;
            let new = Lead {
                term,
                since: now,
                judged: now,
                behind: None,
                steady_since: None,
                closed: None,
            };
            let lead = self.lead.take().filter(|lead| lead.term == term).unwrap_or(new);
            return self.lead.insert(lead).judge(node, metrics, partner, phase, now);
        }
        self.lead = None;
        let heard = node.live.lock().watchdog.heard().filter(|at| now < *at + lease);
        let follows =
            vote.is_some_and(|vote| vote.committed && vote.leader_id.voted_for == partner);
        let need = if follows && heard > self.stood {
            Need::Follow
        } else if self.stood.is_some_and(|at| now < at + lease * 5) {
            Need::Alone
        } else {
            Need::Nothing
        };
        (need, None)
    }
}

impl Lead {
    fn judge(
        &mut self,
        node: &Node,
        metrics: &Metrics,
        partner: NodeId,
        phase: Phase,
        now: Instant,
    ) -> (Need, Option<Instant>) {
        let lease = node.timing.lease;
        let (answered, handing_over) = {
            let live = node.live.lock();
            let answered = live.contacts.get(&partner).map(|contact| contact.at);
            (answered, live.handover.is_some_and(|handover| handover.term == self.term))
        };
        // A leader that was itself stalled starts counting afresh, once for each silence.
        let stalled = now > self.judged + node.timing.heartbeat + lease / 5;
        self.judged = now;
        if stalled && answered >= Some(self.since) {
            (self.since, self.behind) = (now, None);
        }
        let matched = matched_next(metrics, partner);
        self.behind = match self.behind {
            _ if matched >= matched_next(metrics, node.me) => None,
            Some((known, since)) if known == matched => Some((known, since)),
            _ => Some((matched, now)),
        };
        self.closed = self.closed.filter(|_| phase == Phase::Closing);
        if handing_over || node.store.is_stuck() {
            return (Need::Nothing, None);
        }
        // Early enough for the claim to be won before the lease runs out.
        let silent_at = answered.unwrap_or(self.since).max(self.since) + lease * 6 / 10;
        let patience = lease * 2 + node.store.flush_average() * 2;
        if now >= silent_at || self.behind.is_some_and(|(_, since)| now >= since + patience) {
            self.steady_since = None;
            return (Need::Alone, None);
        }
        let level = keeping_up(node, metrics, partner).is_ok();
        self.steady_since = self.steady_since.or(Some(now)).filter(|_| level);
        // Soon, because the partner cannot take over for as long as this node is solo.
        if self.steady_since.is_none_or(|since| now < since + lease) {
            return (Need::Nothing, Some(silent_at));
        }
        if phase != Phase::Closing {
            return (Need::Together, Some(silent_at));
        }
        let (end, at) = *self.closed.get_or_insert((node.store.last().next_index(), now));
        // The partner's promise must outlast whatever lease the virtual voter gave.
        let sent = metrics.heartbeat.as_ref().and_then(|all| *all.get(&partner)?);
        let age = sent.map(|sent| openraft::Instant::elapsed(&sent.into_inner()));
        let promised = age.is_some_and(|age| age < now - at);
        (if promised && matched >= end { Need::Confirmed } else { Need::Together }, Some(silent_at))
    }
}
