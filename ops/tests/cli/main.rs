//! The binary as its users run it, with real node processes on loopback.

mod access;
mod alarms;
mod chaos;
mod console;
mod demo;
mod deploy;
mod every_type;
mod failover;
mod harness;
mod hc900;
mod init;
mod members;
mod networks;
mod offline;
mod pairs;
mod past;
mod peers;
mod platform_blocks;
mod ports;
mod projects;
mod recovery;
mod runbook;
mod upgrades;
mod values;
