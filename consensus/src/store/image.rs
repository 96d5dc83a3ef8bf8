//! A snapshot, as it is stored and sent.

use std::{collections::BTreeSet, sync::Arc};

use bumpless_link::NodeId;
use bumpless_signal::codec;
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{
    header::{self, HEADER_BYTES, STORAGE_FORMAT, Unreadable},
    record::{Position, Roster},
};
use crate::types::{Snapshot, SnapshotMeta, StoredMembership};

const MAGIC: &[u8; 4] = b"BPSN";
/// Copied or checksummed at a stretch, between which heartbeats get their turn.
const STRETCH_BYTES: usize = 256 << 10;

pub(super) fn name(index: u64) -> String {
    format!("snapshot-{index:020}")
}

#[derive(Serialize, Deserialize)]
struct Preface {
    last: Option<Position>,
    roster: Option<(Position, Roster)>,
    removed: BTreeSet<NodeId>,
}

#[derive(Debug)]
pub(crate) struct Image {
    pub meta: SnapshotMeta,
    pub removed: BTreeSet<NodeId>,
    /// The machine's part of `file`.
    pub state: Bytes,
    pub file: Bytes,
    pub checksum: u32,
}

async fn checksum(bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for stretch in bytes.chunks(STRETCH_BYTES) {
        hasher.update(stretch);
        tokio::task::yield_now().await;
    }
    hasher.finalize()
}

impl Image {
    pub async fn new(meta: SnapshotMeta, removed: BTreeSet<NodeId>, state: &[u8]) -> Self {
        let membership = &meta.last_membership;
        let preface = codec::encode(&Preface {
            last: meta.last_log_id.map(Position::from),
            roster: membership.log_id().map(|at| (at.into(), membership.membership().into())),
            removed: removed.clone(),
        });
        let start = HEADER_BYTES + preface.len();
        let size = start + state.len() + size_of::<u32>();
        let mut file = Vec::with_capacity(size);
        file.extend(header::header(MAGIC, STORAGE_FORMAT, size as u64));
        file.extend(preface);
        for stretch in state.chunks(STRETCH_BYTES) {
            file.extend_from_slice(stretch);
            tokio::task::yield_now().await;
        }
        let checksum = checksum(&file).await;
        file.extend(checksum.to_le_bytes());
        let file = Bytes::from(file);
        Self { meta, removed, state: file.slice(start..start + state.len()), file, checksum }
    }

    pub async fn parse(file: Bytes) -> Result<Self, Unreadable> {
        header::check(MAGIC, &file)?;
        let (body, stated) = file.split_at(file.len() - size_of::<u32>());
        let checksum = checksum(body).await;
        if body.len() < HEADER_BYTES || stated != checksum.to_le_bytes() {
            return Err(Unreadable::Damaged("the snapshot fails its checksum".into()));
        }
        let (Preface { last, roster, removed }, state) =
            codec::decode_prefix(&body[HEADER_BYTES..])
                .map_err(|error| Unreadable::Damaged(error.to_string()))?;
        let last_membership = match roster {
            Some((at, roster)) => {
                let membership = roster.into_membership().map_err(Unreadable::Damaged)?;
                StoredMembership::new(Some(at.into()), membership)
            }
            None => StoredMembership::default(),
        };
        let meta = SnapshotMeta { last_log_id: last.map(Into::into), last_membership };
        Ok(Self { meta, removed, state: file.slice_ref(state), file, checksum })
    }

    pub fn index(&self) -> u64 {
        self.meta.last_log_id.map_or(0, |id| id.index)
    }

    pub fn into_snapshot(self: Arc<Self>) -> Snapshot {
        Snapshot { meta: self.meta.clone(), snapshot: self }
    }
}
