use crate::Context;
use anyhow::Result;
use bumpless_proto::v1::SetMaintenanceRequest;
use serde_json::json;

/// Keep a node from mastership, or let it back
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bumpless maintenance b on\n  bumpless maintenance b off")]
pub(crate) struct Args {
    /// The node. If it is master, it hands over
    node: String,
    #[arg(ignore_case = true)]
    state: State,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum State {
    On,
    Off,
}

pub(crate) fn run(Args { node, state }: Args, context: &Context) -> Result<()> {
    let on = state == State::On;
    let request = SetMaintenanceRequest { node: node.clone(), on, ..Default::default() };
    context.with_client(async |client| Ok(client.set_maintenance(request).await?))?;
    let sentence = format!("{node} is {} maintenance.", if on { "in" } else { "out of" });
    context.report(json!({ "node": node, "maintenance": on }), &sentence)
}
