//! What drivers and servers share with the node that runs them.

mod driver;
mod host;
mod listener;

pub use driver::{Driver, Fault, Permit};
pub use host::{Host, ScanImage, Write, WriteError};
pub use listener::{Activity, Admission, Network, Serving};
