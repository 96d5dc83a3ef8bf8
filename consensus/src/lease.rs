//! The master's right to act, readable from any thread.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use tokio::time::Instant;

pub(crate) struct Lease {
    origin: Instant,
    term: AtomicU64,
    until_ns: AtomicU64,
    /// The lowest term that may still hold the lease. It only rises.
    floor: AtomicU64,
    barred: AtomicBool,
}

impl Lease {
    pub fn new() -> Self {
        let (term, until_ns, floor, barred) = Default::default();
        Self { origin: Instant::now(), term, until_ns, floor, barred }
    }

    pub fn held(&self) -> Option<u64> {
        let term = self.term.load(SeqCst);
        let until_ns = self.until_ns.load(SeqCst);
        // Read after `until_ns`: if that belongs to a later term, the floor has passed `term`.
        let allowed = term >= self.floor.load(SeqCst) && !self.barred.load(SeqCst);
        // The clock comes last, so that a freeze in here cannot yield a stale answer.
        (allowed && self.nanos(Instant::now()) < until_ns).then_some(term)
    }

    /// `None` is for ever: a sole voter has no rival. Only the supervisor calls this.
    pub fn extend(&self, term: u64, until: Option<Instant>) {
        if self.term.load(SeqCst) != term {
            self.lapse();
            self.end_terms_before(term);
            self.term.store(term, SeqCst);
        }
        self.until_ns.store(until.map_or(u64::MAX, |until| self.nanos(until)), SeqCst);
    }

    pub fn lapse(&self) {
        self.until_ns.store(0, SeqCst);
    }

    pub fn end_terms_before(&self, term: u64) {
        self.floor.fetch_max(term, SeqCst);
    }

    pub fn bar(&self, barred: bool) {
        self.barred.store(barred, SeqCst);
    }

    fn nanos(&self, instant: Instant) -> u64 {
        instant.saturating_duration_since(self.origin).as_nanos() as u64
    }
}
