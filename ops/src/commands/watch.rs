use crate::{
    Context,
    output::{printable, printable_lines},
    view,
};
use anyhow::Result;
use bumpless_client::Error;
use bumpless_proto::v1::{WatchValuesRequest, WatchValuesResponse};
use bumpless_signal::parse_duration;
use serde_json::json;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

/// Print values as they change, through failovers
#[derive(clap::Args)]
#[command(after_help = "\
With --json, each update is one object on a line.

Examples:
  bumpless watch level lic.out
  bumpless watch level --every 1s --for 10min --json")]
pub(crate) struct Args {
    /// A point's name, or block.pin
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
    /// The least time between two updates
    #[arg(long, default_value = "200ms", value_parser = parse_duration, value_name = "TIME")]
    every: Duration,
    /// Stop this long after the first values
    #[arg(long = "for", value_parser = parse_duration, value_name = "TIME")]
    time: Option<Duration>,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let width = args.names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let interval_ms = args.every.as_millis().clamp(1, u32::MAX.into()) as u32;
    let request = WatchValuesRequest { names: args.names, interval_ms, min_scan: 0 };
    context.with_client(async |client| {
        let mut stream = client.watch_values(request);
        print(&stream.next().await?, width, context)?;
        let end = args.time.map(|time| Instant::now() + time);
        loop {
            let update = match end {
                Some(end) => timeout_at(end, stream.next()).await.ok(),
                None => Some(stream.next().await),
            };
            match update {
                Some(Ok(update)) => print(&update, width, context)?,
                Some(Err(error)) => tolerate(error)?,
                None => return Ok(()),
            }
        }
    })
}

/// A command that follows the cluster outlasts an outage, and says so meanwhile.
pub(super) fn tolerate(error: Error) -> Result<(), Error> {
    if !error.is_transient() {
        return Err(error);
    }
    note!("warning: out of touch, still trying: {}", printable_lines(&error.message));
    Ok(())
}

fn print(update: &WatchValuesResponse, width: usize, context: &Context) -> std::io::Result<()> {
    let (time, signals) = (view::time(update.time_unix_ns), &update.signals);
    if context.json && !signals.is_empty() {
        let values = view::signals(signals);
        return say!("{}", json!({ "time": time, "scan": update.scan, "values": values }));
    }
    signals.iter().try_for_each(|signal| {
        let (name, value) = (printable(&signal.name), printable(&view::value_text(&signal.value)));
        say!("{time}  {name:width$}  {value}  {}", view::condition(signal))
    })
}
