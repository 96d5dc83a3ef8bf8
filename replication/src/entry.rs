//! What the log holds. The encoding is positional: new variants go last, and existing ones never
//! change.

use crate::{Condition, Incapable, UploadId};
use bumpless_signal::{Reading, Sample, codec};
use serde::{Deserialize, Serialize};
use std::time::Duration;

const ENTRY_FORMAT: u8 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Entry {
    Frame(Frame),
    Request(Request),
    /// A piece of a project on its way in. Pieces are small, so that frames pass between them.
    Chunk {
        upload: UploadId,
        total_bytes: u64,
        offset: u64,
        data: Vec<u8>,
    },
    /// Every system alarm that stands now. Those not listed return to normal.
    Conditions {
        wall_unix_ns: i64,
        standing: Vec<Condition>,
    },
    Cursor {
        key: String,
        position: u64,
    },
    /// `gap` is the time from the last scan of the old master to the first of the new, if known.
    Takeover {
        wall_unix_ns: i64,
        node: String,
        gap: Option<Duration>,
    },
}

impl Entry {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = vec![ENTRY_FORMAT];
        codec::encode_into(self, &mut bytes);
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Incapable> {
        match bytes {
            [ENTRY_FORMAT, body @ ..] => codec::decode(body).ok(),
            _ => None,
        }
        .ok_or(Incapable::NewerEntry)
    }
}

/// Everything that one scan takes from outside.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// Counts from 1. A frame that is not the next one is ignored, so a retry scans once.
    pub scan: u64,
    /// The project whose input table `inputs` refers to.
    pub revision: u64,
    /// The cluster's monotonic time.
    pub time_ns: u64,
    pub wall_unix_ns: i64,
    pub utc_offset_s: i32,
    pub warm: bool,
    /// Only those that changed.
    pub inputs: Vec<(u32, Sample)>,
    /// The master's state after an earlier scan.
    pub checkpoint: Option<Checkpoint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub scan: u64,
    pub hash: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RequestId([u8; 16]);

impl RequestId {
    /// Scoped to its author, so that one user's id cannot swallow another's request.
    pub fn new(author: &str, id: &str) -> Self {
        Self(xxhash_rust::xxh3::xxh3_128(&codec::encode(&(author, id))).to_le_bytes())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub id: RequestId,
    pub author: String,
    pub wall_unix_ns: i64,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Action {
    /// All of them or none.
    Write(Vec<(String, Reading)>),
    /// A write by another cluster's master, refused once `cursor` has passed its `term`. One that
    /// is `continuous` stays out of the journal, which it would flood.
    PeerWrite {
        values: Vec<(String, Reading)>,
        cursor: String,
        term: u64,
        continuous: bool,
    },
    Force {
        signal: String,
        reading: Reading,
    },
    /// One signal, or all.
    Unforce(Option<String>),
    Activate(Activation),
    /// Keeps the revision that is on probation.
    Confirm,
    /// One alarm, or all.
    Acknowledge(Option<String>),
    /// A zero time ends the shelving.
    Shelve {
        key: String,
        time: Duration,
    },
    Maintenance {
        node: String,
        on: bool,
    },
    /// Sets or removes a setting of the cluster that only the node understands, such as a revoked
    /// certificate. `note` goes in the journal.
    Record {
        key: String,
        value: Option<Vec<u8>>,
        note: String,
    },
    /// Only a line in the journal, for what happened outside the log.
    Note(String),
}

/// Switches to an uploaded project, between the same two scans on every node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Activation {
    pub upload: UploadId,
    /// Refused unless this is still the running revision; 0 stands for none.
    pub base_revision: u64,
    pub confirm_within: Option<Duration>,
    /// The revision that this one returns to, whose tuned values come back with it.
    pub returns_to: Option<u64>,
    /// An automatic revert, which a confirmation that came first cancels.
    pub only_on_probation: bool,
}

/// The revision that runs after the request, or why nothing changed.
pub type Outcome = Result<u64, Refusal>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Invalid(String),
    /// The request is sound, but the cluster is not in the state that it needs.
    #[error("{0}")]
    Precondition(String),
    /// Another change came first.
    #[error("{0}")]
    Conflict(String),
}

impl Refusal {
    pub fn upload_displaced() -> Self {
        Self::Conflict("another change came first, and displaced this one: apply it again".into())
    }

    pub fn no_project() -> Self {
        Self::Precondition("no project is running: load one with `bumpless apply`".into())
    }
}
