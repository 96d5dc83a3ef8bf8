use crate::{Cli, Context, output};
use clap::CommandFactory;
use std::io::Write;

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  bumpless completions bash > ~/.local/share/bash-completion/completions/bumpless")]
pub(crate) struct Args {
    shell: clap_complete::Shell,
}

pub(crate) fn run(args: Args, _: &Context) -> anyhow::Result<()> {
    // The generator panics on a failed write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "bumpless", &mut script);
    Ok(output::stdout().write_all(&script)?)
}
