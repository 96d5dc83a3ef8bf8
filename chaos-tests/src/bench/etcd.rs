//! The same faults against the leader of a tuned etcd, as a client of a follower sees them.

use super::{
    Args,
    failover::{FAULTS, Fault, GAP_PERCENTILES},
    figures::{Times, heading},
    sleep_to_random_phase,
};
use crate::rig::{
    RUNTIME,
    cluster::{Node, Process},
    ms, network, tool,
    usage::http,
    wait_for,
};
use anyhow::{Context, Result};
use parking_lot::Mutex;
use rustix::process::Signal;
use std::{
    os::unix::process::CommandExt,
    path::Path,
    process::{Command, Stdio},
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::{task::JoinSet, time::timeout};

const CLIENT_PORT: u16 = 2379;
const PEER_PORT: u16 = 2380;
/// Twice as often as the scan, and no write waits for the one before: both favour etcd.
const WRITE_EVERY: Duration = ms(5);
const WRITE_PATIENCE: Duration = ms(500);
const NODES: [Node; 3] =
    [Node { site: 1, number: 0 }, Node { site: 1, number: 1 }, Node { site: 1, number: 2 }];

pub fn run(_: &Path, args: &Args) -> Result<()> {
    tool("etcd", &["--version"]).context("install etcd-server")?;
    let folder = tempfile::tempdir()?;
    let started = NODES.iter().map(|node| start(*node, folder.path()));
    let mut processes = started.collect::<Result<Vec<_>>>()?;
    heading(
        "etcd, heartbeat 10 ms and election 50 ms: longest time without a successful write",
        &["Leader", "Trials", "Median (ms)", "p95", "Worst"],
    );
    for (name, fault) in FAULTS {
        let trials = (0..args.trials).map(|_| strike(&mut processes, folder.path(), fault));
        let gaps = Times(trials.collect::<Result<_>>()?);
        println!("| {name} | {} | {} |", args.trials, gaps.show(GAP_PERCENTILES, " | "));
    }
    Ok(())
}

fn start(node: Node, folder: &Path) -> Result<Process> {
    let url = |node: Node, port| format!("http://{}:{port}", node.address(1));
    let members = NODES.map(|node| format!("{node}={}", url(node, PEER_PORT))).join(",");
    let (peers, clients) = (url(node, PEER_PORT), url(node, CLIENT_PORT));
    let child = Command::new("setsid")
        .arg("etcd")
        .args(["--name", &node.to_string(), "--initial-cluster", &members])
        .args(["--heartbeat-interval=10", "--election-timeout=50", "--pre-vote"])
        // A restart replays the log since the last snapshot.
        .arg("--snapshot-count=2000")
        .args(["--listen-peer-urls", &peers, "--initial-advertise-peer-urls", &peers])
        .args(["--listen-client-urls", &clients, "--advertise-client-urls", &clients])
        .current_dir(folder)
        .gid(node.group())
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    Ok(Process(child))
}

/// The leader, once all three name it and have the same log.
fn settle() -> Result<usize> {
    wait_for("etcd's nodes to agree", || {
        let statuses = NODES.map(|node| {
            let asked = http((node.address(1), CLIENT_PORT), "POST /v3/maintenance/status", "{}");
            RUNTIME.block_on(async { timeout(WRITE_PATIENCE, asked).await.ok()?.ok() })
        });
        let all = |key: &str| -> Option<Vec<&str>> {
            let label = format!("\"{key}\":\"");
            statuses.iter().map(|it| it.as_ref()?.split_once(&label)?.1.split('"').next()).collect()
        };
        let agreed =
            |key| all(key).filter(|all| all.iter().all(|it| *it == all[0])).map(|it| it[0]);
        let leader = agreed("raftIndex").and(agreed("leader"))?;
        all("member_id")?.iter().position(|id| *id == leader)
    })
}

fn strike(processes: &mut [Process], folder: &Path, fault: Fault) -> Result<Duration> {
    let leader = settle()?;
    let (node, successes) = (NODES[leader], Arc::new(Mutex::new(Vec::new())));
    let mut writer = JoinSet::new();
    writer.spawn_on(keep_writing(NODES[(leader + 1) % 3], successes.clone()), RUNTIME.handle());
    let wait_for_writes = |count| {
        // Writes that succeed together, after waiting for a leader, count as one.
        (0..count).try_for_each(|_| {
            let now = Instant::now();
            wait_for("a write", || successes.lock().last().filter(|at| **at > now).map(drop))
        })
    };
    wait_for_writes(4)?;
    sleep_to_random_phase();
    let since = Instant::now();
    match fault {
        Fault::Kill => processes[leader].signal(Signal::KILL)?,
        Fault::Freeze => processes[leader].signal(Signal::STOP)?,
        Fault::CutOff => network::filter(
            &[format!("ip daddr {} tcp dport {PEER_PORT} drop", node.address(1))],
            &["sport", "dport"]
                .map(|end| format!("meta skgid {} tcp {end} {PEER_PORT} drop", node.group())),
        )?,
    }
    wait_for_writes(5)?;
    RUNTIME.block_on(writer.shutdown());
    match fault {
        Fault::Kill => {
            processes[leader].0.wait()?;
            processes[leader] = start(node, folder)?;
        }
        Fault::Freeze => processes[leader].signal(Signal::CONT)?,
        Fault::CutOff => network::heal()?,
    }
    let successes = successes.lock();
    let gaps = successes.windows(2).filter(|pair| pair[1] > since).map(|pair| pair[1] - pair[0]);
    gaps.max().context("no write succeeded")
}

async fn keep_writing(node: Node, successes: Arc<Mutex<Vec<Instant>>>) {
    let (mut ticks, mut writes) = (tokio::time::interval(WRITE_EVERY), JoinSet::new());
    loop {
        ticks.tick().await;
        let successes = successes.clone();
        writes.spawn(async move {
            let body = r#"{"key":"YQ==","value":"YQ=="}"#;
            let put = http((node.address(1), CLIENT_PORT), "POST /v3/kv/put", body);
            if let Ok(Ok(_)) = timeout(WRITE_PATIENCE, put).await {
                successes.lock().push(Instant::now());
            }
        });
    }
}
