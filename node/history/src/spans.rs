//! The stretches of time that an archive covers. Within them a value holds until the next.

use serde::{Deserialize, Serialize};

/// Sorted and apart. Each is a first and a last millisecond since 1970.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spans(pub(crate) Vec<(i64, i64)>);

impl Spans {
    /// Spans that touch or overlap become one.
    pub(crate) fn add(&mut self, first_ms: i64, last_ms: i64) {
        let from = self.0.partition_point(|span| span.1 < first_ms);
        let to = self.0.partition_point(|span| span.0 <= last_ms).max(from);
        let joined = self.0[from..to]
            .iter()
            .fold((first_ms, last_ms), |all, span| (all.0.min(span.0), all.1.max(span.1)));
        self.0.splice(from..to, [joined]);
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        other.0.iter().for_each(|(first_ms, last_ms)| self.add(*first_ms, *last_ms));
    }

    pub(crate) fn within(&self, first_ms: i64, last_ms: i64) -> Self {
        let cut = self.0.iter().map(|span| (span.0.max(first_ms), span.1.min(last_ms)));
        Self(cut.filter(|span| span.0 <= span.1).collect())
    }

    pub(crate) fn length_ms(&self) -> i64 {
        self.0.iter().map(|span| span.1 - span.0).sum()
    }

    /// The latest moment that `other` covers and this does not.
    pub(crate) fn latest_lacking(&self, other: &Self) -> Option<i64> {
        other.0.iter().rev().find_map(|&(first_ms, last_ms)| {
            match self
                .0
                .get(self.0.partition_point(|own| own.1 < last_ms))
                .filter(|own| own.0 <= last_ms)
            {
                Some(own) => (own.0 > first_ms).then_some(own.0 - 1),
                None => Some(last_ms),
            }
        })
    }
}
