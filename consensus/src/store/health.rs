//! Raft would stop for good at the first disk error, so errors are retried here and reported.

use std::{io, pin::pin, time::Duration};

use tokio::time::{sleep, timeout};

use super::Store;
use crate::DiskState;

const RETRY_PAUSE: Duration = Duration::from_millis(100);
/// Counted in pauses rather than by the clock, so that a frozen process is not a hung disk.
const HANG_PAUSES: u32 = 5;

#[derive(Clone, Copy)]
pub(super) enum Lane {
    Log,
    Segments,
    Snapshots,
}

#[derive(Default)]
pub(super) struct Health {
    faults: [Option<DiskState>; 3],
    flush: Duration,
}

impl Store {
    /// Tries until it works, or the store is closed.
    pub(super) async fn insist<F>(&self, lane: Lane, attempt: impl Fn() -> F)
    where
        F: Future<Output = io::Result<()>>,
    {
        while !self.0.state.lock().closed {
            let Err(error) = attempt().await else { break };
            let fault = match error.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => DiskState::Full,
                _ => DiskState::Failed(error.to_string()),
            };
            if self.0.health.lock().faults[lane as usize].replace(fault).is_none() {
                tracing::error!("cannot write to the disk, and will keep trying: {error}");
            }
            sleep(RETRY_PAUSE).await;
        }
        if self.0.health.lock().faults[lane as usize].take().is_some() {
            tracing::info!("the disk works again");
        }
    }

    pub(super) async fn watching_for_hang<F: Future>(&self, work: F) -> F::Output {
        let mut work = pin!(work);
        for _ in 0..HANG_PAUSES {
            if let Ok(output) = timeout(RETRY_PAUSE, &mut work).await {
                return output;
            }
        }
        let hang = DiskState::Failed("a write has hung for half a second".into());
        self.0.health.lock().faults[Lane::Log as usize].get_or_insert(hang);
        work.await
    }

    pub(super) fn note_flush(&self, took: Duration) {
        let average = &mut self.0.health.lock().flush;
        *average = (*average * 31 + took.min(RETRY_PAUSE)) / 32;
    }

    pub fn flush_average(&self) -> Duration {
        self.0.health.lock().flush
    }

    /// Nothing can be acknowledged for now.
    pub fn is_stuck(&self) -> bool {
        self.0.health.lock().faults[Lane::Log as usize].is_some()
    }

    pub fn fault(&self) -> Option<DiskState> {
        // A stuck log may only be waiting for a segment that there is no room for.
        self.0.health.lock().faults.iter().flatten().next_back().cloned()
    }

    /// Resolves when the disk has failed for some seconds, for those who cannot wait for ever.
    pub async fn failure(&self) -> io::Error {
        let mut pauses = 0;
        loop {
            sleep(RETRY_PAUSE).await;
            match self.fault() {
                None => pauses = 0,
                Some(_) if pauses < 50 => pauses += 1,
                Some(DiskState::Failed(cause)) => return io::Error::other(cause),
                Some(_) => return io::ErrorKind::StorageFull.into(),
            }
        }
    }
}
