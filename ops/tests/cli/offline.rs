//! The commands that need no cluster.

use crate::harness::{Outcome, run};
use serde_json::{Value as Json, json};
use std::{collections::BTreeSet, fs};
use tempfile::TempDir;

const SUM: &str = r#"tasks.main.period = "100ms"
devices.rack = { protocol = "modbus-tcp", address = "127.0.0.1:1502" }
inputs.level = { device = "rack", register = "input:0", format = "f32" }
blocks.sum = { type = "add", in1 = "level", in2 = 0 }
outputs.total.from = "sum.out"
"#;

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

fn simulate(table: &str, flags: &str) -> Outcome {
    let folder = folder(&[("p.toml", SUM), ("in.csv", table)]);
    run(folder.path(), &format!("simulate p.toml --inputs in.csv {flags}"))
}

#[test]
fn a_new_project_checks_passes_its_tests_and_draws() {
    let folder = folder(&[]);
    let dir = folder.path();
    let advice = run(dir, "new бак").ok();
    let commands = advice.lines().filter_map(|line| line.trim().strip_prefix("bumpless "));
    let printed: Vec<_> = commands.map(|words| run(dir, words).ok()).collect();
    assert_eq!(printed[0], "бак is valid: 1 task, 2 blocks, 0 inputs, 1 output\n");
    assert_eq!(printed[1], "2 passed, 0 failed\n");
    assert_eq!(run(dir, "test бак").ok(), printed[1]);
    assert_eq!(printed[2].lines().count(), 3002);
    assert!(fs::read_to_string(dir.join("trend.svg")).unwrap().contains(">tank.out<"));
    run(dir, "new бак").fails(1, "exists already");
}

#[test]
fn check_reports_the_faults_of_every_stage_at_once() {
    let faulty = SUM.replace("input:0", "30001").replace("\"level\"", "\"levle\"")
        + "settings.warm_start = '1s'\nexports.reed = []\n";
    let folder = folder(&[("p.toml", &faulty)]);
    let outcome = run(folder.path(), "check p.toml --json");
    let report: Json = serde_json::from_str(&outcome.out).unwrap();
    let lines: Vec<_> =
        report["diagnostics"].as_array().unwrap().iter().map(|d| &d["line"]).collect();
    assert_eq!(lines, [3, 4, 6, 7], "{}", outcome.err);
    assert_eq!(report["valid"], false);
    outcome.fails(1, "did you mean `level`?");
    run(folder.path(), "check absent.toml").fails(1, "cannot read absent.toml");
    run(folder.path(), "check").fails(2, "PROJECT");
}

#[test]
fn a_broken_case_or_file_fails_alone() {
    let case = |name, kind, sum| {
        format!(
            "[[case]]\nname = '{name}'\nblocks.b = {{ type = '{kind}', in1 = 1, in2 = 2 }}\n\
             steps = [{{ expect = {{ 'b.out' = {sum} }} }}]\n"
        )
    };
    let cases =
        case("right", "add", 3) + &case("unbuilt", "nonesuch", 3) + &case("wrong", "add", 4);
    let folder = folder(&[("t.toml", &cases)]);
    let outcome = run(folder.path(), "test t.toml absent.toml");
    let lines: Vec<_> = outcome.out.lines().collect();
    assert_eq!(lines[1], "t.toml:12: wrong: step 1: `b.out` is 3, expected 4");
    assert_eq!((lines.len(), lines[3], outcome.code), (4, "1 passed, 3 failed", Some(1)));
    let report: Json = serde_json::from_str(&run(folder.path(), "test t.toml --json").out).unwrap();
    assert_eq!((&report["passed"], &report["cases"][2]["name"]), (&json!(1), &json!("wrong")));
}

#[test]
fn an_input_table_gives_the_same_run_however_it_was_saved() {
    let expected = "time,total\n0,1.5\n0.1,1.5\n0.2,11.5\n0.3,1010\n0.4,1010\n";
    for table in [
        "time,level,sum.in2\n0,1.5,\n0.15,,10\n0.30000000000000004,1000,\n",
        "\u{feff}Step test;;\r\n\r\nSum.In2;Time (ms);LEVEL [m]\r\n0;0;1,5\r\n10;150;1,5\r\n;300;1.000\r\n;;\r\n",
        "time\tlevel\tsum.in2\n0:00:00\t1.5\n150ms\t\t10\n0:00:00.3\t\"1,000.0\"\n",
    ] {
        assert_eq!(simulate(table, "--for 400ms").ok(), expected, "{table}");
    }
}

#[test]
fn quality_goes_in_and_comes_out() {
    let table = "time,level,level:quality\n0,2,\n1,,BAD\n";
    let printed = simulate(table, "--for 1.5s --every 1s --quality --record level --json").json();
    let rows = json!([[0, 2.0, "good"], [1, 2.0, "bad"]]);
    assert_eq!(printed, json!({ "columns": ["time", "level", "level:quality"], "rows": rows }));
    assert!(simulate("time,sum.in2\n", "--for 1s").err.contains("feeds them: level"));
}

