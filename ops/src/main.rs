//! The `bumpless` binary: parses the command line and turns the outcome into an exit status.

#[macro_use]
mod output;
mod commands;
mod consent;
mod console;
mod context;
mod sandbox;
mod trend;
mod view;

use clap::Parser;
use context::{Context, Reported, Usage};
use std::{io::Write, process::ExitCode};

const EXAMPLES: &str = "\
Examples:
  bumpless init plant --node a=10.0.0.1:7400 --node b=10.0.0.2:7400 --node c=10.0.0.3:7400
  bumpless node plant/a
  bumpless --profile plant/admin apply tank.toml
  bumpless --profile plant/admin status

Exit status: 0 done, 1 the input or the cluster refused, 2 wrong usage.";

/// An open redundant process controller
#[derive(Parser)]
#[command(name = "bumpless", version, after_help = EXAMPLES)]
struct Cli {
    #[command(flatten)]
    context: Context,
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = cli.command.run(&cli.context).and_then(|()| Ok(output::stdout().flush()?));
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<Reported>() => ExitCode::FAILURE,
        // The reader has all that it wants, as in `bumpless blocks | head`.
        Err(_) if output::reader_left() => ExitCode::SUCCESS,
        Err(error) => {
            let cause = output::printable_lines(&format!("{error:#}"));
            // A project's diagnostics bring their own headings.
            let headed = cause.starts_with("error: ") || cause.starts_with("warning: ");
            note!("{}{cause}", if headed { "" } else { "error: " });
            ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
        }
    }
}
