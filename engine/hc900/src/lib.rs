//! The hc900 block library.
