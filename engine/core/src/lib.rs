//! The block interface, the compiler and the deterministic scan.
