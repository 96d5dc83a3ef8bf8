use crate::Context;
use anyhow::Result;
use bumpless_proto::v1::{ForceRequest, Signal};
use bumpless_signal::{Quality, Reading, Value};
use serde_json::json;

/// Hold a point or a wire at a value, until `unforce`
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless force level 42
  bumpless force level 0 --quality bad")]
pub(crate) struct Args {
    /// A point's name, or block.pin
    name: String,
    #[arg(allow_hyphen_values = true)]
    value: String,
    /// good, uncertain or bad
    #[arg(long, default_value = "good", value_parser = parse_quality)]
    quality: Quality,
}

fn parse_quality(word: &str) -> Result<Quality, &'static str> {
    Quality::from_word(word).ok_or("write good, uncertain or bad")
}

pub(crate) fn run(Args { name, value, quality }: Args, context: &Context) -> Result<()> {
    let signal = Signal::new(&name, Reading { value: Value::Text(value.clone()), quality });
    let request = ForceRequest { signal: Some(signal), ..Default::default() };
    context.with_client(async |client| Ok(client.force(request).await?))?;
    context.report(json!({ "forced": name, "to": value }), &format!("{name} is forced to {value}."))
}
