use super::backup::describe;
use crate::{Context, consent, output::printable};
use anyhow::{Context as _, Result, ensure};
use bumpless_proto::{
    LARGE_MESSAGE_LIMIT_BYTES,
    v1::{ListRevisionsRequest, RestoreRequest},
};
use bumpless_replication::Backup;
use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

/// Run a backup: its project, tuned values, forces and state
#[derive(clap::Args)]
#[command(after_help = "\
Over a running project this is a bump, so it asks first.

Examples:
  bumpless restore tank.backup --dry-run
  bumpless restore tank.backup")]
pub(crate) struct Args {
    /// A file that `backup` wrote, in this cluster or another
    file: PathBuf,
    /// Check the file and say what it holds, without a cluster
    #[arg(long)]
    dry_run: bool,
    /// Replace a running project without being asked
    #[arg(long, short, conflicts_with = "dry_run")]
    yes: bool,
}

pub(crate) fn run(Args { file, dry_run, yes }: Args, context: &Context) -> Result<()> {
    let (backup, bytes) = read(&file).with_context(|| file.display().to_string())?;
    let (mut json, text) = describe(&backup);
    if dry_run {
        return context.report(json, &format!("{} holds {text}.", file.display()));
    }
    let revision = context.with_client(async |client| {
        let running = client.list_revisions(ListRevisionsRequest {}).await?.revisions.pop();
        if let Some(running) = &running {
            let (project, number) = (printable(&running.project), running.number);
            note!(
                "{project} is running as revision {number}. The backup holds {}.",
                printable(&text)
            );
            consent::ask("Replace it? The outputs will jump to what that state gives.", yes)?;
        }
        let expected_revision = Some(running.map_or(0, |running| running.number));
        let request = RestoreRequest { backup: bytes, expected_revision, ..Default::default() };
        Ok(client.restore(request).await?.revision)
    })?;
    json["running_revision"] = revision.into();
    context.report(json, &format!("Restored {text}. It is running as revision {revision}."))
}

fn read(file: &Path) -> Result<(Backup, Vec<u8>)> {
    let mut bytes = Vec::new();
    File::open(file)?.take(LARGE_MESSAGE_LIMIT_BYTES as u64).read_to_end(&mut bytes)?;
    let limit_mib = LARGE_MESSAGE_LIMIT_BYTES >> 20;
    ensure!(bytes.len() < LARGE_MESSAGE_LIMIT_BYTES, "a backup is under {limit_mib} MiB");
    Ok((Backup::decode(&bytes)?, bytes))
}
