//! The family's cases and properties, and what cases cannot show: status, events and refusals.

mod platform;
mod refusals;

use bumpless_engine::{Engine, Library, cases, properties};
use bumpless_project::{Bundle, Diagnostics, Project};

const FOLDER: &str = env!("CARGO_MANIFEST_DIR");

fn library() -> Library {
    Library::new(&[bumpless_hc900::BLOCKS])
}

/// A project that scans every 250 ms, or its errors.
fn build(blocks: &str) -> Result<Engine, String> {
    let text = format!("{blocks}\n[tasks.main]\nperiod = \"250ms\"");
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("test", &text), &mut diagnostics);
    Engine::build(&project, &library(), &mut diagnostics).ok_or_else(|| diagnostics.to_string())
}

#[test]
fn every_type_of_the_manual_is_there() {
    assert_eq!(library().types().len(), 97);
}

#[test]
fn every_case_passes() {
    cases::assert_folder(format!("{FOLDER}/cases"), &library());
}

#[test]
fn every_type_keeps_the_properties() {
    properties::assert_library(&library());
}

#[test]
fn the_migrated_example_passes() {
    let file = format!("{FOLDER}/../../examples/migrated/hc900/tests.toml");
    let outcomes = cases::run_file(file.as_ref(), &library());
    assert!(!outcomes.is_empty());
    outcomes.iter().for_each(|outcome| assert_eq!(outcome.failure, None, "{outcome}"));
}
