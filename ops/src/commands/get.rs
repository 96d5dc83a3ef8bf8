use crate::{
    Context,
    output::{self, Table},
    view,
};
use anyhow::Result;
use bumpless_proto::v1::GetRequest;

/// Read points and pins, all from the same scan
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bumpless get level lic.sp lic.out")]
pub(crate) struct Args {
    /// A point's name, or block.pin
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
}

pub(crate) fn run(Args { names }: Args, context: &Context) -> Result<()> {
    let answer =
        context.with_client(async |client| Ok(client.get(GetRequest { names }).await?))?;
    if answer.stale {
        note!(
            "warning: there is no master: these values are from {}",
            view::time(answer.time_unix_ns)
        );
    }
    if context.json {
        return output::json(&view::signals(&answer.signals));
    }
    let mut table = Table::new(["NAME", "VALUE", "QUALITY"]);
    for signal in &answer.signals {
        table.row([&signal.name, &view::value_text(&signal.value), &view::condition(signal)]);
    }
    Ok(table.print()?)
}
