//! Feeds committed entries to the state machine, which runs elsewhere.

use std::{collections::BTreeSet, io, sync::Arc};

use bumpless_link::NodeId;
use bytes::Bytes;
use futures_util::{Stream, StreamExt};
use openraft::{
    EntryPayload, RaftSnapshotBuilder,
    storage::{EntryResponder, RaftStateMachine},
};
use tokio::sync::{mpsc, oneshot};

use crate::{
    store::{Image, Store},
    types::{Entry, LogId, Membership, Snapshot, SnapshotMeta, StoredMembership, Types},
};

/// Sent in log order. Dropping a reply, or the receiver, stops the node.
#[derive(Debug)]
pub enum MachineTask {
    /// A committed entry. The reply goes to its proposer, if that is this node.
    Apply { index: u64, term: u64, data: Bytes, reply: oneshot::Sender<Bytes> },
    /// A committed entry of the log's own: the first of each term, or a membership change.
    Skip { index: u64, term: u64 },
    /// Asks for the state after everything sent so far.
    Snapshot { reply: oneshot::Sender<Bytes> },
    /// Replaces the state with that after entry `index`, which may be an earlier one. An error
    /// stops the node.
    Restore { index: u64, bytes: Bytes, reply: oneshot::Sender<Result<(), String>> },
}

/// Entries sent ahead of their replies, to spare a thread switch for each.
const BATCH_ENTRIES: usize = 64;

pub(crate) struct Feeder {
    store: Store,
    machine: mpsc::Sender<MachineTask>,
    applied: Option<LogId>,
    membership: StoredMembership,
    removed: BTreeSet<NodeId>,
    /// Ahead of `applied` after a start, when the stored log is replayed without a leader.
    next_index: u64,
    /// Raft holds its commands back during an install, so the reply is collected later.
    restoring: Option<oneshot::Receiver<Result<(), String>>>,
    /// Why the machine's state is of no more use.
    broken: Option<String>,
}

fn gone<E>(_: E) -> io::Error {
    io::Error::other("the state machine has stopped")
}

impl Feeder {
    pub fn new(store: Store, machine: mpsc::Sender<MachineTask>) -> Self {
        let (applied, membership, removed, restoring, broken) = Default::default();
        Self { store, machine, applied, membership, removed, next_index: 0, restoring, broken }
    }

    pub fn applied(&self) -> Option<LogId> {
        self.applied
    }

    /// Sends the stored entries up to `index`, which are known to be committed.
    pub async fn replay(&mut self, index: Option<u64>) -> io::Result<()> {
        self.restored().await?;
        let Some(index) = index else { return Ok(()) };
        while self.next_index <= index {
            let end = (index + 1).min(self.next_index + BATCH_ENTRIES as u64);
            let entries = self.store.entries(self.next_index..end, usize::MAX);
            if entries.first().is_none_or(|entry| entry.log_id.index != self.next_index) {
                return Err(io::Error::other("the log no longer reaches back to the snapshot"));
            }
            let mut replies = Vec::new();
            for entry in &entries {
                replies.extend(self.send(entry).await?);
            }
            for reply in replies {
                reply.await.map_err(gone)?;
            }
        }
        Ok(())
    }

    /// Goes back to another node's snapshot, and forward again to where the machine was.
    pub async fn reload(&mut self, image: &Image) -> io::Result<Builder> {
        self.restored().await?;
        self.restore(image).await?;
        let replayed = self.replay(self.applied.map(|id| id.index)).await;
        replayed.inspect_err(|error| self.broken = Some(error.to_string()))?;
        Ok(self.get_snapshot_builder().await)
    }

    async fn restore(&mut self, image: &Image) -> io::Result<()> {
        let (reply, restoring) = oneshot::channel();
        let task = MachineTask::Restore { index: image.index(), bytes: image.state.clone(), reply };
        self.machine.send(task).await.map_err(gone)?;
        self.restoring = Some(restoring);
        self.next_index = image.index() + 1;
        Ok(())
    }

    async fn restored(&mut self) -> io::Result<()> {
        if let Some(restoring) = self.restoring.take()
            && let Err(cause) = restoring.await.map_err(gone)?
        {
            self.broken = Some(format!("cannot load a snapshot: {cause}"));
        }
        self.broken.clone().map_or(Ok(()), |cause| Err(io::Error::other(cause)))
    }

