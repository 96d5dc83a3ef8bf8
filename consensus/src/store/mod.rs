//! The log and snapshots: held in memory, and backed by a write-ahead log on a [`Disk`].

mod header;
mod health;
mod image;
mod load;
mod raft;
mod record;
mod segment;
#[cfg(test)]
mod tests;
mod writer;

use std::{collections::BTreeSet, io, ops::RangeBounds, sync::Arc};

use bumpless_link::NodeId;
use bumpless_signal::codec;
use bytes::Bytes;
pub(crate) use header::Unreadable;
use health::{Health, Lane};
pub(crate) use image::Image;
pub(crate) use load::{Loaded, load, read_image};
use openraft::{EntryPayload, storage::IOFlushed, type_config::TypeConfigExt};
use parking_lot::Mutex;
use record::Record;
pub(crate) use record::{Lineage, Log, Position, Standing};
use tokio::sync::Notify;
pub(crate) use writer::Writer;

use crate::{
    Disk, Retention,
    lease::Lease,
    types::{Entry, LogId, Types, Vote},
};

#[derive(Clone)]
pub(crate) struct Store(Arc<Inner>);

struct Inner {
    disk: Arc<dyn Disk>,
    retention: Retention,
    lease: Arc<Lease>,
    state: Mutex<State>,
    health: Mutex<Health>,
    queued: Notify,
    saving_image: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    log: Log,
    /// Follows `log.standing.vote` once that is flushed.
    vote: Option<Vote>,
    /// Records for the next frame. Proposers and leaders wait for flushes, which bounds it.
    pending: Vec<u8>,
    waiters: Vec<IOFlushed<Types>>,
    writing: bool,
    closed: bool,
    image: Option<Arc<Image>>,
    snapshots: BTreeSet<u64>,
    bytes_since_snapshot: u64,
    removed: BTreeSet<NodeId>,
}

fn size_bytes(entry: &Entry) -> usize {
    match &entry.payload {
        EntryPayload::Normal(data) => data.0.len(),
        _ => 0,
    }
}

impl Store {
    pub fn new(disk: Arc<dyn Disk>, retention: Retention, lease: Arc<Lease>) -> Self {
        let (state, health, queued, saving_image) = Default::default();
        Self(Arc::new(Inner { disk, retention, lease, state, health, queued, saving_image }))
    }

    /// Takes over what was loaded. Nothing becomes durable unless the writer is run.
    pub async fn open(&self, loaded: Loaded) -> Writer {
        let Loaded { log, image, snapshots, spoiled, mut tail, .. } = loaded.discard_if_damaged();
        let disk = &*self.0.disk;
        self.insist(Lane::Log, || load::set_aside(disk, &spoiled)).await;
        if let Some(mended) = tail.mended.take() {
            let name = segment::name(tail.number);
            tracing::info!("dropping a write that was cut short at the end of {name}");
            self.insist(Lane::Log, || disk.create(&name, mended.clone())).await;
        }
        if let Some((number, _)) = tail.used.back() {
            // A killed process may have written its last frame without flushing it.
            let name = segment::name(*number);
            self.insist(Lane::Log, || disk.write(&name, 0, Bytes::new())).await;
        }
        let mut state = self.0.state.lock();
        state.vote = log.standing.vote.map(|(term, node)| Vote::new(term, node));
        let later = log.entries.range(snapshots.last().copied().unwrap_or(0)..);
        state.bytes_since_snapshot = later.map(|(_, entry)| size_bytes(entry) as u64).sum();
        (state.log, state.image, state.snapshots) = (log, image, snapshots);
        Writer { store: self.clone(), tail }
    }

    /// Fails those who wait for a writer that has been dropped.
    pub fn close(&self) {
        let mut state = self.0.state.lock();
        state.closed = true;
        state.waiters.clear();
    }

    fn queue(&self, state: &mut State, record: &Record) {
        codec::encode_into(record, &mut state.pending);
        self.0.queued.notify_one();
    }

    /// Returns once everything queued so far is durable.
    pub async fn flushed(&self) -> io::Result<()> {
        let (done, outcome) = Types::oneshot();
        {
            let mut state = self.0.state.lock();
            if state.closed {
                drop(done);
            } else if state.pending.is_empty() && !state.writing {
                return Ok(());
            } else {
                state.waiters.push(IOFlushed::signal(done));
                self.0.queued.notify_one();
            }
        }
        outcome.await.unwrap_or_else(|_| Err(io::Error::other("the store is closed")))
    }

    pub fn standing(&self) -> Standing {
        self.0.state.lock().log.standing
    }

    /// Durable no later than whatever is queued after it.
    pub fn amend(&self, change: impl FnOnce(&mut Standing)) {
        let mut state = self.0.state.lock();
        let before = state.log.standing;
        change(&mut state.log.standing);
        let after = state.log.standing;
        if after != before {
            self.queue(&mut state, &Record::Standing(after));
        }
    }

