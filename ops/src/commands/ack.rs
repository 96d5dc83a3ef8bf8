use crate::Context;
use anyhow::Result;
use bumpless_proto::v1::{AcknowledgeRequest, acknowledge_request::Target};
use serde_json::json;

/// Acknowledge an alarm
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bumpless ack high_level\n  bumpless ack --all")]
#[group(required = true, multiple = false)]
pub(crate) struct Args {
    /// The alarm, as `alarms` lists it
    key: Option<String>,
    /// Acknowledge every alarm
    #[arg(long)]
    all: bool,
}

pub(crate) fn run(Args { key, all }: Args, context: &Context) -> Result<()> {
    let target = Some(key.clone().map_or(Target::All(all), Target::Key));
    let request = AcknowledgeRequest { target, ..Default::default() };
    context.with_client(async |client| Ok(client.acknowledge(request).await?))?;
    let sentence = format!("{} is acknowledged.", key.as_deref().unwrap_or("Every alarm"));
    context.report(json!({ "acknowledged": key, "all": all }), &sentence)
}
