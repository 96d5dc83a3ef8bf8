//! A gRPC client that finds the master itself, retries under one request id, and resumes its
//! streams after a failover.

mod calls;
mod client;
mod error;
mod profile;
mod search;
mod streams;

pub use client::{Client, DEFAULT_PATIENCE};
pub use error::Error;
pub use profile::{NodeAddress, Profile, ProfileError};
pub use streams::{EventStream, ValueStream};
