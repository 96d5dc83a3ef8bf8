//! The store as openraft sees it. Only a vote makes Raft wait for the disk.

use std::{fmt::Debug, io, ops::RangeBounds};

use openraft::{
    LogIdOptionExt, LogState, RaftLogReader,
    storage::{IOFlushed, RaftLogStorage},
};

use super::{Store, record::Record};
use crate::types::{Entry, LogId, Types, Vote};

/// Keeps a catching-up node's appends short enough for heartbeats to pass between them.
const APPEND_LIMIT_BYTES: usize = 128 << 10;

impl RaftLogReader<Types> for Store {
    async fn try_get_log_entries<R>(&mut self, range: R) -> io::Result<Vec<Entry>>
    where
        R: RangeBounds<u64> + Clone + Debug + Send,
    {
        Ok(self.entries(range, usize::MAX))
    }

    async fn limited_get_log_entries(&mut self, start: u64, end: u64) -> io::Result<Vec<Entry>> {
        Ok(self.entries(start..end, APPEND_LIMIT_BYTES))
    }

    async fn read_vote(&mut self) -> io::Result<Option<Vote>> {
        Ok(self.vote())
    }
}

// `read_committed` is left out: Raft would replay the log before it answered any call.
impl RaftLogStorage<Types> for Store {
    type LogReader = Self;

    async fn get_log_state(&mut self) -> io::Result<LogState<Types>> {
        Ok(self
            .with_log(|log| LogState { last_purged_log_id: log.purged, last_log_id: log.last() }))
    }

    async fn get_log_reader(&mut self) -> Self {
        self.clone()
    }

    async fn save_vote(&mut self, vote: &Vote) -> io::Result<()> {
        let (term, node) = (vote.leader_id.term, vote.leader_id.voted_for);
        // Here, because no vote is granted before this returns.
        self.0.lease.end_terms_before(term);
        // That a vote has won need not be remembered, which spares two flushes in a failover.
        if self.vote().is_none_or(|saved| saved.leader_id != vote.leader_id) {
            tracing::debug!(target: "takeover", term, node, "voting");
            self.amend(|standing| standing.vote = Some((term, node)));
            self.flushed().await?;
        }
        if vote.committed {
            tracing::debug!(target: "takeover", term, node, "elected");
        }
        self.0.state.lock().vote = Some(*vote);
        Ok(())
    }

    /// It rides along with the next frame.
    async fn save_committed(&mut self, committed: Option<LogId>) -> io::Result<()> {
        let log = &mut self.0.state.lock().log;
        log.committed = log.committed.max(committed);
        Ok(())
    }

    async fn append<I>(&mut self, entries: I, done: IOFlushed<Types>) -> io::Result<()>
    where
        I: IntoIterator<Item = Entry> + Send,
    {
        self.push(entries, Some(done));
        Ok(())
    }

    async fn truncate_after(&mut self, last: Option<LogId>) -> io::Result<()> {
        let mut state = self.0.state.lock();
        state.log.truncate(last.next_index());
        self.queue(&mut state, &Record::Truncated(last.next_index()));
        Ok(())
    }

    async fn purge(&mut self, upto: LogId) -> io::Result<()> {
        self.forget(upto);
        Ok(())
    }
}
