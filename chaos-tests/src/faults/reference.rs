//! One undisturbed machine, fed what the nodes' logs say was committed.

use crate::rig::{plant::Output, project::KNOB};
use anyhow::{Context, Result, ensure};
use bumpless_consensus::{RecordedEntry, Recording};
use bumpless_engine::Library;
use bumpless_replication::{Applied, Entry, EventKind, Machine};
use std::collections::{BTreeMap, BTreeSet};

pub fn library() -> Library {
    Library::new(&[bumpless_native::BLOCKS])
}

pub struct Reference {
    machine: Machine,
    /// Each index's term and checksum.
    entries: BTreeMap<u64, (u64, u32)>,
    sums_by_count: BTreeMap<u32, f64>,
    written: BTreeSet<u32>,
    /// Revision by project name.
    activated: BTreeMap<String, u64>,
    pub hashes_compared: usize,
}

impl Reference {
    pub fn new() -> Self {
        let (entries, sums_by_count, written, activated) = Default::default();
        let machine = Machine::new(library());
        Self { machine, entries, sums_by_count, written, activated, hashes_compared: 0 }
    }

    /// Takes no state from a snapshot, so a recording that begins further on is only compared.
    pub fn follow(&mut self, recording: &Recording) -> Result<()> {
        let joins = recording.snapshot.as_ref().is_none_or(|(at, _)| *at <= self.machine.index());
        for RecordedEntry { index, term, data } in &recording.entries {
            let mark = (*term, crc32fast::hash(data));
            let same = *self.entries.entry(*index).or_insert(mark) == mark;
            ensure!(same, "two different entries were committed at index {index}");
            if joins && *index > self.machine.index() {
                self.apply(*index, &Entry::decode(data)?)?;
            }
        }
        Ok(())
    }

    fn apply(&mut self, index: u64, entry: &Entry) -> Result<()> {
        if let Entry::Frame(frame) = entry
            && let Some(masters) = frame.checkpoint
            && let Some(own) = self.machine.checkpoints().find(|own| own.scan == masters.scan)
        {
            ensure!(own == masters, "after scan {} the master's hash is wrong", own.scan);
            self.hashes_compared += 1;
        }
        let seen = self.machine.last_event();
        if self.machine.apply(index, entry)? == Applied::Scanned {
            self.machine.hash_if_due();
            let engine = self.machine.engine().context("a scan with no project")?;
            let [count, sum] = [0, 1].map(|output| engine.output(output).value.to_real());
            self.sums_by_count.insert(count as u32, sum);
        }
        for event in self.machine.events_after(seen) {
            match &event.kind {
                EventKind::Written { signal, to, .. } if signal == KNOB => {
                    let number = to.value.to_scalar().map_or(0, |value| value.to_int() as u32);
                    ensure!(self.written.insert(number), "write {number} acted twice");
                }
                EventKind::Activated { revision, project, .. } => {
                    let again = self.activated.insert(project.clone(), *revision).is_some();
                    ensure!(!again, "project {project} was applied twice");
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn has_reached(&self, count: u32) -> bool {
        self.sums_by_count.contains_key(&count)
    }

    pub fn check_outputs(&self, outputs: &[Output]) -> Result<()> {
        for output in outputs {
            let right = self.sums_by_count.get(&output.count);
            let same = right.map(|sum| sum.to_bits()) == Some(output.sum.to_bits());
            ensure!(same, "the reference engine gives {right:?}, but the device got {output:?}");
        }
        Ok(())
    }

    pub fn check_acknowledged(&self, writes: u32, projects: &[(String, u64)]) -> Result<()> {
        for number in 1..=writes {
            ensure!(self.written.contains(&number), "write {number} was acknowledged, and is lost");
        }
        for (name, revision) in projects {
            let kept = self.activated.get(name) == Some(revision);
            ensure!(kept, "project {name} was acknowledged as revision {revision}, and is lost");
        }
        Ok(())
    }
}
