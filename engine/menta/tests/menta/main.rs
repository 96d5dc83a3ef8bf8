//! The family's cases and properties, and what cases cannot show: status, events and refusals.

mod platform;

use bumpless_engine::{Library, cases, properties};

const HERE: &str = env!("CARGO_MANIFEST_DIR");

fn library() -> Library {
    Library::new(&[bumpless_menta::BLOCKS])
}

#[test]
fn all_84_types_have_the_properties_of_every_block() {
    assert_eq!(library().types().len(), 84);
    properties::assert_library(&library());
}

#[test]
fn passes_its_cases() {
    cases::assert_folder(format!("{HERE}/cases"), &library());
}

#[test]
fn the_air_handler_passes_its_tests() {
    let file = format!("{HERE}/../../examples/migrated/menta/tests.toml");
    let outcomes = cases::run_file(file.as_ref(), &library());
    assert!(outcomes.len() > 1, "{}", outcomes[0]);
    outcomes.iter().for_each(|outcome| assert!(outcome.failure.is_none(), "{outcome}"));
}
