//! A log file: a header, one frame for each flush, and then zeros.

use bytes::Bytes;

use super::header::{self, HEADER_BYTES, STORAGE_FORMAT};

pub(super) const MAGIC: &[u8; 4] = b"BPLG";
/// A frame's length, and a checksum of that and of where the frame belongs.
const HEAD_BYTES: usize = 8;
/// The payload's checksum, and `END`.
const FOOT_BYTES: usize = 5;
const END: u8 = 0xA5;
const SECTOR_BYTES: usize = 512;

pub(super) fn name(number: u64) -> String {
    format!("log-{number:010}")
}

/// Filled with zeros, so that a later flush has no file size or block map to update.
pub(super) fn empty(size_bytes: u32) -> Bytes {
    let mut file = vec![0; size_bytes as usize];
    file[..HEADER_BYTES].copy_from_slice(&header::header(MAGIC, STORAGE_FORMAT, size_bytes.into()));
    file.into()
}

fn head(number: u64, offset: usize, length: u32) -> [u8; HEAD_BYTES] {
    let place =
        [number.to_le_bytes(), (offset as u64).to_le_bytes(), u64::from(length).to_le_bytes()];
    let check = crc32fast::hash(place.as_flattened());
    (u64::from(check) << 32 | u64::from(length)).to_le_bytes()
}

pub(super) fn frame(number: u64, offset: usize, payload: &[u8]) -> Bytes {
    let head = head(number, offset, payload.len() as u32);
    [&head[..], payload, &crc32fast::hash(payload).to_le_bytes(), &[END]].concat().into()
}

/// Where the frame at `offset` ends, if its head is sound.
fn frame_end(number: u64, file: &[u8], offset: usize) -> Option<usize> {
    let found = file.get(offset..)?.first_chunk::<HEAD_BYTES>()?;
    let length = u32::from_le_bytes(*found.first_chunk()?);
    (length > 0 && *found == head(number, offset, length))
        .then(|| offset + HEAD_BYTES + length as usize + FOOT_BYTES)
}

fn payload(number: u64, file: &[u8], offset: usize) -> Option<&[u8]> {
    let body = file.get(offset + HEAD_BYTES..frame_end(number, file, offset)?)?;
    let (payload, foot) = body.split_last_chunk::<FOOT_BYTES>()?;
    (foot[..4] == crc32fast::hash(payload).to_le_bytes() && foot[4] == END).then_some(payload)
}

#[derive(Default)]
pub(super) struct Scan<'a> {
    /// Every sound frame, even beyond damage.
    pub payloads: Vec<&'a [u8]>,
    pub end: usize,
    /// Part of a frame follows `end`.
    pub torn: bool,
    pub damaged_at: Option<usize>,
}

pub(super) fn scan(number: u64, file: &[u8]) -> Scan<'_> {
    let mut scan = Scan { end: HEADER_BYTES, ..Scan::default() };
    let used = used_bytes(file);
    while scan.end < used {
        let found = (scan.end..used).find_map(|at| Some((at, payload(number, file, at)?)));
        let Some((offset, payload)) = found else {
            scan.torn = is_torn(number, file, scan.end, used);
            scan.damaged_at = scan.damaged_at.or((!scan.torn).then_some(scan.end));
            break;
        };
        // A frame is written only once the one before is flushed, so no tear lies before one.
        scan.damaged_at = scan.damaged_at.or((offset > scan.end).then_some(scan.end));
        scan.payloads.push(payload);
        scan.end = offset + HEAD_BYTES + payload.len() + FOOT_BYTES;
    }
    scan
}

fn is_zero(sector: &[u8]) -> bool {
    *sector == [0; SECTOR_BYTES][..sector.len()]
}

fn used_bytes(file: &[u8]) -> usize {
    let blank: usize = file.rchunks(SECTOR_BYTES).take_while(|s| is_zero(s)).map(<[u8]>::len).sum();
    file[..file.len() - blank].iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1)
}

/// An interrupted write leaves zeros: at its end, or in whole sectors. A last frame that is wrong
/// in any other way was once whole, and may have been acknowledged.
fn is_torn(number: u64, file: &[u8], offset: usize, used: usize) -> bool {
    let end = frame_end(number, file, offset);
    if end.is_some_and(|end| used > end) {
        return false;
    }
    let boundary = (offset + 1).next_multiple_of(SECTOR_BYTES).min(used);
    used < end.unwrap_or(offset + HEAD_BYTES)
        || is_zero(&file[offset..boundary])
        || file[boundary..used].chunks(SECTOR_BYTES).any(is_zero)
}
