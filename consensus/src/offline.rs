//! Work on stored state: the flight recording, and recovery from one survivor.

use std::{collections::BTreeMap, sync::Arc};

use bytes::Bytes;
use openraft::{EntryPayload, LogIdOptionExt};

use crate::{
    Arbiter, Disk, Member, Settings, StartError,
    lease::Lease,
    node::Node,
    pair::{self, Pairing},
    store::{self, Image, Lineage, Loaded, Log, Standing, Store},
    types::{self, Data, Entry, Membership, Party, log_id},
};

/// Which snapshot a recording begins with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Since {
    /// As far back as the log reaches.
    Oldest,
    Newest,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Recording {
    /// An index and the machine's state after it, or `None` to begin with an empty machine.
    pub snapshot: Option<(u64, Bytes)>,
    /// Without the log's own entries.
    pub entries: Vec<RecordedEntry>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordedEntry {
    pub index: u64,
    pub term: u64,
    pub data: Bytes,
}

impl Recording {
    fn new(image: Option<&Image>, entries: &[Entry]) -> Self {
        let entries = entries.iter().filter_map(|entry| {
            let EntryPayload::Normal(data) = &entry.payload else { return None };
            let (index, term) = (entry.log_id.index, entry.log_id.leader_id.term);
            Some(RecordedEntry { index, term, data: data.0.clone() })
        });
        Self {
            snapshot: image.map(|image| (image.index(), image.state.clone())),
            entries: entries.collect(),
        }
    }
}

/// The entries that follow a snapshot without a gap.
fn run_after(log: &Log, snapshot: Option<u64>) -> impl Iterator<Item = &Entry> {
    let first = snapshot.map_or(0, |index| index + 1);
    let mut term = 0;
    (first..).map_while(move |index| {
        let entry = log.entries.get(&index).filter(|entry| entry.log_id.leader_id.term >= term)?;
        term = entry.log_id.leader_id.term;
        Some(entry)
    })
}

/// A snapshot's index, and the committed entries after it.
fn cut(log: &Log, snapshots: &[u64], since: Since) -> (Option<u64>, Vec<Entry>) {
    let snapshot = match (since, log.purged) {
        (Since::Newest, _) => snapshots.last().copied(),
        (Since::Oldest, None) => None,
        (Since::Oldest, Some(purged)) => snapshots.iter().copied().find(|at| *at >= purged.index),
    };
    let end = log.committed.next_index().max(snapshots.last().map_or(0, |index| index + 1));
    let committed = run_after(log, snapshot).take_while(|entry| entry.log_id.index < end);
    (snapshot, committed.cloned().collect())
}

async fn assemble(
    disk: &dyn Disk,
    cut: (Option<u64>, Vec<Entry>),
) -> Result<Recording, StartError> {
    let image = match cut.0 {
        Some(index) => Some(store::read_image(disk, index).await?),
        None => None,
    };
    Ok(Recording::new(image.as_ref(), &cut.1))
}

pub(crate) async fn record(node: &Node, since: Since) -> Result<Recording, StartError> {
    let mut tries = 0;
    loop {
        let snapshots = Vec::from_iter(node.store.snapshots());
        let cut = node.store.with_log(|log| cut(log, &snapshots, since));
        match assemble(node.store.disk(), cut).await {
            // Compaction may have removed the snapshot meanwhile.
            Err(StartError::Disk(_)) if tries < 2 => tries += 1,
            outcome => return outcome,
        }
    }
}

/// Reads a stopped node's folder without changing it. The last entry or two may be left out,
/// because the node had not yet noted that they were committed.
pub async fn read_recording(disk: &dyn Disk, since: Since) -> Result<Recording, StartError> {
    let loaded = store::load(disk).await?;
    let since = match &loaded.damage {
        Some(damage) => {
            tracing::warn!("{damage}: the recording holds only what follows the newest snapshot");
            Since::Newest
        }
        None if loaded.is_sound() => since,
        None => return Err(StartError::Empty),
    };
    assemble(disk, cut(&loaded.log, &Vec::from_iter(loaded.snapshots), since)).await
}

/// A plan to go on from one survivor. Nothing changes before [`Recovery::commit`].
pub struct Recovery {
    /// The state that the cluster will go on from, with entries that may never have been committed.
    pub recording: Recording,
    /// The members that will be left behind.
    pub dropped: Vec<Member>,
    /// What was unreadable. The files are set aside, and the entries after the damage are lost.
    pub damage: Option<String>,
    /// Entries for the new generation to begin with, such as a line for the journal.
    pub first_entries: Vec<Bytes>,
    me: Member,
    settings: Settings,
    disk: Arc<dyn Disk>,
    loaded: Loaded,
    kept: Vec<Entry>,
}

/// Plans to make a stopped node the only member of its cluster. An old member that meets it
/// afterwards stops for good, as does a pair's partner that reads the arbiter.
pub async fn recover(settings: &Settings, disk: Arc<dyn Disk>) -> Result<Recovery, StartError> {
    settings.check()?;
    let loaded = store::load(&*disk).await?;
    if loaded.log.standing.superseded {
        return Err(StartError::Superseded);
    }
    let snapshot = loaded.image.as_ref().map(|image| image.index());
    let kept: Vec<_> = run_after(&loaded.log, snapshot).cloned().collect();
    if snapshot.is_none() && kept.is_empty() {
        return Err(StartError::Empty);
    }
    let mut dropped = loaded.membership().map(types::members).unwrap_or_default();
    let is_me = |member: &&Member| member.id == settings.me;
    let me = settings.members.iter().find(is_me).or(dropped.iter().find(is_me)).cloned();
    let me = me.ok_or_else(|| StartError::Settings("this node is not among the members".into()))?;
    dropped.retain(|member| member.id != me.id);
    let recording = Recording::new(loaded.image.as_deref(), &kept);
    let (damage, settings) = (loaded.damage.clone(), settings.clone());
    let first_entries = Vec::new();
    Ok(Recovery { recording, dropped, damage, first_entries, me, settings, disk, loaded, kept })
}

impl Recovery {
    /// Returns a warning if a pair's arbiter could not be marked.
    pub async fn commit(self, arbiter: Option<&dyn Arbiter>) -> Result<Option<String>, StartError> {
        let Self { me, settings, disk, loaded, kept, damage, first_entries, .. } = self;
        let old = loaded.log.standing;
        let warning = match loaded.membership().and_then(Pairing::of) {
            Some(pairing) => pair::retire(arbiter, &pairing.place, old.lineage).await.err(),
            None => None,
        };
        let image = loaded.image.clone();
        let snapshot_end = image.as_ref().and_then(|image| image.meta.last_log_id);
        let last = kept.last().map(|entry| entry.log_id).or(snapshot_end);
        let term =
            last.map_or(0, |id| id.leader_id.term).max(old.vote.map_or(0, |vote| vote.0)) + 1;
        let alone = Membership::from(BTreeMap::from([(me.id, Party::Node(me))]));
        let decree = Entry {
            log_id: log_id(term, last.next_index()),
            payload: EntryPayload::Membership(alone),
        };
        let first_entries = first_entries.into_iter().zip(last.next_index() + 1..);
        let first_entries = first_entries.map(|(data, index)| Entry {
            log_id: log_id(term, index),
            payload: EntryPayload::Normal(Data(data)),
        });
        let lineage = Lineage { generation: old.lineage.generation + 1, id: settings.nonce.max(1) };

        let store = Store::new(disk, settings.retention, Arc::new(Lease::new()));
        let work = async {
            let writer = store.open(loaded).await;
            let write = async {
                if let Some(image) = image.filter(|_| damage.is_some()) {
                    store.save_image(image).await;
                }
                // From here to the flush is one frame, so it happens wholly or not at all.
                snapshot_end
                    .filter(|end| !store.holds(*end))
                    .into_iter()
                    .for_each(|end| store.forget(end));
                let rewritten = kept.into_iter().filter(|_| damage.is_some());
                store.push(rewritten.chain([decree]).chain(first_entries), None);
                let vote = Some((term, settings.me));
                store.amend(|standing| {
                    *standing = Standing { vote, lineage, ..Standing::default() }
                });
                store.flushed().await
            };
            tokio::select! {
                biased;
                outcome = write => outcome,
                never = writer.run() => match never {},
            }
        };
        tokio::select! {
            biased;
            outcome = work => outcome?,
            error = store.failure() => return Err(error.into()),
        }
        Ok(warning)
    }
}
