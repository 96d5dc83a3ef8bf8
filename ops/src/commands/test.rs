use crate::{
    Context,
    context::Reported,
    output::{self, printable},
};
use anyhow::{Result, ensure};
use bumpless_engine::cases::{self, Outcome};
use serde_json::json;
use std::path::PathBuf;

/// Run test cases against blocks or a whole project
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Files of `[[case]]` tables. A folder stands for its tests.toml
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// List the cases that pass too
    #[arg(long, short)]
    verbose: bool,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let library = bumpless_library::library();
    let file = |path: &PathBuf| if path.is_dir() { path.join("tests.toml") } else { path.clone() };
    let outcomes: Vec<_> =
        args.files.iter().flat_map(|path| cases::run_file(&file(path), &library)).collect();
    let failed = outcomes.iter().filter(|outcome| outcome.failure.is_some()).count();
    let printed = print(&outcomes, failed, &args, context);
    ensure!(failed == 0, Reported);
    printed
}

fn print(outcomes: &[Outcome], failed: usize, args: &Args, context: &Context) -> Result<()> {
    let passed = outcomes.len() - failed;
    let shown = |outcome: &&Outcome| !context.json && (args.verbose || outcome.failure.is_some());
    for outcome in outcomes.iter().filter(shown) {
        say!("{}", printable(&outcome.to_string()))?;
    }
    // Before the count, so that the count is the last line even where both streams are one.
    if failed > 0 {
        note!("error: not every case passed");
    }
    if context.json {
        return output::json(&json!({ "passed": passed, "failed": failed, "cases": outcomes }));
    }
    Ok(say!("{passed} passed, {failed} failed")?)
}
