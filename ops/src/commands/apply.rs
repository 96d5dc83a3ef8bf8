use crate::{
    Context, consent,
    context::{Usage, block_on},
    output::{self, printable},
    view,
};
use anyhow::{Result, bail, ensure};
use bumpless_client::{Client, Error};
use bumpless_project::Bundle;
use bumpless_proto::v1::{
    ApplyRequest, ApplyResponse, Change, ChangeKind, ListRevisionsRequest, ProjectFile,
};
use bumpless_signal::parse_duration;
use serde_json::json;
use std::{
    io::{Write, stdout},
    path::PathBuf,
    time::Duration,
};

/// `--dry-run`, `--ask` and `--json` show them all.
const MOST_CHANGES_SHOWN: usize = 40;

/// Load a project, or change the running one without a stop
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless apply tank.toml --dry-run
  bumpless apply tank.toml --ask
  bumpless apply tank.toml --confirm-within 60s")]
pub(crate) struct Args {
    /// The project's main file
    project: PathBuf,
    /// Show what would change, and stop there
    #[arg(long)]
    dry_run: bool,
    /// Show what would change, and wait for a yes on standard input
    #[arg(long, conflicts_with = "dry_run")]
    ask: bool,
    /// Go back to the running revision unless `confirm` follows within this time
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    confirm_within: Option<Duration>,
    /// Refuse unless this revision is running (0 for none)
    #[arg(long, value_name = "NUMBER")]
    expect_revision: Option<u64>,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    if args.ask && context.json {
        bail!(Usage("--ask shows the changes as text, so it does not go with --json".into()));
    }
    let profile = context.load_profile()?;
    let files = Bundle::read(&args.project)?.files.into_iter();
    let files = files.map(|file| ProjectFile { name: file.name, text: file.text.to_string() });
    let request = ApplyRequest {
        files: files.collect(),
        dry_run: args.dry_run,
        expected_revision: args.expect_revision,
        confirm_within_ms: args.confirm_within.map(|time| time.as_millis() as u64),
        ..Default::default()
    };
    // A connection that sat idle during a question may be gone, so each call has its own.
    let send = |request| {
        block_on(async { Ok(apply_once(&context.client_of(profile.clone()), request).await?) })
    };
    if context.json {
        return print_json(&send(request)?, !args.dry_run);
    }

    let preview = send(ApplyRequest { dry_run: true, ..request.clone() })?;
    let changes = &preview.changes;
    if args.dry_run {
        print_changes(changes, usize::MAX);
        return Ok(say!("Dry run: {} change(s), and nothing was applied.", changes.len())?);
    }
    if let Some(expected) = args.expect_revision {
        let running = preview.revision;
        ensure!(running == expected, "revision {running} is running, not revision {expected}");
    }
    if !args.ask {
        print_changes(changes, MOST_CHANGES_SHOWN);
    } else if !preview.identical {
        print_changes(changes, usize::MAX);
        consent::wait_for_yes(&format!("Apply {} change(s)?", changes.len()))?;
    }
    // What was shown holds only against the revision that it was worked out from.
    let answer = send(ApplyRequest { expected_revision: Some(preview.revision), ..request })?;
    let already = if answer.identical { "already " } else { "" };
    say!("{} is {already}running as revision {}.", printable(&answer.project), answer.revision)?;
    if let Some(probation) = answer.probation {
        say!("{}", view::probation_text(probation))?;
    }
    Ok(())
}

/// Fixes the revision before the first attempt, so that a retry cannot bury somebody else's change.
async fn apply_once(client: &Client, mut request: ApplyRequest) -> Result<ApplyResponse, Error> {
    if request.expected_revision.is_none() && !request.dry_run {
        let kept = client.list_revisions(ListRevisionsRequest {}).await?.revisions;
        request.expected_revision = Some(kept.last().map_or(0, |revision| revision.number));
    }
    client.apply(request).await
}

fn print_json(answer: &ApplyResponse, applied: bool) -> Result<()> {
    let change = |change: &Change| {
        let kind = view::word(change.kind().as_str_name());
        json!({ "kind": kind, "subject": change.subject, "detail": change.detail })
    };
    output::json(&json!({
        "project": answer.project,
        "revision": answer.revision,
        "applied": applied,
        "probation": view::probation(answer.probation),
        "changes": answer.changes.iter().map(change).collect::<Vec<_>>(),
    }))
}

/// Not with `say!`: a reader that leaves, as `head` does, must neither keep the project from running
/// nor turn a refusal into success.
fn print_changes(changes: &[Change], most: usize) {
    for change in changes.iter().take(most) {
        let mark = match change.kind() {
            ChangeKind::Added => '+',
            ChangeKind::Removed => '-',
            ChangeKind::Changed | ChangeKind::Unspecified => '~',
        };
        let colon = if change.detail.is_empty() { "" } else { ": " };
        let (subject, detail) = (printable(&change.subject), printable(&change.detail));
        let _ = writeln!(stdout(), "{mark} {subject}{colon}{detail}");
    }
    if changes.len() > most {
        let _ = writeln!(stdout(), "... and {} more", changes.len() - most);
    }
}
