//! Certificates on disk, and real QUIC on loopback.

mod admission;
mod calls;
mod certificates;
mod nodes;
mod redundancy;
