//! What a node is told when it starts.

use std::time::Duration;

use bumpless_link::NodeId;
use serde::{Deserialize, Serialize};

use crate::{ArbiterPlace, StartError, types::is_virtual};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    /// From 1 to 2^63, and never reused.
    pub id: NodeId,
    pub name: String,
    /// `host:port`, one for each independent link.
    pub addresses: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub me: NodeId,
    /// The founders, or whom to ask when joining. Once the node has a log, the log decides.
    pub members: Vec<Member>,
    /// Makes two founders a pair.
    pub arbiter: Option<ArbiterPlace>,
    /// Never found a cluster: with an empty store, wait for a running one.
    pub joining: bool,
    /// Random at each start. It tells two foundings by the same members apart.
    pub nonce: u64,
    pub timing: Timing,
    pub retention: Retention,
}

impl Settings {
    pub fn new(me: NodeId, members: Vec<Member>, nonce: u64) -> Self {
        let (timing, retention) = Default::default();
        Self { me, members, arbiter: None, joining: false, nonce, timing, retention }
    }

    pub(crate) fn check(&self) -> Result<(), StartError> {
        let Timing { heartbeat, lease } = self.timing;
        let Retention { snapshot_every_entries, snapshot_every_bytes, snapshots, segment_bytes } =
            self.retention;
        let count = |id| self.members.iter().filter(|member| member.id == id).count();
        let problem = if heartbeat < Duration::from_millis(1) {
            "the heartbeat must be at least 1 ms"
        } else if lease < heartbeat * 3 || lease > Duration::from_secs(60) {
            "the lease must be at least three heartbeats and at most a minute"
        } else if !lease.subsec_nanos().is_multiple_of(1_000_000) {
            "the lease must be a whole number of milliseconds"
        } else if self.members.iter().any(|m| m.id == 0 || is_virtual(m.id) || count(m.id) > 1) {
            "member ids must differ, and lie between 1 and 2^63"
        } else if count(self.me) == 0 && !self.joining {
            "this node is not among the members"
        } else if self.arbiter.is_some() && self.members.len() != 2 && !self.joining {
            "an arbiter serves exactly two members"
        } else if snapshot_every_entries == 0 || snapshot_every_bytes == 0 || snapshots == 0 {
            "the snapshot intervals and count must be above zero"
        } else if !(1 << 10..=1 << 28).contains(&segment_bytes) {
            "a log segment must be between 1 KiB and 256 MiB"
        } else {
            return Ok(());
        };
        Err(StartError::Settings(problem.into()))
    }
}

/// The same on every node of a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    pub heartbeat: Duration,
    /// How long a node that has heard the leader refuses to elect another.
    pub lease: Duration,
}

impl Default for Timing {
    fn default() -> Self {
        Self { heartbeat: Duration::from_millis(5), lease: Duration::from_millis(20) }
    }
}

/// How much is kept, on disk and in memory: the log reaches back to the oldest snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Retention {
    pub snapshot_every_entries: u64,
    pub snapshot_every_bytes: u64,
    pub snapshots: usize,
    pub segment_bytes: u32,
}

impl Default for Retention {
    fn default() -> Self {
        Self {
            snapshot_every_entries: 6000,
            snapshot_every_bytes: 3 << 20,
            snapshots: 4,
            segment_bytes: 1 << 20,
        }
    }
}

/// Whether this node wants to lead. It votes in every case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Candidacy {
    /// Never holds the lease. It stands only when its log is the newest, and then hands over.
    Barred,
    /// Stands late, as a last resort, and hands over as soon as a ready node can take over.
    Reluctant,
    #[default]
    Ready,
}
