//! An IEC 60870-5-104 controlled station on the replicated state.
//!
//! The `iec104` crate is not used: it does not tell which of the data sent the client has
//! acknowledged, which the replicated event position is made of, and its link layer owns its
//! socket and clock.

mod asdu;
mod events;
mod link;
mod plan;
mod requests;
mod session;
mod station;
mod time;

pub use plan::Plan;
