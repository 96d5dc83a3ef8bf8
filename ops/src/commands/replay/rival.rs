//! A changed strategy that is given what the recorded one was. The plant does not answer it: its
//! inputs stay those that the recorded outputs brought about.

use anyhow::Result;
use bumpless_engine::Engine;
use bumpless_replication::{Action, Applied, Entry, Machine, RequestId};
use std::collections::{BTreeSet, HashMap};

pub(super) struct Rival {
    pub engine: Engine,
    scanned_ns: u64,
    /// Each of its inputs that the recorded project has too: its own index, and that one.
    inputs: Vec<(usize, usize)>,
    matched_revision: u64,
    /// A retried request is in the log twice, and acts once.
    acted: BTreeSet<RequestId>,
}

impl Rival {
    /// As if `engine` had been applied online at the recording's start.
    pub fn take_over(mut engine: Engine, machine: &Machine) -> Result<Self> {
        machine.engine().map(|recorded| engine.restore(&recorded.save())).transpose()?;
        let scanned_ns = machine.clock().time_ns;
        Ok(Self {
            engine,
            scanned_ns,
            inputs: Vec::new(),
            matched_revision: 0,
            acted: BTreeSet::new(),
        })
    }

    /// `machine` has just applied `entry`.
    pub fn follow(&mut self, entry: &Entry, applied: &Applied, machine: &Machine) {
        match (entry, applied, machine.engine()) {
            (Entry::Frame(frame), Applied::Scanned, Some(recorded)) => {
                if std::mem::replace(&mut self.matched_revision, machine.revision())
                    != machine.revision()
                {
                    self.match_inputs(recorded);
                }
                self.inputs
                    .iter()
                    .for_each(|(own, theirs)| self.engine.set_input(*own, recorded.input(*theirs)));
                let period = self.engine.period();
                if frame.warm
                    || frame.scan == 1
                    || frame.time_ns >= self.scanned_ns + period.as_nanos() as u64
                {
                    let tick = frame.tick(self.scanned_ns, period);
                    self.scanned_ns = frame
                        .time_ns
                        .min(self.scanned_ns + (period * tick.periods).as_nanos() as u64);
                    self.engine.scan(&tick);
                    self.engine.drain_events();
                }
            }
            (Entry::Request(request), Applied::Answered(Ok(_)), _)
                if self.acted.insert(request.id) =>
            {
                self.act(&request.action)
            }
            _ => {}
        }
    }

    fn match_inputs(&mut self, recorded: &Engine) {
        let theirs: HashMap<_, _> =
            recorded.inputs().iter().map(|input| &input.name).zip(0..).collect();
        let own = self.engine.inputs().iter().enumerate();
        self.inputs =
            own.filter_map(|(index, input)| Some((index, *theirs.get(&input.name)?))).collect();
    }

    /// What the changed project has no place for is passed over.
    fn act(&mut self, action: &Action) {
        let engine = &mut self.engine;
        match action {
            Action::Write(values) | Action::PeerWrite { values, .. } => {
                values
                    .iter()
                    .for_each(|(signal, reading)| drop(engine.write(signal, reading.clone())));
            }
            Action::Force { signal, reading } => drop(engine.force(signal, reading.clone())),
            Action::Unforce(Some(signal)) => drop(engine.unforce(signal)),
            Action::Unforce(None) => {
                engine.forces().iter().for_each(|(signal, _)| drop(engine.unforce(signal)))
            }
            _ => {}
        }
    }
}
