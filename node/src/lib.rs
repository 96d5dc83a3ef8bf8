//! A running node: control, drivers, gRPC and metrics put together.

pub mod folder;
