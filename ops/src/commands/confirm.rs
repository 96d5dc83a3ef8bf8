use crate::Context;
use anyhow::Result;
use bumpless_proto::v1::ConfirmRequest;
use serde_json::json;

/// Keep the revision that `apply --confirm-within` put on trial
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  bumpless apply tank.toml --confirm-within 60s\n  bumpless confirm"
)]
pub(crate) struct Args {}

pub(crate) fn run(_: Args, context: &Context) -> Result<()> {
    let request = ConfirmRequest::default();
    let revision = context.with_client(async |client| Ok(client.confirm(request).await?))?.revision;
    context.report(json!({ "revision": revision }), &format!("Revision {revision} stays."))
}