    async fn send(&mut self, entry: &Entry) -> io::Result<Option<oneshot::Receiver<Bytes>>> {
        let (index, term) = (entry.log_id.index, entry.log_id.leader_id.term);
        if index < self.next_index {
            return Ok(None);
        }
        self.next_index = index + 1;
        let (task, answer) = match &entry.payload {
            EntryPayload::Normal(data) => {
                let (reply, answer) = oneshot::channel();
                (MachineTask::Apply { index, term, data: data.0.clone(), reply }, Some(answer))
            }
            _ => (MachineTask::Skip { index, term }, None),
        };
        self.machine.send(task).await.map_err(gone)?;
        Ok(answer)
    }

    fn note_membership(&mut self, id: LogId, new: &Membership) {
        let old = self.membership.membership();
        // Only a recovery drops a voter in one step. Those must still get through, to be told.
        let spared = old.get_joint_config().last();
        let dropped = old.nodes().map(|(id, _)| *id).filter(|id| {
            new.get_node(id).is_none() && spared.is_none_or(|voters| !voters.contains(id))
        });
        self.removed.extend(dropped);
        self.store.set_removed(&self.removed);
        self.membership = StoredMembership::new(Some(id), new.clone());
    }
}

impl RaftStateMachine<Types> for Feeder {
    type SnapshotData = Arc<Image>;
    type SnapshotBuilder = Builder;

    async fn applied_state(&mut self) -> io::Result<(Option<LogId>, StoredMembership)> {
        Ok((self.applied, self.membership.clone()))
    }

    async fn apply<S>(&mut self, entries: S) -> io::Result<()>
    where
        S: Stream<Item = io::Result<EntryResponder<Types>>> + Unpin + Send,
    {
        self.restored().await?;
        let mut batches = entries.ready_chunks(BATCH_ENTRIES);
        while let Some(batch) = batches.next().await {
            let mut waiting = Vec::with_capacity(batch.len());
            for item in batch {
                let (entry, responder) = item?;
                if let EntryPayload::Membership(membership) = &entry.payload {
                    self.note_membership(entry.log_id, membership);
                }
                self.applied = Some(entry.log_id);
                waiting.push((self.send(&entry).await?, responder));
            }
            for (answer, responder) in waiting {
                let answer = match answer {
                    Some(answer) => answer.await.map_err(gone)?,
                    None => Bytes::new(),
                };
                if let Some(responder) = responder {
                    responder.send(answer);
                }
            }
        }
        Ok(())
    }

    async fn try_create_snapshot_builder(&mut self, force: bool) -> Option<Builder> {
        let level = self.applied.is_some_and(|id| id.index + 1 == self.next_index);
        if level || force { Some(self.get_snapshot_builder().await) } else { None }
    }

    async fn get_snapshot_builder(&mut self) -> Builder {
        let (reply, state) = oneshot::channel();
        // On a failure `reply` is dropped, which the builder reports.
        if self.restored().await.is_ok() {
            let _ = self.machine.send(MachineTask::Snapshot { reply }).await;
        }
        Builder {
            store: self.store.clone(),
            meta: SnapshotMeta {
                last_log_id: self.applied,
                last_membership: self.membership.clone(),
            },
            removed: self.removed.clone(),
            state,
        }
    }

    async fn install_snapshot(&mut self, meta: &SnapshotMeta, image: Arc<Image>) -> io::Result<()> {
        if self.store.image().is_none_or(|stored| !Arc::ptr_eq(&stored, &image)) {
            self.store.save_image(image.clone()).await;
        }
        self.restore(&image).await?;
        self.applied = meta.last_log_id;
        self.membership = meta.last_membership.clone();
        self.removed = image.removed.clone();
        self.store.set_removed(&self.removed);
        Ok(())
    }

    async fn get_current_snapshot(&mut self) -> io::Result<Option<Snapshot>> {
        Ok(self.store.image().map(Image::into_snapshot))
    }
}

/// Waits for the machine's state and stores it, while later entries are applied.
pub(crate) struct Builder {
    store: Store,
    meta: SnapshotMeta,
    removed: BTreeSet<NodeId>,
    state: oneshot::Receiver<Bytes>,
}

impl RaftSnapshotBuilder<Types> for Builder {
    type SnapshotData = Arc<Image>;

    async fn build_snapshot(&mut self) -> io::Result<Snapshot> {
        let state = (&mut self.state).await.map_err(gone)?;
        let image = Arc::new(Image::new(self.meta.clone(), self.removed.clone(), &state).await);
        self.store.save_image(image.clone()).await;
        Ok(image.into_snapshot())
    }
}
