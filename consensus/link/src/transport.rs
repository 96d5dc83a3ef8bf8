//! Calls between the nodes of one cluster, whether over QUIC or simulated.

use async_trait::async_trait;
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, oneshot};

/// Never reused within a cluster.
pub type NodeId = u64;

/// The largest request or reply.
pub const MESSAGE_LIMIT_BYTES: usize = 64 << 20;

/// Calls that may wait unread on one channel. Later ones fail with [`CallError::Busy`].
pub const QUEUE_LIMIT_CALLS: usize = 256;

/// Each channel has a queue of its own, and a lower number is sent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Channel(u8);

impl Channel {
    /// Votes, heartbeats and log entries.
    pub const RAFT: Self = Self(0);
    /// The consensus layer's other messages.
    pub const CLUSTER: Self = Self(1);
    /// The node's own messages, such as forwarded writes.
    pub const NODE: Self = Self(2);
    /// Snapshot chunks.
    pub const SNAPSHOT: Self = Self(6);
    /// Archive data, which may wait for everything else.
    pub const HISTORY: Self = Self(7);

    pub(crate) const COUNT: usize = 8;

    /// `None` from 8 up.
    pub const fn new(number: u8) -> Option<Self> {
        if (number as usize) < Self::COUNT { Some(Self(number)) } else { None }
    }

    pub const fn number(self) -> u8 {
        self.0
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub id: NodeId,
    /// `host:port`, one for each independent link.
    pub addresses: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CallError {
    /// The request was not delivered.
    #[error("unreachable: {0}")]
    Unreachable(String),
    /// The request was not delivered: its channel's queue is full, or nothing serves it.
    #[error("the other side is too busy to take the call")]
    Busy,
    /// The request may or may not have acted.
    #[error("no reply: {0}")]
    Lost(String),
    #[error("a message of {0} bytes is over the limit")]
    TooLarge(usize),
}

/// A call to be answered.
#[derive(Debug)]
pub struct Request {
    /// Proved by the caller's certificate.
    pub from: NodeId,
    pub body: Bytes,
    /// Dropping it fails the call with [`CallError::Lost`].
    pub reply: oneshot::Sender<Bytes>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MemberHealth {
    pub id: NodeId,
    /// In the order of the member's addresses.
    pub links: Vec<LinkHealth>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkHealth {
    pub address: String,
    /// Why the link is down, or `None` while it is up.
    pub fault: Option<String>,
    pub round_trip_us: u64,
    /// The protocol version agreed in the hello, or 0 while down.
    pub protocol: u16,
}

impl LinkHealth {
    pub fn is_up(&self) -> bool {
        self.fault.is_none()
    }
}

#[async_trait]
pub trait Transport: Send + Sync {
    fn local_id(&self) -> NodeId;

    /// Calls may overtake each other, and a receiver must tolerate a rare duplicate. There is no
    /// timeout: a call to a member known to be down fails at once, one into a fresh partition takes
    /// about a second to fail, and dropping the future abandons it.
    async fn call(&self, to: NodeId, channel: Channel, body: Bytes) -> Result<Bytes, CallError>;

    /// The calls that arrive on `channel` from now on. It replaces an earlier receiver.
    fn serve(&self, channel: Channel) -> mpsc::Receiver<Request>;

    /// Whom this node may call and stays connected to; its own entry is ignored. A node of this
    /// cluster that is not listed may still call in, because it may have joined while this one
    /// was away.
    fn set_members(&self, members: Vec<Member>);

    /// Locks these nodes out for good, and cuts their connections. It adds to earlier calls.
    fn lock_out(&self, removed: &[NodeId]);

    /// How often this cluster has been recovered, for a transport that tells other clusters.
    fn set_generation(&self, _generation: u32) {}

    /// Every other member, by id.
    fn health(&self) -> Vec<MemberHealth>;
}
