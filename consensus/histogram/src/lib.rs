//! A histogram for openraft's own statistics, which cannot be switched off.
//!
//! The published crate builds a table for every bucket width when the first histogram is made. That
//! holds 24 MiB for the life of a node, over a third of its memory. This one has no table.

use std::{fmt, marker::PhantomData};

/// One bucket for each bit length.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Histogram<T = ()> {
    counts: [u64; 65],
    marker: PhantomData<T>,
}

/// Each percentile is rounded down to a power of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PercentileStats {
    pub samples: u64,
    pub p50: u64,
    pub p90: u64,
    pub p99: u64,
    pub p99_9: u64,
}

impl<T> Default for Histogram<T> {
    fn default() -> Self {
        Self { counts: [0; 65], marker: PhantomData }
    }
}

impl<T> Histogram<T> {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn record(&mut self, value: u64) {
        self.record_n(value, 1);
    }

    pub fn record_n(&mut self, value: u64, count: u64) {
        self.counts[(u64::BITS - value.leading_zeros()) as usize] += count;
    }

    pub fn percentile_stats(&self) -> PercentileStats {
        let samples: u64 = self.counts.iter().sum();
        let at = |permille: u64| {
            let (rank, mut seen) = ((samples * permille).div_ceil(1000), 0);
            let bits = self.counts.iter().position(|count| {
                seen += count;
                seen >= rank
            });
            bits.and_then(|bits| bits.checked_sub(1)).map_or(0, |shift| 1 << shift)
        };
        PercentileStats { samples, p50: at(500), p90: at(900), p99: at(990), p99_9: at(999) }
    }
}

impl fmt::Display for PercentileStats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// Named histograms. openraft makes one in any build, but draws it only with `runtime-stats`.
#[derive(Default)]
pub struct AsciiChart(pub Vec<(String, Histogram)>);

impl AsciiChart {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn add(mut self, name: &str, histogram: Histogram) -> Self {
        self.0.push((name.to_owned(), histogram));
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_round_down_to_a_power_of_two() {
        let mut histogram = Histogram::<()>::new();
        assert_eq!(histogram.percentile_stats().p99, 0);
        histogram.record_n(0, 500);
        histogram.record_n(100, 498);
        histogram.record_n(u64::MAX, 2);
        let expected = PercentileStats { samples: 1000, p50: 0, p90: 64, p99: 64, p99_9: 1 << 63 };
        assert_eq!(histogram.percentile_stats(), expected);
    }
}
