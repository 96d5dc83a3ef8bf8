//! The file that `backup` writes and `restore` reads.

use crate::{Machine, Package, Unreadable, envelope::Envelope};
use serde::{Deserialize, Serialize};

/// The line ends in the mark show up a transfer in text mode.
const ENVELOPE: Envelope = Envelope { noun: "backup", mark: b"Bumpless backup\r\n\n", format: 1 };

/// A project with its tuned values, forces and state, all from one scan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Backup {
    pub project: String,
    pub revision: u64,
    pub scan: u64,
    pub wall_unix_ns: i64,
    /// The signals that are forced in it.
    pub forces: Vec<String>,
    pub package: Package,
}

impl Backup {
    /// `None` before the first project. Quick enough for the scan thread.
    pub fn of(machine: &Machine) -> Option<Self> {
        Some(Self {
            project: machine.program()?.project.name.clone(),
            revision: machine.revision(),
            scan: machine.clock().scan,
            wall_unix_ns: machine.clock().wall_unix_ns,
            forces: machine.engine()?.forces().into_iter().map(|(signal, _)| signal).collect(),
            package: machine.backup()?,
        })
    }

    pub fn encode(&self) -> Vec<u8> {
        ENVELOPE.seal(self)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Unreadable> {
        ENVELOPE.open(bytes)
    }
}
