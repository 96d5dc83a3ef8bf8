//! Runs test cases: a few blocks or a whole project, writes, scans and expectations.

mod read;

use crate::{
    Engine, Event, Kind, Library, Range, Tick,
    coerce::{self, Origin},
};
use bumpless_project::{Bundle, Diagnostic, Diagnostics, Project, Severity, Span, Table};
use bumpless_signal::{Quality, Reading, Value};
use read::{Case, Signal, Subject};
use std::{fmt, path::Path};

/// The result of one case, or of a file that could not be read.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Outcome {
    pub name: String,
    /// `file:line` of what failed, or else of the case.
    pub place: String,
    pub failure: Option<String>,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}: {}", self.place, self.name, self.failure.as_deref().unwrap_or("passed"))
    }
}

pub fn run_file(path: &Path, library: &Library) -> Vec<Outcome> {
    match bumpless_project::text::read(path, None) {
        Ok(text) => run_text(path, &text, library),
        Err(error) => vec![unreadable(path.display().to_string(), error.to_string())],
    }
}

fn unreadable(place: String, cause: String) -> Outcome {
    Outcome { name: "the file cannot be run".to_owned(), place, failure: Some(cause) }
}

/// `path` names the text in messages, and is where a `project` is looked for.
fn run_text(path: &Path, text: &str, library: &Library) -> Vec<Outcome> {
    let mut files = Diagnostics::new();
    let name = path.display().to_string();
    let table = Table::parse(&name, text, &mut files);
    let (cases, shared_project) = read::file(&table, &mut files);
    if files.has_errors() {
        return vec![unreadable(name, one_line(&files))];
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    let run = |(number, table): (usize, &Table)| {
        let mut diagnostics = files.fresh();
        let case = Case::read(table, number + 1, shared_project.as_deref(), &mut diagnostics);
        let (span, failure) = match build(&case, folder, library, diagnostics) {
            Ok((project, engine)) => play(&case, &project, engine).err().unzip(),
            Err(diagnostics) => (None, Some(one_line(&diagnostics))),
        };
        Outcome { place: files.location(span.unwrap_or(case.span)), name: case.name, failure }
    };
    cases.into_iter().enumerate().map(run).collect()
}

/// A family crate's test: runs every `.toml` file in a folder.
///
/// # Panics
/// With a line for each case that fails, or if there are none at all.
pub fn assert_folder(folder: impl AsRef<Path>, library: &Library) {
    let entries = std::fs::read_dir(&folder).expect("the folder of cases can be listed");
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "toml"));
    paths.sort();
    let outcomes: Vec<_> = paths.iter().flat_map(|path| run_file(path, library)).collect();
    assert!(!outcomes.is_empty(), "there are no cases in {}", folder.as_ref().display());
    let failed = outcomes.iter().filter(|outcome| outcome.failure.is_some());
    let lines: Vec<_> = failed.map(Outcome::to_string).collect();
    assert!(lines.is_empty(), "{}\n{} of {} failed", lines.join("\n"), lines.len(), outcomes.len());
}

pub(crate) fn one_line(diagnostics: &Diagnostics) -> String {
    let errors = diagnostics.iter().filter(|found| found.severity == Severity::Error);
    let describe = |error: &Diagnostic| {
        let place = error.place.as_ref().map(|place| format!("{}:{}", place.file, place.line));
        let notes: Vec<_> = place.into_iter().chain(error.help.clone()).collect();
        match notes.is_empty() {
            true => error.message.clone(),
            false => format!("{} ({})", error.message, notes.join(": ")),
        }
    };
    errors.take(10).map(describe).collect::<Vec<_>>().join("; ")
}

fn build(
    case: &Case,
    folder: &Path,
    library: &Library,
    mut diagnostics: Diagnostics,
) -> Result<(Project, Engine), Diagnostics> {
    let project = match &case.subject {
        Some(Subject::Blocks(blocks, period)) => {
            Project::from_blocks(blocks, *period, &mut diagnostics)
        }
        Some(Subject::Project(path)) if !diagnostics.has_errors() => {
            Project::load(&Bundle::read(folder.join(path))?, &mut diagnostics)
        }
        _ => return Err(diagnostics),
    };
    let engine = Engine::build(&project, library, &mut diagnostics);
    Ok((project, engine.ok_or(diagnostics)?))
}

fn play(case: &Case, project: &Project, mut engine: Engine) -> Result<(), (Span, String)> {
    let period_ns = engine.period().as_nanos() as i64;
    let mut wall_unix_ns = case.start_unix_ns;
    for (number, step) in (1..).zip(&case.steps) {
        let fail = |span, cause: String| (span, format!("step {number}: {cause}"));
        for signal in &step.set {
            set(&mut engine, signal).map_err(|cause| fail(signal.span, cause))?;
        }
        for scan in 0..step.scans {
            let utc_offset_s = project.utc_offset_s(wall_unix_ns);
            engine.scan(&Tick {
                periods: 1,
                wall_unix_ns,
                utc_offset_s,
                warm: step.warm && scan == 0,
            });
            wall_unix_ns = wall_unix_ns.saturating_add(period_ns);
            for event in engine.drain_events() {
                if let Event::BlockFault { block, message } = event {
                    return Err(fail(step.span, format!("block `{block}` faulted: {message}")));
                }
            }
        }
        let misses = step.expect.iter().filter_map(|signal| {
            Some((signal.span, expect(&engine, signal, case.tolerance).err()?))
        });
        let (spans, causes): (Vec<_>, Vec<_>) = misses.unzip();
        if let Some(span) = spans.first() {
            return Err(fail(*span, causes.join("; ")));
        }
    }
    Ok(())
}

fn set(engine: &mut Engine, signal: &Signal) -> Result<(), String> {
    let id = engine.resolve(&signal.name).map_err(|error| error.to_string())?;
    let value = signal.value.clone().unwrap_or_else(|| engine.read(id).value);
    let reading = Reading { value, quality: signal.quality.unwrap_or(Quality::Good) };
    engine.feed(&signal.name, reading).map(drop).map_err(|error| error.to_string())
}

fn expect(engine: &Engine, signal: &Signal, tolerance: f64) -> Result<(), String> {
    let name = &signal.name;
    let id = engine.resolve(name).map_err(|error| error.to_string())?;
    let (found, kind) = (engine.read(id), engine.layout().kind(id));
    if let Some(written) = &signal.value {
        let origin = if kind == Kind::Duration { Origin::Write } else { Origin::File };
        let wanted = coerce::coerce(written, kind, &Range::default(), origin)
            .map_err(|error| format!("`{name}` is {}; it {error}", found.value))?;
        let agrees = match (&found.value, &wanted) {
            (Value::Real(found), Value::Real(wanted)) => (found - wanted).abs() <= tolerance,
            (found, wanted) => found == wanted,
        };
        if !agrees {
            return Err(format!("`{name}` is {}, expected {wanted}", found.value));
        }
    }
    match signal.quality {
        Some(wanted) if wanted != found.quality => {
            Err(format!("`{name}` is {}, expected {wanted}", found.quality))
        }
        _ => Ok(()),
    }
}
