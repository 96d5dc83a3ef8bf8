use crate::Context;
use anyhow::Result;
use bumpless_proto::v1::ShelveRequest;
use bumpless_signal::{format_duration, parse_duration};
use serde_json::json;
use std::time::Duration;

/// Set an alarm aside for a time
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless shelve high_level --for 8h
  bumpless shelve high_level --end")]
pub(crate) struct Args {
    /// The alarm, as `alarms` lists it
    key: String,
    /// For how long, up to 7 days
    #[arg(long = "for", value_parser = parse_duration, value_name = "TIME")]
    #[arg(required_unless_present = "end")]
    time: Option<Duration>,
    /// Bring it back now
    #[arg(long, conflicts_with = "time")]
    end: bool,
}

pub(crate) fn run(Args { key, time, .. }: Args, context: &Context) -> Result<()> {
    let time = time.unwrap_or_default();
    let for_ms = time.as_nanos().div_ceil(1_000_000) as u64;
    let request = ShelveRequest { key: key.clone(), for_ms, ..Default::default() };
    context.with_client(async |client| Ok(client.shelve(request).await?))?;
    let sentence = match for_ms {
        0 => format!("{key} is no longer shelved."),
        _ => format!("{key} is shelved for {}.", format_duration(time)),
    };
    context.report(json!({ "key": key, "shelved_for_ms": for_ms }), &sentence)
}
