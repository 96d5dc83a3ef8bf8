//! Who changed what, and what happened: one numbered sequence, the same on every node.

use bumpless_signal::Reading;
use serde::{Deserialize, Serialize};
use std::{collections::VecDeque, sync::Arc, time::Duration};

/// The oldest event gives way to a new one.
pub(crate) const JOURNAL_CAPACITY: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// Counts from 1, without gaps.
    pub sequence: u64,
    pub wall_unix_ns: i64,
    /// A user, a server's client, a block, or empty for the cluster itself.
    pub author: String,
    pub kind: EventKind,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum EventKind {
    Written {
        signal: String,
        from: Reading,
        to: Reading,
    },
    Forced {
        signal: String,
        from: Reading,
        to: Reading,
    },
    Unforced {
        signal: String,
    },
    Activated {
        revision: u64,
        project: String,
        returns_to: Option<u64>,
    },
    Confirmed {
        revision: u64,
    },
    /// The alarm as it stands after the change.
    Alarm {
        change: AlarmChange,
        alarm: crate::Alarm,
    },
    Takeover {
        node: String,
        previous: Option<String>,
        gap: Option<Duration>,
    },
    WarmStart,
    Maintenance {
        node: String,
        on: bool,
    },
    Message(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AlarmChange {
    Raised,
    Returned,
    Acknowledged,
    Shelved,
    Unshelved,
}

/// Events are shared, so that capturing a snapshot copies no text on the scan thread.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Journal {
    events: VecDeque<Arc<Event>>,
}

impl Journal {
    pub(crate) fn last_sequence(&self) -> u64 {
        self.events.back().map_or(0, |event| event.sequence)
    }

    pub(crate) fn by<'a>(&'a mut self, author: &'a str, wall_unix_ns: i64) -> Pen<'a> {
        Pen { journal: self, author, wall_unix_ns }
    }

    pub(crate) fn after(&self, sequence: u64) -> impl DoubleEndedIterator<Item = &Arc<Event>> {
        self.events.range(self.events.partition_point(|event| event.sequence <= sequence)..)
    }
}

/// Writes events under one author and time.
pub(crate) struct Pen<'a> {
    journal: &'a mut Journal,
    pub(crate) author: &'a str,
    pub(crate) wall_unix_ns: i64,
}

impl Pen<'_> {
    pub(crate) fn note(&mut self, kind: EventKind) {
        let sequence = self.journal.last_sequence() + 1;
        let events = &mut self.journal.events;
        if events.len() >= JOURNAL_CAPACITY {
            events.pop_front();
        }
        let author = self.author.to_owned();
        events.push_back(Arc::new(Event {
            sequence,
            wall_unix_ns: self.wall_unix_ns,
            author,
            kind,
        }));
    }
}
