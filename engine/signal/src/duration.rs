//! Durations as people write them: `250ms`, `1.5min`, `1h30min`.

use std::time::Duration;

const SECOND_NS: u128 = 1_000_000_000;
/// Largest first. The first spelling of each is the one that we print.
const UNITS: [(&[&str], u128); 7] = [
    (&["d", "day", "days"], 86_400 * SECOND_NS),
    (&["h", "hr", "hour", "hours"], 3600 * SECOND_NS),
    (&["min", "m", "mins", "minute", "minutes"], 60 * SECOND_NS),
    (&["s", "sec", "secs", "second", "seconds"], SECOND_NS),
    (&["ms"], 1_000_000),
    (&["us", "µs", "μs"], 1000),
    (&["ns"], 1),
];

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DurationError {
    #[error(
        "{0:?} is not a duration: write a number and a unit, such as \"250ms\", \"2s\", \"1.5min\" or \"1h\""
    )]
    Malformed(String),
    #[error("{0:?} is longer than the limit of 292 years")]
    TooLong(String),
}

/// Exact to the nanosecond: `0.3s` is three times `100ms`. The result fits an `i64` of nanoseconds.
pub fn parse_duration(text: &str) -> Result<Duration, DurationError> {
    let malformed = || DurationError::Malformed(text.to_owned());
    let too_long = || DurationError::TooLong(text.to_owned());
    let in_number = |c: char| c.is_ascii_digit() || c == '.';
    let lower = text.to_lowercase();
    let mut rest = lower.trim();
    let mut total_ns = 0;
    loop {
        let (number, tail) = rest.split_at(rest.find(|c| !in_number(c)).ok_or_else(malformed)?);
        let (unit, tail) = tail.split_at(tail.find(in_number).unwrap_or(tail.len()));
        let (_, unit_ns) =
            UNITS.iter().find(|(names, _)| names.contains(&unit.trim())).ok_or_else(malformed)?;
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        if fraction.contains('.') || whole.len() + fraction.len() == 0 {
            return Err(malformed());
        }
        let fraction = &fraction[..fraction.len().min(18)];
        let digits: u128 = format!("{whole}{fraction}").parse().map_err(|_| too_long())?;
        total_ns +=
            digits.checked_mul(*unit_ns).filter(|ns| *ns < u128::MAX / 2).ok_or_else(too_long)?
                / 10u128.pow(fraction.len() as u32);
        let fitting = i64::try_from(total_ns).map_err(|_| too_long())?;
        if tail.is_empty() {
            return Ok(Duration::from_nanos(fitting.unsigned_abs()));
        }
        rest = tail;
    }
}

/// The largest unit that shows it whole, which `parse_duration` reads back exactly.
pub fn format_duration(time: Duration) -> String {
    let ns = time.as_nanos();
    match UNITS.iter().find(|(_, unit_ns)| ns > 0 && ns.is_multiple_of(*unit_ns)) {
        Some((names, unit_ns)) => format!("{}{}", ns / unit_ns, names[0]),
        None => "0s".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_exactly_and_prints_what_it_reads() {
        for (text, ns) in [
            ("0.3s", 300_000_000),
            ("12.5 MS", 12_500_000),
            ("1h30min", 5_400_000_000_000),
            ("0s", 0),
        ] {
            let time = Duration::from_nanos(ns);
            assert_eq!(parse_duration(text), Ok(time));
            assert_eq!(parse_duration(&format_duration(time)), Ok(time));
        }
    }

    #[test]
    fn refuses_what_is_no_duration() {
        for text in ["", "10", "s", "-1s", "1.2.3s", "1,5s", "5 parsecs", "1s2"] {
            assert_eq!(parse_duration(text), Err(DurationError::Malformed(text.into())));
        }
        assert!(matches!(parse_duration("999999999d"), Err(DurationError::TooLong(_))));
    }
}
