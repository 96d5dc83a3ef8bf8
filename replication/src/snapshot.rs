//! A machine's whole state as bytes: a mark, a format version, the state, and a checksum.

use crate::{Clock, Incapable, Machine, Package, machine::State};
use bumpless_engine::Library;
use bumpless_signal::codec;
use xxhash_rust::xxh3::xxh3_64;

const MARK: &[u8; 4] = b"BLMS";
const FORMAT: u8 = 1;

pub struct Snapshot {
    pub(crate) state: State,
    pub(crate) engine: Option<Vec<u8>>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SnapshotError {
    #[error("the snapshot is damaged: {0}")]
    Damaged(String),
    #[error(
        "the snapshot has format {0} and this release reads format {FORMAT}: upgrade this node"
    )]
    Newer(u8),
}

impl Snapshot {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = [&MARK[..], &[FORMAT]].concat();
        codec::encode_into(&(&self.state, &self.engine), &mut bytes);
        let checksum = xxh3_64(&bytes);
        bytes.extend(checksum.to_le_bytes());
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, SnapshotError> {
        let damaged = |cause: &str| SnapshotError::Damaged(cause.to_owned());
        let (covered, checksum) =
            bytes.split_last_chunk().ok_or_else(|| damaged("it is cut short"))?;
        let Some([format, body @ ..]) = covered.strip_prefix(MARK) else {
            return Err(damaged("it does not begin as a snapshot does"));
        };
        if *format > FORMAT {
            return Err(SnapshotError::Newer(*format));
        }
        if xxh3_64(covered) != u64::from_le_bytes(*checksum) {
            return Err(damaged("its checksum is wrong"));
        }
        let (state, engine) = codec::decode(body).map_err(|error| damaged(&error.to_string()))?;
        Ok(Self { state, engine })
    }

    /// The last entry that it includes.
    pub fn index(&self) -> u64 {
        self.state.index
    }

    pub fn clock(&self) -> Clock {
        self.state.clock
    }

    /// Compiles the project, which is slow.
    pub fn restore(self, library: Library) -> Result<Machine, Incapable> {
        let running = self.state.revisions.kept.back().map(|revision| {
            let package = Package { bundle: revision.bundle.clone(), state: self.engine };
            package.compile(&library).map_err(Incapable::Project)
        });
        Ok(Machine::from_parts(library, self.state, running.transpose()?))
    }
}
