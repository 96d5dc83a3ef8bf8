use crate::{Cli, Context};
use anyhow::{Context as _, Result};
use clap::CommandFactory;
use serde_json::json;
use std::{fs, path::PathBuf};

/// Write a manual page for each command
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  bumpless man ~/.local/share/man/man1")]
pub(crate) struct Args {
    /// Where to write them. It is created if need be
    dir: PathBuf,
}

pub(crate) fn run(Args { dir }: Args, context: &Context) -> Result<()> {
    fs::create_dir_all(&dir)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), &dir))
        .with_context(|| format!("cannot write to {}", dir.display()))?;
    let folder = dir.display().to_string();
    context.report(json!({ "folder": folder }), &format!("Wrote the manual pages to {folder}."))
}
