mod inputs;

use super::check;
use crate::{
    Context, Usage,
    output::{self, printable},
    trend::{Csv, Seconds, Svg, TimeAxis},
    view,
};
use anyhow::{Context as _, Result, anyhow};
use bumpless_engine::{Engine, Event, Reading, Tick};
use bumpless_project::{Project, text};
use bumpless_signal::parse_duration;
use inputs::Inputs;
use jiff::{Timestamp, civil, tz::TimeZone};
use serde_json::{Value as Json, json};
use std::{
    io::{BufWriter, IsTerminal, Write},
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
    /// Add a column of quality after each signal's
    #[arg(long)]
    quality: bool,
    /// Draw a trend into this file. On a terminal, the rows are then not printed
    #[arg(long, value_name = "FILE.svg")]
    svg: Option<PathBuf>,
    /// The clock at the first scan, in UTC unless it names an offset
    #[arg(long, value_parser = parse_start, default_value = "2026-01-05T00:00:00", value_name = "DATETIME")]
    start: i64,
}

fn parse_start(text: &str) -> Result<i64> {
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
    let mut svg = args.svg.as_ref().map(|_| Svg::new(&project.name, &names, TimeAxis::Elapsed));
    // A path that cannot be written should not come to light only after a long run.
    svg.iter().zip(&args.svg).try_for_each(|(svg, path)| svg.save(path))?;
    let mut rows = Rows::open(&args, context, &names)?;
    let mut progress = Progress::new(matches!(rows, Rows::Hidden));
    let (mut time, mut next_row) = (Duration::ZERO, Duration::ZERO);
    let mut cells = Vec::new();
    while time <= args.length {
        inputs.feed_until(time, &mut engine)?;
        scan(&mut engine, &project, args.start, time);
        if time >= next_row || svg.is_some() {
            cells.clear();
            cells.extend(signals.iter().map(|signal| Some(engine.read(*signal))));
            svg.iter_mut().for_each(|svg| svg.row(time.as_secs_f64(), &cells));
        }
        if time >= next_row {
            rows.add(time, &cells)?;
            let every_ns = args.every.unwrap_or_default().as_nanos().max(1);
            next_row = Duration::from_nanos_u128((time.as_nanos() / every_ns + 1) * every_ns);
        }
        progress.show(time, args.length);
        time += engine.period();
    }
    drop(progress);
    rows.finish()?;
    if let Some((svg, path)) = svg.zip(args.svg) {
        svg.save(&path)?;
        note!("Drew {}", printable(&path.to_string_lossy()));
    }
    Ok(())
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
    let names = engine.inputs().iter().map(|input| input.name.as_str());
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

enum Rows {
    Csv(Box<Csv<output::Stdout>>),
    /// `{"columns": [..], "rows": [[..], ..]}`, written as it goes.
    Json {
        out: BufWriter<output::Stdout>,
        with_quality: bool,
        separator: &'static str,
    },
    Hidden,
}

impl Rows {
    fn open(args: &Args, context: &Context, names: &[String]) -> Result<Self> {
        if context.json {
            let mut columns = vec!["time".to_owned()];
            for name in names {
                columns.push(name.clone());
                columns.extend(args.quality.then(|| name.clone() + crate::trend::QUALITY_SUFFIX));
            }
            let mut out = BufWriter::new(output::stdout());
            write!(out, "{{\"columns\": {}, \"rows\": [", json!(columns))?;
            Ok(Self::Json { out, with_quality: args.quality, separator: "\n" })
        } else if args.svg.is_some() && std::io::stdout().is_terminal() {
            Ok(Self::Hidden)
        } else {
            Ok(Self::Csv(Csv::new(output::stdout(), names, args.quality)?.into()))
        }
    }

    fn add(&mut self, time: Duration, cells: &[Option<Reading>]) -> Result<()> {
        match self {
            Self::Csv(csv) => csv.row(Seconds(time), cells)?,
            Self::Json { out, with_quality, separator } => {
                write!(out, "{}[{}", std::mem::replace(separator, ",\n"), Seconds(time))?;
                for Reading { value, quality } in cells.iter().flatten() {
                    write!(out, ",{}", view::plain_json(value.clone()))?;
                    if *with_quality {
                        write!(out, ",{}", Json::from(quality.word()))?;
                    }
                }
                write!(out, "]")?;
            }
            Self::Hidden => {}
        }
        Ok(())
    }

    fn finish(self) -> std::io::Result<()> {
        match self {
            Self::Csv(csv) => csv.finish(),
            Self::Json { mut out, .. } => writeln!(out, "\n]}}").and_then(|()| out.flush()),
            Self::Hidden => Ok(()),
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
