//! CP56Time2a: seven bytes of calendar time, without a zone.

use jiff::{Timestamp, civil::DateTime, tz::Offset};

pub(crate) const TAG_BYTES: usize = 7;
const INVALID: u8 = 0x80;

/// `clock_ms` is what the station's clock shows, counted like Unix time.
pub(crate) fn encode(clock_ms: i64) -> [u8; TAG_BYTES] {
    let time = Offset::UTC.to_datetime(Timestamp::from_millisecond(clock_ms).unwrap_or_default());
    let [low, high] = (clock_ms.rem_euclid(60_000) as u16).to_le_bytes();
    let invalid = if (2000..2100).contains(&time.year()) { 0 } else { INVALID };
    let day = time.day() as u8 | (time.weekday().to_monday_one_offset() as u8) << 5;
    let year = time.year().rem_euclid(100) as u8;
    [low, high, time.minute() as u8 | invalid, time.hour() as u8, day, time.month() as u8, year]
}

pub(crate) fn decode(tag: &[u8]) -> Option<i64> {
    let &[low, high, minute, hour, day, month, year] = tag else { return None };
    let [month, day, hour, minutes] =
        [month & 15, day & 31, hour & 31, minute & 63].map(|n| n as i8);
    let time = DateTime::new(2000 + i16::from(year & 127), month, day, hour, minutes, 0, 0).ok()?;
    let milliseconds = i64::from(u16::from_le_bytes([low, high]));
    let whole_minute_ms = Offset::UTC.to_timestamp(time).ok()?.as_millisecond();
    (minute & INVALID == 0 && milliseconds < 60_000).then_some(whole_minute_ms + milliseconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sunday_evening_has_these_bytes() {
        let clock_ms = "2026-12-20T23:59:58.123Z".parse::<Timestamp>().unwrap().as_millisecond();
        let tag = [0x0b, 0xe3, 59, 23, 20 | 7 << 5, 12, 26];
        assert_eq!((encode(clock_ms), decode(&tag)), (tag, Some(clock_ms)));
        assert_eq!(decode(&encode(0)), None);
        assert_eq!(decode(&[0, 0, 0, 0, 30, 2, 26]), None);
    }
}
