//! The k1 block library.
