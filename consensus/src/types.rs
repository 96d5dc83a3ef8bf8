//! The types that openraft is instantiated with.

use std::{collections::BTreeSet, fmt, sync::Arc, time::Duration};

use bumpless_link::NodeId;
use bytes::Bytes;
use openraft::{impls::leader_id_std, type_config::alias};
use serde::{Deserialize, Serialize};

use crate::{ArbiterPlace, Member, Timing, machine::Feeder, store::Image};

openraft::declare_raft_types!(
    pub(crate) Types:
        D = Data,
        R = Bytes,
        Node = Party,
        LeaderId = leader_id_std::LeaderId<u64, NodeId>,
);

pub(crate) type Raft = openraft::Raft<Types, Feeder>;
pub(crate) type Metrics = openraft::RaftMetrics<Types>;
pub(crate) type Entry = alias::EntryOf<Types>;
pub(crate) type LogId = alias::LogIdOf<Types>;
pub(crate) type Vote = alias::VoteOf<Types>;
pub(crate) type Membership = openraft::Membership<NodeId, Party>;
pub(crate) type StoredMembership = alias::StoredMembershipOf<Types>;
pub(crate) type SnapshotMeta = alias::SnapshotMetaOf<Types>;
pub(crate) type Snapshot = alias::SnapshotOf<Types, Arc<Image>>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Data(pub Bytes);

impl fmt::Display for Data {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} bytes", self.0.len())
    }
}

/// A voter or learner.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Party {
    Node(Member),
    /// A pair's virtual third voter.
    Arbiter {
        place: ArbiterPlace,
        seats: [NodeId; 2],
    },
}

impl Default for Party {
    fn default() -> Self {
        Self::Node(Member::default())
    }
}

/// A virtual voter's id is this plus the number of its pairing.
pub(crate) const VIRTUAL_BASE: NodeId = 1 << 63;
/// Whom a leader votes for in order to step down.
pub(crate) const NOBODY: NodeId = 0;

pub(crate) fn is_virtual(id: NodeId) -> bool {
    id >= VIRTUAL_BASE
}

pub(crate) fn log_id(term: u64, index: u64) -> LogId {
    LogId::new(term.into(), index)
}

pub(crate) fn members(membership: &Membership) -> Vec<Member> {
    let real = membership.nodes().filter_map(|(_, party)| match party {
        Party::Node(member) => Some(member.clone()),
        Party::Arbiter { .. } => None,
    });
    real.collect()
}

pub(crate) fn real_voters(membership: &Membership) -> BTreeSet<NodeId> {
    membership.voter_ids().filter(|id| !is_virtual(*id)).collect()
}

pub(crate) fn is_sole_voter(membership: &Membership, id: NodeId) -> bool {
    matches!(&membership.get_joint_config()[..], [only] if only.len() == 1 && only.contains(&id))
}

pub(crate) fn is_quorum(membership: &Membership, ids: &BTreeSet<NodeId>) -> bool {
    let majority = |voters: &BTreeSet<_>| voters.intersection(ids).count() * 2 > voters.len();
    membership.get_joint_config().iter().all(majority)
}

/// Raft keeps no timers of its own: the supervisor starts heartbeats, elections and snapshots.
pub(crate) fn config(timing: Timing) -> Arc<openraft::Config> {
    let millis = |duration: Duration| duration.as_millis() as u64;
    Arc::new(openraft::Config {
        enable_tick: false,
        enable_elect: false,
        // Without ticks, these three are the heartbeat's timeout, the vote's, and the lease.
        heartbeat_interval: millis(timing.lease) - 2,
        election_timeout_min: millis(timing.lease) - 1,
        election_timeout_max: millis(timing.lease),
        enable_pre_vote: Some(true),
        enable_leader_restore: Some(false),
        allow_log_reversion: Some(true),
        broadcast_submitted_on_append: Some(true),
        backoff: "1ms".into(),
        snapshot_policy: openraft::SnapshotPolicy::Never,
        max_in_snapshot_log_to_keep: u64::MAX,
        max_payload_entries: 4096,
        // Raft stops answering when this fills: ten minutes of a stuck machine at 100 entries/s.
        state_machine_channel_size: Some(1 << 16),
        ..Default::default()
    })
}
