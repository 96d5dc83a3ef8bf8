mod closed_loops;
mod events;
mod refusals;
mod rig;

use bumpless_engine::{cases, properties};
use rig::library;
use std::{fs, path::Path};

fn here() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn cases_pass() {
    cases::assert_folder(here().join("cases"), &library());
}

#[test]
fn the_examples_pass_their_tests() {
    for example in ["tank", "boiler-drum", "pump-station", "air-handler"] {
        let path = here().join("../../examples").join(example).join("tests.toml");
        let outcomes = cases::run_file(&path, &library());
        let failures = outcomes.iter().filter(|outcome| outcome.failure.is_some());
        let failures: Vec<_> = failures.map(ToString::to_string).collect();
        assert!(!outcomes.is_empty() && failures.is_empty(), "{}", failures.join("\n"));
    }
}

#[test]
fn every_type_has_a_case() {
    let files = fs::read_dir(here().join("cases")).unwrap();
    let text: String = files.flat_map(|file| fs::read_to_string(file.unwrap().path())).collect();
    for block_type in library().types() {
        assert!(text.contains(&format!("type = \"{}\"", block_type.name)), "{}", block_type.name);
    }
}

#[test]
fn every_type_has_the_engines_properties() {
    properties::assert_library(&library());
}
