//! The figures of docs/performance.md, at a 10 ms scan and default settings unless a row says so.

mod charts;
mod etcd;
mod failover;
mod figures;
mod load;
mod path;
mod planned;
mod steady;

use crate::{
    isolation,
    rig::{
        RUNTIME,
        cluster::{Cluster, Shape},
        ms,
        plant::{ARBITER_ADDRESS, Plant},
        project,
    },
};
use anyhow::{Context, Result, ensure};
use bumpless_modbus::SimulatedDevice;
use bumpless_signal::parse_duration;
use clap::builder::PossibleValuesParser;
use std::{
    path::{Path, PathBuf},
    thread::sleep,
    time::{Duration, Instant},
};

const PERIOD: Duration = ms(10);

type Part = fn(&Path, &Args) -> Result<()>;

const PARTS: [(&str, Part); 10] = [
    ("failover", failover::three_nodes),
    ("path", path::run),
    ("pair", failover::pair),
    ("etcd", etcd::run),
    ("planned", planned::handovers),
    ("large", planned::large_project),
    ("steady", steady::usage),
    ("slow-disk", failover::slow_disk),
    ("needless", steady::needless_failovers),
    ("load", load::run),
];

/// Measure failover and the scan from the device's side, and print Markdown
#[derive(clap::Args)]
pub struct Args {
    /// The parts to run [default: all]
    #[arg(value_parser = PossibleValuesParser::new(PARTS.map(|(name, _)| name)))]
    parts: Vec<String>,
    /// For each fault. `large` makes a tenth as many, and `slow-disk` a quarter
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u16).range(1..))]
    trials: u16,
    /// How long each undisturbed run lasts
    #[arg(long = "for", default_value = "30s", value_parser = parse_duration, value_name = "TIME")]
    duration: Duration,
    /// Where the charts go
    #[arg(long, default_value = "docs/img", value_name = "DIR")]
    images: PathBuf,
    /// Another lease than the default, with a heartbeat of a quarter of it
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    lease: Option<Duration>,
    /// Give the nodes real-time priority
    #[arg(long)]
    realtime: bool,
}

pub fn run_all(args: &Args) -> Result<bool> {
    let mut parts = Vec::from_iter(PARTS.map(|(name, _)| name));
    parts.retain(|name| args.parts.is_empty() || args.parts.iter().any(|part| part == name));
    Ok(isolation::run(&parts, 1)? == 0)
}

pub fn run_one(binary: &Path, args: &Args, name: &str) -> Result<bool> {
    let (_, part) = PARTS.iter().find(|(known, _)| *known == name).context("no such part")?;
    let started = Instant::now();
    part(binary, args).with_context(|| format!("the part `{name}` failed"))?;
    eprintln!("({name} took {} s)", started.elapsed().as_secs());
    Ok(true)
}

struct Bench {
    cluster: Cluster,
    plant: Plant,
    _arbiter: SimulatedDevice,
}

impl Bench {
    fn new(binary: &Path, args: &Args, nodes: u8) -> Result<Self> {
        let timing = args.lease.map(|lease| {
            let lease_ms = lease.as_millis();
            [format!("--lease={lease_ms}ms"), format!("--heartbeat={}ms", lease_ms / 4)]
        });
        let flags = Vec::from_iter(timing.iter().flatten().map(String::as_str));
        let cluster = Cluster::init(binary, Shape::of(nodes), &flags)?;
        for node in cluster.nodes.iter().filter(|_| args.realtime) {
            cluster.configure(*node, "priority", "50")?;
        }
        let arbiter = SimulatedDevice::start_at(ARBITER_ADDRESS)?;
        Ok(Self { cluster, plant: Plant::start()?, _arbiter: arbiter })
    }

    /// `more` is added to the project's text.
    fn start(&mut self, blocks: usize, more: &str) -> Result<()> {
        self.cluster.start_stopped()?;
        self.cluster.settle().with_context(|| self.cluster.last_words())?;
        let refused = self.cluster.log(self.cluster.nodes[0]).contains("at ordinary priority");
        ensure!(!refused, "real-time priority was refused");
        self.apply(blocks, more)?;
        self.plant.wait_for_scans(50)
    }

    fn apply(&self, blocks: usize, more: &str) -> Result<()> {
        let text = project::text("bench", PERIOD, blocks) + more;
        RUNTIME.block_on(self.cluster.apply(text)).map(drop)
    }
}

/// So that a fault falls anywhere in the scan and between heartbeats.
fn sleep_to_random_phase() {
    sleep(PERIOD.mul_f64(fastrand::f64()));
}