#[test]
fn a_faulty_input_table_is_refused_before_any_row_is_printed() {
    for (table, cause) in [
        ("time,levle\n0,1", "did you mean `level`?"),
        ("time,sum.in1\n0,1", "is wired"),
        ("time,level,LEVEL\n0,1,2", "two columns for `level`"),
        ("time,level\n0,1\n900,high", "in.csv:3:5"),
        ("time,level\n0,NaN", "must be finite"),
        ("time,level\n5,1\n4,1", "earlier than the row above"),
        ("time,level\n-1,1", "no time from the start"),
        ("time;level\n0;1,250", "may mean 1250 or 1.25"),
        ("level\n1", "column `time`"),
    ] {
        let outcome = simulate(table, "--for 1s");
        assert_eq!(outcome.out, "");
        outcome.fails(1, cause);
    }
    simulate("time\n", "--for 1s --record sum.otu").fails(1, "did you mean `out`?");
    simulate("time\n", "--for 10").fails(2, "not a duration");
}

#[test]
fn a_composite_is_fed_and_read_by_its_own_pins() {
    let project = r#"[composites.double]
inputs.in = 0
outputs.out = "sum.out"
blocks.sum = { type = "add", in1 = "$in", in2 = "$in" }
[blocks]
second = { type = "double", in = "first.out" }
first.type = "double"
"#;
    let folder = folder(&[("p.toml", project), ("in.csv", "time,first.in\n0,3")]);
    let words = "simulate p.toml --for 0s --inputs in.csv --record first.in,second.out";
    assert_eq!(run(folder.path(), words).ok(), "time,first.in,second.out\n0,3,12\n");
}

#[test]
fn blocks_and_the_schema_cover_the_whole_library() {
    let folder = folder(&[]);
    let dir = folder.path();
    let (listed, schema) = (run(dir, "blocks --json").json(), run(dir, "schema").json());
    let rules = schema["definitions"]["block"]["allOf"].as_array().unwrap();
    let library = bumpless_library::library();
    assert_eq!(rules.len(), library.types().len());
    for (index, block_type) in library.types().iter().enumerate() {
        assert_eq!(listed[index]["type"], block_type.name);
        assert_eq!(rules[index]["if"]["properties"]["type"]["const"], block_type.name);
        for pin in block_type.pins() {
            let offered = &rules[index]["then"]["properties"][pin.numbered(1)];
            assert_eq!(
                offered.is_object(),
                pin.role.is_setting(),
                "{} {}",
                block_type.name,
                pin.name
            );
        }
    }
    let pid = run(dir, "blocks PID").ok();
    assert!(pid.contains("\nkp ") && pid.contains(" -1e30 "), "{pid}");
    run(dir, "blocks pidd").fails(1, "did you mean `pid`?");
}

/// `check` lists a table's keys when it meets an unknown one, which keeps the schema's lists current.
#[test]
fn the_schema_has_exactly_the_keys_that_check_accepts() {
    let project = "qqqqqq = 1
settings.qqqqqq = 1
tasks.t = { period = '1s', qqqqqq = 1 }
exports.qqqqqq = 1
peers.p.qqqqqq = 1
devices.d = { protocol = 'modbus-tcp', address = '127.0.0.1:1502' }
devices.e = { protocol = 'modbus-tcp', address = '127.0.0.1:1503', qqqqqq = 1 }
inputs.i = { device = 'd', register = 'input:0', qqqqqq = 1 }
inputs.j = { peer = 'p', signal = 's', qqqqqq = 1 }
outputs.o = { from = 'i', device = 'd', register = 'holding:0', qqqqqq = 1 }";
    let folder = folder(&[("p.toml", project)]);
    let report: Json =
        serde_json::from_str(&run(folder.path(), "check p.toml --json").out).unwrap();
    let schema = run(folder.path(), "schema").json();
    for (place, lines) in [
        ("", 1..=1),
        ("/properties/settings", 2..=2),
        ("/properties/tasks/additionalProperties", 3..=3),
        ("/properties/exports", 4..=4),
        ("/properties/peers/additionalProperties", 5..=5),
        ("/definitions/device", 7..=7),
        ("/definitions/point", 8..=10),
    ] {
        let faults = report["diagnostics"].as_array().unwrap().iter();
        let here =
            faults.filter(|fault| fault["line"].as_u64().is_some_and(|line| lines.contains(&line)));
        let lists = here.filter_map(|fault| fault["help"].as_str()?.strip_prefix("its keys are "));
        let accepted: BTreeSet<_> = lists.flat_map(|list| list.split(", ")).collect();
        let offered = schema.pointer(place).unwrap()["properties"].as_object().unwrap();
        assert_eq!(accepted, offered.keys().map(String::as_str).collect(), "{place}");
    }
}
