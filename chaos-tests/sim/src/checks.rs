//! What must hold after any run, judged against one undisturbed machine.

use crate::{Checked, Output, World, clients::KNOB, node::library};
use bumpless_replication::{Applied, Checkpoint, Entry, EventKind, Machine};
use bumpless_signal::{Sample, codec};
use bytes::Bytes;
use std::collections::{BTreeMap, BTreeSet};

/// What the nodes committed and the clients were told.
#[derive(Default)]
pub(crate) struct Ledger {
    entries: BTreeMap<u64, (u64, Option<Bytes>)>,
    pub violation: Option<String>,
    pub writes_asked: u64,
    pub writes_acknowledged: BTreeSet<u64>,
    pub projects_asked: u64,
    pub projects_acknowledged: Vec<(u64, String)>,
    pub restores: u64,
    /// A node was made to diverge. Without a majority against it, its state may be the one kept.
    pub tampered: bool,
}

impl Ledger {
    pub fn violate(&mut self, cause: String) {
        self.violation.get_or_insert(cause);
    }

    pub fn commit(&mut self, index: u64, term: u64, data: Option<Bytes>) {
        let entry = (term, data);
        if *self.entries.entry(index).or_insert_with(|| entry.clone()) != entry {
            self.violate(format!("two different entries were committed at index {index}"));
        }
    }
}

/// What a run went through. Two runs of one seed give the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub simulated_ms: u64,
    pub outputs: u64,
    pub failovers: u64,
    pub writes: u64,
    pub projects: u64,
    pub restores: u64,
    pub final_hash: u64,
}

struct Reference {
    machine: Machine,
    /// Encoded, so that they compare bit for bit.
    outputs_by_count: BTreeMap<i64, Vec<u8>>,
    hashes_by_scan: BTreeMap<u64, u64>,
}

impl Reference {
    fn replay(ledger: &Ledger) -> Checked<Self> {
        let mut machine = Machine::new(library());
        let (mut outputs_by_count, mut hashes_by_scan) = (BTreeMap::new(), BTreeMap::new());
        for (index, (_, data)) in &ledger.entries {
            let Some(data) = data else { continue };
            let applied = Entry::decode(data).and_then(|entry| machine.apply(*index, &entry));
            if applied.map_err(|error| error.to_string())? == Applied::Scanned {
                let engine = machine.engine().ok_or("a scan with no project")?;
                let samples: Vec<Sample> =
                    (0..engine.outputs().len()).map(|at| engine.output(at)).collect();
                outputs_by_count.insert(samples[0].value.to_int(), codec::encode(&samples));
                machine.hash_if_due();
                hashes_by_scan
                    .extend(machine.checkpoints().next_back().map(|own| (own.scan, own.hash)));
            }
        }
        Ok(Self { machine, outputs_by_count, hashes_by_scan })
    }

    fn check_outputs(&self, outputs: &[Output]) -> Checked {
        for pair in outputs.windows(2) {
            if pair[1].term < pair[0].term
                || (pair[1].term == pair[0].term && pair[1].node != pair[0].node)
            {
                return Err(format!("two writers: {:?} came after {:?}", pair[1], pair[0]));
            }
            if pair[1].count() < pair[0].count() {
                return Err(format!("the scans went back: {:?} came after {:?}", pair[1], pair[0]));
            }
        }
        match outputs.iter().find(|output| {
            self.outputs_by_count.get(&output.count()) != Some(&codec::encode(&output.samples))
        }) {
            Some(output) => {
                Err(format!("an output that the reference engine does not give: {output:?}"))
            }
            None => Ok(()),
        }
    }

    fn check_requests(&self, ledger: &Ledger) -> Checked {
        let (mut written, mut activated) = (BTreeSet::new(), Vec::new());
        for event in self.machine.events_after(0) {
            match &event.kind {
                EventKind::Written { signal, to, .. } if signal == KNOB => {
                    let number = to.value.to_scalar().map_or(0, |value| value.to_int() as u64);
                    if !written.insert(number) {
                        return Err(format!("write {number} acted twice"));
                    }
                }
                EventKind::Activated { revision, project, .. } => {
                    activated.push((*revision, project.clone()))
                }
                _ => {}
            }
        }
        if let Some(number) = ledger.writes_acknowledged.difference(&written).next() {
            return Err(format!("write {number} was acknowledged, and is lost"));
        }
        match ledger.projects_acknowledged.iter().find(|project| !activated.contains(project)) {
            Some(project) => Err(format!("project {project:?} was acknowledged, and is lost")),
            None => Ok(()),
        }
    }
}

impl World {
    /// Waits for control to resume and the replicas to agree, then judges the whole run.
    pub fn check(&mut self) -> Checked<Tally> {
        self.settle()?;
        let resumed_ms = self.now_ms();
        self.until("output", |world| {
            world.plant.lock().outputs.last().is_some_and(|last| last.at_ms > resumed_ms)
        })?;
        let from_scan = self.outputs().last().map_or(0, Output::count) as u64;
        let mut agreed = None;
        self.until("agreement on a hash", |world| {
            agreed = world.agreed_checkpoint().filter(|agreed| agreed.scan >= from_scan);
            agreed.is_some()
        })?;
        let Checkpoint { scan, hash } = agreed.ok_or("no hash")?;

        let (ledger, outputs) = (self.ledger.lock(), self.outputs());
        let reference = Reference::replay(&ledger)?;
        reference.check_outputs(&outputs)?;
        reference.check_requests(&ledger)?;
        if !ledger.tampered && reference.hashes_by_scan.get(&scan) != Some(&hash) {
            return Err(format!("after scan {scan} the replicas' hash is not the reference's"));
        }
        Ok(Tally {
            simulated_ms: self.now_ms(),
            outputs: outputs.len() as u64,
            failovers: outputs.windows(2).filter(|pair| pair[0].node != pair[1].node).count()
                as u64,
            writes: ledger.writes_acknowledged.len() as u64,
            projects: ledger.projects_acknowledged.len() as u64,
            restores: ledger.restores,
            final_hash: hash,
        })
    }

    fn agreed_checkpoint(&self) -> Option<Checkpoint> {
        let mut latest = self
            .nodes
            .keys()
            .map(|id| self.look(*id, |node| node.report().checkpoints.pop()).flatten());
        let first = latest.next()??;
        latest.all(|other| other == Some(first)).then_some(first)
    }
}
