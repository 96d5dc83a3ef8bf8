//! Drives real `bumpless` processes through faults, and measures them from the device's side.

mod bench;
mod faults;
mod isolation;
mod rig;

use anyhow::{Context, Result};
use clap::Parser;
use std::{path::PathBuf, process::ExitCode};

/// Faults against real node processes, and the failover benchmark. Needs root, for its namespaces
#[derive(Parser)]
struct Cli {
    /// The program under test [default: the `bumpless` beside this one]
    #[arg(long, global = true, value_name = "FILE")]
    binary: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Faults(faults::Args),
    Soak(faults::soak::Args),
    Bench(bench::Args),
}

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(passed) => ExitCode::from(u8::from(!passed)),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(Cli { binary, command }: Cli) -> Result<bool> {
    let binary = binary.unwrap_or(std::env::current_exe()?.with_file_name("bumpless"));
    let binary = binary.canonicalize().with_context(|| {
        format!("cannot find {}: build it, or name it with --binary", binary.display())
    })?;
    match (command, isolation::enter()?) {
        (Command::Faults(args), None) => faults::run_all(&args),
        (Command::Faults(_), Some(job)) => faults::run_one(&binary, &job),
        (Command::Soak(_), None) => Ok(isolation::run(&["soak"], 1)? == 0),
        (Command::Soak(args), Some(_)) => faults::soak::run(&binary, &args),
        (Command::Bench(args), None) => bench::run_all(&args),
        (Command::Bench(args), Some(job)) => bench::run_one(&binary, &args, &job),
    }
}
