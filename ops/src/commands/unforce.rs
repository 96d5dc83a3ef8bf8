use crate::Context;
use anyhow::Result;
use bumpless_proto::v1::{UnforceRequest, unforce_request::Target};
use serde_json::json;

/// Release a force
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bumpless unforce level\n  bumpless unforce --all")]
#[group(required = true, multiple = false)]
pub(crate) struct Args {
    /// The forced signal
    name: Option<String>,
    /// Release every force
    #[arg(long)]
    all: bool,
}

pub(crate) fn run(Args { name, all }: Args, context: &Context) -> Result<()> {
    let target = Some(name.clone().map_or(Target::All(all), Target::Name));
    let request = UnforceRequest { target, ..Default::default() };
    context.with_client(async |client| Ok(client.unforce(request).await?))?;
    let sentence =
        name.as_ref().map_or("Nothing is forced.".into(), |name| format!("{name} is released."));
    context.report(json!({ "unforced": name, "all": all }), &sentence)
}
