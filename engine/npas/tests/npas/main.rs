//! The family's cases and properties, and what cases cannot show: events, refusals and missed scans.

use bumpless_engine::{Engine, Event, Library, Reading, Tick, Value, cases, properties};
use bumpless_project::{Bundle, Diagnostics, Project};
use std::path::Path;

fn library() -> Library {
    Library::new(&[bumpless_npas::BLOCKS])
}

fn build(type_name: &str, settings: &str) -> Result<Engine, String> {
    let text =
        format!("tasks.main.period = '1s'\n[blocks.b]\ntype = 'npas.{type_name}'\n{settings}");
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("project.toml", &text), &mut diagnostics);
    Engine::build(&project, &library(), &mut diagnostics).ok_or_else(|| diagnostics.to_string())
}

fn scan_with(engine: &mut Engine, input: Value, periods: u32) -> Vec<Event> {
    engine.write("b.in", Reading::good(input)).unwrap();
    engine.scan(&Tick { periods, wall_unix_ns: 0, utc_offset_s: 0, warm: false });
    engine.drain_events().collect()
}

#[test]
fn has_all_the_types_of_the_manual_and_each_says_what_is_chosen() {
    assert_eq!(library().types().iter().filter(|found| !found.chosen.is_empty()).count(), 70);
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
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/migrated/npas");
    for outcome in cases::run_file(&folder.join("tests.toml"), &library()) {
        assert_eq!(outcome.failure, None, "{outcome}");
    }
}

#[test]
fn messages_reach_the_alarm_list_and_the_journal() {
    let alarm =
        |active| Event::Alarm { key: "b".into(), active, priority: 2, message: "Hot".into() };
    let line = Event::Journal { block: "b".into(), message: "Hot".into() };
    for (type_name, on_rise, on_fall) in [
        ("PAS_MSG_UPRCALM", vec![alarm(true)], vec![alarm(false)]),
        ("PAS_MSG_USRALM", vec![alarm(true), alarm(false)], vec![]),
        ("PAS_MSG_USREVT", vec![line], vec![]),
    ] {
        let mut engine = build(type_name, "text = 'Hot'").unwrap();
        let events = [true, true, false].map(|on| scan_with(&mut engine, Value::Bool(on), 1));
        assert_eq!(events, [on_rise, vec![], on_fall], "{type_name}");
    }
}

#[test]
fn a_dead_time_stays_true_over_missed_scans() {
    let mut engine = build("DLAY", "delay = '4s'").unwrap();
    let outputs = [(0.0, 1), (7.0, 1), (7.0, 3), (7.0, 1)].map(|(input, periods)| {
        scan_with(&mut engine, Value::Real(input), periods);
        engine.sample(engine.resolve("b.out").unwrap()).value.to_real()
    });
    assert_eq!(outputs, [0.0, 0.0, 0.0, 7.0]);
}

#[test]
fn settings_that_make_no_sense_are_refused() {
    for (type_name, settings, cause) in [
        ("PID", "pb = 0", "above 0"),
        ("PI_HLD", "sh = 0", "must differ from `sl`"),
        ("ONOFF", "ml = 101", "must not be below `ml`"),
        ("RATIO", "svl = 2\nsvh = 1", "must not be below `svl`"),
        ("VELLIM", "dmvm = -1", "0 or more"),
        ("AS_L", "count = 1", "2 to 3"),
        ("AI_PULS_CI", "window = 61", "1 to 60"),
        ("PG_L30", "points = [{}]", "at least two rows"),
        ("PG_L30", "points = [{ time = '1s' }, { time = '2s' }]", "begin at the time 0s"),
        ("PG_L30", "points = [{}, { time = '2s' }, { time = '2s' }]", "row 3 is no later"),
        ("FUNC_VAR", "x = [1, 1]", "must rise"),
        ("FUNC_VAR", "y = [1, 2, 3]", "as many items as `x`"),
        ("SW_31", "in4 = 1", "in4"),
        ("SO_1", "tsw = true", "no pin `tsw`"),
    ] {
        let errors = build(type_name, settings).err().unwrap_or_default();
        assert!(errors.contains(cause), "{type_name} with {settings}: {errors}");
    }
}
