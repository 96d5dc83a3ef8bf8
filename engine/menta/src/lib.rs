//! The menta block library.
