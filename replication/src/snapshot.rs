//! A machine's whole state, as it is stored and sent.

use crate::{Clock, Incapable, Machine, Package, Unreadable, envelope::Envelope, machine::State};
use bumpless_engine::Library;
use serde::{Deserialize, Serialize};

const ENVELOPE: Envelope = Envelope { noun: "snapshot", mark: b"BLMS", format: 1 };

#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    pub(crate) state: State,
    pub(crate) engine: Option<Vec<u8>>,
}

impl Snapshot {
    pub fn encode(&self) -> Vec<u8> {
        ENVELOPE.seal(self)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Unreadable> {
        ENVELOPE.open(bytes)
    }

    pub fn clock(&self) -> Clock {
        self.state.clock
    }

    /// Compiles the project, which is slow.
    pub fn restore(self, library: Library) -> Result<Machine, Incapable> {
        let running = self.state.revisions.kept.back().map(|revision| {
            let package = Package { bundle: revision.bundle.clone(), state: self.engine };
            package.compile(&library).map_err(Incapable::Project)
        });
        Ok(Machine::from_parts(library, self.state, running.transpose()?))
    }
}
