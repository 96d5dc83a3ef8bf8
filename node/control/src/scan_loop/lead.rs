//! The master's part: a frame for each scan, and outputs once it is committed.

use super::{ScanLoop, grid::Next, handover::Asked, status_inputs::StatusInputs};
use crate::Field;
use bumpless_io::Permit;
use bumpless_replication::{Entry, Frame};
use bumpless_signal::Sample;
use futures_util::future::BoxFuture;
use std::time::Duration;
use tokio::time::Instant;

/// How long a cold or warm start waits for the devices' first answers, so that blocks do not
/// start from missing or stale inputs.
const FIRST_READ_PATIENCE: Duration = Duration::from_secs(1);

/// After a gap this long the first scan also waits a little for fresh inputs. On stale ones, with
/// a `dt` that covers the gap, a loop would step one way and then back.
const LONG_GAP: Duration = Duration::from_millis(100);

/// One unbroken stretch of holding the lease. Dropping it aborts the field connections.
pub(super) struct Spell {
    term: u64,
    pub field: Option<Box<dyn Field>>,
    connected: Instant,
    awaits_inputs_until: Instant,
    /// At most one frame is on its way.
    pub proposal: Option<BoxFuture<'static, ()>>,
    proposed: Option<Proposed>,
    /// When the latest scan's outputs went to the drivers.
    pub written: Option<Instant>,
    pub handover: Option<Asked>,
    status: StatusInputs,
    image: Vec<Sample>,
    announced_scan: u64,
}

struct Proposed {
    at: Instant,
    scan: u64,
    time_ns: u64,
    warm: bool,
}

impl ScanLoop {
    /// Does what is due, and returns when to look again. `None` if this node is not master.
    pub(super) fn lead(&mut self) -> Option<Instant> {
        let lease = self.shared.consensus.lease().filter(|_| self.transfer.is_none());
        if self.spell.as_ref().map(|spell| spell.term) != lease {
            self.end_spell();
            self.begin_spell(lease?);
        }
        let now = Instant::now();
        // The lease can lapse without a word, and the connections must end with it.
        let lease_check = now + self.shared.lease / 4;
        let next_scan =
            if self.spell.as_ref()?.proposal.is_none() { self.scan_if_due(now) } else { None };
        let handover = self.hand_over_if_due(now, next_scan);
        [Some(lease_check), next_scan, handover].into_iter().flatten().min()
    }

    fn begin_spell(&mut self, term: u64) {
        let now = Instant::now();
        let (next, clock) = (self.next_scan(now), self.machine.clock());
        let long_gap = match next {
            Some(Next::Due { step, missed: 1.., .. }) if step >= LONG_GAP => Some(step),
            _ => None,
        };
        self.spell = Some(Spell {
            term,
            field: None,
            connected: now,
            awaits_inputs_until: now + long_gap.unwrap_or_default() / 4,
            proposal: None,
            proposed: None,
            written: None,
            handover: None,
            status: StatusInputs::default(),
            image: Vec::new(),
            announced_scan: 0,
        });
        self.connect_field();
        tracing::info!(term, "this node is master");
        // The old master may not have sent the last scan's outputs, and the next may be far off.
        // Drivers also read only after their first write.
        let waits = long_gap.is_some() || matches!(next, Some(Next::At(_)));
        if waits && clock.revision == self.machine.revision() {
            self.write_outputs();
        }
    }

    pub(super) fn end_spell(&mut self) {
        if let Some(Spell { term, field, .. }) = self.spell.take() {
            drop(field);
            self.shared.summary.send_modify(|summary| summary.led_at = Some(Instant::now()));
            tracing::info!(term, "this node is no longer master");
        }
    }

    pub(super) fn connect_field(&mut self) {
        let (Some(spell), Some(plan), Some(engine)) =
            (&mut self.spell, &self.plan, self.machine.engine())
        else {
            return;
        };
        let (consensus, term) = (self.shared.consensus.clone(), spell.term);
        let permit = Permit::new(term, move || consensus.lease() == Some(term));
        #[cfg(feature = "sabotage")]
        let permit = super::sabotage::permit(self.sabotage, permit);
        spell.field = Some(plan.connect(permit, spell.field.take()));
        spell.connected = Instant::now();
        spell.status = StatusInputs::of(engine);
    }

    /// `None` while there is no project.
    fn next_scan(&self, now: Instant) -> Option<Next> {
        let outage = self.machine.program()?.project.settings.warm_start_after;
        let clock = self.machine.clock();
        if clock.scan == 0 || clock.restored {
            return Some(Next::Restart);
        }
        Some(self.grid.next(now, clock.time_ns, self.machine.engine()?.period(), outage))
    }

