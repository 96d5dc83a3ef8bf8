use crate::{Context, context::block_on, output};
use anyhow::{Context as _, Result, ensure};
use bumpless_node::folder::Folder;
use bumpless_proto::v1::RecordRequest;
use bumpless_replication::Recording;
use bumpless_signal::parse_duration;
use serde_json::json;
use std::{fs::File, io::Write, path::PathBuf, time::Duration};

/// Save the last minutes of the log, for `replay`
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless record trip.rec
  bumpless record trip.rec --last 30s
  bumpless record trip.rec --from plant/a")]
pub(crate) struct Args {
    /// Where to save it. It must not exist yet
    file: PathBuf,
    /// Only this much [default: all that the node keeps]
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    last: Option<Duration>,
    /// Read a stopped node's folder, instead of asking the cluster
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
}

pub(crate) fn run(Args { file, last, from }: Args, context: &Context) -> Result<()> {
    ensure!(!file.exists(), "{} already exists, and `record` overwrites nothing", file.display());
    let mut recording = match from {
        Some(dir) => block_on(Folder::open(&dir)?.recording())?,
        None => context.with_client(async |client| {
            Ok(Recording::decode(&client.record(RecordRequest {}).await?.recording)?)
        })?,
    };
    if let Some(length) = last {
        recording = recording.last(length, bumpless_library::library())?;
    }
    let times_ns: Vec<_> = recording.frame_times_ns().collect();
    let (first_ns, last_ns) =
        times_ns.first().zip(times_ns.last()).context("the log holds no scan to record")?;
    let save = || {
        let mut saved = File::create_new(&file)?;
        saved.write_all(&recording.encode())?;
        saved.sync_all()
    };
    save().with_context(|| format!("cannot write {}", file.display()))?;
    let (scans, seconds) = (times_ns.len(), last_ns.saturating_sub(*first_ns) as f64 / 1e9);
    let name = output::printable(&file.to_string_lossy());
    context.report(
        json!({ "file": file.to_string_lossy(), "scans": scans, "seconds": seconds }),
        &format!("Recorded {scans} scans ({seconds:.1} s) in {name}."),
    )
}
