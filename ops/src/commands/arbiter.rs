use crate::{Context, context::block_on};
use anyhow::Result;
use bumpless_io::Network;
use bumpless_modbus::serve_arbiter;
use serde_json::json;
use std::{net::SocketAddr, path::PathBuf};
use tokio::signal::unix::{SignalKind, signal};

/// Hold a pair's third vote, where no Modbus device has registers to spare
#[derive(clap::Args)]
#[command(after_help = "\
Run it on a machine that is neither node. Modbus has no authentication, so use --allow.

Example:
  bumpless arbiter /var/lib/bumpless-arbiter --listen 10.0.0.50:1502 --allow 10.0.0.1 --allow 10.0.0.2")]
pub(crate) struct Args {
    /// Where the registers are kept. It is created if need be
    dir: PathBuf,
    /// The address that `init --arbiter` was given
    #[arg(long, value_name = "IP:PORT")]
    listen: SocketAddr,
    /// An address or network that may connect [default: any]
    #[arg(long, value_name = "IP[/BITS]")]
    allow: Vec<Network>,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    tracing_subscriber::fmt().log_internal_errors(false).with_writer(std::io::stderr).init();
    block_on(async {
        // As a container's first process, it would otherwise ignore both.
        let mut terminate = signal(SignalKind::terminate())?;
        let mut interrupt = signal(SignalKind::interrupt())?;
        let allow = Some(args.allow).filter(|allow| !allow.is_empty());
        let server = serve_arbiter(args.listen, &args.dir, allow).await?;
        let address = server.address();
        context
            .report(json!({ "address": address }), &format!("The arbiter listens on {address}."))?;
        tokio::select! {
            _ = terminate.recv() => Ok(()),
            _ = interrupt.recv() => Ok(()),
        }
    })
}
