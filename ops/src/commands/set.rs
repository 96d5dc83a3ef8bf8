use crate::Context;
use anyhow::Result;
use bumpless_proto::v1::{SetRequest, Signal};
use bumpless_signal::{Reading, Value};
use serde_json::json;

/// Write a setpoint, a mode or any other unwired pin, durably
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless set lic.sp 55
  bumpless set lic.ti 45s")]
pub(crate) struct Args {
    /// The pin, as block.pin
    name: String,
    /// Read as the pin's own type: a number, true or false, a duration, or a word
    #[arg(allow_hyphen_values = true)]
    value: String,
    /// Makes the command safe to repeat: under one id, it acts once
    #[arg(long, value_name = "ID")]
    request_id: Option<String>,
}

pub(crate) fn run(Args { name, value, request_id }: Args, context: &Context) -> Result<()> {
    let signals = vec![Signal::new(&name, Reading::good(Value::Text(value.clone())))];
    let request = SetRequest { request_id: request_id.unwrap_or_default(), signals };
    context.with_client(async |client| Ok(client.set(request).await?))?;
    context.report(json!({ "set": name, "to": value }), &format!("{name} = {value}"))
}
