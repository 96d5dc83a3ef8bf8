//! The front ends, one for each language.

pub(crate) mod enlogic;
mod hc900;
pub(crate) mod k1;
mod menta;
mod native;
pub(crate) mod structured_text;
