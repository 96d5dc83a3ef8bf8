use crate::{
    Context,
    output::{self, printable},
    view,
};
use anyhow::Result;
use bumpless_project::Bundle;
use bumpless_proto::v1::{
    ApplyRequest, ApplyResponse, Change, ChangeKind, ListRevisionsRequest, ProjectFile,
};
use bumpless_signal::parse_duration;
use serde_json::json;
use std::{path::PathBuf, time::Duration};

/// `--dry-run` and `--json` show them all.
const MOST_CHANGES_SHOWN: usize = 40;

/// Load a project, or change the running one without a stop
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless apply tank.toml --dry-run
  bumpless apply tank.toml --confirm-within 60s")]
pub(crate) struct Args {
    /// The project's main file
    project: PathBuf,
    /// Show what would change, and stop there
    #[arg(long)]
    dry_run: bool,
    /// Go back to the running revision unless `confirm` follows within this time
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    confirm_within: Option<Duration>,
    /// Refuse unless this revision is running (0 for none)
    #[arg(long, value_name = "NUMBER")]
    expect_revision: Option<u64>,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let answer = context.with_client(async |client| {
        let files = Bundle::read(&args.project)?.files.into_iter();
        let files = files.map(|file| ProjectFile { name: file.name, text: file.text.to_string() });
        // Fixed before the first attempt, so that a retry cannot bury somebody else's change.
        let expected = match args.expect_revision {
            Some(revision) => revision,
            None => {
                let kept = client.list_revisions(ListRevisionsRequest {}).await?.revisions;
                kept.last().map_or(0, |revision| revision.number)
            }
        };
        let request = ApplyRequest {
            files: files.collect(),
            dry_run: args.dry_run,
            expected_revision: Some(expected),
            confirm_within_ms: args.confirm_within.map(|time| time.as_millis() as u64),
            ..Default::default()
        };
        Ok(client.apply(request).await?)
    })?;
    if !context.json {
        return print(&args, &answer);
    }
    let change = |change: &Change| {
        let kind = view::word(change.kind().as_str_name());
        json!({ "kind": kind, "subject": change.subject, "detail": change.detail })
    };
    output::json(&json!({
        "project": answer.project,
        "revision": answer.revision,
        "applied": !args.dry_run,
        "probation": view::probation(answer.probation),
        "changes": answer.changes.iter().map(change).collect::<Vec<_>>(),
    }))
}

fn print(args: &Args, answer: &ApplyResponse) -> Result<()> {
    let ApplyResponse { revision, changes, .. } = answer;
    let shown = if args.dry_run { changes.len() } else { changes.len().min(MOST_CHANGES_SHOWN) };
    for change in &changes[..shown] {
        let mark = match change.kind() {
            ChangeKind::Added => '+',
            ChangeKind::Removed => '-',
            ChangeKind::Changed | ChangeKind::Unspecified => '~',
        };
        let colon = if change.detail.is_empty() { "" } else { ": " };
        say!("{mark} {}{colon}{}", printable(&change.subject), printable(&change.detail))?;
    }
    if shown < changes.len() {
        say!("... and {} more", changes.len() - shown)?;
    }
    if args.dry_run {
        return Ok(say!("Dry run: {} change(s), and nothing was applied.", changes.len())?);
    }
    let already = if answer.identical { "already " } else { "" };
    say!("{} is {already}running as revision {revision}.", printable(&answer.project))?;
    if let Some(probation) = answer.probation {
        say!("{}", view::probation_text(probation))?;
    }
    Ok(())
}
