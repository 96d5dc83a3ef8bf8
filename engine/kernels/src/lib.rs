//! The algorithms that every block library shares, one per idea.
//!
//! A kernel knows nothing of pins or quality. Its state is plain data that starts from `Default`
//! and serialises, it takes its settings anew in every call, and no input makes it panic or store
//! a number that is not finite. Times that are compared are exact [`Duration`](std::time::Duration)s;
//! times that only scale a number are seconds in an `f64`, named `_s`. Only [`history`] allocates,
//! when a history is first used or lengthened.

pub mod autotune;
pub mod average;
pub mod calendar;
pub mod curve;
pub mod filter;
pub mod history;
pub mod logic;
pub mod noise;
pub mod number;
pub mod pid;
pub mod program;
pub mod pulse;
pub mod rate;
pub mod rotation;
pub mod rtd;
pub mod schedule;
pub mod select;
pub mod thermocouple;
pub mod time;
pub mod timer;
