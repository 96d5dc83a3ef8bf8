use crate::{Context, view};
use anyhow::{Context as _, Result, ensure};
use bumpless_proto::v1::BackupRequest;
use bumpless_replication::Backup;
use serde_json::{Value as Json, json};
use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

/// Save the running project with its tuned values and state, all from one scan
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bumpless backup tank.backup")]
pub(crate) struct Args {
    /// The file to write
    file: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    overwrite: bool,
}

pub(crate) fn run(Args { file, overwrite }: Args, context: &Context) -> Result<()> {
    let is_free = overwrite || file.symlink_metadata().is_err();
    ensure!(is_free, "{} already exists: name another file, or add --overwrite", file.display());
    let bytes =
        context.with_client(async |client| Ok(client.backup(BackupRequest {}).await?))?.backup;
    let (mut json, text) = describe(&Backup::decode(&bytes)?);
    save(&file, &bytes).with_context(|| format!("cannot write {}", file.display()))?;
    json["file"] = file.display().to_string().into();
    context.report(json, &format!("{} holds {text}.", file.display()))
}

pub(super) fn describe(backup: &Backup) -> (Json, String) {
    let Backup { project, revision, scan, forces, .. } = backup;
    let time = view::time(backup.wall_unix_ns);
    let mut text = format!("{project}, revision {revision}, as it was at {time}");
    if !forces.is_empty() {
        text += &format!(", with forces on {}", forces.join(", "));
    }
    let json = json!({ "project": project, "revision": revision, "scan": scan, "time": time, "forces": forces });
    (json, text)
}

/// An older backup under that name stays whole until the new one is.
fn save(file: &Path, bytes: &[u8]) -> io::Result<()> {
    let file = std::path::absolute(file)?;
    let folder = file.parent().unwrap_or(&file);
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(&file)?;
    File::open(folder)?.sync_all()
}
