//! The replicated state, and what each kind of entry does to it.

mod actions;
mod activation;
mod read;
mod scan;
#[cfg(test)]
mod tests;

use crate::{
    Checkpoint, Compiled, Entry, EventKind, Outcome, Snapshot, UploadId, alarms::Alarms,
    journal::Journal, outcomes::Outcomes, revisions::Revisions, uploads::Uploads,
};
use bumpless_engine::Library;
use serde::{Deserialize, Serialize};
use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
    time::Duration,
};

pub use scan::Effect;

/// A cursor past this many is ignored.
const MAX_CURSORS: usize = 4096;

pub struct Machine {
    library: Library,
    state: State,
    running: Option<Compiled>,
    /// This node's own recent hashes, oldest first.
    checkpoints: VecDeque<Checkpoint>,
    /// Compiled ahead by the caller, for the activation that comes next.
    provided: Option<(UploadId, Compiled)>,
    retired: Option<Compiled>,
    effects: Vec<Effect>,
}

/// Everything replicated but the engine. It is cheap to clone: what is large is shared.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    pub(crate) index: u64,
    pub(crate) clock: Clock,
    pub(crate) revisions: Revisions,
    uploads: Uploads,
    outcomes: Outcomes,
    journal: Journal,
    alarms: Alarms,
    cursors: Arc<BTreeMap<String, u64>>,
    records: Arc<BTreeMap<String, Vec<u8>>>,
    maintenance: BTreeSet<String>,
    takeover: Option<Takeover>,
}

/// Where the last frame left the time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Clock {
    /// 0 before the first.
    pub scan: u64,
    /// The project that ran that scan. The outputs of a later one are yet to be computed.
    pub revision: u64,
    pub time_ns: u64,
    pub wall_unix_ns: i64,
    pub utc_offset_s: i32,
    /// The state came from a backup, so its inputs and outputs are not the plant's until a scan.
    pub restored: bool,
}

/// The latest change of master.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Takeover {
    pub node: String,
    pub wall_unix_ns: i64,
    pub gap: Option<Duration>,
    /// How often mastership has moved from one node to another.
    pub count: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Applied {
    Quietly,
    Scanned,
    Answered(Outcome),
}

/// This node cannot follow the log. Skipping the entry would let it diverge unseen, so it stops.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Incapable {
    #[error("the log holds an entry from a newer release: upgrade this node")]
    NewerEntry,
    #[error("this release cannot run the cluster's project: upgrade this node\n{0}")]
    Project(String),
}

impl Machine {
    pub fn new(library: Library) -> Self {
        Self::from_parts(library, State::default(), None)
    }

    pub(crate) fn from_parts(library: Library, state: State, running: Option<Compiled>) -> Self {
        let (checkpoints, effects) = Default::default();
        Self { library, state, running, checkpoints, provided: None, retired: None, effects }
    }

    /// Takes the committed entry at `index`. One that this state already includes does nothing.
    pub fn apply(&mut self, index: u64, entry: &Entry) -> Result<Applied, Incapable> {
        if index <= self.state.index {
            return Ok(Applied::Quietly);
        }
        let applied = match entry {
            Entry::Frame(frame) => self.scan(frame),
            Entry::Request(request) => Applied::Answered(self.answer(request)?),
            Entry::Chunk { upload, total_bytes, offset, data } => {
                self.state.uploads.receive(*upload, *total_bytes, *offset, data);
                Applied::Quietly
            }
            Entry::Conditions { wall_unix_ns, standing } => {
                let State { journal, alarms, .. } = &mut self.state;
                let pen = &mut journal.by("", *wall_unix_ns);
                let stands = |key: &str| standing.iter().any(|condition| condition.key == key);
                alarms.return_where(|alarm| alarm.system && !stands(&alarm.key), pen);
                standing.iter().for_each(|condition| alarms.raise(condition.clone(), true, pen));
                Applied::Quietly
            }
            Entry::Cursor { key, position } => {
                let cursors = Arc::make_mut(&mut self.state.cursors);
                if cursors.len() < MAX_CURSORS || cursors.contains_key(key) {
                    let cursor = cursors.entry(key.clone()).or_default();
                    *cursor = (*cursor).max(*position);
                }
                Applied::Quietly
            }
            Entry::Takeover { wall_unix_ns, node, gap } => {
                self.note_takeover(node, *gap, *wall_unix_ns);
                Applied::Quietly
            }
        };
        self.state.index = index;
        Ok(applied)
    }

    /// Passes over an entry that belongs to the consensus layer.
    pub fn skip(&mut self, index: u64) {
        self.state.index = self.state.index.max(index);
    }

    /// Quick enough for the scan thread. Encode the result elsewhere.
    pub fn capture(&self) -> Snapshot {
        let engine = self.running.as_ref().map(|running| running.engine.save());
        Snapshot { state: self.state.clone(), engine }
    }

    /// Changes the state outside the log, as a fault in this node's memory would, for testing
    /// that divergence is found.
    pub fn engine_mut(&mut self) -> Option<&mut bumpless_engine::Engine> {
        self.running.as_mut().map(|running| &mut running.engine)
    }

    fn note_takeover(&mut self, node: &str, gap: Option<Duration>, wall_unix_ns: i64) {
        let last = self.state.takeover.take();
        let moved = last.as_ref().is_some_and(|last| last.node != node);
        let count = last.as_ref().map_or(0, |last| last.count) + u64::from(moved);
        let previous = last.map(|last| last.node);
        let event = EventKind::Takeover { node: node.to_owned(), previous, gap };
        self.state.journal.by("", wall_unix_ns).note(event);
        self.state.takeover = Some(Takeover { node: node.to_owned(), wall_unix_ns, gap, count });
    }
}
