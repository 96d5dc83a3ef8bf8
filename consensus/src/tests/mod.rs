//! Whole clusters on virtual time. Every test runs under the checks in `cluster`.

mod cluster;
mod disks;
mod failover;
mod members;
mod pairs;
mod seeds;
