use crate::Context;
use anyhow::Result;
use bumpless_proto::v1::{LocateRequest, SwitchoverRequest};
use serde_json::json;

/// Hand mastership over to a standby
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bumpless switchover\n  bumpless switchover --to b")]
pub(crate) struct Args {
    /// The node to take over [default: the next in line]
    #[arg(long, value_name = "NODE")]
    to: Option<String>,
}

pub(crate) fn run(Args { to }: Args, context: &Context) -> Result<()> {
    let master = context.with_client(async |client| {
        // Naming the present master keeps a retry from switching twice.
        let from = client.locate(LocateRequest {}).await?.master;
        Ok(client.switchover(SwitchoverRequest { to, from }).await?.master)
    })?;
    context.report(json!({ "master": master }), &format!("{master} is master."))
}
