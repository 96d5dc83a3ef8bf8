//! The longest time without a fresh output when the master fails.

use super::{
    Args, Bench, charts,
    figures::{Times, heading},
    sleep_to_random_phase, steady,
};
use crate::rig::{
    ms, network,
    plant::{count_stale_writes, longest_gap},
};
use anyhow::{Context, Result};
use rustix::process::Signal;
use std::{path::Path, time::Instant};

#[derive(Clone, Copy)]
pub enum Fault {
    Kill,
    Freeze,
    CutOff,
}

pub const FAULTS: [(&str, Fault); 3] =
    [("killed", Fault::Kill), ("frozen", Fault::Freeze), ("cut off", Fault::CutOff)];
pub const GAP_PERCENTILES: [usize; 3] = [50, 95, 100];
const COLUMNS: [&str; 7] =
    ["Master", "Trials", "Median (ms)", "p95", "Worst", "Most scans unwritten", "Stale writes"];

pub fn three_nodes(binary: &Path, args: &Args) -> Result<()> {
    let mut bench = Bench::new(binary, args, 3)?;
    bench.start(0, "")?;
    heading("Three nodes: longest time without a fresh output", &COLUMNS);
    let mut series = Vec::new();
    for (name, fault) in FAULTS {
        series.push((name, measure(&mut bench, name, fault, args.trials)?));
    }
    charts::histogram(&args.images.join("failover-gaps.svg"), &series)?;

    let since = Instant::now();
    bench.plant.wait_for_scans(25)?;
    let killed = strike(&mut bench, Fault::Kill)?;
    bench.plant.wait_for_scans(40)?;
    charts::trend(&args.images.join("failover-trend.svg"), &bench.plant.fresh_since(since), killed)
}

pub fn pair(binary: &Path, args: &Args) -> Result<()> {
    let mut bench = Bench::new(binary, args, 2)?;
    bench.start(0, "")?;
    heading("A pair: longest time without a fresh output", &COLUMNS);
    for (name, fault) in FAULTS {
        measure(&mut bench, name, fault, args.trials)?;
    }
    Ok(())
}

pub fn slow_disk(binary: &Path, args: &Args) -> Result<()> {
    let mut bench = Bench::new(binary, args, 3)?;
    bench.cluster.slow_flushes(ms(5))?;
    bench.start(steady::BLOCKS, "")?;
    steady::report(&bench, "Three nodes, 1,000 blocks, each flush 5 ms slower", args.duration)?;
    heading("The same: longest time without a fresh output", &COLUMNS);
    for (name, fault) in FAULTS {
        measure(&mut bench, name, fault, args.trials.div_ceil(4))?;
    }
    Ok(())
}

fn measure(bench: &mut Bench, name: &str, fault: Fault, trials: u16) -> Result<Times> {
    let (first, mut gaps, mut unwritten) =
        (bench.plant.record().outputs.len(), Times::default(), 0);
    for _ in 0..trials {
        let since = strike(bench, fault).with_context(|| bench.cluster.last_words())?;
        // The old master's return is part of the trial.
        let fresh = bench.plant.fresh_since(since);
        gaps.0.push(longest_gap(&fresh));
        let skips = fresh.windows(2).map(|pair| pair[1].count - pair[0].count - 1);
        unwritten = skips.fold(unwritten, u32::max);
    }
    let stale = count_stale_writes(&bench.plant.record().outputs[first..])?;
    println!(
        "| {name} | {trials} | {} | {unwritten} | {stale} |",
        gaps.show(GAP_PERCENTILES, " | ")
    );
    Ok(gaps)
}

/// Gives the moment of the fault, once the cluster is whole again.
pub fn strike(Bench { cluster, plant, .. }: &mut Bench, fault: Fault) -> Result<Instant> {
    plant.wait_for_scans(5)?;
    let master = cluster.settle()?;
    plant.wait_for_scans(2)?;
    sleep_to_random_phase();
    let since = Instant::now();
    match fault {
        Fault::Kill => cluster.kill(&[master])?,
        Fault::Freeze => cluster.signal(master, Signal::STOP)?,
        Fault::CutOff => network::partition(&[master], &cluster.others(master))?,
    }
    // No new writer is waited for: in a pair that is cut in two, the master may carry on.
    plant.wait_for_scans(12)?;
    match fault {
        Fault::Kill => cluster.start(master)?,
        Fault::Freeze => cluster.signal(master, Signal::CONT)?,
        Fault::CutOff => network::heal()?,
    }
    cluster.settle()?;
    plant.wait_for_scans(2)?;
    Ok(since)
}
