//! Flight recordings, from a running node's log or a stopped node's folder.

use crate::folder::Folder;
use anyhow::Result;
use bumpless_consensus::{FileDisk, Since, read_recording};
use bumpless_replication::Recording;

pub(crate) fn of_log(log: bumpless_consensus::Recording) -> Recording {
    Recording {
        snapshot: log.snapshot.map(|(_, state)| state.into()),
        entries: log.entries.into_iter().map(|entry| (entry.index, entry.data.into())).collect(),
    }
}

impl Folder {
    /// Changes nothing in the folder.
    pub async fn recording(&self) -> Result<Recording> {
        Ok(of_log(read_recording(&FileDisk::open(self.log())?, Since::Oldest).await?))
    }
}
