use crate::{Context, consent, context::block_on, output::printable, view};
use anyhow::Result;
use bumpless_node::{Recovery, folder::Folder};
use bumpless_signal::format_duration;
use serde_json::json;
use std::{path::PathBuf, time::Duration};

/// Make one stopped node the whole cluster, when the others are gone for good
#[derive(clap::Args)]
#[command(after_help = "\
Switch the other nodes off first, and keep them off. See docs/runbooks/recover.md.

Examples:
  bumpless recover plant/a --dry-run
  bumpless recover plant/a")]
pub(crate) struct Args {
    /// The surviving node's folder
    dir: PathBuf,
    /// Show how old its state is, and stop there
    #[arg(long)]
    dry_run: bool,
    /// Go ahead without being asked
    #[arg(long, short, conflicts_with = "dry_run")]
    yes: bool,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let folder = Folder::open(&args.dir)?;
    let name = &folder.settings.name;
    block_on(async {
        let recovery = Recovery::plan(&folder).await?;
        let scan = recovery.last_scan;
        let mut json = json!({
            "node": name,
            "scan": scan.map(|scan| scan.number),
            "time": scan.map(|scan| view::time(scan.wall_unix_ns)),
            "age_s": scan.and_then(|scan| scan.age()).map(|age| age.as_secs_f64()),
            "left_behind": recovery.left_behind(),
            "damage": recovery.damage(),
            "recovered": !args.dry_run,
        });
        let findings = findings(name, &recovery);
        if args.dry_run {
            return context.report(json, &findings.join("\n"));
        }
        for line in findings {
            note!("{}", printable(&line));
        }
        consent::ask(&format!("Drive the plant from {name} alone, from that state?"), args.yes)?;
        let user = ["SUDO_USER", "USER"].into_iter().find_map(|name| std::env::var(name).ok());
        let author = user.map_or("recover".into(), |user| format!("recover by {user}"));
        let unmarked = recovery.commit(&author).await?;
        if let Some(cause) = &unmarked {
            note!(
                "warning: the arbiter was not marked, so it will not stop the old partner: {cause}"
            );
        }
        json["arbiter_fault"] = unmarked.into();
        let start = format!("bumpless node {}", args.dir.display());
        context.report(json, &format!("{name} is now the only member. Start it with `{start}`."))
    })
}

fn findings(name: &str, recovery: &Recovery) -> Vec<String> {
    let mut lines = vec![recovery.last_scan.map_or_else(
        || format!("{name} has never run a project."),
        |scan| {
            let age = scan.age().map_or("later than this machine's clock".into(), |age| {
                format!("{} old", format_duration(Duration::from_secs(age.as_secs())))
            });
            let (number, time) = (scan.number, view::time(scan.wall_unix_ns));
            format!(
                "The state of {name} is {age}: scan {number}, at {time}. Later changes are lost."
            )
        },
    )];
    lines
        .extend(recovery.damage().map(|damage| format!("Its log is read only in part: {damage}.")));
    if let others @ [_, ..] = &recovery.left_behind()[..] {
        lines.push(format!("Left behind for good: {}. Keep them switched off.", others.join(", ")));
    }
    lines
}
