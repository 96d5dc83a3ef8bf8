//! A disk and an arbiter in memory, for simulation on virtual time.

mod arbiter;
mod disk;

pub use arbiter::MemoryArbiter;
pub use disk::{DiskFault, MemoryDisk};
