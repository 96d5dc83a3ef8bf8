//! Exact durations from reals, and in whole scans.

use std::time::Duration;

/// Saturates at 584 years.
#[inline]
pub fn nanos(time: Duration) -> u64 {
    time.as_secs().saturating_mul(1_000_000_000).saturating_add(time.subsec_nanos().into())
}

/// To the nearest nanosecond, so 0.3 is three times 0.1. A negative time is zero.
#[inline]
pub fn from_secs(time_s: f64) -> Duration {
    Duration::from_nanos((time_s * 1e9 + 0.5) as u64)
}

/// To the nearest multiple of `grain`. A negative time is zero.
pub fn from_secs_rounded(time_s: f64, grain: Duration) -> Duration {
    times(grain, scans_nearest(from_secs(time_s), grain))
}

pub fn times(time: Duration, count: u64) -> Duration {
    Duration::from_nanos(nanos(time).saturating_mul(count))
}

#[inline]
pub fn scans_floor(time: Duration, period: Duration) -> u64 {
    nanos(time) / nanos(period).max(1)
}

#[inline]
pub fn scans_ceil(time: Duration, period: Duration) -> u64 {
    nanos(time).div_ceil(nanos(period).max(1))
}

/// Halves go up.
#[inline]
pub fn scans_nearest(time: Duration, period: Duration) -> u64 {
    scans_floor(time.saturating_add(period / 2), period)
}

/// What is left of `time` after whole cycles; zero for a cycle of no length.
#[inline]
pub fn remainder(time: Duration, cycle: Duration) -> Duration {
    Duration::from_nanos(nanos(time) % nanos(cycle).max(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_on_exact_durations() {
        let period = Duration::from_millis(100);
        assert_eq!(scans_ceil(from_secs(0.1 + 0.2), period), 3);
        assert_eq!(scans_floor(from_secs(0.29), period), 2);
        assert_eq!(scans_nearest(from_secs(0.25), period), 3);
        assert_eq!(from_secs_rounded(0.149, period), period);
        assert_eq!(remainder(from_secs(0.25), period), period / 2);
    }

    #[test]
    fn takes_any_real() {
        assert_eq!([-1.0, f64::NAN].map(from_secs), [Duration::ZERO; 2]);
        assert_eq!(nanos(from_secs(1e300)), u64::MAX);
        assert_eq!(scans_ceil(Duration::MAX, Duration::ZERO), u64::MAX);
    }
}
