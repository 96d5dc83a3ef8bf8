mod inputs;

use super::check;
use crate::{
    Context, Usage,
    output::printable,
    trend::{Seconds, Sheet, SheetArgs, TimeAxis},
    view,
};
use anyhow::{Context as _, Result, anyhow};
use bumpless_engine::{Engine, Event, Tick};
use bumpless_project::{Project, text};
use bumpless_signal::parse_duration;
use inputs::Inputs;
use jiff::{Timestamp, civil, tz::TimeZone};
use std::{
    io::{IsTerminal, Write},
    path::PathBuf,
    time::{Duration, Instant},
};

/// Run a project in virtual time, and print signals as CSV
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless simulate tank.toml --for 10min --record level,lic.out > run.csv
  bumpless simulate tank.toml --for 8h --record lic.out --inputs steps.csv --svg trend.svg")]
pub(crate) struct Args {
    /// The project's main file
    project: PathBuf,
    /// How long to run: the last row is the last scan at or before this time
    #[arg(long = "for", value_parser = parse_duration, value_name = "TIME")]
    length: Duration,
    /// Points and pins to record [default: the outputs]
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    record: Vec<String>,
    /// A table of `time` in seconds and of input points or unwired pins; a value holds until the next
    #[arg(long, value_name = "FILE.csv")]
    inputs: Option<PathBuf>,
    /// The code page of that table, if it is not Unicode, such as windows-1251
    #[arg(long, requires = "inputs", value_name = "NAME")]
    encoding: Option<String>,
    /// Print a row only this often [default: every scan]
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    every: Option<Duration>,
    #[command(flatten)]
    sheet: SheetArgs,
    /// The clock at the first scan, in UTC unless it names an offset
    #[arg(long, value_parser = parse_clock, default_value = "2026-01-05T00:00:00", value_name = "DATETIME")]
    start: i64,
}

pub(super) fn parse_clock(text: &str) -> Result<i64> {
    let in_utc = |_| TimeZone::UTC.to_timestamp(text.parse::<civil::DateTime>()?);
    let unix_ns = text.parse::<Timestamp>().or_else(in_utc)?.as_nanosecond();
    unix_ns.try_into().map_err(|_| anyhow!("the clock runs from 1678 to 2261"))
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let (loaded, diagnostics) = check::load(&args.project);
    check::report(&diagnostics);
    let (project, mut engine) =
        loaded.ok_or_else(|| check::refusal(&args.project, &diagnostics))?;
    let names = recorded(&args, &project)?;
    let signals: Vec<_> =
        names.iter().map(|name| engine.resolve(name)).collect::<Result<_, _>>()?;
    let mut inputs = read_inputs(&args, &engine)?;
    let mut sheet = Sheet::open(&args.sheet, context, &project.name, &names, TimeAxis::Elapsed)?;
    let mut progress = Progress::new(!sheet.prints());
    let (mut time, mut next_row) = (Duration::ZERO, Duration::ZERO);
    let mut cells = Vec::new();
    while time <= args.length {
        inputs.feed_until(time, &mut engine)?;
        scan(&mut engine, &project, args.start, time);
        if time >= next_row || args.sheet.svg.is_some() {
            cells.clear();
            cells.extend(signals.iter().map(|signal| Some(engine.read(*signal))));
            sheet.draw(time.as_secs_f64(), &cells);
        }
        if time >= next_row {
            sheet.print(Seconds(time), &cells)?;
            let every_ns = args.every.unwrap_or_default().as_nanos().max(1);
            next_row = Duration::from_nanos_u128((time.as_nanos() / every_ns + 1) * every_ns);
        }
        progress.show(time, args.length);
        time += engine.period();
    }
    drop(progress);
    sheet.finish()
}

fn recorded(args: &Args, project: &Project) -> Result<Vec<String>, Usage> {
    let named = args.record.iter().map(|name| name.trim().to_owned());
    let mut names: Vec<_> = named.filter(|name| !name.is_empty()).collect();
    if names.is_empty() {
        names.extend(project.outputs.iter().map(|point| point.name.clone()));
    }
    if names.is_empty() {
        return Err(Usage("the project has no outputs: name the signals with --record".into()));
    }
    Ok(names)
}

fn read_inputs(args: &Args, engine: &Engine) -> Result<Inputs> {
    let mut inputs = Inputs::default();
    if let Some(path) = &args.inputs {
        let text = text::read(path, args.encoding.as_deref()).with_context(|| {
            format!("cannot read {} (--encoding names a code page)", path.display())
        })?;
        inputs = Inputs::read(&path.to_string_lossy(), &text, engine).map_err(|diagnostics| {
            check::report(&diagnostics);
            check::refusal(path, &diagnostics)
        })?;
    }
    let names = engine.layout().named_inputs().iter().map(|input| input.name.as_str());
    let unfed: Vec<_> = names.filter(|name| !inputs.feeds(name)).collect();
    if !unfed.is_empty() {
        let more = if unfed.len() > 5 { ", ..." } else { "" };
        let names = printable(&unfed[..unfed.len().min(5)].join(", "));
        note!("warning: these read as bad, since no --inputs column feeds them: {names}{more}");
    }
    Ok(inputs)
}

fn scan(engine: &mut Engine, project: &Project, start_unix_ns: i64, time: Duration) {
    let wall_unix_ns = start_unix_ns.saturating_add_unsigned(time.as_nanos() as u64);
    let utc_offset_s = project.utc_offset_s(wall_unix_ns);
    engine.scan(&Tick { periods: 1, wall_unix_ns, utc_offset_s, warm: false });
    for event in engine.drain_events() {
        if let Event::BlockFault { block, message } = event {
            note!(
                "warning: at {} s, {}",
                Seconds(time),
                printable(&format!("`{block}`: {message}"))
            );
        }
    }
}

/// A line on the terminal, once a run has lasted a second, unless the rows themselves scroll by.
struct Progress {
    started: Instant,
    next: Option<Instant>,
    is_shown: bool,
}

impl Progress {
    fn new(rows_are_hidden: bool) -> Self {
        let wanted = std::io::stderr().is_terminal()
            && (rows_are_hidden || !std::io::stdout().is_terminal());
        let started = Instant::now();
        Self { started, next: wanted.then(|| started + Duration::from_secs(1)), is_shown: false }
    }

    fn show(&mut self, time: Duration, length: Duration) {
        if self.next.is_some_and(|next| Instant::now() >= next) && !time.is_zero() {
            let share = time.div_duration_f64(length);
            let left_ms = self.started.elapsed().as_secs_f64() * 1000.0 * (1.0 / share - 1.0);
            let (percent, left) = (share * 100.0, view::remaining(left_ms as u64));
            let _ =
                write!(std::io::stderr(), "\r\x1b[KSimulating: {percent:.0}%, about {left} left");
            (self.next, self.is_shown) = (Some(Instant::now() + Duration::from_millis(250)), true);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_shown {
            let _ = write!(std::io::stderr(), "\r\x1b[K");
        }
    }
}
