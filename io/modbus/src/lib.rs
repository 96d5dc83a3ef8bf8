//! Modbus: the client that the master runs, the servers, and simulated devices.

mod client;
mod endpoint;
mod error;
mod layout;
mod plan;
mod planner;
mod register;
mod serve;
mod sim;

pub use client::{Client, RegisterClient};
pub use endpoint::{Endpoint, Parity, SerialPort};
pub use error::{Error, Exception};
pub use layout::{Format, Layout, Order};
pub use plan::Plan;
pub use planner::Status;
pub use register::{Register, Table};
pub use serve::{ServerPlan, serve_arbiter};
pub use sim::{Access, Misbehaviour, SimulatedDevice, WiredOutput};
