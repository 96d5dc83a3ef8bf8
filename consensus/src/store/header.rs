//! The first bytes of every file. Their layout never changes, so that any release can tell a
//! newer file from a damaged one.

/// The storage format that this release writes, and the newest that it reads.
pub(super) const STORAGE_FORMAT: u16 = 1;

pub(super) const HEADER_BYTES: usize = 18;

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Unreadable {
    Newer(u16),
    Damaged(String),
}

pub(super) fn header(magic: &[u8; 4], format: u16, file_bytes: u64) -> Vec<u8> {
    let mut header = [&magic[..], &format.to_le_bytes(), &file_bytes.to_le_bytes()].concat();
    header.extend(crc32fast::hash(&header).to_le_bytes());
    header
}

/// Returns the size that the file was created with.
pub(super) fn check(magic: &[u8; 4], file: &[u8]) -> Result<usize, Unreadable> {
    let damaged = |cause: &str| Err(Unreadable::Damaged(cause.into()));
    let Some(found) = file.first_chunk::<HEADER_BYTES>() else {
        return damaged("the file is cut short");
    };
    let format = u16::from_le_bytes([found[4], found[5]]);
    let size = u64::from_le_bytes(std::array::from_fn(|at| found[6 + at]));
    if found[..] != header(magic, format, size) {
        damaged("the header fails its checksum")
    } else if format > STORAGE_FORMAT {
        Err(Unreadable::Newer(format))
    } else if (file.len() as u64) < size {
        damaged("the file is cut short")
    } else {
        Ok(size as usize)
    }
}
