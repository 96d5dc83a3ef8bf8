//! The projects that have run, newest last.

use bumpless_project::Bundle;
use bumpless_signal::Reading;
use serde::{Deserialize, Serialize};
use std::{collections::VecDeque, sync::Arc};

const MAX_KEPT: usize = 20;
/// Past this the oldest go early, but the previous one always stays, for a revert.
const MAX_KEPT_BYTES: usize = 16 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Revision {
    /// Counts from 1.
    pub number: u64,
    pub project: String,
    pub author: String,
    pub wall_unix_ns: i64,
    pub returns_to: Option<u64>,
    pub bundle: Arc<Bundle>,
    /// What operators had tuned when the next revision replaced this one.
    pub(crate) last_tuned: Arc<[(String, Reading)]>,
}

/// The running revision reverts unless it is confirmed in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Probation {
    pub reverts_to: u64,
    /// In the cluster's monotonic time.
    pub deadline_ns: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Revisions {
    pub(crate) kept: VecDeque<Revision>,
    pub(crate) probation: Option<Probation>,
}

impl Revisions {
    pub(crate) fn running(&self) -> u64 {
        self.kept.back().map_or(0, |revision| revision.number)
    }

    pub(crate) fn get(&self, number: u64) -> Option<&Revision> {
        self.kept.iter().find(|revision| revision.number == number)
    }

    pub(crate) fn push(&mut self, revision: Revision) {
        self.kept.push_back(revision);
        let size_bytes = |kept: &VecDeque<Revision>| {
            kept.iter().flat_map(|one| &one.bundle.files).map(|file| file.text.len()).sum::<usize>()
        };
        while self.kept.len() > MAX_KEPT
            || (self.kept.len() > 2 && size_bytes(&self.kept) > MAX_KEPT_BYTES)
        {
            self.kept.pop_front();
        }
    }
}
