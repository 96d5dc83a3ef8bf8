//! What holds for the library as a whole. Each family tests its own types.

mod hashes;
mod reference;

use bumpless_engine::{Engine, Event, Tick};
use bumpless_library::{library, testing::every_type_project};
use bumpless_project::{Bundle, Diagnostics, Project};
use std::{collections::BTreeSet, fs, path::Path};

/// Whether stored files are to be rewritten, before they are compared.
fn is_blessing() -> bool {
    std::env::var_os("BUMPLESS_BLESS").is_some_and(|bless| bless == "1")
}

#[test]
fn no_two_types_have_one_name() {
    let library = library();
    let names: BTreeSet<_> =
        library.types().iter().map(|found| found.name.to_lowercase()).collect();
    assert_eq!(names.len(), library.types().len());
}

#[test]
fn the_reference_is_current() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/blocks");
    for (file, text) in reference::pages(&library()) {
        let path = folder.join(&file);
        if is_blessing() {
            fs::create_dir_all(&folder).unwrap();
            fs::write(&path, &text).unwrap();
        }
        let is_current = fs::read_to_string(path).is_ok_and(|kept| kept.lines().eq(text.lines()));
        assert!(is_current, "docs/blocks/{file} is out of date; run {}", reference::REWRITE);
    }
}

#[test]
fn a_project_with_every_type_carries_on_from_a_snapshot() {
    let (text, library) = (every_type_project("100ms", "127.0.0.1:1502"), library());
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("every-type.toml", &text), &mut diagnostics);
    let mut master = Engine::build(&project, &library, &mut diagnostics)
        .unwrap_or_else(|| panic!("{diagnostics}"));
    let held: BTreeSet<_> = project.blocks.iter().map(|block| block.type_name.as_str()).collect();
    for found in library.types() {
        assert_eq!(held.contains(found.name), !found.is_simulation_only, "{}", found.name);
    }
    assert!(!text.contains("/dev/"), "it names a serial port");

    let mut standby = Engine::new(master.layout().clone());
    for scan in 0..60 {
        if scan % 25 == 10 {
            standby.restore(&master.save()).unwrap();
        }
        let tick =
            Tick { periods: 1, wall_unix_ns: scan * 100_000_000, utc_offset_s: 0, warm: false };
        master.scan(&tick);
        standby.scan(&tick);
        assert_eq!(master.hash(), standby.hash(), "scan {scan}");
        let disturbs =
            |event: &Event| matches!(event, Event::BlockFault { .. } | Event::Switchover { .. });
        assert_eq!(master.drain_events().find(disturbs), None);
    }
}
