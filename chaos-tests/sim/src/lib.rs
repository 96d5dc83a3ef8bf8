//! The real consensus, replication and scan loop on a simulated clock, network and disk.
//!
//! Each node has a paused runtime of its own, which the [`World`] steps a millisecond at a time.
//! So a node can be frozen, its clock can drift, and a seed replays a run exactly.

mod checks;
mod clients;
mod node;
mod plant;
mod storm;
mod world;

pub use checks::Tally;
pub use clients::project;
pub use plant::Output;
pub use storm::storm;
pub use world::{Mutation, Setup, World};

/// What went wrong, for a person.
pub type Checked<T = ()> = Result<T, String>;
