//! What drivers and servers share with the node that runs them.

mod driver;
mod host;
mod listener;
mod served;
#[cfg(feature = "testing")]
pub mod testing;

pub use driver::{Driver, Fault, Permit};
pub use host::{Host, ScanImage, Write, WriteError};
pub use listener::{Activity, Admission, Network, Serving};
pub use served::{ServedSignal, served_points, server_reader};
