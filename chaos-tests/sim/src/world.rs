//! A cluster, its plant, and the faults that can be done to them.

use crate::{
    Checked, Output,
    checks::Ledger,
    node::{Hardware, Node},
    plant::{Plant, Port},
};
use bumpless_consensus::{
    ArbiterPlace, Member, NodeId, Retention, Settings,
    testing::{MemoryArbiter, MemoryDisk},
};
use bumpless_control::{Controller, Role, Sabotage};
use bumpless_link::testing::Network;
use parking_lot::Mutex;
use std::{collections::BTreeMap, sync::Arc};
use tokio::sync::oneshot;

/// Far longer than anything should take.
const PATIENCE_MS: u64 = 20_000;

/// A safety rule to leave out, which the checks must then notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mutation {
    NoLeaseCheck,
    NoFlush,
    OutputBeforeCommit,
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    /// Two make a pair.
    pub nodes: u64,
    pub seed: u64,
    pub mutation: Option<Mutation>,
}

pub struct World {
    pub network: Network,
    pub arbiter: MemoryArbiter,
    pub(crate) setup: Setup,
    pub(crate) random: fastrand::Rng,
    pub(crate) plant: Arc<Mutex<Plant>>,
    pub(crate) ledger: Arc<Mutex<Ledger>>,
    pub(crate) nodes: BTreeMap<NodeId, Node>,
    disks: BTreeMap<NodeId, MemoryDisk>,
    /// A node gains a millisecond in each so many.
    gains_every_ms: BTreeMap<NodeId, u64>,
}

pub(crate) fn name(id: NodeId) -> String {
    format!("n{id}")
}

impl World {
    /// A settled cluster that runs [`crate::project`].
    pub fn running(setup: Setup) -> Checked<Self> {
        let disk = |id| {
            let disk = MemoryDisk::new(setup.seed ^ id << 56);
            disk.set_flush_lies(setup.mutation == Some(Mutation::NoFlush));
            (id, disk)
        };
        let mut world = Self {
            network: Network::new(setup.seed),
            arbiter: MemoryArbiter::new(),
            setup,
            random: fastrand::Rng::with_seed(setup.seed),
            plant: Arc::default(),
            ledger: Arc::default(),
            nodes: BTreeMap::new(),
            disks: (1..=setup.nodes).map(disk).collect(),
            gains_every_ms: BTreeMap::new(),
        };
        world.start_all();
        let master = world.settle()?;
        let applied = world.ask_for_project(master);
        world.finish(applied)?;
        world.settle()?;
        Ok(world)
    }

    pub fn ids(&self) -> std::ops::RangeInclusive<NodeId> {
        1..=self.setup.nodes
    }

    pub fn now_ms(&self) -> u64 {
        self.plant.lock().now_ms
    }

    pub fn outputs(&self) -> Vec<Output> {
        self.plant.lock().outputs.clone()
    }

    pub fn disk(&self, id: NodeId) -> &MemoryDisk {
        &self.disks[&id]
    }

    /// Starts a node that is not running, or thaws a frozen one.
    pub fn start(&mut self, id: NodeId) {
        if let Some(node) = self.nodes.get_mut(&id) {
            return node.thaw();
        }
        let member =
            |id| Member { id, name: name(id), addresses: vec![format!("{}:7400", name(id))] };
        let place = ArbiterPlace { address: "rack:502".into(), unit: 1, register: 1000 };
        let settings = Settings {
            arbiter: (self.setup.nodes == 2).then_some(place),
            // Small, so that a short run compacts its log and ships snapshots.
            retention: Retention {
                snapshot_every_entries: 30,
                snapshots: 2,
                segment_bytes: 4096,
                ..Retention::default()
            },
            ..Settings::new(id, self.ids().map(member).collect(), self.random.u64(..))
        };
        let hardware = Hardware {
            transport: self.network.join(id),
            disk: self.disk(id).mount(),
            arbiter: self.arbiter.port(id),
            port: Port { node: id, plant: self.plant.clone() },
        };
        let sabotage = match self.setup.mutation {
            Some(Mutation::NoLeaseCheck) => Some(Sabotage::NoLeaseCheck),
            Some(Mutation::OutputBeforeCommit) => Some(Sabotage::OutputBeforeCommit),
            Some(Mutation::NoFlush) | None => None,
        };
        self.nodes.insert(id, Node::start(settings, hardware, self.ledger.clone(), sabotage));
    }

    pub fn start_all(&mut self) {
        self.ids().for_each(|id| self.start(id));
    }

