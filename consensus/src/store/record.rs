//! What the log files say, in types of our own so that the format outlives openraft's.

use std::collections::{BTreeMap, BTreeSet};

use bumpless_link::NodeId;
use bytes::Bytes;
use openraft::EntryPayload;
use serde::{Deserialize, Serialize};

use crate::types::{Data, Entry, LogId, Membership, Party, log_id};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Position {
    pub term: u64,
    pub index: u64,
}

impl From<LogId> for Position {
    fn from(id: LogId) -> Self {
        Self { term: id.leader_id.term, index: id.index }
    }
}

impl From<Position> for LogId {
    fn from(position: Position) -> Self {
        log_id(position.term, position.index)
    }
}

/// Which history a log belongs to. Terms and indexes mean nothing across lineages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Lineage {
    /// The number of recoveries.
    pub generation: u32,
    /// The founder's nonce, or 0 before this node has a log.
    pub id: u64,
}

/// All that a node must remember besides its log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Standing {
    /// A term, and whom this node voted for or followed in it.
    pub vote: Option<(u64, NodeId)>,
    pub lineage: Lineage,
    /// It began without a log, and must not vote before it holds this entry.
    pub catch_up_to: Option<Position>,
    /// The pairing in which it may commit alone.
    pub solo: Option<u16>,
    pub superseded: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Roster {
    voters: Vec<BTreeSet<NodeId>>,
    parties: BTreeMap<NodeId, Party>,
}

impl From<&Membership> for Roster {
    fn from(membership: &Membership) -> Self {
        let parties = membership.nodes().map(|(id, party)| (*id, party.clone())).collect();
        Self { voters: membership.get_joint_config().clone(), parties }
    }
}

impl Roster {
    pub fn into_membership(self) -> Result<Membership, String> {
        Membership::new(self.voters, self.parties).map_err(|error| error.to_string())
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Record {
    Data(Position, Bytes),
    Blank(Position),
    Members(Position, Roster),
    /// Entries from this index on are void.
    Truncated(u64),
    Purged(Position),
    Committed(Position),
    Standing(Standing),
}

impl From<&Entry> for Record {
    fn from(entry: &Entry) -> Self {
        let position = entry.log_id.into();
        match &entry.payload {
            EntryPayload::Normal(data) => Self::Data(position, data.0.clone()),
            EntryPayload::Blank => Self::Blank(position),
            EntryPayload::Membership(membership) => Self::Members(position, membership.into()),
        }
    }
}

/// What the records add up to.
#[derive(Default)]
pub(crate) struct Log {
    pub entries: BTreeMap<u64, Entry>,
    pub purged: Option<LogId>,
    pub committed: Option<LogId>,
    pub standing: Standing,
}

impl Log {
    pub fn last(&self) -> Option<LogId> {
        self.entries.last_key_value().map(|(_, entry)| entry.log_id).or(self.purged)
    }

    pub fn truncate(&mut self, from_index: u64) {
        if self.entries.last_key_value().is_some_and(|(index, _)| *index >= from_index) {
            self.entries.split_off(&from_index);
        }
    }

    pub fn purge(&mut self, upto: LogId) {
        self.entries = self.entries.split_off(&(upto.index + 1));
        self.purged = Some(upto);
    }

    pub(super) fn replay(&mut self, record: Record) -> Result<(), String> {
        match record {
            Record::Data(at, data) => self.put(at, EntryPayload::Normal(Data(data))),
            Record::Blank(at) => self.put(at, EntryPayload::Blank),
            Record::Members(at, roster) => {
                self.put(at, EntryPayload::Membership(roster.into_membership()?));
            }
            Record::Truncated(from_index) => self.truncate(from_index),
            Record::Purged(upto) => self.purge(upto.into()),
            Record::Committed(upto) => self.committed = Some(upto.into()),
            Record::Standing(standing) => self.standing = standing,
        }
        Ok(())
    }

    fn put(&mut self, at: Position, payload: EntryPayload<Data, NodeId, Party>) {
        self.truncate(at.index);
        self.entries.insert(at.index, Entry { log_id: at.into(), payload });
    }
}
