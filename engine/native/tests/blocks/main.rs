use bumpless_engine::{Library, cases, properties};

fn library() -> Library {
    Library::new(&[bumpless_native::BLOCKS])
}

#[test]
fn every_case_passes() {
    cases::assert_folder(concat!(env!("CARGO_MANIFEST_DIR"), "/cases"), &library());
}

#[test]
fn every_type_keeps_the_properties() {
    properties::assert_library(&library());
}
