mod network;
mod plant;
mod reference;
mod report;
mod rewrite;
mod storm;

use super::check;
use crate::{
    Context,
    context::block_on,
    output,
    sandbox::{Sandbox, interruption, reserve_port},
};
use anyhow::{Context as _, Result, anyhow, ensure};
use bumpless_project::{Bundle, Diagnostics};
use bumpless_signal::{format_duration, parse_duration};
use network::Network;
use reference::Reference;
use std::{fs, path::PathBuf, time::Duration};
use storm::Storm;

/// Run a project on three local nodes and simulated devices, under random faults
#[derive(clap::Args)]
#[command(after_help = "\
The project's real addresses, serial ports and peers are never used, and its servers are left out.

Examples:
  bumpless chaos tank.toml --seed 7 --for 5min")]
pub(crate) struct Args {
    /// The project's main file
    project: PathBuf,
    /// Chooses the faults and how the inputs move [default: at random]
    #[arg(long, value_name = "NUMBER")]
    seed: Option<u64>,
    /// No fault is begun after this long
    #[arg(long = "for", default_value = "1min", value_parser = parse_duration, value_name = "TIME")]
    duration: Duration,
    /// Where the report goes [default: chaos-SEED.txt]
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// A longer lease than the usual 20ms, with a heartbeat to suit, for a slow or busy machine
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    lease: Option<Duration>,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let bundle = Bundle::read(&args.project)?;
    let mut diagnostics = Diagnostics::new();
    let library = bumpless_library::library();
    let (project, _) = bumpless_node::validate(&bundle, &library, &mut diagnostics);
    check::report(&diagnostics);
    ensure!(!diagnostics.has_errors(), check::refusal(&args.project, &diagnostics));
    let rewritten = rewrite::rewrite(bundle, &project)?;

    let seed = args.seed.unwrap_or_else(|| fastrand::u64(..1_000_000));
    let path = args.report.unwrap_or_else(|| format!("chaos-{seed}.txt").into());
    let cannot_write = || format!("cannot write the report {}", path.display());
    // Found now rather than after the run.
    fs::File::options().append(true).create(true).open(&path).with_context(cannot_write)?;

    let report = block_on(async {
        let interrupted = interruption()?;
        let flags = args.lease.map(|lease| {
            let [heartbeat, lease] = [lease / 4, lease].map(format_duration);
            vec![format!("--heartbeat={heartbeat}"), format!("--lease={lease}")]
        });
        let (sandbox, network) = launch(&flags.unwrap_or_default())?;
        let reference = Reference::new(&rewritten);
        let storm = Storm::new(sandbox, network, rewritten, seed, args.lease.unwrap_or_default())?;
        let outcome = tokio::select! {
            () = interrupted => Err(anyhow!("the run was interrupted")),
            outcome = storm.run(args.duration, reference) => outcome,
        };
        Ok(storm.report(outcome))
    })?;
    fs::write(&path, report.text()).with_context(cannot_write)?;
    if context.json {
        output::json(&report)?;
    } else {
        say!("{}\nThe report is in {}.", report.verdict(), path.display())?;
    }
    ensure!(
        report.passed,
        "the run with seed {seed} failed: {}",
        report.failure.unwrap_or_default()
    );
    Ok(())
}

fn launch(init_flags: &[String]) -> Result<(Sandbox, Network)> {
    let ports = storm::NODES.iter().map(|_| reserve_port()).collect::<Result<Vec<_>>>()?;
    let network = Network::between(&Vec::from_iter(ports.iter().map(|port| port.address)))?;
    Ok((Sandbox::launch_at(&storm::NODES, init_flags, ports, &network.advertised()?)?, network))
}
