//! The messages between nodes.

use std::time::Duration;

use bumpless_link::{Channel, NodeId};
use bumpless_signal::codec;
use bytes::Bytes;
use openraft::raft::{
    AppendEntriesRequest, AppendEntriesResponse, TransferLeaderRequest, TransferLeaderResponse,
    VoteRequest, VoteResponse,
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tokio::time::timeout;

use crate::{
    Candidacy, Member,
    node::Node,
    store::{Lineage, Position},
    types::{Types, Vote},
};

/// The first byte of every message. Raise it when openraft's message types change.
const VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) enum Call {
    Hello,
    Heartbeat {
        request: AppendEntriesRequest<Types>,
        quorate: bool,
    },
    Append {
        request: AppendEntriesRequest<Types>,
        quorate: bool,
    },
    PreVote(VoteRequest<Types>),
    Vote(VoteRequest<Types>),
    Transfer(TransferLeaderRequest<Types>),
    /// Part of the snapshot file with this checksum.
    Chunk {
        checksum: u32,
        offset: u64,
        data: Bytes,
    },
    /// Install the file just sent.
    Install(Vote),
    /// Take a snapshot and send it to the caller.
    SendSnapshot,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Answer {
    Refused(String),
    Done,
    Hello(Greeting),
    Append { response: AppendEntriesResponse<Types>, offer: Candidacy, votes: bool },
    Vote(VoteResponse<Types>),
    Transfer(TransferLeaderResponse<Types>),
    Installed(Vote),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Greeting {
    pub lineage: Lineage,
    /// It is a founder that has never seen a leader.
    pub pristine: bool,
    /// It holds the lease, and this is the end of its log.
    pub master_at: Option<Position>,
    pub members: Vec<Member>,
}

impl Call {
    fn channel(&self) -> Channel {
        match self {
            Self::Hello => Channel::CLUSTER,
            Self::Chunk { .. } | Self::Install(_) | Self::SendSnapshot => Channel::SNAPSHOT,
            _ => Channel::RAFT,
        }
    }
}

pub(crate) fn seal<T: Serialize>(node: &Node, message: &T) -> Bytes {
    codec::encode(&(VERSION, node.store.standing().lineage, message)).into()
}

/// Any message from a later generation ends this node: the cluster went on without it.
pub(crate) fn unseal<T: DeserializeOwned>(
    node: &Node,
    bytes: &[u8],
) -> Result<(Lineage, T), String> {
    let Some((&VERSION, rest)) = bytes.split_first() else {
        return Err(format!("a message is not in protocol version {VERSION}"));
    };
    let (theirs, message): (Lineage, T) = codec::decode(rest).map_err(|error| error.to_string())?;
    let ours = node.store.standing().lineage;
    if ours.id != 0 && theirs.generation > ours.generation {
        node.lease.end_terms_before(u64::MAX);
        node.superseded.cancel();
        return Err(crate::error::SUPERSEDED.into());
    }
    Ok((theirs, message))
}

/// A refusal is an error.
pub(crate) async fn call(
    node: &Node,
    to: NodeId,
    call: &Call,
    limit: Duration,
) -> Result<Answer, String> {
    let sent = node.transport.call(to, call.channel(), seal(node, call));
    let reply = timeout(limit, sent).await.map_err(|_| "no answer in time")?;
    match unseal(node, &reply.map_err(|error| error.to_string())?)?.1 {
        Answer::Refused(cause) => Err(cause),
        answer => Ok(answer),
    }
}

pub(crate) const UNEXPECTED: &str = "the answer does not fit the call";
