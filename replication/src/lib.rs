//! The controller as a state machine on the log.
//!
//! [`Machine`] is a pure function of the entries it is given, so every node, a simulation and an
//! offline replay reach the same state bit for bit.

mod alarms;
mod backup;
mod diff;
mod entry;
mod envelope;
mod journal;
mod machine;
mod outcomes;
mod program;
mod recording;
mod revisions;
mod snapshot;
mod uploads;

pub use alarms::{Alarm, Condition};
pub use backup::Backup;
pub use entry::{
    Action, Activation, Checkpoint, Entry, Frame, Outcome, Refusal, Request, RequestId,
};
pub use envelope::Unreadable;
pub use journal::{AlarmChange, Event, EventKind};
pub use machine::{Applied, Clock, Effect, Incapable, Machine, Takeover};
pub use program::{Compiled, Package, Program};
pub use recording::{Recording, Replay, ReplayError};
pub use revisions::{Probation, Revision};
pub use snapshot::Snapshot;
pub use uploads::{Upload, UploadId};
