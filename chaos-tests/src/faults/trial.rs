//! A cluster at work, the steps that scenarios are made of, and the checks that end each one.

use super::{operator::Operator, reference::Reference};
use crate::rig::{
    RUNTIME,
    cluster::{Cluster, Node, Shape},
    ms, network,
    plant::{ARBITER_ADDRESS, Plant, count_stale_writes},
    project, wait_for,
};
use anyhow::{Context, Result, ensure};
use bumpless_consensus::Since;
use bumpless_modbus::SimulatedDevice;
use bumpless_proto::v1::ListAlarmsRequest;
use std::{
    path::Path,
    thread::sleep,
    time::{Duration, Instant},
};

/// Slow enough for debug builds on a busy machine.
const PERIOD: Duration = ms(50);
pub const LEASE: Duration = ms(1000);
const DIVERGED: &str = "state has diverged";

pub struct Trial {
    pub cluster: Cluster,
    pub plant: Plant,
    pub arbiter: Option<SimulatedDevice>,
    /// The one node that may find its state wrong, and must.
    pub tampered: Option<Node>,
    operator: Option<Operator>,
    reference: Reference,
    projects: Vec<(String, u64)>,
}

impl Trial {
    pub fn new(binary: &Path, shape: Shape, snapshot_interval: &str) -> Result<Self> {
        let lease = format!("--lease={}ms", LEASE.as_millis());
        let flags = ["--heartbeat=50ms", &lease, "--snapshot-interval", snapshot_interval];
        Ok(Self {
            cluster: Cluster::init(binary, shape, &flags)?,
            plant: Plant::start()?,
            arbiter: Some(SimulatedDevice::start_at(ARBITER_ADDRESS)?),
            tampered: None,
            operator: None,
            reference: Reference::new(),
            projects: Vec::new(),
        })
    }

    /// Starts the nodes, the project and the operator. Gives the master.
    pub fn start(&mut self) -> Result<Node> {
        self.cluster.start_stopped()?;
        self.cluster.settle()?;
        self.apply(0, |_| Ok(()))?;
        self.operator = Some(Operator::start(self.cluster.client.clone()));
        self.plant.wait_for_scans(10)?;
        self.cluster.settle()
    }

    /// Starts with `a` as master, and all but the last node saving snapshots often. The last keeps
    /// its whole log, for the reference.
    pub fn start_with_snapshots(&mut self) -> Result<Node> {
        let nodes = self.cluster.nodes.clone();
        for node in &nodes[..nodes.len() - 1] {
            self.cluster.configure(*node, "snapshot_interval", "\"200ms\"")?;
        }
        self.start()?;
        self.make_master(nodes[0])?;
        self.cluster.wait_until_log_is_cut(nodes[0])?;
        Ok(nodes[0])
    }

    pub fn make_master(&self, node: Node) -> Result<()> {
        if self.cluster.settle()? != node {
            self.cluster.switch_over(node)?;
        }
        self.plant.wait_for_scans(3)
    }

    /// Applies a new revision, and does `meanwhile` before the answer is waited for.
    pub fn apply(
        &mut self,
        padding_bytes: usize,
        meanwhile: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let name = format!("p{}", self.projects.len());
        let blocks = 10 + self.projects.len() % 7;
        let text = project::text(&name, PERIOD, blocks) + &project::padding(padding_bytes);
        let answer = RUNTIME.spawn(self.cluster.apply(text));
        meanwhile(self)?;
        self.projects.push((name, RUNTIME.block_on(answer)?.context("apply")?));
        Ok(())
    }

    /// Control must move to another node by itself, while the fault lasts.
    pub fn fails_over(&mut self, fault: impl FnOnce(&mut Cluster) -> Result<()>) -> Result<()> {
        let since = Instant::now();
        fault(&mut self.cluster)?;
        self.plant.wait_for_new_writer(since, 5)
    }

    /// The master must stay, and its outputs go on, for two leases after the fault.
    pub fn rides_out(&mut self, fault: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let before = self.last_takeover()?;
        fault(self)?;
        sleep(2 * LEASE);
        self.plant.wait_for_scans(5)?;
        ensure!(self.last_takeover()? == before, "mastership moved needlessly");
        Ok(())
    }

    fn last_takeover(&self) -> Result<Option<i64>> {
        let status = RUNTIME.block_on(self.cluster.status())?;
        let moved = status.failovers.iter().find(|failover| failover.from != failover.to);
        Ok(moved.map(|failover| failover.time_unix_ns))
    }

    /// Once the lease has run out, nothing may be written for as long as an election would take.
    pub fn outputs_stop(&self) -> Result<()> {
        sleep(2 * LEASE);
        let before = self.plant.record().outputs.len();
        sleep(2 * LEASE);
        ensure!(self.plant.record().outputs.len() == before, "outputs went on without a quorum");
        Ok(())
    }

    /// `part` is looked for in the keys of the active system alarms.
    pub fn alarm_stands(&self, part: &str) -> Result<()> {
        wait_for(&format!("the alarm `{part}`"), || {
            // That also turns the client away from a node that has fallen behind.
            RUNTIME.block_on(self.cluster.status()).ok()?;
            let list = RUNTIME.block_on(self.cluster.client.list_alarms(ListAlarmsRequest {}));
            let alarms = list.ok()?.alarms;
            alarms.iter().any(|it| it.system && it.active && it.key.contains(part)).then_some(())
        })
    }

    pub fn has_found_divergence(&self, node: Node) -> bool {
        self.cluster.log(node).contains(DIVERGED)
    }

    /// Mends the network and starts the stopped nodes. Control must resume, fully redundant.
    pub fn recover(&mut self) -> Result<Node> {
        network::heal()?;
        self.cluster.start_stopped()?;
        self.plant.wait_for_scans(3)?;
        self.cluster.settle()
    }

    /// A running node's files may change under the reader. Then another's will do, or the next call.
    pub fn follow_logs(&mut self) -> Result<()> {
        for node in &self.cluster.nodes {
            if let Ok(recording) = self.cluster.recording(*node, Since::Oldest) {
                self.reference.follow(&recording)?;
            }
        }
        Ok(())
    }

    /// Ends the run, and judges all of it.
    pub fn check(&mut self) -> Result<String> {
        self.recover()?;
        let writes = self.operator.take().context("the trial never started")?.finish()?;
        // Long enough for every node to compare several hashes with the master's.
        self.plant.wait_for_scans(10)?;
        self.cluster.settle()?;
        for node in self.cluster.nodes.clone() {
            let (found, expected) = (self.has_found_divergence(node), self.tampered == Some(node));
            ensure!(found == expected, "{node} found its state wrong: {found}, not {expected}");
        }

        let (outputs, stray) = {
            let record = self.plant.record();
            (record.outputs.clone(), record.strays.first().cloned())
        };
        ensure!(stray.is_none(), "the device got a write that no scan makes: {stray:?}");
        let stale = count_stale_writes(&outputs)?;
        let last = outputs.iter().map(|output| output.count).max().unwrap_or_default();
        wait_for("the logs to hold every scan", || match self.follow_logs() {
            Ok(()) => self.reference.has_reached(last).then_some(Ok(())),
            failed => Some(failed),
        })??;
        self.reference.check_outputs(&outputs)?;
        self.reference.check_acknowledged(writes, &self.projects)?;
        let (hashes, projects) = (self.reference.hashes_compared, self.projects.len());
        ensure!(hashes > 0, "the log holds no hash to compare");
        Ok(format!(
            "{} outputs, {hashes} hashes, {writes} writes, {projects} projects, {stale} stale writes",
            outputs.len()
        ))
    }
}