    /// The vote that is on disk.
    pub fn vote(&self) -> Option<Vote> {
        self.0.state.lock().vote
    }

    pub fn push(&self, entries: impl IntoIterator<Item = Entry>, done: Option<IOFlushed<Types>>) {
        let mut state = self.0.state.lock();
        for entry in entries {
            self.queue(&mut state, &Record::from(&entry));
            state.bytes_since_snapshot += size_bytes(&entry) as u64;
            state.log.entries.insert(entry.log_id.index, entry);
        }
        state.waiters.extend(done);
        self.0.queued.notify_one();
    }

    /// Drops the entries that a stored snapshot covers.
    pub fn forget(&self, upto: LogId) {
        let mut state = self.0.state.lock();
        if Some(upto) > state.log.purged {
            state.log.purge(upto);
            // Not worth a flush of its own.
            codec::encode_into(&Record::Purged(upto.into()), &mut state.pending);
        }
    }

    pub fn with_log<T>(&self, look: impl FnOnce(&Log) -> T) -> T {
        look(&self.0.state.lock().log)
    }

    pub fn last(&self) -> Option<LogId> {
        self.with_log(Log::last)
    }

    pub fn holds(&self, id: LogId) -> bool {
        self.with_log(|log| match log.entries.get(&id.index) {
            Some(entry) => entry.log_id == id,
            None => log.purged.is_some_and(|purged| id.index <= purged.index),
        })
    }

    /// Whether anything was ever proposed in this node's lineage, as far as it knows.
    pub fn has_data(&self) -> bool {
        let is_data = |entry: &Entry| matches!(entry.payload, EntryPayload::Normal(_));
        self.with_log(|log| log.purged.is_some() || log.entries.values().any(is_data))
    }

    /// Stops after the entry that passes `limit_bytes`.
    pub fn entries(&self, range: impl RangeBounds<u64>, limit_bytes: usize) -> Vec<Entry> {
        let mut bytes = 0;
        let fits = |entry: &&Entry| {
            let fits = bytes < limit_bytes;
            bytes += size_bytes(entry);
            fits
        };
        self.with_log(|log| {
            log.entries.range(range).map(|(_, e)| e).take_while(fits).cloned().collect()
        })
    }

    pub fn removed(&self) -> BTreeSet<NodeId> {
        self.0.state.lock().removed.clone()
    }

    pub fn set_removed(&self, removed: &BTreeSet<NodeId>) {
        self.0.state.lock().removed.clone_from(removed);
    }

    pub fn disk(&self) -> &dyn Disk {
        &*self.0.disk
    }

    pub fn image(&self) -> Option<Arc<Image>> {
        self.0.state.lock().image.clone()
    }

    pub fn snapshots(&self) -> BTreeSet<u64> {
        self.0.state.lock().snapshots.clone()
    }

    pub fn is_snapshot_due(&self, applied_index: u64) -> bool {
        let state = self.0.state.lock();
        let since = applied_index.saturating_sub(state.snapshots.last().copied().unwrap_or(0));
        since >= self.0.retention.snapshot_every_entries
            || (since > 0 && state.bytes_since_snapshot >= self.0.retention.snapshot_every_bytes)
    }

    /// The index up to which entries are no longer wanted.
    pub fn purge_due(&self) -> Option<u64> {
        let state = self.0.state.lock();
        let oldest = state.snapshots.iter().nth_back(self.0.retention.snapshots - 1).copied();
        oldest.filter(|index| state.log.purged.is_none_or(|purged| purged.index < *index))
    }

    pub async fn save_image(&self, image: Arc<Image>) {
        let _turn = self.0.saving_image.lock().await;
        // Or a power cut could leave the snapshot beside entries that were truncated for it.
        if self.flushed().await.is_err() {
            return;
        }
        let name = image::name(image.index());
        self.insist(Lane::Snapshots, || self.0.disk.create(&name, image.file.clone())).await;
        metrics::counter!("bumpless_snapshot_written_bytes_total")
            .increment(image.file.len() as u64);
        let surplus: Vec<u64> = {
            let mut state = self.0.state.lock();
            state.snapshots.insert(image.index());
            if state.snapshots.last() == Some(&image.index()) {
                (state.image, state.bytes_since_snapshot) = (Some(image), 0);
            }
            let count = state.snapshots.len().saturating_sub(self.0.retention.snapshots);
            (0..count).filter_map(|_| state.snapshots.pop_first()).collect()
        };
        for name in surplus.into_iter().map(image::name) {
            self.insist(Lane::Snapshots, || self.remove(&name)).await;
        }
    }

    async fn remove(&self, name: &str) -> io::Result<()> {
        match self.0.disk.remove(name).await {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        }
    }
}
