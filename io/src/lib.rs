//! What drivers and servers share with the node that runs them.

mod driver;
mod host;

pub use driver::{Driver, Fault, Permit};
pub use host::{Host, ScanImage, Write, WriteError};
