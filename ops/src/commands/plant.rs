use super::demo::{
    plant::{Output, Plant},
    verdict::{self, Verdict},
};
use crate::{Context, context::block_on, sandbox::interruption};
use anyhow::{Context as _, Result};
use serde_json::{Value, json};
use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};
use tokio::time::sleep;

/// Longer than this between two outputs is an interruption, even with no change of writer.
const SILENCE: Duration = Duration::from_millis(250);
/// How long the outputs after an interruption are watched before it is judged.
const AFTERMATH: Duration = Duration::from_secs(1);

/// Run the demo's simulated tank alone, as a Modbus TCP device to practise on
#[derive(clap::Args)]
#[command(after_help = "\
The level is an f32 at input:0 and the valve an f32 at holding:0, both in percent. Write a count of
scans, as a u32, to holding:2, and the tank judges each change of master and each silence of over
250 ms by what it received. With --json it prints one document a line.

Example:
  bumpless plant --listen 127.0.0.1:1502")]
pub(crate) struct Args {
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:1502")]
    listen: SocketAddr,
}

pub(crate) fn run(Args { listen }: Args, context: &Context) -> Result<()> {
    block_on(async {
        let interrupted = interruption()?;
        let plant =
            Plant::start_at(listen).with_context(|| format!("cannot listen on {listen}"))?;
        let address = plant.address();
        let text = format!("The tank listens on {address}.");
        tell(context, json!({ "event": "listening", "address": address }), &text)?;
        tokio::select! {
            () = interrupted => Ok(()),
            ended = watch(plant, context) => ended,
        }
    })
}

async fn watch(mut plant: Plant, context: &Context) -> Result<()> {
    // The last output that is known to need no verdict, or has had one.
    let mut judged = Instant::now();
    loop {
        sleep(Duration::from_millis(5)).await;
        plant.step();
        let outputs = plant.outputs.make_contiguous();
        let fresh = &outputs[outputs.partition_point(|output| output.at < judged)..];
        let Some(newest) = fresh.last() else { continue };
        if let Some([before, after]) = fresh.windows(2).find(|two| interrupts(&two[0], &two[1])) {
            // A master that has stopped scanning may still repeat its last output.
            let resumed = fresh.iter().find(|new| new.at >= after.at && new.count != before.count);
            if resumed.is_none_or(|resumed| newest.at < resumed.at + AFTERMATH) {
                continue;
            }
            let new_writer = fresh.iter().any(|output| output.connection != before.connection);
            let lost = before.at + Duration::from_nanos(1);
            if let Some(verdict) = verdict::measure(outputs, lost) {
                announce(context, new_writer, &verdict)?;
            }
        }
        judged = newest.at;
    }
}

/// A project that counts no scans writes only now and then, so it cannot be judged.
fn interrupts(before: &Output, after: &Output) -> bool {
    before.count > 0 && (after.connection != before.connection || after.at > before.at + SILENCE)
}

fn announce(context: &Context, new_writer: bool, verdict: &Verdict) -> Result<()> {
    let Verdict { gap_ms, bump_percent, scans_skipped, scans_undone, bumpless, .. } = verdict;
    let (event, heading) = match new_writer {
        true => ("takeover", "A new connection took over"),
        false => ("silence", "Outputs paused"),
    };
    let text = format!(
        "{heading}: gap {gap_ms:.1} ms, bump {bump_percent:.2} %, scans skipped {scans_skipped}, \
         undone {scans_undone}. {}",
        if *bumpless { "Bumpless." } else { "Not bumpless." }
    );
    tell(context, json!({ "event": event, "verdict": verdict }), &text)
}

fn tell(context: &Context, json: Value, text: &str) -> Result<()> {
    Ok(if context.json { say!("{json}") } else { say!("{text}") }?)
}
