mod machine;
mod node;
mod timing;

use crate::{
    Context,
    context::Usage,
    output::{self, Table},
};
use anyhow::{Result, bail, ensure};
use bumpless_node::folder::Folder;
use bumpless_signal::{format_duration, parse_duration};
use serde::Serialize;
use serde_json::json;
use std::{
    path::{Path, PathBuf},
    time::Duration,
};

const SHORTEST: Duration = Duration::from_millis(100);
const LONGEST: Duration = Duration::from_secs(3600);

/// Check this machine, and say which scan period it can hold
#[derive(clap::Args)]
#[command(after_help = "\
Run it as the node's user, under the load that the machine usually has. It flushes a scratch file
200 times a second, which a node running on the same disk will feel. Status 1 means that a node
could not run; warnings leave the status 0.

Examples:
  bumpless doctor
  bumpless doctor plant/a --for 10min")]
pub(crate) struct Args {
    /// A node's folder, whose disk, ports and certificate to check [default: this folder's disk]
    dir: Option<PathBuf>,
    /// How long to measure. Rare stalls need minutes to show
    #[arg(long = "for", value_parser = parse_duration, default_value = "5s", value_name = "TIME")]
    duration: Duration,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Grade {
    Ok,
    Warning,
    Failed,
}

#[derive(Serialize)]
struct Finding {
    check: &'static str,
    grade: Grade,
    detail: String,
}

impl Grade {
    fn on(self, check: &'static str, detail: impl Into<String>) -> Finding {
        Finding { check, grade: self, detail: detail.into() }
    }

    fn word(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Warning => "warning",
            Self::Failed => "FAILED",
        }
    }
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    if !(SHORTEST..=LONGEST).contains(&args.duration) {
        let [least, most] = [SHORTEST, LONGEST].map(format_duration);
        bail!(Usage(format!("--for is from {least} to {most}")));
    }
    let settings = args.dir.as_deref().map(Folder::read_settings).transpose()?;
    let dir = args.dir.as_deref().unwrap_or(Path::new("."));
    // `data` may be a mount of its own.
    let disk = Some(Folder::data_in(dir)).filter(|data| settings.is_some() && data.exists());
    let disk = disk.as_deref().unwrap_or(dir);

    let (realtime, priority) = machine::realtime(settings.as_ref().map(|node| &node.realtime));
    if !context.json {
        note!("Measuring for {}...", format_duration(args.duration));
    }
    let measured = timing::measure(disk, args.duration, priority)?;
    let (period, lease) = (measured.scan_period(), measured.lease());
    let mut findings = vec![
        Grade::Ok.on("flush", measured.flush.to_string()),
        Grade::Ok.on("timer", format!("late by: {}", measured.timer)),
        machine::disk(disk),
        realtime,
        machine::clock(),
    ];
    if let Some(settings) = &settings {
        findings.extend([
            node::lease(settings, lease),
            node::ports(dir, settings),
            node::certificate(dir, settings),
        ]);
    }

    if context.json {
        output::json(&json!({
            "checks": findings,
            "flush": measured.flush.json(),
            "timer": measured.timer.json(),
            "scan_period_s": period.as_secs_f64(),
            "lease_s": lease.as_secs_f64(),
        }))?;
    } else {
        let mut table = Table::new(["CHECK", "RESULT", "DETAIL"]);
        findings.iter().for_each(|one| table.row([one.check, one.grade.word(), &one.detail]));
        table.print()?;
        let [period, lease] = [period, lease].map(format_duration);
        say!("\nThis machine can hold a scan period of {period}, with a lease of {lease}.")?;
        say!("That leaves half the period for the project's blocks and the network.")?;
    }
    let failed = findings.iter().filter(|one| one.grade == Grade::Failed);
    let failed: Vec<_> = failed.map(|one| format!("{}: {}", one.check, one.detail)).collect();
    ensure!(failed.is_empty(), "a node could not run here\n{}", failed.join("\n"));
    Ok(())
}
