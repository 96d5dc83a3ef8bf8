//! The native block library.
