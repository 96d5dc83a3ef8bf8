//! Nodes that each run a small machine and a 10 ms scan, under checks that never stop: one lease
//! at a time, equal states at equal indexes, and no acknowledged entry lost.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use bumpless_link::testing::Network;
use bytes::Bytes;
use parking_lot::Mutex;
use tokio::{
    sync::mpsc,
    task::JoinSet,
    time::{Instant, sleep, timeout},
};

use crate::{
    ArbiterPlace, Consensus, MachineTask, Member, NodeId, Retention, Settings, StartError, View,
    testing::{MemoryArbiter, MemoryDisk},
};

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub fn member(id: NodeId) -> Member {
    Member { id, name: format!("n{id}"), addresses: vec![format!("n{id}:7400")] }
}

pub fn place() -> ArbiterPlace {
    ArbiterPlace { address: "rack:502".into(), unit: 1, register: 1000 }
}

pub fn fold(state: u32, data: &[u8]) -> u32 {
    crc32fast::hash(&[&state.to_le_bytes(), data].concat())
}

#[derive(Default)]
pub struct Machine {
    pub index: u64,
    pub state: u32,
    pub restores: u32,
    pub busy_for: Duration,
    pub diverged: bool,
}

#[derive(Default)]
pub struct Ledger {
    /// The state after each entry, as first seen on any node.
    pub states: BTreeMap<u64, u32>,
    pub outputs: Vec<(Instant, NodeId, u64)>,
    pub violations: Vec<String>,
}

pub struct Running {
    pub consensus: Consensus,
    pub machine: Arc<Mutex<Machine>>,
    _tasks: JoinSet<()>,
}

pub struct Cluster {
    pub network: Network,
    pub arbiter: MemoryArbiter,
    pub nodes: BTreeMap<NodeId, Running>,
    pub ledger: Arc<Mutex<Ledger>>,
    pub retention: Retention,
    pub snapshot_bytes: usize,
    disks: Mutex<BTreeMap<NodeId, MemoryDisk>>,
    founders: u64,
    seed: u64,
    starts: u64,
}

impl Cluster {
    pub fn stopped(founders: u64, seed: u64) -> Self {
        Self {
            network: Network::new(seed),
            arbiter: MemoryArbiter::new(),
            nodes: BTreeMap::new(),
            ledger: Arc::default(),
            retention: Retention {
                snapshot_every_entries: 20,
                snapshots: 2,
                segment_bytes: 2048,
                ..Retention::default()
            },
            snapshot_bytes: 4,
            disks: Mutex::default(),
            founders,
            seed,
            starts: 0,
        }
    }

    pub async fn running(founders: u64, seed: u64) -> Self {
        let mut cluster = Self::stopped(founders, seed);
        cluster.start_all().await;
        cluster.settle().await;
        cluster
    }

    pub fn disk(&self, id: NodeId) -> MemoryDisk {
        let new = || MemoryDisk::new(self.seed * 100 + id);
        self.disks.lock().entry(id).or_insert_with(new).clone()
    }

    pub fn settings(&mut self, id: NodeId) -> Settings {
        self.starts += 1;
        let members = (1..=self.founders.max(id)).filter(|n| *n <= self.founders || *n == id);
        Settings {
            arbiter: (self.founders == 2).then(place),
            joining: id > self.founders,
            retention: self.retention,
            ..Settings::new(id, members.map(member).collect(), self.starts)
        }
    }

    pub async fn try_start(&mut self, id: NodeId) -> Result<(), StartError> {
        let (sender, tasks) = mpsc::channel(16);
        let (transport, disk) = (self.network.join(id), self.disk(id).mount());
        let arbiter = Some(self.arbiter.port(id));
        let consensus =
            Consensus::start(self.settings(id), transport, disk, arbiter, sender).await?;
        let (machine, mut set) = (Arc::<Mutex<Machine>>::default(), JoinSet::new());
        set.spawn(run_machine(tasks, machine.clone(), self.ledger.clone(), self.snapshot_bytes));
        set.spawn(scan(consensus.clone(), self.ledger.clone()));
        self.nodes.insert(id, Running { consensus, machine, _tasks: set });
        Ok(())
    }

    pub async fn start(&mut self, id: NodeId) {
        self.try_start(id).await.unwrap();
    }

    pub async fn start_all(&mut self) {
        for id in 1..=self.founders {
            if !self.nodes.contains_key(&id) {
                self.start(id).await;
            }
        }
    }

    /// By a power cut.
    pub fn kill(&mut self, id: NodeId) {
        self.nodes.remove(&id).iter().for_each(|node| node.consensus.abort());
        self.network.crash(id);
        self.disk(id).power_cut();
    }

    pub fn kill_all(&mut self) {
        Vec::from_iter(self.nodes.keys().copied()).into_iter().for_each(|id| self.kill(id));
    }

    pub fn node(&self, id: NodeId) -> Consensus {
        self.nodes[&id].consensus.clone()
    }

    pub fn view(&self, id: NodeId) -> View {
        self.node(id).view().borrow().clone()
    }

    pub fn master(&self) -> Option<NodeId> {
        let holders = self.nodes.iter().filter(|(_, node)| node.consensus.lease().is_some());
        let holders: Vec<_> = holders.map(|(id, _)| *id).collect();
        assert!(holders.len() < 2, "seed {}: {holders:?} all hold the lease", self.seed);
        holders.first().copied()
    }

