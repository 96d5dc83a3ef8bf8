//! Clusters that exchange data over real QUIC on loopback, with a stand-in for their logs.

mod cluster;
mod host;
mod plans;
mod reads;
mod writes;
