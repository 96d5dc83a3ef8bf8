use crate::{
    Context,
    output::{self, Table, printable},
    view,
};
use anyhow::Result;
use bumpless_client::Client;
use bumpless_proto::v1::{self, Event, ReadJournalRequest, WatchEventsRequest};

/// Show who changed what, and what happened
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless journal --last 200 --topic changes
  bumpless journal --follow --json")]
pub(crate) struct Args {
    /// How many of the newest events to show
    #[arg(long, short = 'n', default_value_t = 50, value_name = "COUNT")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    last: u32,
    /// Show every event after this number instead
    #[arg(long, conflicts_with = "last", value_name = "NUMBER")]
    after: Option<u64>,
    /// Only these kinds of event
    #[arg(long, value_delimiter = ',')]
    topic: Vec<Topic>,
    /// Then print each event as it happens, through failovers. JSON is an object a line
    #[arg(long, short)]
    follow: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Topic {
    Alarms = v1::Topic::Alarms as isize,
    Changes = v1::Topic::Changes as isize,
    Cluster = v1::Topic::Cluster as isize,
    Messages = v1::Topic::Messages as isize,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let topics: Vec<_> = args.topic.iter().map(|topic| *topic as i32).collect();
    let limit = if args.after.is_some() { u32::MAX } else { args.last };
    let request = ReadJournalRequest { after_sequence: args.after, limit, topics: topics.clone() };
    context.with_client(async |client| {
        let answer = client.read_journal(request).await?;
        if args.follow {
            answer.events.iter().try_for_each(|event| print_line(event, context))?;
            let position = answer.sequence.max(args.after.unwrap_or(0));
            return follow(client, position, topics, context).await;
        }
        if context.json {
            return output::json(&answer.events.iter().map(view::event).collect::<Vec<_>>());
        }
        let mut table = Table::new(["NUMBER", "TIME", "BY", "EVENT"]);
        for event in &answer.events {
            let (number, time) = (event.sequence.to_string(), view::time(event.time_unix_ns));
            table.row([&number, &time, author(event), &event.text]);
        }
        Ok(table.print()?)
    })
}

/// Prints events until the reader leaves, however long the cluster is away.
pub(super) async fn follow(
    client: &Client,
    after: u64,
    topics: Vec<i32>,
    context: &Context,
) -> Result<()> {
    let mut stream =
        client.watch_events(WatchEventsRequest { after_sequence: Some(after), topics });
    loop {
        match stream.next().await {
            Ok(batch) => batch.events.iter().try_for_each(|event| print_line(event, context))?,
            Err(error) => super::watch::tolerate(error)?,
        }
    }
}

fn print_line(event: &Event, context: &Context) -> std::io::Result<()> {
    if context.json {
        return say!("{}", view::event(event));
    }
    let (number, time) = (event.sequence, view::time(event.time_unix_ns));
    say!("{number:<6}  {time}  {:<12}  {}", printable(author(event)), printable(&event.text))
}

fn author(event: &Event) -> &str {
    if event.author.is_empty() { "-" } else { &event.author }
}
