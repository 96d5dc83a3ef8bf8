//! The family's cases and properties, and what cases cannot show: events, cells and refusals.

mod platform;

use bumpless_engine::{Library, cases, properties};
use std::path::PathBuf;

fn library() -> Library {
    Library::new(&[bumpless_k1::BLOCKS])
}

fn beside(path: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), path].iter().collect()
}

#[test]
fn passes_its_cases() {
    cases::assert_folder(beside("cases"), &library());
}

#[test]
fn the_kiln_passes_its_tests() {
    let outcomes = cases::run_file(&beside("../../examples/migrated/k1/tests.toml"), &library());
    let failed: Vec<_> = outcomes.iter().filter(|outcome| outcome.failure.is_some()).collect();
    assert!(failed.is_empty(), "{}", failed[0]);
    assert_eq!(outcomes.len(), 4);
}

#[test]
fn all_69_types_have_the_properties_of_every_block() {
    assert_eq!(library().types().len(), 69);
    properties::assert_library(&library());
}
