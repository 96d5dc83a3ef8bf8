//! Values with quality, durations, and the one binary encoding.

pub mod codec;
mod duration;
mod sample;
mod value;

pub use duration::{DurationError, format_duration, parse_duration};
pub use sample::{Quality, Sample, Scalar};
pub use value::{Reading, Value};
