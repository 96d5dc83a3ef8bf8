//! A running node: control, drivers, gRPC and metrics put together.

mod arbiter;
mod connections;
mod field;
pub mod folder;
mod grpc;
mod history;
mod host_figures;
mod http;
mod members;
mod plan;
mod platform;
mod recorder;
mod recovery;
mod run;
mod servers;
mod systemd;
mod telemetry;
mod threads;
mod trust;

pub use arbiter::ModbusArbiter;
pub use connections::BoundedListener;
pub use plan::validate;
pub use recovery::{LastScan, Recovery};
pub use run::run;
pub use threads::set_realtime_priority;
