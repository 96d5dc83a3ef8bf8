//! What should cost no scan at all.

use super::{
    Args, Bench, PERIOD,
    figures::{Times, heading},
    sleep_to_random_phase,
};
use crate::rig::{
    cluster::{Cluster, Node},
    plant::{count_stale_writes, longest_gap, missed_scans},
};
use anyhow::{Context, Result};
use std::{path::Path, thread::sleep, time::Instant};

const COLUMNS: [&str; 9] = [
    "Event",
    "Trials",
    "With no missed scan",
    "Scans missed",
    "Of scans due",
    "Most in a trial",
    "Longest gap: median (ms)",
    "p95",
    "Worst",
];

type Step<'a> = &'a dyn Fn(&mut Bench, Node) -> Result<()>;

pub fn handovers(binary: &Path, args: &Args) -> Result<()> {
    let mut bench = Bench::new(binary, args, 3)?;
    bench.start(0, "")?;
    heading("Planned changes of master, three nodes", &COLUMNS);
    let events: [(&str, Step); 3] = [
        ("nothing", &|_, _| Ok(())),
        ("`switchover`", &|bench, master| {
            bench.cluster.switch_over(standby(&bench.cluster, master))
        }),
        ("SIGTERM to the master", &|bench, master| bench.cluster.terminate(master)),
    ];
    for (name, event) in events {
        measure(&mut bench, name, args.trials, &|_, _| Ok(()), event)?;
    }
    Ok(())
}

pub fn large_project(binary: &Path, args: &Args) -> Result<()> {
    let (mut bench, trials) = (Bench::new(binary, args, 3)?, args.trials.div_ceil(10));
    // By default the log would be cut, and a snapshot needed, only after some minutes.
    for node in &bench.cluster.nodes {
        bench.cluster.configure(*node, "snapshot_interval", "\"2s\"")?;
    }
    bench.start(10_000, "")?;
    for node in &bench.cluster.nodes {
        bench.cluster.wait_until_log_is_cut(*node)?;
    }
    heading("10,000 blocks, with a snapshot every 2 s", &COLUMNS);
    let nothing: Step = &|_, _| Ok(());
    measure(&mut bench, "nothing for a second", trials, nothing, &|_, _| {
        sleep(100 * PERIOD);
        Ok(())
    })?;
    measure(&mut bench, "a standby is killed", trials, nothing, &|bench, master| {
        bench.cluster.kill(&[standby(&bench.cluster, master)])
    })?;
    let wipe: Step = &|bench, master| bench.cluster.wipe(standby(&bench.cluster, master));
    measure(&mut bench, "a wiped standby rejoins by snapshot", trials, wipe, &|bench, _| {
        bench.cluster.start_stopped()?;
        bench.cluster.settle().map(drop)
    })?;
    let shrink: Step = &|bench, _| bench.apply(5_000, "");
    measure(&mut bench, "`apply` adds 5,000 blocks to 5,000", trials, shrink, &|bench, _| {
        bench.apply(10_000, "")
    })
}

fn standby(cluster: &Cluster, master: Node) -> Node {
    let others = cluster.others(master);
    others[fastrand::usize(..others.len())]
}

/// Both steps are told the master. Only `event` is measured.
fn measure(bench: &mut Bench, name: &str, trials: u16, prepare: Step, event: Step) -> Result<()> {
    let (mut gaps, mut clean, mut missed, mut scans, mut most) = (Times::default(), 0, 0, 0, 0);
    for _ in 0..trials {
        bench.cluster.start_stopped()?;
        let master = bench.cluster.settle().with_context(|| bench.cluster.last_words())?;
        prepare(bench, master)?;
        bench.plant.wait_for_scans(5)?;
        let (master, since) = (bench.cluster.settle()?, Instant::now());
        bench.plant.wait_for_scans(5)?;
        sleep_to_random_phase();
        event(bench, master)?;
        bench.plant.wait_for_scans(10)?;

        let fresh = bench.plant.fresh_since(since);
        let missed_now = missed_scans(&fresh, PERIOD);
        gaps.0.push(longest_gap(&fresh));
        clean += u16::from(missed_now == 0);
        (missed, most) = (missed + missed_now, missed_now.max(most));
        scans += u64::from(fresh[fresh.len() - 1].count - fresh[0].count) + missed_now;
    }
    count_stale_writes(&bench.plant.record().outputs)?;
    let gaps = gaps.show([50, 95, 100], " | ");
    println!("| {name} | {trials} | {clean} | {missed} | {scans} | {most} | {gaps} |");
    Ok(())
}