    /// Returns when the next scan is due, unless that is now or never.
    fn scan_if_due(&mut self, now: Instant) -> Option<Instant> {
        let Some(next) = self.next_scan(now) else {
            self.announce(None);
            return None;
        };
        let (spell, clock) = (self.spell.as_ref()?, self.machine.clock());
        match next {
            Next::At(due) => return Some(due),
            Next::Due { step, missed, late } => {
                if now < spell.awaits_inputs_until && spell.field.as_ref()?.faults().is_none() {
                    return Some(now + Duration::from_millis(1));
                }
                if spell.term == self.announced_term {
                    self.stats.overruns += missed;
                    self.metrics.overruns.increment(missed);
                    self.metrics.jitter.record(late);
                }
                self.propose_frame(now, clock.time_ns + step.as_nanos() as u64, false);
                self.announce(Some(step + late));
            }
            Next::Restart => {
                let has_read = spell.field.as_ref()?.faults().is_some();
                if !has_read && now < spell.connected + FIRST_READ_PATIENCE {
                    return None;
                }
                let period_ns = self.machine.engine()?.period().as_nanos() as u64;
                self.propose_frame(
                    now,
                    clock.time_ns + period_ns,
                    clock.scan > 0 || clock.restored,
                );
                self.announce(None);
            }
        }
        None
    }

    fn propose_frame(&mut self, now: Instant, time_ns: u64, warm: bool) -> Option<()> {
        let (spell, machine) = (self.spell.as_mut()?, &self.machine);
        let (engine, image) = (machine.engine()?, &mut spell.image);
        image.clear();
        image.extend((0..engine.inputs().len()).map(|index| engine.input(index)));
        spell.field.as_mut()?.read(image);
        spell.status.read(image, now, &self.shared, machine, self.stats);
        let changed =
            image.iter().enumerate().filter(|(index, sample)| **sample != engine.input(*index));
        let inputs = changed.map(|(index, sample)| (index as u32, *sample)).collect();
        let checkpoint =
            machine.checkpoints().next_back().filter(|own| own.scan > spell.announced_scan);
        spell.announced_scan = checkpoint.map_or(spell.announced_scan, |own| own.scan);
        let wall_unix_ns = self.shared.platform.wall_unix_ns();
        let frame = Frame {
            scan: machine.clock().scan + 1,
            revision: machine.revision(),
            time_ns,
            wall_unix_ns,
            utc_offset_s: machine.program()?.project.utc_offset_s(wall_unix_ns),
            warm,
            inputs,
            checkpoint,
        };
        #[cfg(feature = "sabotage")]
        super::sabotage::before_commit(self.sabotage, machine, &frame, spell.field.as_mut()?);
        spell.proposed = Some(Proposed { at: now, scan: frame.scan, time_ns, warm });
        let (consensus, term, pause) =
            (self.shared.consensus.clone(), spell.term, self.shared.lease / 20);
        spell.proposal = Some(Box::pin(async move {
            if let Err(error) = consensus.propose(term, Entry::Frame(frame).encode().into()).await {
                tracing::debug!("a frame was not committed: {error}");
                tokio::time::sleep(pause).await;
            }
        }));
        Some(())
    }

    pub(super) fn proposal_ended(&mut self) {
        if let Some(spell) = &mut self.spell {
            spell.proposal = None;
        }
    }

    /// Called for each committed frame. One from before this spell has stale inputs, so its
    /// outputs stay in.
    pub(super) fn send_outputs(&mut self, frame: &Frame) {
        let is_this = |own: &mut Proposed| {
            (own.scan, own.time_ns, own.warm) == (frame.scan, frame.time_ns, frame.warm)
        };
        if let Some(own) = self.spell.as_mut().and_then(|spell| spell.proposed.take_if(is_this)) {
            self.write_outputs();
            self.metrics.latency.record(own.at.elapsed());
        }
    }

    fn write_outputs(&mut self) -> Option<()> {
        let (spell, engine) = (self.spell.as_mut()?, self.machine.engine()?);
        spell.image.clear();
        spell.image.extend((0..engine.outputs().len()).map(|index| engine.output(index)));
        spell.field.as_mut()?.write(&spell.image);
        if spell.written.replace(Instant::now()).is_none() {
            tracing::debug!(target: "takeover", "writing");
        }
        Some(())
    }

    /// Puts the takeover in the journal, once a term and behind the first frame.
    fn announce(&mut self, gap: Option<Duration>) {
        let Some(term) = self.spell.as_ref().map(|spell| spell.term) else { return };
        if std::mem::replace(&mut self.announced_term, term) == term {
            return;
        }
        if let Some(gap) = gap {
            self.metrics.gap.record(gap);
        }
        let wall_unix_ns = self.shared.platform.wall_unix_ns();
        let entry = Entry::Takeover { wall_unix_ns, node: self.shared.name.clone(), gap }.encode();
        let shared = self.shared.clone();
        self.shared.spawn(async move {
            use bumpless_consensus::ProposeError::NotLeader;
            tokio::time::sleep(shared.lease / 4).await;
            while shared.view.borrow().term == term
                && shared.consensus.propose(term, entry.clone().into()).await == Err(NotLeader)
            {
                tokio::time::sleep(shared.lease).await;
            }
        });
    }
}
