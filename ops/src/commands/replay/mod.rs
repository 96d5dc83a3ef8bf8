mod rival;

use super::check;
use crate::{
    Context, Usage,
    trend::{Seconds, Sheet, SheetArgs, TimeAxis},
    view,
};
use anyhow::{Context as _, Result, ensure};
use bumpless_engine::{Engine, SignalId};
use bumpless_replication::{Applied, Machine, Recording, Replay};
use rival::Rival;
use std::{fs::File, io::Read, path::PathBuf, time::Duration};

const RIVAL_SUFFIX: &str = ":new";
/// Twice what a node sends in one answer.
const FILE_LIMIT_BYTES: u64 = 512 << 20;

/// Run a recording again, bit for bit, and print signals as CSV
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless replay trip.rec --record level,lic.out > trip.csv
  bumpless replay trip.rec --record lic.out --project retuned.toml --svg compare.svg")]
pub(crate) struct Args {
    /// A file that `record` wrote
    file: PathBuf,
    /// Points and pins to show [default: the outputs]
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    record: Vec<String>,
    /// Also give the same inputs and writes to this project, and show its answers as NAME:new
    #[arg(long, value_name = "PROJECT")]
    project: Option<PathBuf>,
    #[command(flatten)]
    sheet: SheetArgs,
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let open = || {
        let mut bytes = Vec::new();
        File::open(&args.file)?.take(FILE_LIMIT_BYTES).read_to_end(&mut bytes)?;
        let limit_mib = FILE_LIMIT_BYTES >> 20;
        ensure!((bytes.len() as u64) < FILE_LIMIT_BYTES, "a recording is under {limit_mib} MiB");
        Ok(Recording::decode(&bytes)?.replay(bumpless_library::library())?)
    };
    let mut replay = open().with_context(|| args.file.display().to_string())?;
    while replay.machine.engine().is_none() && replay.step()?.is_some() {}
    let recorded = replay.machine.engine().context("the recording holds no project")?;
    let mut rival = match &args.project {
        Some(path) => {
            let (loaded, diagnostics) = check::load(path);
            check::report(&diagnostics);
            let (_, engine) = loaded.ok_or_else(|| check::refusal(path, &diagnostics))?;
            Some(Rival::take_over(engine, &replay.machine)?)
        }
        None => None,
    };
    let mut names: Vec<_> = args.record.iter().map(|name| name.trim().to_owned()).collect();
    if names.is_empty() {
        names.extend(recorded.outputs().iter().map(|output| output.name.clone()));
    }
    ensure!(
        !names.is_empty(),
        Usage("the project has no outputs: name the signals with --record".into())
    );
    let mut unknown = names.clone();
    for engine in engines(&replay.machine, rival.as_ref()) {
        unknown.retain(|name| engine.resolve(name).is_err());
    }
    if !unknown.is_empty()
        && let Some(name) = never_appearing(unknown, open()?).first()
    {
        recorded.resolve(name)?;
    }

    let columns = names.iter().flat_map(|name| {
        [Some(name.clone()), rival.as_ref().map(|_| format!("{name}{RIVAL_SUFFIX}"))]
    });
    let title = args.file.file_name().unwrap_or_default().to_string_lossy();
    let mut sheet = Sheet::open(
        &args.sheet,
        context,
        &title,
        &columns.flatten().collect::<Vec<_>>(),
        TimeAxis::Elapsed,
    )?;
    let (mut first, mut scans) = (None, 0);
    let (mut signals, mut resolved_revision) = (Vec::new(), 0);
    while let Some((entry, applied)) = replay.step()? {
        rival.iter_mut().for_each(|rival| rival.follow(&entry, &applied, &replay.machine));
        if applied == Applied::Scanned {
            let clock = replay.machine.clock();
            let time = Duration::from_nanos(
                clock.time_ns.saturating_sub(first.get_or_insert(clock).time_ns),
            );
            let engines = engines(&replay.machine, rival.as_ref());
            if std::mem::replace(&mut resolved_revision, clock.revision) != clock.revision {
                signals = resolve(&names, &engines);
            }
            let read = |(signal, engine): (&Option<_>, &&Engine)| Some(engine.read((*signal)?));
            let cells = Vec::from_iter(signals.iter().zip(engines.iter().cycle()).map(read));
            sheet.draw(time.as_secs_f64(), &cells);
            sheet.print(Seconds(time), &cells)?;
            scans += 1;
        }
    }
    sheet.finish()?;
    let from = first.map(|first| format!(" from {}", view::time(first.wall_unix_ns)));
    note!(
        "Replayed {scans} scans{}. The state matched all {} recorded hashes.",
        from.unwrap_or_default(),
        replay.hashes_matched
    );
    Ok(())
}

/// Those of `names` that no project applied during the recording has.
fn never_appearing(mut names: Vec<String>, mut replay: Replay) -> Vec<String> {
    let mut searched_revision = 0;
    while !names.is_empty() && matches!(replay.step(), Ok(Some(_))) {
        let revision = replay.machine.revision();
        if std::mem::replace(&mut searched_revision, revision) != revision
            && let Some(engine) = replay.machine.engine()
        {
            names.retain(|name| engine.resolve(name).is_err());
        }
    }
    names
}

fn engines<'a>(machine: &'a Machine, rival: Option<&'a Rival>) -> Vec<&'a Engine> {
    machine.engine().into_iter().chain(rival.map(|rival| &rival.engine)).collect()
}

/// A column for each name and engine. It is empty while the project has no such signal.
fn resolve(names: &[String], engines: &[&Engine]) -> Vec<Option<SignalId>> {
    names.iter().flat_map(|name| engines.iter().map(|engine| engine.resolve(name).ok())).collect()
}
