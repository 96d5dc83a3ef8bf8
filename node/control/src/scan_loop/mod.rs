//! The one thread that owns the machine. Every node applies committed entries here, and the
//! master also proposes each frame and sends out its outputs.

mod follow;
mod grid;
mod handover;
mod lead;
#[cfg(feature = "sabotage")]
pub(crate) mod sabotage;
mod status_inputs;
mod summary;
mod watches;

pub(crate) use follow::Prepared;
pub use summary::{ScanStats, Summary};

use crate::{FieldPlan, duties::Agreement, shared::Shared};
use bumpless_consensus::{Candidacy, MachineTask};
use bumpless_replication::{Machine, UploadId};
use futures_util::future::BoxFuture;
use std::{collections::VecDeque, future::pending, sync::Arc, time::Duration};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep_until},
};

/// How often a node that is not master reconsiders its candidacy, when nothing else wakes it.
const IDLE_WAKE: Duration = Duration::from_millis(50);

pub(crate) type Query = Box<dyn FnOnce(&mut ScanLoop) + Send>;

pub(crate) struct Inbox {
    pub tasks: mpsc::Receiver<MachineTask>,
    pub queries: mpsc::Receiver<Query>,
}

pub struct ScanLoop {
    shared: Arc<Shared>,
    inbox: Inbox,
    pub(crate) machine: Machine,
    pub(crate) watches: watches::Watches,
    plan: Option<Arc<dyn FieldPlan>>,
    /// Projects compiled ahead of their activation, oldest first.
    prepared: VecDeque<(UploadId, Prepared)>,
    grid: grid::Grid,
    /// Present while this node holds the lease.
    spell: Option<lead::Spell>,
    transfer: Option<handover::Transfer>,
    /// The last term whose takeover this node put in the journal.
    announced_term: u64,
    candidacy: Candidacy,
    stats: ScanStats,
    metrics: summary::Metrics,
    #[cfg(feature = "sabotage")]
    pub sabotage: Option<sabotage::Sabotage>,
}

impl ScanLoop {
    pub(crate) fn new(shared: Arc<Shared>, inbox: Inbox) -> Self {
        Self {
            machine: Machine::new(shared.library.clone()),
            shared,
            inbox,
            watches: Default::default(),
            plan: None,
            prepared: VecDeque::new(),
            grid: Default::default(),
            spell: None,
            transfer: None,
            announced_term: 0,
            candidacy: Candidacy::Ready,
            stats: ScanStats::default(),
            metrics: summary::Metrics::register(),
            #[cfg(feature = "sabotage")]
            sabotage: None,
        }
    }

    /// Ends when consensus does, or with the reason why this node cannot follow the log.
    // Boxed, so that it is compiled and optimised here and not in each caller.
    #[inline(never)]
    pub fn run(self) -> BoxFuture<'static, Result<(), String>> {
        Box::pin(self.turn())
    }

    async fn turn(mut self) -> Result<(), String> {
        let _stop_duties = self.shared.stop.clone().drop_guard();
        let mut view = self.shared.view.clone();
        loop {
            self.declare_candidacy();
            let wake = self.lead().unwrap_or_else(|| Instant::now() + IDLE_WAKE);
            let proposal = self.spell.as_mut().and_then(|spell| spell.proposal.as_mut());
            let transfer = self.transfer.as_mut();
            tokio::select! {
                biased;
                () = finished(proposal) => self.proposal_ended(),
                () = finished(transfer) => self.transfer = None,
                task = self.inbox.tasks.recv() => match task {
                    Some(task) => self.follow(task).await?,
                    None => return Ok(()),
                },
                Ok(()) = view.changed() => {}
                () = sleep_until(wake) => {}
                Some(query) = self.inbox.queries.recv() => query(&mut self),
            }
        }
    }

    fn declare_candidacy(&mut self) {
        let local = self.shared.local.lock();
        let unwilling = local.leaving || self.machine.in_maintenance(&self.shared.name);
        let candidacy = match local.agreement {
            Agreement::Diverged => Candidacy::Barred,
            // Consensus would hand over at once. A master does so itself, between two scans.
            _ if self.spell.is_some() => Candidacy::Ready,
            Agreement::Doubted => Candidacy::Reluctant,
            _ if unwilling => Candidacy::Reluctant,
            _ => Candidacy::Ready,
        };
        drop(local);
        if std::mem::replace(&mut self.candidacy, candidacy) != candidacy {
            self.shared.consensus.set_candidacy(candidacy);
        }
    }
}

async fn finished(work: Option<impl Future<Output = ()>>) {
    match work {
        Some(work) => work.await,
        None => pending().await,
    }
}
