//! Projects on their way through the log, a chunk at a time.

use crate::{Compiled, Entry, Package, Refusal};
use bumpless_engine::Library;
use bumpless_signal::codec;
use serde::{Deserialize, Serialize};
use std::{collections::VecDeque, sync::Arc};

const MAX_UPLOAD_BYTES: usize = 256 << 20;
/// Small enough that a frame queued behind one is not late.
const CHUNK_BYTES: usize = 16 << 10;
/// The oldest unfinished upload gives way to a new one.
const MAX_OPEN: usize = 4;

/// The hash of the upload's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct UploadId([u8; 16]);

/// An encoded [`Package`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Upload {
    id: UploadId,
    total_bytes: u64,
    received_bytes: u64,
    chunks: Vec<Arc<[u8]>>,
}

impl Upload {
    pub fn of(package: &Package) -> Result<Self, Refusal> {
        let bytes = codec::encode(package);
        if bytes.len() > MAX_UPLOAD_BYTES {
            let (size, most) = (bytes.len() >> 20, MAX_UPLOAD_BYTES >> 20);
            return Err(Refusal::Invalid(format!(
                "the project is {size} MiB; the limit is {most} MiB"
            )));
        }
        Ok(Self {
            id: UploadId(xxhash_rust::xxh3::xxh3_128(&bytes).to_le_bytes()),
            total_bytes: bytes.len() as u64,
            received_bytes: bytes.len() as u64,
            chunks: bytes.chunks(CHUNK_BYTES).map(Arc::from).collect(),
        })
    }

    pub fn id(&self) -> UploadId {
        self.id
    }

    /// To be committed in this order. One that is repeated does no harm.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        self.chunks.iter().enumerate().map(|(position, chunk)| Entry::Chunk {
            upload: self.id,
            total_bytes: self.total_bytes,
            offset: (position * CHUNK_BYTES) as u64,
            data: chunk.to_vec(),
        })
    }

    /// As [`Package::compile`].
    pub fn compile(&self, library: &Library) -> Result<Compiled, String> {
        let package = codec::decode::<Package>(&self.chunks.concat());
        package.map_err(|error| error.to_string())?.compile(library)
    }

    fn is_complete(&self) -> bool {
        self.received_bytes == self.total_bytes
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Uploads {
    open: VecDeque<Upload>,
}

impl Uploads {
    pub(crate) fn receive(&mut self, id: UploadId, total_bytes: u64, offset: u64, data: &[u8]) {
        if offset == 0 && !self.open.iter().any(|upload| upload.id == id) {
            if self.open.len() >= MAX_OPEN {
                self.open.pop_front();
            }
            self.open.push_back(Upload { id, total_bytes, received_bytes: 0, chunks: Vec::new() });
        }
        if let Some(upload) = self.open.iter_mut().find(|upload| upload.id == id)
            && upload.received_bytes == offset
        {
            upload.received_bytes += data.len() as u64;
            upload.chunks.push(data.into());
        }
    }

    pub(crate) fn complete(&self, id: UploadId) -> Option<&Upload> {
        self.open.iter().find(|upload| upload.id == id && upload.is_complete())
    }

    pub(crate) fn remove(&mut self, id: UploadId) {
        self.open.retain(|upload| upload.id != id);
    }
}
