//! One minute of every archived signal.

use crate::Spans;
use bumpless_signal::Quality;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub(crate) const MINUTE_MS: i64 = 60_000;
/// The millisecond within the minute, the value, and the quality.
const POINT_BYTES: usize = 2 + 8 + 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub unix_ms: i64,
    pub value: f64,
    pub quality: Quality,
}

/// Each signal has a point at the minute's first sample, so a minute can be read alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Minute {
    /// Minutes since 1970.
    pub(crate) number: i64,
    pub(crate) covers: Spans,
    pub(crate) packed: BTreeMap<String, Vec<u8>>,
}

pub(crate) fn number_of(unix_ms: i64) -> i64 {
    unix_ms.div_euclid(MINUTE_MS)
}

pub(crate) fn pack(point: Point, packed: &mut Vec<u8>) {
    packed.extend((point.unix_ms.rem_euclid(MINUTE_MS) as u16).to_be_bytes());
    packed.extend(point.value.to_le_bytes());
    packed.push(point.quality as u8);
}

pub(crate) fn unpack(number: i64, packed: &[u8]) -> impl Iterator<Item = Point> {
    packed.as_chunks::<POINT_BYTES>().0.iter().map(move |[high, low, value @ .., quality]| Point {
        unix_ms: number * MINUTE_MS + i64::from(u16::from_be_bytes([*high, *low])),
        value: f64::from_le_bytes(*value),
        quality: [Quality::Good, Quality::Uncertain]
            .get(usize::from(*quality))
            .copied()
            .unwrap_or(Quality::Bad),
    })
}

/// The points of both, in order, and one for each millisecond.
pub(crate) fn merge(one: &[u8], other: &[u8]) -> Vec<u8> {
    let mut points = [one.as_chunks::<POINT_BYTES>().0, other.as_chunks().0].concat();
    points.sort_by_key(|point| (point[0], point[1]));
    points.dedup_by_key(|point| (point[0], point[1]));
    points.into_flattened()
}
