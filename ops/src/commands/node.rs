use crate::Context;
use anyhow::Result;
use bumpless_node::folder::{Folder, LogFormat};
use std::{
    io::{IsTerminal, stderr},
    path::PathBuf,
};
use tracing_subscriber::EnvFilter;

/// Raft's own log is a line per heartbeat while a node is down.
const DEFAULT_FILTER: &str = "info,openraft=off,quinn=error,quinn_udp=error";

/// Run a node until it is stopped
#[derive(clap::Args)]
#[command(after_help = "\
The log goes to standard error, as JSON with --json. BUMPLESS_LOG=debug shows more.

Example:
  bumpless node plant/a")]
pub(crate) struct Args {
    /// The node's folder, which `init` wrote
    dir: PathBuf,
    /// For throwaway clusters: not even a killed parent leaves this node behind
    #[arg(long, hide = true)]
    end_with_parent: bool,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    if args.end_with_parent {
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
    }
    let folder = Folder::open(&args.dir)?;
    let chosen = std::env::var("BUMPLESS_LOG").unwrap_or_default();
    let log = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::new(format!("{DEFAULT_FILTER},{chosen}")))
        // Reporting a closed standard error on standard error would panic.
        .log_internal_errors(false)
        .with_writer(stderr);
    if context.json || folder.settings.log_format == LogFormat::Json {
        log.json().flatten_event(true).init();
    } else {
        log.with_ansi(stderr().is_terminal()).with_target(false).init();
    }
    bumpless_node::run(folder, bumpless_library::library())
}
