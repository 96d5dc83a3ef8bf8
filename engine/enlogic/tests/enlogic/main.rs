//! The family's cases and properties, and what cases cannot show: status, events and refusals.

mod platform;

use bumpless_engine::{Library, cases, properties};
use std::path::Path;

fn library() -> Library {
    Library::new(&[bumpless_enlogic::BLOCKS])
}

#[test]
fn has_all_the_types_of_the_manual() {
    assert_eq!(library().types().len(), 81);
}

#[test]
fn passes_its_cases() {
    cases::assert_folder(concat!(env!("CARGO_MANIFEST_DIR"), "/cases"), &library());
}

#[test]
fn has_the_properties_of_every_block() {
    properties::assert_library(&library());
}

#[test]
fn the_migrated_example_passes_its_tests() {
    let tests =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/migrated/enlogic/tests.toml");
    for outcome in cases::run_file(&tests, &library()) {
        assert_eq!(outcome.failure, None, "{outcome}");
    }
}
