//! A replicated log with a lease. Entries and snapshots are opaque bytes.
//!
//! `docs/consensus.md` gives the lease argument, the pair protocol and the storage format.

mod admission;
mod client;
mod disk;
mod error;
mod handle;
mod handover;
mod lease;
mod machine;
mod membership;
mod node;
mod offline;
mod pair;
mod report;
mod server;
mod settings;
mod shipping;
mod store;
mod supervisor;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
#[cfg(test)]
mod tests;
mod types;
mod view;
mod watchdog;
mod wire;

pub use bumpless_link::NodeId;
pub use disk::{Disk, FileDisk};
pub use error::{ChangeError, ProposeError, StartError};
pub use handle::Consensus;
pub use machine::MachineTask;
pub use offline::{RecordedEntry, Recording, Recovery, Since, read_recording, recover};
pub use pair::{ARBITER_REGISTERS, Arbiter, ArbiterPlace};
pub use settings::{Candidacy, Member, Retention, Settings, Timing};
pub use view::{DiskState, PairView, PeerView, Progress, View};

/// The largest entry that may be proposed.
pub const ENTRY_LIMIT_BYTES: usize = 1 << 20;
