use crate::Context;
use anyhow::Result;
use bumpless_proto::v1::RollbackRequest;
use serde_json::json;

/// Run an earlier revision again
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bumpless rollback\n  bumpless rollback --to 4")]
pub(crate) struct Args {
    /// One that `revisions` lists [default: the one before the running revision]
    #[arg(long, value_name = "NUMBER")]
    to: Option<u64>,
}

pub(crate) fn run(Args { to }: Args, context: &Context) -> Result<()> {
    let request = RollbackRequest { to_revision: to, ..Default::default() };
    let revision =
        context.with_client(async |client| Ok(client.rollback(request).await?))?.revision;
    let old = to.map_or("The previous revision".into(), |number| format!("Revision {number}"));
    let sentence = format!("{old} is running again, as revision {revision}.");
    context.report(json!({ "revision": revision }), &sentence)
}
