//! A cluster that nothing happens to.

use super::{
    Args, Bench, PERIOD,
    figures::{Times, heading},
};
use crate::rig::{
    RUNTIME,
    cluster::{Cluster, Node},
    plant::{Plant, longest_gap, missed_scans},
    usage::MIB,
};
use anyhow::Result;
use bumpless_modbus::Register;
use bumpless_signal::format_duration;
use std::{
    path::Path,
    thread::{self, sleep},
    time::{Duration, Instant},
};

pub const BLOCKS: usize = 1000;
const DAY: Duration = Duration::from_secs(86_400);

pub fn usage(binary: &Path, args: &Args) -> Result<()> {
    let mut bench = Bench::new(binary, args, 3)?;
    bench.start(BLOCKS, "")?;
    report(&bench, "Three nodes, 1,000 blocks", args.duration)
}

pub fn report(Bench { cluster, plant, .. }: &Bench, title: &str, duration: Duration) -> Result<()> {
    let master = cluster.settle()?;
    let nodes = [master, cluster.others(master)[0]];
    let totals = |node| -> Result<[f64; 3]> {
        let logged = cluster.metric(node, "log_written_bytes_total")?
            + cluster.metric(node, "snapshot_written_bytes_total")?;
        Ok([cluster.processor_time(node)?.as_secs_f64(), logged, cluster.written_bytes(node)?])
    };
    let (before, since) = ([totals(nodes[0])?, totals(nodes[1])?], Instant::now());
    let latency = echo_times(plant, duration)?;
    let (fresh, elapsed_s) = (plant.fresh_since(since), since.elapsed().as_secs_f64());
    let after = [totals(nodes[0])?, totals(nodes[1])?];

    let rates = |total: usize, scale: f64| {
        let rate = |node: usize| (after[node][total] - before[node][total]) / elapsed_s * scale;
        format!("{:.1}, {:.1}", rate(0), rate(1))
    };
    let jitter = fresh.windows(2).map(|pair| (pair[1].at - pair[0].at).abs_diff(PERIOD));
    let jitter = Times(jitter.collect()).show([50, 99, 100], ", ");
    let (missed, latency) = (missed_scans(&fresh, PERIOD), latency.show([50, 99, 100], ", "));
    let memory = [cluster.memory_mib(nodes[0])?, cluster.memory_mib(nodes[1])?];
    let mib_a_day = DAY.as_secs_f64() / MIB;
    heading(&format!("{title}, for {}", format_duration(duration)), &["Figure", "Value"]);
    println!("| Jitter between outputs: median, p99, worst (ms) | {jitter} |");
    println!("| Input to output: median, p99, worst (ms) | {latency} |");
    println!("| Scans missed | {missed} of {} |", fresh.len() as u64 + missed);
    println!("| Processor: master, standby (% of a core) | {} |", rates(0, 100.0));
    println!("| Memory: master, standby (MiB) | {:.1}, {:.1} |", memory[0], memory[1]);
    println!("| Log and snapshots: master, standby (MiB a day) | {} |", rates(1, mib_a_day));
    println!("| Pages written to disk: master, standby (MiB a day) | {} |", rates(2, mib_a_day));
    let warnings = RUNTIME.block_on(cluster.client.status())?.warnings;
    println!("| Warnings in `status` | {} |", warnings.first().map_or("none", String::as_str));
    Ok(())
}

/// Steps an input at random moments, and times each step until the output that copies it follows.
fn echo_times(plant: &Plant, duration: Duration) -> Result<Times> {
    let (started, mut steps) = (Instant::now(), Vec::new());
    while started.elapsed() < duration && steps.len() < usize::from(u16::MAX) {
        steps.push(Instant::now());
        plant.device.set(Register::input(1), &[steps.len() as u16]);
        sleep(PERIOD.mul_f64(5.0 + fastrand::f64()));
    }
    sleep(duration.saturating_sub(started.elapsed()));
    plant.wait_for_scans(5)?;
    let echoes = &plant.record().echoes;
    // A step that a stall swallowed lasts until a later one shows.
    let time = |(step, number): (&Instant, u16)| {
        Some(echoes.get(echoes.partition_point(|(echo, _)| *echo < number))?.1 - *step)
    };
    Ok(Times(steps.iter().zip(1..=u16::MAX).filter_map(time).collect()))
}

pub fn needless_failovers(binary: &Path, args: &Args) -> Result<()> {
    heading(
        &format!("Needless failovers in {}, three nodes", format_duration(args.duration)),
        &[
            "Machine",
            "Failovers",
            "Lease lapses",
            "Scans missed",
            "Longest gap (ms)",
            "Master's memory (MiB)",
        ],
    );
    let mut bench = Bench::new(binary, args, 3)?;
    bench.start(BLOCKS, "")?;
    let cores = thread::available_parallelism()?.get();
    for (machine, spinners) in [("idle", 0), ("every core busy", cores)] {
        let (before, since) = (upsets(&bench.cluster)?, Instant::now());
        thread::scope(|scope| {
            for _ in 0..spinners {
                scope.spawn(|| while since.elapsed() < args.duration {});
            }
            sleep(args.duration);
        });
        bench.plant.wait_for_scans(5)?;
        let (fresh, after) = (bench.plant.fresh_since(since), upsets(&bench.cluster)?);
        let [failovers, lapses] = [after[0] - before[0], after[1] - before[1]];
        let missed = missed_scans(&fresh, PERIOD);
        let gap_ms = longest_gap(&fresh).as_secs_f64() * 1e3;
        let memory = bench.cluster.memory_mib(bench.cluster.settle()?)?;
        println!("| {machine} | {failovers} | {lapses} | {missed} | {gap_ms:.1} | {memory:.1} |");
    }
    Ok(())
}

/// Failovers and lease lapses so far.
fn upsets(cluster: &Cluster) -> Result<[f64; 2]> {
    let lapses = |node: &Node| cluster.metric(*node, "lease_lapses_total");
    let failovers = cluster.metric(cluster.settle()?, "failovers_total")?;
    Ok([failovers, cluster.nodes.iter().map(lapses).sum::<Result<f64>>()?])
}
