//! The archive of chosen signals.
//!
//! Every node samples the same scans, so their archives hold the same values at the same times,
//! and what one lacks it can copy from another. The unit of storage and of copying is a minute.

mod archive;
mod minute;
mod plan;
mod query;
mod spans;
mod store;
#[cfg(test)]
mod tests;

pub use archive::{Archive, Counts};
pub use minute::{Minute, Point};
pub use plan::Plan;
pub use query::Series;
pub use spans::Spans;
pub use store::StoreError;
