//! What a node knows of its cluster.

use std::time::Duration;

use bumpless_link::NodeId;
use tokio::time::Instant;

use crate::{ArbiterPlace, Candidacy, Member};

/// Published at once when it changes, but for the fields under `progress`, which are refreshed
/// twenty times a second.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct View {
    /// The last leader heard of in `term`, which may have died since.
    pub leader: Option<NodeId>,
    /// A term has at most one leader.
    pub term: u64,
    /// The term in which this node holds the lease. Act only on [`crate::Consensus::lease`].
    pub lease: Option<u64>,
    /// It votes, and its machine was level with the leader when one was last heard.
    pub caught_up: bool,
    /// Voters and learners, by id.
    pub members: Vec<Member>,
    pub voters: Vec<NodeId>,
    pub pair: Option<PairView>,
    pub disk: DiskState,
    /// Why this node neither votes nor stands for now.
    pub waiting: Option<String>,
    /// Why this node has stopped for good.
    pub fault: Option<String>,
    pub progress: Progress,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Progress {
    /// When another node was last heard leading with a quorum behind it.
    pub leader_heard: Option<Instant>,
    pub last_index: u64,
    pub committed_index: u64,
    pub applied_index: u64,
    /// A moving average.
    pub flush: Duration,
    /// The other members, while this node leads.
    pub peers: Vec<PeerView>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PeerView {
    pub id: NodeId,
    pub matched_index: Option<u64>,
    pub last_ack: Option<Instant>,
    /// As it last said. A node that is behind, or whose disk fails, offers less than it was set to.
    pub candidacy: Candidacy,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PairView {
    pub place: ArbiterPlace,
    /// This node may commit without its partner, which may not take over.
    pub solo: bool,
    /// Why the arbiter cannot be read or written.
    pub arbiter_fault: Option<String>,
    /// Why this node could not carry on if its partner were lost now.
    pub blocked: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum DiskState {
    #[default]
    Healthy,
    /// Flushes take most of a heartbeat, or longer, on average.
    Slow,
    /// Writes are retried until there is room.
    Full,
    /// Writes fail or hang, and are retried.
    Failed(String),
}

impl DiskState {
    pub fn is_usable(&self) -> bool {
        matches!(self, Self::Healthy | Self::Slow)
    }
}
