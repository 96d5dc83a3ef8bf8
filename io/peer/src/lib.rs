//! Data exchange between clusters.
//!
//! A cluster's master is the client. It opens one session to any node of the other cluster that
//! follows a live master, subscribes on one stream and writes on another.

mod client;
mod outbox;
mod plan;
mod server;
mod wire;

pub use client::PeerDriver;
pub use outbox::{EventWrite, Outbox};
pub use plan::Plan;
pub use server::Server;
