//! Three nodes under one random fault after another, with their memory and disk over time.

use super::trial::{LEASE, Trial};
use crate::rig::{
    cluster::{Node, Shape},
    ms,
    network::{self, Delay},
};
use anyhow::Result;
use bumpless_signal::parse_duration;
use rustix::process::Signal;
use std::{
    path::Path,
    thread::sleep,
    time::{Duration, Instant},
};

const ROWS: u32 = 15;

/// Run three nodes under random faults, and report their memory and disk over time
#[derive(clap::Args)]
pub struct Args {
    #[arg(long = "for", default_value = "30min", value_parser = parse_duration, value_name = "TIME")]
    duration: Duration,
    /// Chooses the faults. Their timing is the machine's
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

pub fn run(binary: &Path, args: &Args) -> Result<bool> {
    // At this rig's slow scan, that is a snapshot about once a minute.
    let mut trial = Trial::new(binary, Shape::of(3), "12s")?;
    let outcome = soak(&mut trial, args).and_then(|()| trial.check());
    match &outcome {
        Ok(tally) => println!("\n{tally}\n1 passed, 0 failed"),
        Err(error) => println!("\n{error:#}{}\n0 passed, 1 failed", trial.cluster.last_words()),
    }
    Ok(outcome.is_ok())
}

fn soak(trial: &mut Trial, args: &Args) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(args.seed);
    trial.start()?;
    println!("Node a is never restarted, so a leak would show there.\n");
    println!("| Time | Faults | Memory of a, b, c (MiB) | Disk of a, b, c (MiB) |");
    println!("| --- | --- | --- | --- |");
    let (started, mut faults) = (Instant::now(), 0);
    for row in 0..=ROWS {
        while started.elapsed() < args.duration * row / ROWS {
            strike(trial, &mut random)?;
            trial.recover()?;
            trial.follow_logs()?;
            faults += 1;
        }
        let each = |figure: &dyn Fn(Node) -> Result<f64>| -> Result<String> {
            let cells = trial.cluster.nodes.iter().map(|node| Ok(format!("{:.1}", figure(*node)?)));
            Ok(cells.collect::<Result<Vec<_>>>()?.join(", "))
        };
        let memory = each(&|node| trial.cluster.memory_mib(node))?;
        let disk = each(&|node| Ok(trial.cluster.stored_mib(node)))?;
        println!("| {} s | {faults} | {memory} | {disk} |", started.elapsed().as_secs());
    }
    Ok(())
}

fn strike(trial: &mut Trial, random: &mut fastrand::Rng) -> Result<()> {
    let nodes = trial.cluster.nodes.clone();
    let (any, mortal) = (nodes[random.usize(..3)], nodes[random.usize(1..3)]);
    let (others, lasting) = (trial.cluster.others(any), LEASE.mul_f64(0.2 + 3.0 * random.f64()));
    let mut delay = None;
    match random.u8(..12) {
        0 => trial.cluster.kill(&[mortal])?,
        1 => trial.cluster.kill(&nodes[1..])?,
        2 => trial.cluster.terminate(mortal)?,
        3 => trial.cluster.wipe(mortal)?,
        4 => trial.cluster.signal(any, Signal::STOP)?,
        5 => network::partition(&[any], &others)?,
        6 => network::mute(&[any], &others)?,
        7 => network::mute(&others, &[any])?,
        8 => network::lose(20)?,
        9 => delay = Some(Delay::start(&nodes, ms(30))?),
        10 => trial.apply(0, |_| Ok(()))?,
        _ => trial.make_master(any)?,
    }
    sleep(lasting);
    drop(delay);
    trial.cluster.process(any).map_or(Ok(()), |process| process.signal(Signal::CONT))
}
