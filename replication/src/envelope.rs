//! How everything that outlives a process is wrapped: a mark, a format version, the contents, and
//! a checksum of all three.

use bumpless_signal::codec;
use serde::{Serialize, de::DeserializeOwned};
use xxhash_rust::xxh3::xxh3_64;

pub(crate) struct Envelope {
    pub noun: &'static str,
    pub mark: &'static [u8],
    pub format: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error("this is not a Bumpless {0}")]
    Foreign(&'static str),
    #[error("the {0} is damaged: it was cut short or changed")]
    Damaged(&'static str),
    #[error("the {noun} has format {found}, and this release reads format {known}: upgrade first")]
    Newer { noun: &'static str, found: u8, known: u8 },
}

impl Envelope {
    pub fn seal(&self, contents: &impl Serialize) -> Vec<u8> {
        let mut bytes = [self.mark, &[self.format]].concat();
        codec::encode_into(contents, &mut bytes);
        let checksum = xxh3_64(&bytes);
        bytes.extend(checksum.to_le_bytes());
        bytes
    }

    pub fn open<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T, Unreadable> {
        let Self { noun, mark, format: known } = *self;
        let rest = bytes.strip_prefix(mark).ok_or(Unreadable::Foreign(noun))?;
        match rest.split_last_chunk() {
            Some((&[found, ..], _)) if found > known => {
                Err(Unreadable::Newer { noun, found, known })
            }
            Some(([_, body @ ..], checksum))
                if xxh3_64(&bytes[..bytes.len() - 8]).to_le_bytes() == *checksum =>
            {
                codec::decode(body).map_err(|_| Unreadable::Damaged(noun))
            }
            _ => Err(Unreadable::Damaged(noun)),
        }
    }
}
