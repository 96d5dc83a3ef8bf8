//! The flight recorder: a stretch of the log with the state that it starts from.

use crate::{Applied, Entry, Incapable, Machine, Snapshot, Unreadable, envelope::Envelope};
use bumpless_engine::Library;
use serde::{Deserialize, Serialize};
use std::time::Duration;

const ENVELOPE: Envelope =
    Envelope { noun: "recording", mark: b"Bumpless recording\r\n\n", format: 1 };

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Recording {
    /// `None` if the entries reach back to the cluster's founding.
    pub snapshot: Option<Vec<u8>>,
    /// Each with its index.
    pub entries: Vec<(u64, Vec<u8>)>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReplayError {
    #[error(transparent)]
    Unreadable(#[from] Unreadable),
    #[error(transparent)]
    Incapable(#[from] Incapable),
    #[error(
        "after scan {0} the replayed state is not the one that the master had: this release computes \
         differently from the one that ran, or a node had diverged"
    )]
    Differs(u64),
}

pub struct Replay {
    pub machine: Machine,
    /// How many of the master's hashes the replay has matched so far.
    pub hashes_matched: u64,
    entries: std::vec::IntoIter<(u64, Vec<u8>)>,
}

impl Recording {
    pub fn encode(&self) -> Vec<u8> {
        ENVELOPE.seal(self)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Unreadable> {
        ENVELOPE.open(bytes)
    }

    /// The cluster's time at each frame.
    pub fn frame_times_ns(&self) -> impl DoubleEndedIterator<Item = u64> {
        self.entries.iter().filter_map(|(_, bytes)| match Entry::decode(bytes) {
            Ok(Entry::Frame(frame)) => Some(frame.time_ns),
            _ => None,
        })
    }

    pub fn replay(self, library: Library) -> Result<Replay, ReplayError> {
        let machine = match &self.snapshot {
            Some(bytes) => Snapshot::decode(bytes)?.restore(library)?,
            None => Machine::new(library),
        };
        Ok(Replay { machine, hashes_matched: 0, entries: self.entries.into_iter() })
    }

    /// Replays all but the end, and starts from there.
    pub fn last(self, length: Duration, library: Library) -> Result<Self, ReplayError> {
        let end_ns = self.frame_times_ns().next_back().unwrap_or(0);
        let mut replay = self.replay(library)?;
        let is_early = |machine: &Machine| {
            Duration::from_nanos(end_ns.saturating_sub(machine.clock().time_ns)) > length
        };
        while is_early(&replay.machine) && replay.step()?.is_some() {}
        Ok(Self {
            snapshot: Some(replay.machine.capture().encode()),
            entries: replay.entries.collect(),
        })
    }
}

impl Replay {
    /// Applies the next entry, and holds the state to each hash that the master recorded.
    pub fn step(&mut self) -> Result<Option<(Entry, Applied)>, ReplayError> {
        let Some((index, bytes)) = self.entries.next() else { return Ok(None) };
        let entry = Entry::decode(&bytes)?;
        let applied = self.machine.apply(index, &entry)?;
        if let (Applied::Scanned, Entry::Frame(frame)) = (&applied, &entry) {
            self.machine.hash_if_due();
            match frame
                .checkpoint
                .and_then(|masters| Some((masters.scan, self.machine.agrees_with(masters)?)))
            {
                Some((scan, false)) => return Err(ReplayError::Differs(scan)),
                Some(_) => self.hashes_matched += 1,
                None => {}
            }
        }
        Ok(Some((entry, applied)))
    }
}
