//! Giving up the lead between two scans, so that the successor misses none.

use super::ScanLoop;
use crate::Error;
use bumpless_consensus::NodeId;
use futures_util::future::BoxFuture;
use std::time::Duration;
use tokio::{sync::oneshot, time::Instant};

/// For the drivers to get the last outputs on the wire. The successor repeats them in any case.
const OUTPUTS_SETTLE: Duration = Duration::from_millis(1);
/// With the next scan this far off, or after waiting this long, any moment will do.
const AMPLE: Duration = Duration::from_millis(100);

pub(super) type Transfer = BoxFuture<'static, ()>;
type Done = Result<NodeId, Error>;

pub(super) struct Asked {
    at: Instant,
    to: NodeId,
    done: oneshot::Sender<Done>,
}

impl ScanLoop {
    pub(crate) fn ask_handover(
        &mut self,
        to: Option<NodeId>,
    ) -> Result<oneshot::Receiver<Done>, Error> {
        let spell = self.spell.as_mut().ok_or_else(Error::no_master)?;
        if spell.handover.is_some() {
            return Err(Error::Unavailable("a switchover is already under way".into()));
        }
        let to = self.shared.consensus.successor(to)?;
        let (done, outcome) = oneshot::channel();
        spell.handover = Some(Asked { at: Instant::now(), to, done });
        Ok(outcome)
    }

    pub(super) fn hand_over_for_block(&mut self) {
        if self.spell.is_some()
            && let Err(error) = self.ask_handover(None)
        {
            tracing::warn!("a block asked for a switchover in vain: {error}");
        }
    }

    /// Returns when the handover will be due, if that is known.
    pub(super) fn hand_over_if_due(
        &mut self,
        now: Instant,
        next_scan: Option<Instant>,
    ) -> Option<Instant> {
        let spell = self.spell.as_mut()?;
        let asked_at = spell.handover.as_ref()?.at;
        let unhurried =
            self.machine.engine().is_none() || next_scan.is_some_and(|due| due >= now + AMPLE);
        let due = match spell.written {
            Some(written) if written >= asked_at || unhurried => {
                (written + OUTPUTS_SETTLE).min(asked_at + AMPLE)
            }
            _ if unhurried => now,
            _ => asked_at + AMPLE,
        };
        if now < due {
            return Some(due);
        }
        let Asked { to, done, .. } = spell.handover.take()?;
        let consensus = self.shared.consensus.clone();
        if let Err(error) = consensus.successor(Some(to)) {
            let _ = done.send(Err(error.into()));
            return None;
        }
        // A transfer bypasses the lease, so the outputs stop first.
        self.end_spell();
        self.transfer = Some(Box::pin(async move {
            let _ = done.send(consensus.transfer(Some(to)).await.map_err(Error::from));
        }));
        None
    }
}