    pub fn other_than(&self, ids: &[NodeId]) -> NodeId {
        *self.nodes.keys().find(|id| !ids.contains(id)).unwrap()
    }

    pub async fn run(&self, time: Duration) {
        let end = Instant::now() + time;
        while Instant::now() < end {
            sleep(ms(1)).await;
            self.master();
            assert_eq!(self.ledger.lock().violations, [""; 0], "seed {}", self.seed);
        }
    }

    /// Checks the cluster while `work` runs.
    pub async fn during<T>(&self, work: impl Future<Output = T>) -> T {
        tokio::select! {
            biased;
            output = work => output,
            () = self.run(ms(30_000)) => panic!("seed {}: it never ended", self.seed),
        }
    }

    pub async fn until(&self, what: &str, done: impl Fn(&Self) -> bool) {
        let deadline = Instant::now() + ms(10_000);
        while !done(self) {
            if Instant::now() > deadline {
                let views: Vec<_> = self.nodes.keys().map(|id| (id, self.view(*id))).collect();
                panic!("seed {}: never {what}: {views:?}", self.seed);
            }
            self.run(ms(1)).await;
        }
    }

    /// Waits for an output that is later than now, and returns who sent it.
    pub async fn output(&self) -> NodeId {
        let count = self.ledger.lock().outputs.len();
        self.until("an output", |cluster| cluster.ledger.lock().outputs.len() > count).await;
        self.ledger.lock().outputs[count].1
    }

    /// Waits until there is a master that every running node could replace, and returns it.
    pub async fn settle(&self) -> NodeId {
        self.output().await;
        let since = self.ledger.lock().outputs.last().unwrap().2;
        let whole = self.nodes.len() > 1;
        let ready = |cluster: &Self, id: NodeId| {
            let view = cluster.view(id);
            let paired =
                view.pair.is_none_or(|pair| !whole || !pair.solo && pair.blocked.is_none());
            view.caught_up && paired && cluster.nodes[&id].machine.lock().index > since
        };
        self.until("settled", |c| c.master().is_some() && c.nodes.keys().all(|id| ready(c, *id)))
            .await;
        self.run(ms(20)).await;
        self.output().await
    }

    /// The longest time without an output, from the last one before `start` until now.
    pub fn gap_since(&self, start: Instant) -> Duration {
        let times: Vec<_> = self.ledger.lock().outputs.iter().map(|(at, ..)| *at).collect();
        let times = [&times[..], &[Instant::now()]].concat();
        times
            .windows(2)
            .filter(|pair| pair[1] >= start)
            .map(|pair| pair[1] - pair[0])
            .max()
            .unwrap()
    }

    pub async fn assert_no_master_for(&self, time: Duration) {
        self.run(ms(25)).await;
        for _ in 0..time.as_millis() {
            assert_eq!(self.master(), None);
            self.run(ms(1)).await;
        }
    }
}

async fn run_machine(
    mut tasks: mpsc::Receiver<MachineTask>,
    machine: Arc<Mutex<Machine>>,
    ledger: Arc<Mutex<Ledger>>,
    snapshot_bytes: usize,
) {
    let mut next = 0;
    while let Some(task) = tasks.recv().await {
        let busy_for = std::mem::take(&mut machine.lock().busy_for);
        if !busy_for.is_zero() {
            sleep(busy_for).await;
        }
        let (mut machine, mut ledger) = (machine.lock(), ledger.lock());
        machine.index = match task {
            MachineTask::Apply { index, data, reply, .. } => {
                machine.state = fold(machine.state, &data);
                let _ = reply.send(data);
                index
            }
            MachineTask::Skip { index, .. } => index,
            MachineTask::Snapshot { reply } => {
                let _ = reply.send(machine.state.to_le_bytes().repeat(snapshot_bytes / 4).into());
                continue;
            }
            MachineTask::Restore { index, bytes, reply } => {
                machine.state = u32::from_le_bytes(*bytes.last_chunk().unwrap());
                (machine.restores, machine.diverged, next) = (machine.restores + 1, false, index);
                let _ = reply.send(Ok(()));
                index
            }
        };
        if machine.index != std::mem::replace(&mut next, machine.index + 1) {
            ledger.violations.push(format!("entry {} came out of order", machine.index));
        }
        if !machine.diverged
            && *ledger.states.entry(machine.index).or_insert(machine.state) != machine.state
        {
            ledger.violations.push(format!("the states differ at {}", machine.index));
        }
    }
}

async fn scan(consensus: Consensus, ledger: Arc<Mutex<Ledger>>) {
    let (mut view, me) = (consensus.view(), consensus.id());
    for count in 0u32.. {
        let next = Instant::now() + ms(10);
        let Some(term) = consensus.lease() else {
            let _ = timeout(ms(10), view.changed()).await;
            continue;
        };
        let data = Bytes::from(format!("{me} {term} {count}"));
        if let Ok((index, reply)) = consensus.propose(term, data.clone()).await {
            let mut ledger = ledger.lock();
            if reply != data {
                ledger.violations.push(format!("entry {index} got another's reply"));
            }
            if consensus.lease() == Some(term) {
                if ledger.outputs.last().is_some_and(|(.., last)| *last >= index) {
                    ledger.violations.push(format!("the outputs went back to {index}"));
                }
                ledger.outputs.push((Instant::now(), me, index));
            }
        }
        tokio::time::sleep_until(next).await;
    }
}
