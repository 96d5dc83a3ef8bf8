//! Applying the log, which every node does alike.

use super::ScanLoop;
use crate::{FieldPlan, PeerEvent, Platform, duties::Agreement};
use bumpless_consensus::MachineTask;
use bumpless_replication::{
    Applied, Checkpoint, Compiled, Effect, Entry, Frame, Incapable, Machine, Snapshot, Upload,
    UploadId,
};
use bumpless_signal::codec;
use bytes::Bytes;
use std::{sync::Arc, time::Duration};
use tokio::time::Instant;

/// The oldest gives way, and is compiled again if its activation does come.
const MOST_PREPARED: usize = 4;

pub(crate) struct Prepared {
    pub compiled: Compiled,
    pub plan: Arc<dyn FieldPlan>,
}

impl Prepared {
    pub fn plan(compiled: Compiled, platform: &dyn Platform) -> Result<Self, String> {
        let plan = platform.plan(&compiled.program.project, &compiled.engine)?;
        Ok(Self { compiled, plan })
    }
}

impl ScanLoop {
    pub(super) async fn follow(&mut self, task: MachineTask) -> Result<(), String> {
        match task {
            MachineTask::Apply { index, term, data, reply } => {
                let answer =
                    self.apply(index, term, &data).await.map_err(|error| error.to_string())?;
                let _ = reply.send(answer);
            }
            MachineTask::Skip { index, .. } => self.machine.skip(index),
            MachineTask::Snapshot { reply } => {
                let snapshot = self.machine.capture();
                self.shared
                    .platform
                    .offload(Box::new(move || drop(reply.send(snapshot.encode().into()))));
            }
            MachineTask::Restore { bytes, reply, .. } => {
                let restored = self.restore(bytes).await;
                let _ = reply.send(restored.clone());
                restored?;
            }
        }
        self.publish();
        Ok(())
    }

    pub(crate) fn keep_prepared(&mut self, id: UploadId, prepared: Prepared) {
        if self.prepared.len() >= MOST_PREPARED {
            self.shared.discard(self.prepared.pop_front());
        }
        self.prepared.push_back((id, prepared));
    }

    async fn apply(&mut self, index: u64, term: u64, data: &[u8]) -> Result<Bytes, Incapable> {
        let entry = Entry::decode(data)?;
        let mut next_plan = None;
        if let Some(upload) = self.machine.activates(&entry).cloned() {
            let id = upload.id();
            let Prepared { compiled, plan } = self.take_prepared(upload).await?;
            self.machine.provide(id, compiled);
            next_plan = Some(plan);
        }
        let (started, before) = (Instant::now(), self.machine.clock());
        match (self.machine.apply(index, &entry)?, &entry) {
            (Applied::Scanned, Entry::Frame(frame)) => {
                let took = started.elapsed();
                self.send_outputs(frame);
                self.keep_time(frame, term, started, frame.time_ns.saturating_sub(before.time_ns));
                self.after_scan(frame, term, took);
            }
            (Applied::Answered(outcome), _) => {
                if next_plan.is_some() && outcome.is_ok() {
                    self.switch_project(next_plan);
                }
                return Ok(codec::encode(&outcome).into());
            }
            _ => {}
        }
        Ok(Bytes::new())
    }

    /// Compiles it now if this node was away when the others were asked to.
    async fn take_prepared(&mut self, upload: Upload) -> Result<Prepared, Incapable> {
        let position = self.prepared.iter().position(|(id, _)| *id == upload.id());
        if let Some((_, prepared)) = position.and_then(|position| self.prepared.remove(position)) {
            return Ok(prepared);
        }
        let running = self.machine.program().cloned();
        let prepared = self.shared.prepare(upload, running).await;
        prepared.map_err(|error| Incapable::Project(error.to_string()))
    }

    fn switch_project(&mut self, plan: Option<Arc<dyn FieldPlan>>) {
        let old_plan = std::mem::replace(&mut self.plan, plan);
        let unused = std::mem::take(&mut self.prepared);
        self.shared.discard((self.machine.take_retired(), old_plan, unused));
        self.watches.resolve(&self.machine);
        self.connect_field();
    }

    async fn restore(&mut self, bytes: Bytes) -> Result<(), String> {
        let (library, platform) = (self.shared.library.clone(), self.shared.platform.clone());
        let restored = self.shared.offload(move || -> Result<(Machine, _), String> {
            let snapshot = Snapshot::decode(&bytes).map_err(|error| error.to_string())?;
            let machine = snapshot.restore(library).map_err(|error| error.to_string())?;
            let running = machine.program().zip(machine.engine());
            let plan = running.map(|(program, engine)| platform.plan(&program.project, engine));
            Ok((machine, plan.transpose()?))
        });
        let (machine, plan) = restored.await.map_err(|error| error.to_string())??;
        self.shared.discard(std::mem::replace(&mut self.machine, machine));
        self.grid.forget();
        self.switch_project(plan);
        Ok(())
    }

    fn keep_time(&mut self, frame: &Frame, term: u64, now: Instant, step_ns: u64) {
        let view = self.shared.view.borrow();
        let leads = view.leader == Some(self.shared.consensus.id());
        // A frame replayed from disk, or committed late by a successor, says nothing of the time.
        let live = term == view.term
            && (self.spell.is_some() || (!leads && view.progress.leader_heard.is_some()));
        match (frame.warm || frame.scan == 1, live) {
            (true, true) => self.grid.set(now, frame.time_ns),
            // Time stood still over the outage, so the estimate is ahead by as long as that lasted.
            (true, false) => self.grid.forget(),
            (false, true) if !leads => self.grid.observe(now, frame.time_ns, step_ns),
            (false, _) => {}
        }
    }

    fn after_scan(&mut self, frame: &Frame, term: u64, took: Duration) {
        (self.stats.last, self.stats.longest) = (took, self.stats.longest.max(took));
        self.metrics.scans.increment(1);
        self.metrics.duration.record(took);
        for effect in self.machine.take_effects() {
            match effect {
                Effect::Switchover => self.hand_over_for_block(),
                Effect::PeerWrite { sequence, peer, signal, sample } => {
                    if self.shared.is_current() {
                        self.shared.platform.post(PeerEvent { sequence, peer, signal, sample });
                    }
                }
            }
        }
        self.watches.scanned(&self.machine);
        self.machine.hash_if_due();
        if let Some(masters) = frame.checkpoint {
            self.compare(masters, term);
        }
    }

    fn compare(&self, masters: Checkpoint, term: u64) {
        let Some(agrees) = self.machine.agrees_with(masters) else { return };
        let is_pair = self.shared.view.borrow().voters.len() <= 2;
        let mut local = self.shared.local.lock();
        local.agreement = match local.agreement {
            Agreement::Diverged => return,
            _ if agrees => Agreement::Agreed,
            Agreement::Upheld { term: outvoted } if outvoted == term => return,
            _ if is_pair && self.shared.view.borrow().term == term => Agreement::Diverged,
            _ => Agreement::Doubted,
        };
    }
}
