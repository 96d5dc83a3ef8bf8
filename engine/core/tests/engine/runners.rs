use crate::{blocks, library};
use bumpless_engine::{Library, cases, properties};

#[test]
fn sound_blocks_keep_the_properties_and_each_kind_of_fault_is_found() {
    properties::assert_library(&Library::new(&[blocks::BLOCKS]));
    let failures = properties::check_library(&Library::new(&[blocks::FAULTY]), 0..8);
    let wanted = ["asked to", "not finite", "gone another way", "names `m`"];
    assert_eq!(failures.len(), wanted.len(), "{failures:?}");
    for (failure, wanted) in failures.iter().zip(wanted) {
        assert!(failure.contains(wanted), "{failure}");
    }
}

#[test]
fn each_case_passes_or_fails_alone() {
    let folder = tempfile::tempdir().unwrap();
    let project = "timezone = 'Europe/Kyiv'
        inputs.x = {}
        outputs.y.from = 's.out'
        blocks = { c.type = 'clock', s = { type = 'sum', in1 = 'x', in2 = 1 } }";
    std::fs::write(folder.path().join("plant.toml"), project).unwrap();
    let text = "project = 'plant.toml'
        [[case]]
        start = 2026-07-01T08:00:00
        steps = [
          { set.x = 2, expect = { y = 3, c.hour = 11, c.summer = true, c.dt = '100ms' } },
          { set.x = { quality = 'bad' }, warm = true, expect = { y = { value = 3, quality = 'bad' }, c.warm = true } },
        ]
        [[case]]
        blocks.b.type = 'sun'
        steps = [{ expect.'b.out' = 0 }]
        [[case]]
        blocks.b = { type = 'sum', in1 = 1 }
        steps = [{}, { expect.'b.out' = 1.1 }]
        [[case]]
        steps = [{ expcet.y = 1 }]
        [[case]]
        steps = [{ scans = 2 }]
        [[case]]
        steps = [{ expect = { c.summer = false, c.hour = 2, y = { quality = 'good' } } }]";
    let path = folder.path().join("cases.toml");
    std::fs::write(&path, text).unwrap();
    let outcomes = cases::run_file(&path, &library());
    let wanted = [
        "case 1: passed",
        "did you mean `sum`?",
        "cases.toml:13: case 3: step 2: `b.out` is 1, expected 1.1",
        "did you mean `expect`?",
        "expects nothing",
        "step 1: `y` is bad, expected good",
    ];
    assert_eq!(outcomes.len(), wanted.len(), "{outcomes:?}");
    for (outcome, wanted) in outcomes.iter().zip(wanted) {
        assert!(outcome.to_string().contains(wanted), "{outcome}");
    }
    assert!(cases::run_file(&folder.path().join("none.toml"), &library())[0].failure.is_some());
}
