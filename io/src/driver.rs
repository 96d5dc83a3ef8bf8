//! The master's side of the field: drivers that exist only while it holds the lease.

use bumpless_signal::Sample;
use std::sync::Arc;

/// The right to talk to the plant, for one spell as master.
#[derive(Clone)]
pub struct Permit {
    term: u64,
    holds: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl Permit {
    pub fn new(term: u64, holds: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { term, holds: Arc::new(holds) }
    }

    /// Grows with every change of master, so that a peer can refuse a deposed one.
    pub fn term(&self) -> u64 {
        self.term
    }

    /// Ask immediately before each write to a socket or port, with no await between the two.
    /// It may turn true again, when a late acknowledgement renews the lease.
    pub fn holds(&self) -> bool {
        (self.holds)()
    }
}

/// Something wrong in the field, which becomes a system alarm for as long as it is reported.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// Stable, such as `device.rack`.
    pub key: String,
    pub message: String,
}

/// The scan thread calls these, so none may wait. Indices are the positions in the project's
/// input and output tables that the driver was started with.
///
/// Dropping a driver aborts its connections at once, with no lingering retransmission.
pub trait Driver: Send {
    /// Overwrites the inputs that this driver has news of. `image` comes in holding the replicated
    /// inputs: one not yet read is left alone, and one that is lost keeps or replaces that value.
    fn read(&mut self, image: &mut [Sample]);

    /// Takes the outputs of a committed scan. Only the newest image matters.
    fn write(&mut self, image: &[Sample]);

    /// `None` until the driver has had time to find out.
    fn faults(&self) -> Option<Vec<Fault>>;
}
