//! Named faults against real processes, each followed by the same checks.

mod damage;
mod operator;
mod reference;
mod scenarios;
pub mod soak;
mod trial;

use crate::{isolation, rig::tool};
use anyhow::{Context, Result, ensure};
use scenarios::SCENARIOS;
use std::{path::Path, time::Instant};
use trial::Trial;

/// Run the fault scenarios
#[derive(clap::Args)]
pub struct Args {
    /// Only the scenarios whose names contain one of these
    names: Vec<String>,
    /// List them, and run none
    #[arg(long)]
    list: bool,
    /// How many run at once
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    jobs: u8,
}

pub fn run_all(args: &Args) -> Result<bool> {
    let mut names = Vec::from_iter(SCENARIOS.iter().map(|scenario| scenario.name));
    for part in &args.names {
        let known = names.iter().any(|name| name.contains(part));
        ensure!(known, "no scenario's name contains `{part}`: --list shows them");
    }
    names.retain(|name| args.names.is_empty() || args.names.iter().any(|it| name.contains(it)));
    if args.list {
        println!("{}", names.join("\n"));
        return Ok(true);
    }
    let failed = isolation::run(&names, args.jobs.into())?;
    println!("{} passed, {failed} failed", names.len() - failed);
    Ok(failed == 0)
}

pub fn run_one(binary: &Path, name: &str) -> Result<bool> {
    let scenario = SCENARIOS.iter().find(|it| it.name == name).context("no such scenario")?;
    let started = Instant::now();
    // No scenario cuts the power, so a real disk would only make their timing its own.
    tool("mount", &["-t", "tmpfs", "tmpfs", &std::env::temp_dir().to_string_lossy()])?;
    let mut trial = Trial::new(binary, scenario.shape, "1h").context(name.to_owned())?;
    let outcome = (scenario.run)(&mut trial).and_then(|()| trial.check());
    let took_s = started.elapsed().as_secs();
    match &outcome {
        Ok(tally) => println!("ok     {name} ({took_s} s): {tally}"),
        Err(error) => println!("FAILED {name}: {error:#}{}", trial.cluster.last_words()),
    }
    Ok(outcome.is_ok())
}
