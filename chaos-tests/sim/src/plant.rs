//! The field as the simulation has it: one noisy sensor, and a device that records each write.

use async_trait::async_trait;
use bumpless_consensus::{ArbiterPlace, NodeId};
use bumpless_control::{Field, FieldPlan, PeerEvent, Platform};
use bumpless_engine::Engine;
use bumpless_io::{Driver, Fault, Permit};
use bumpless_project::Project;
use bumpless_replication::Condition;
use bumpless_signal::{Sample, Scalar};
use parking_lot::Mutex;
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};
use tokio::{sync::watch, task::JoinSet, time::sleep};

const EPOCH_UNIX_NS: i64 = 1_767_225_600_000_000_000;
const DEVICE: &str = "rack";

/// One write, as the device received it. The first sample counts the scans.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub at_ms: u64,
    pub node: NodeId,
    pub term: u64,
    pub samples: Vec<Sample>,
}

impl Output {
    pub fn count(&self) -> i64 {
        self.samples[0].value.to_int()
    }
}

#[derive(Default)]
pub(crate) struct Plant {
    pub now_ms: u64,
    pub outputs: Vec<Output>,
    pub wall_steps_ns: BTreeMap<NodeId, i64>,
    /// Nodes that cannot reach the device.
    pub unplugged: BTreeSet<NodeId>,
    /// How long a new connection waits for its first reading.
    pub first_answer_ms: u64,
}

/// One node's side of the plant.
#[derive(Clone)]
pub(crate) struct Port {
    pub node: NodeId,
    pub plant: Arc<Mutex<Plant>>,
}

impl Port {
    fn is_plugged(&self) -> bool {
        !self.plant.lock().unplugged.contains(&self.node)
    }
}

impl Platform for Port {
    fn wall_unix_ns(&self) -> i64 {
        let plant = self.plant.lock();
        EPOCH_UNIX_NS
            + plant.now_ms as i64 * 1_000_000
            + plant.wall_steps_ns.get(&self.node).unwrap_or(&0)
    }

    /// It takes time, so that faults can fall in the middle of a compilation or a snapshot.
    fn offload(&self, work: Box<dyn FnOnce() + Send>) {
        tokio::spawn(async move {
            sleep(Duration::from_millis(3)).await;
            work();
        });
    }

    fn plan(&self, _: &Project, _: &Engine) -> Result<Arc<dyn FieldPlan>, String> {
        Ok(Arc::new(self.clone()))
    }

    fn post(&self, _: PeerEvent) {}

    fn warnings(&self) -> Vec<Condition> {
        Vec::new()
    }
}

#[async_trait]
impl FieldPlan for Port {
    fn connect(&self, permit: Permit, running: Option<Box<dyn Field>>) -> Box<dyn Field> {
        running.unwrap_or_else(|| {
            let (images, newest) = watch::channel(Vec::new());
            let mut writer = JoinSet::new();
            writer.spawn(write_images(self.clone(), permit, newest));
            let plant = self.plant.lock();
            let answered_at_ms = plant.now_ms + plant.first_answer_ms;
            Box::new(Connection { port: self.clone(), answered_at_ms, images, _writer: writer })
        })
    }

    fn spare_arbiter(&self, _: &ArbiterPlace) -> Result<(), String> {
        Ok(())
    }

    async fn reaches_any(&self, _: &[String]) -> bool {
        self.is_plugged()
    }
}

/// As a real driver does, it writes a little after the scan, and asks for the lease just before.
async fn write_images(port: Port, permit: Permit, mut newest: watch::Receiver<Vec<Sample>>) {
    while newest.changed().await.is_ok() {
        sleep(Duration::from_millis(1)).await;
        let samples = newest.borrow_and_update().clone();
        if port.is_plugged() && permit.holds() {
            let mut plant = port.plant.lock();
            let at_ms = plant.now_ms;
            plant.outputs.push(Output { at_ms, node: port.node, term: permit.term(), samples });
        }
    }
}

struct Connection {
    port: Port,
    answered_at_ms: u64,
    images: watch::Sender<Vec<Sample>>,
    _writer: JoinSet<()>,
}

impl Connection {
    fn is_answered(&self) -> bool {
        self.port.plant.lock().now_ms >= self.answered_at_ms
    }
}

impl Driver for Connection {
    /// No two readings are alike, so a scan that is run twice gives other outputs.
    fn read(&mut self, image: &mut [Sample]) {
        if !self.is_answered() {
            return;
        }
        if self.port.is_plugged() {
            let noise = fastrand::Rng::with_seed(self.port.plant.lock().now_ms).f64();
            image[0] = Sample::good(Scalar::Real(49.0 + 2.0 * noise));
        } else {
            image[0] = Sample::bad(image[0].value);
        }
    }

    fn write(&mut self, image: &[Sample]) {
        self.images.send_replace(image.to_vec());
    }

    fn faults(&self) -> Option<Vec<Fault>> {
        let fault = |device| Fault { key: format!("device.{device}"), message: "no answer".into() };
        self.is_answered().then(|| self.cut_off_from().into_iter().map(fault).collect())
    }
}

impl Field for Connection {
    fn cut_off_from(&self) -> Vec<String> {
        if self.port.is_plugged() { Vec::new() } else { vec![DEVICE.to_owned()] }
    }
}