    /// Loses or tears whatever the node had not flushed.
    pub fn cut_power(&mut self, id: NodeId) {
        self.network.crash(id);
        self.disk(id).power_cut();
        self.nodes.remove(&id);
    }

    pub fn freeze(&mut self, id: NodeId) {
        if let Some(node) = self.nodes.get_mut(&id) {
            node.frozen_ms.get_or_insert(0);
        }
    }

    /// The node's monotonic clock gains a millisecond in each `every_ms`.
    pub fn drift(&mut self, id: NodeId, every_ms: u64) {
        self.gains_every_ms.insert(id, every_ms);
    }

    pub(crate) fn step_wall_clock(&mut self, id: NodeId, by_s: i64) {
        *self.plant.lock().wall_steps_ns.entry(id).or_default() += by_s * 1_000_000_000;
    }

    /// Takes the node's field cable out, or puts it back.
    pub fn unplug(&mut self, id: NodeId, out: bool) {
        let unplugged = &mut self.plant.lock().unplugged;
        let _ = if out { unplugged.insert(id) } else { unplugged.remove(&id) };
    }

    pub fn delay_first_answers(&mut self, ms: u64) {
        self.plant.lock().first_answer_ms = ms;
    }

    pub fn run(&mut self, ms: u64) -> Checked {
        (0..ms).try_for_each(|_| self.step())
    }

    fn step(&mut self) -> Checked {
        self.plant.lock().now_ms += 1;
        let now_ms = self.now_ms();
        for (id, node) in &mut self.nodes {
            node.step();
            if self.gains_every_ms.get(id).is_some_and(|every_ms| now_ms.is_multiple_of(*every_ms))
            {
                node.step();
            }
        }
        if let masters @ [_, _, ..] = &self.masters()[..] {
            return Err(format!("at {now_ms} ms the nodes {masters:?} each hold the lease"));
        }
        self.ledger
            .lock()
            .violation
            .take()
            .map_or(Ok(()), |cause| Err(format!("at {now_ms} ms {cause}")))
    }

    pub fn until(&mut self, what: &str, mut holds: impl FnMut(&Self) -> bool) -> Checked {
        for _ in 0..PATIENCE_MS {
            if holds(self) {
                return Ok(());
            }
            self.step()?;
        }
        let state = |id| self.look(id, |node| (node.report().role, node.report().reason));
        Err(format!(
            "at {} ms there is still no {what}: {:?}",
            self.now_ms(),
            self.ids().map(state).collect::<Vec<_>>()
        ))
    }

    /// `None` for a node that is down, starting or frozen.
    pub fn look<T>(&self, id: NodeId, look: impl FnOnce(&Controller) -> T) -> Option<T> {
        self.nodes.get(&id)?.look(look)
    }

    fn masters(&self) -> Vec<NodeId> {
        self.ids()
            .filter(|id| self.look(*id, |node| node.consensus().lease()).flatten().is_some())
            .collect()
    }

    pub fn master(&self) -> Option<NodeId> {
        self.masters().pop()
    }

    /// The master, once every node that is up is ready to take over from it.
    pub fn settle(&mut self) -> Checked<NodeId> {
        let is_ready = |node: &Controller| {
            let report = node.report();
            report.role != Role::Syncing && report.reason.is_none()
        };
        self.until("settled cluster", |world| {
            world.now_ms().is_multiple_of(10)
                && world.master().is_some()
                && world.nodes.keys().all(|id| world.look(*id, is_ready) == Some(true))
        })?;
        self.master().ok_or_else(|| "the master has gone".into())
    }

    /// Sets `work` going on a node. The answer never comes if the node is down, or goes down.
    pub fn spawn<T: Send + 'static, Work: Future<Output = T> + Send + 'static>(
        &self,
        id: NodeId,
        work: impl FnOnce(Controller) -> Work,
    ) -> oneshot::Receiver<T> {
        let (reply, answer) = oneshot::channel();
        if let Some(Node { controller: Some(controller), runtime, .. }) = self.nodes.get(&id) {
            let work = work(controller.clone());
            runtime.spawn(async move { drop(reply.send(work.await)) });
        }
        answer
    }

    /// Runs until the answer comes.
    pub fn finish<T>(&mut self, mut answer: oneshot::Receiver<T>) -> Checked<T> {
        let mut outcome = Err(oneshot::error::TryRecvError::Empty);
        self.until("answer", |_| {
            outcome = answer.try_recv();
            !matches!(outcome, Err(oneshot::error::TryRecvError::Empty))
        })?;
        outcome.map_err(|_| "the node went down before it answered".into())
    }
}
