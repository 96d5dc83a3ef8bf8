use crate::{
    Context,
    output::{self, printable},
    trend::{Sheet, SheetArgs, TimeAxis},
};
use anyhow::Result;
use bumpless_client::Client;
use bumpless_proto::v1::{ListArchivedRequest, QueryHistoryRequest, Series};
use bumpless_signal::{Reading, Value, parse_duration};
use jiff::Timestamp;
use std::{collections::BTreeMap, time::Duration};

/// Enough for any screen, and few enough for a drawing to open quickly.
const DRAWN_POINTS: u32 = 4000;

/// Print archived signals as CSV, or list them
#[derive(clap::Args)]
#[command(after_help = "\
Times are printed in UTC. A value holds until the next row.

Examples:
  bumpless history
  bumpless history level lic.out --last 8h > shift.csv
  bumpless history level --from 2026-03-01T06:00:00Z --to 2026-03-02T06:00:00Z --svg day.svg")]
pub(crate) struct Args {
    /// Signals in the project's [history]. With none, they are listed
    #[arg(value_delimiter = ',')]
    names: Vec<String>,
    /// How far to go back from the end
    #[arg(long, value_parser = parse_duration, default_value = "1h", value_name = "TIME")]
    last: Duration,
    /// The start, in UTC unless it names an offset
    #[arg(long, value_parser = super::simulate::parse_clock, conflicts_with = "last", value_name = "DATETIME")]
    from: Option<i64>,
    /// The end [default: now]
    #[arg(long, value_parser = super::simulate::parse_clock, value_name = "DATETIME")]
    to: Option<i64>,
    /// Thin each signal to this many points, keeping its extremes [default: all, or 4000 with --svg]
    #[arg(long, value_parser = clap::value_parser!(u32).range(3..), value_name = "COUNT")]
    points: Option<u32>,
    #[command(flatten)]
    sheet: SheetArgs,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    context.with_client(async |client| {
        if !args.names.is_empty() {
            return print(&args, client, context).await;
        }
        let names = client.list_archived(ListArchivedRequest {}).await?.names;
        if context.json {
            return output::json(&names);
        }
        if names.is_empty() {
            note!("Nothing is archived: list signals in the project's [history].");
        }
        Ok(names.iter().try_for_each(|name| say!("{}", printable(name)))?)
    })
}

async fn print(args: &Args, client: &Client, context: &Context) -> Result<()> {
    let to_unix_ns = args.to.unwrap_or_else(|| Timestamp::now().as_nanosecond() as i64);
    let mut request = QueryHistoryRequest {
        names: args.names.clone(),
        from_unix_ns: args
            .from
            .unwrap_or(to_unix_ns.saturating_sub_unsigned(args.last.as_nanos() as u64)),
        to_unix_ns,
        max_points: args.points.or(args.sheet.svg.as_ref().map(|_| DRAWN_POINTS)).unwrap_or(0),
    };
    let mut page = client.query_history(request.clone()).await?.series;
    let mut sheet = Sheet::open(&args.sheet, context, "History", &args.names, TimeAxis::Clock)?;
    let mut cells = vec![None; args.names.len()];
    loop {
        let continues_ns = page.iter().filter_map(|series| series.continues_unix_ns).min();
        for (unix_ns, changes) in by_time(&page).range(..continues_ns.unwrap_or(i64::MAX)) {
            changes.iter().for_each(|(column, reading)| cells[*column] = Some(reading.clone()));
            sheet.draw(*unix_ns as f64 / 1e9, &cells);
            sheet.print(
                format_args!("{:.3}", Timestamp::from_nanosecond((*unix_ns).into())?),
                &cells,
            )?;
        }
        let Some(from_unix_ns) = continues_ns else { return sheet.finish() };
        request.from_unix_ns = from_unix_ns;
        page = client.query_history(request.clone()).await?.series;
    }
}

fn by_time(page: &[Series]) -> BTreeMap<i64, Vec<(usize, Reading)>> {
    let mut rows = BTreeMap::<_, Vec<_>>::new();
    for (column, series) in page.iter().enumerate() {
        for ((unix_ns, value), quality) in
            series.time_unix_ns.iter().zip(&series.values).zip(series.qualities())
        {
            let reading = Reading { value: Value::Real(*value), quality: quality.into() };
            rows.entry(*unix_ns).or_default().push((column, reading));
        }
    }
    rows
}
