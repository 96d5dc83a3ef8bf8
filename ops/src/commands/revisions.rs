use crate::{
    Context,
    output::{self, Table},
    view,
};
use anyhow::Result;
use bumpless_proto::v1::{ListRevisionsRequest, Revision};
use serde_json::json;

/// List the revisions of the project that the cluster keeps
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bumpless revisions")]
pub(crate) struct Args {}

pub(crate) fn run(_: Args, context: &Context) -> Result<()> {
    let request = ListRevisionsRequest {};
    let answer = context.with_client(async |client| Ok(client.list_revisions(request).await?))?;
    let running = answer.revisions.last().map(|revision| revision.number);
    if context.json {
        let entry = |revision: &Revision| {
            json!({
                "number": revision.number,
                "project": revision.project,
                "author": revision.author,
                "time": view::time(revision.time_unix_ns),
                "returns_to": revision.returns_to,
                "running": running == Some(revision.number),
            })
        };
        return output::json(&answer.revisions.iter().map(entry).collect::<Vec<_>>());
    }
    let mut table = Table::new(["REVISION", "PROJECT", "APPLIED", "BY", "NOTE"]);
    for Revision { number, project, author, time_unix_ns, returns_to } in &answer.revisions {
        let runs = (running == Some(*number)).then(|| "running".to_owned());
        let returns = returns_to.map(|earlier| format!("back to {earlier}"));
        let note = runs.into_iter().chain(returns).collect::<Vec<_>>().join(", ");
        table.row([&number.to_string(), project, &view::time(*time_unix_ns), author, &note]);
    }
    table.print()?;
    if let Some(probation) = answer.probation {
        say!("\n{}", view::probation_text(probation))?;
    }
    Ok(())
}
