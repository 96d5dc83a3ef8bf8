//! What a machine tells.

use super::{Clock, Machine, Takeover};
use crate::{Alarm, Event, Package, Probation, Program, Revision, Upload, UploadId};
use bumpless_engine::Engine;
use std::{collections::BTreeMap, sync::Arc};

impl Machine {
    /// The last entry that this state includes.
    pub fn index(&self) -> u64 {
        self.state.index
    }

    pub fn clock(&self) -> Clock {
        self.state.clock
    }

    pub fn engine(&self) -> Option<&Engine> {
        self.running.as_ref().map(|running| &running.engine)
    }

    pub fn program(&self) -> Option<&Arc<Program>> {
        self.running.as_ref().map(|running| &running.program)
    }

    /// The running revision, or 0 before the first project.
    pub fn revision(&self) -> u64 {
        self.state.revisions.running()
    }

    /// Those still kept, oldest first.
    pub fn revisions(&self) -> impl DoubleEndedIterator<Item = &Revision> {
        self.state.revisions.kept.iter()
    }

    pub fn probation(&self) -> Option<Probation> {
        self.state.revisions.probation
    }

    /// The running project with its whole state.
    pub fn backup(&self) -> Option<Package> {
        let running = self.running.as_ref()?;
        Some(Package { bundle: running.program.bundle.clone(), state: Some(running.engine.save()) })
    }

    /// Only once all of it has arrived.
    pub fn upload(&self, id: UploadId) -> Option<&Upload> {
        self.state.uploads.complete(id)
    }

    /// By key.
    pub fn alarms(&self) -> impl Iterator<Item = &Alarm> {
        self.state.alarms.iter()
    }

    /// The sequence number of the newest event, or 0.
    pub fn last_event(&self) -> u64 {
        self.state.journal.last_sequence()
    }

    /// The kept events that follow `sequence`, oldest first.
    pub fn events_after(&self, sequence: u64) -> impl DoubleEndedIterator<Item = &Arc<Event>> {
        self.state.journal.after(sequence)
    }

    pub fn cursors(&self) -> &Arc<BTreeMap<String, u64>> {
        &self.state.cursors
    }

    pub fn records(&self) -> &Arc<BTreeMap<String, Vec<u8>>> {
        &self.state.records
    }

    pub fn in_maintenance(&self, node: &str) -> bool {
        self.state.maintenance.contains(node)
    }

    pub fn takeover(&self) -> Option<&Takeover> {
        self.state.takeover.as_ref()
    }
}
