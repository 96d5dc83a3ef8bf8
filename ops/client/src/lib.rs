//! A gRPC client that finds the master itself.

mod profile;

pub use profile::{NodeAddress, Profile, ProfileError};
