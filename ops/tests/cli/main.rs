//! The binary as its users run it, with real node processes on loopback.

mod access;
mod alarms;
mod chaos;
mod demo;
mod deploy;
mod failover;
mod harness;
mod hc900;
mod init;
mod offline;
mod past;
mod platform_blocks;
mod projects;
mod values;
