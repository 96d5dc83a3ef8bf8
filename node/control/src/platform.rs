//! What the scan loop needs of the machine that it runs on, real or simulated.

use async_trait::async_trait;
use bumpless_consensus::ArbiterPlace;
use bumpless_engine::Engine;
use bumpless_io::{Driver, Permit};
use bumpless_project::Project;
use bumpless_replication::Condition;
use bumpless_signal::Sample;
use std::{any::Any, sync::Arc};

pub trait Platform: Send + Sync {
    /// For calendars and the journal only. It may step.
    fn wall_unix_ns(&self) -> i64;

    /// Runs slow work, such as a compilation, where it delays neither scans nor heartbeats.
    fn offload(&self, work: Box<dyn FnOnce() + Send>);

    /// Validates what the project says of devices, servers and peers. It may be slow.
    fn plan(&self, project: &Project, engine: &Engine) -> Result<Arc<dyn FieldPlan>, String>;

    /// Called on every node that follows a live master, so that a successor can send what the
    /// old master did not. Must not wait.
    fn post(&self, event: PeerEvent);

    /// What is wrong with this machine, for the master to raise as system alarms.
    fn warnings(&self) -> Vec<Condition>;
}

/// A project's field side, worked out on every node so that a new master loses no time.
#[async_trait]
pub trait FieldPlan: Any + Send + Sync {
    /// Must not wait. In an online change, `running` is the field of the previous project.
    fn connect(&self, permit: Permit, running: Option<Box<dyn Field>>) -> Box<dyn Field>;

    /// Refuses a project that writes to these registers. It may be slow.
    fn spare_arbiter(&self, arbiter: &ArbiterPlace) -> Result<(), String>;

    /// Whether any of these devices answers this node, on connections that end at once.
    async fn reaches_any(&self, devices: &[String]) -> bool;
}

/// All the master's drivers, as one.
pub trait Field: Driver + Any {
    /// The names of all devices if none answers, or else nothing.
    fn cut_off_from(&self) -> Vec<String>;
}

/// A block's single write to another cluster.
#[derive(Clone, Debug, PartialEq)]
pub struct PeerEvent {
    /// The same on every node, and ever growing.
    pub sequence: u64,
    pub peer: String,
    pub signal: String,
    pub sample: Sample,
}
