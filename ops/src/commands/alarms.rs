use super::journal;
use crate::{
    Context,
    output::{self, Table},
    view,
};
use anyhow::Result;
use bumpless_proto::v1::{Alarm, ListAlarmsRequest, Topic};

/// List the alarms that are active, unacknowledged or shelved
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bumpless alarms\n  bumpless alarms --follow")]
pub(crate) struct Args {
    /// Then print each change as it happens, through failovers
    #[arg(long, short)]
    follow: bool,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    context.with_client(async |client| {
        let answer = client.list_alarms(ListAlarmsRequest {}).await?;
        if answer.stale {
            note!("warning: there is no master, so this list may be out of date");
        }
        let json: serde_json::Value = answer.alarms.iter().map(view::alarm).collect();
        match (context.json, args.follow) {
            (true, true) => say!("{json}")?,
            (true, false) => output::json(&json)?,
            (false, _) => print(&answer.alarms)?,
        }
        if args.follow {
            journal::follow(client, answer.sequence, vec![Topic::Alarms.into()], context).await?;
        }
        Ok(())
    })
}

fn print(alarms: &[Alarm]) -> std::io::Result<()> {
    if alarms.is_empty() {
        return say!("No alarms.");
    }
    let mut table = Table::new(["PRIORITY", "KEY", "STATE", "RAISED", "MESSAGE"]);
    for alarm in alarms {
        let (priority, raised) = (alarm.priority.to_string(), view::time(alarm.raised_unix_ns));
        table.row([&priority, &alarm.key, &state(alarm), &raised, &alarm.message]);
    }
    table.print()
}

fn state(alarm: &Alarm) -> String {
    let condition = if alarm.active { "active" } else { "returned" };
    if alarm.shelved {
        format!("{condition}, shelved for {}", view::remaining(alarm.shelved_for_ms))
    } else if alarm.acknowledged {
        format!("{condition}, acknowledged")
    } else {
        format!("{condition}, UNACKNOWLEDGED")
    }
}
