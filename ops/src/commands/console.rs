use crate::{Context, console::Console, output, sandbox::interruption};
use anyhow::Result;
use serde_json::json;
use std::io::Write;

/// Serve the web console on this machine's loopback, and print its address
#[derive(clap::Args)]
#[command(after_help = "\
The console acts with the profile's role. Its address holds a token that is new each time:
whoever has the address, on this machine, acts as you.

Examples:
  bumpless --profile plant/admin console
  bumpless console --port 7480")]
pub(crate) struct Args {
    /// The TCP port on 127.0.0.1 [default: any free one]
    #[arg(long, default_value_t = 0, hide_default_value = true)]
    port: u16,
}

pub(crate) fn run(Args { port }: Args, context: &Context) -> Result<()> {
    context.with_client(async |client| {
        let interrupted = interruption()?;
        let console = Console::bind(client.clone(), port, false)?;
        let url = console.url()?;
        if context.json {
            // One line, so that a script can read it while the console runs.
            say!("{}", json!({ "url": url }))?;
        } else {
            say!("{url}")?;
            note!("Open that address in a browser. Press Ctrl-C to end.");
        }
        output::stdout().flush()?;
        tokio::select! {
            () = interrupted => Ok(()),
            ended = console.serve() => ended,
        }
    })
}
