use crate::{blocks, faults, load_all, valid};
use bumpless_project::{Diagnostics, Kind, Reader, Table, closest};
use std::time::Duration;

pub const TANK: &str = r#"name = "tank"
timezone = "Europe/Kyiv"
constants = { limits = [0, "$top"], top = 100 }
tasks.slow.period = "1s"
tasks.fast.period = "10ms"
devices.rack = { protocol = "modbus-tcp" }
[inputs]
level = { device = "rack", register = "input:0", format = "u16", raw = [0, 1], range = "$limits" }
count = { device = "rack", register = "input:1", format = "U32" }
running = { device = "rack", register = "Coil:0" }
tripped = { device = "rack", register = "input:2", bit = 3 }
mode = { peer = "boiler", signal = "mode.out", type = "int" }
simulated = { units = "bar" }
[blocks.z]
type = "pid"
task = "fast"
sp = "$top"
[blocks.a]
type = "note"
text = "$$top"
[outputs.valve]
from = "z.out"
"#;

#[test]
fn reads_a_project_in_file_order() {
    let project = valid(&[("p.toml", TANK)]);
    assert_eq!(blocks(&project), ["z: pid sp=100", "a: note text=$top"]);
    let periods: Vec<_> = project.blocks.iter().map(|b| project.tasks[b.task].period).collect();
    assert_eq!(periods, [Duration::from_millis(10), Duration::from_secs(1)]);
    let kinds: Vec<_> = project.inputs.iter().map(|point| point.kind).collect();
    assert_eq!(kinds, [Kind::Real, Kind::Int, Kind::Bool, Kind::Bool, Kind::Int, Kind::Real]);
    assert_eq!(project.inputs[0].table.get("range").unwrap().to_value().to_string(), "[0, 100]");
    assert_eq!(project.settings.warm_start_after, Duration::from_secs(1));
    let (january_ns, july_ns) = (1_767_571_200_000_000_000, 1_783_209_600_000_000_000);
    assert_eq!([january_ns, july_ns].map(|ns| project.utc_offset_s(ns)), [7200, 10800]);
}

#[test]
fn reports_every_fault_with_its_line_and_mend() {
    let text = r#"timezone = "Europe/Kyev"
[tasks.main]
perod = "1s"
[devices.rack]
[inputs]
a = { device = "rak" }
b = { devcie = "rack", register = "input:0" }
"c.d" = {}
[outputs.a]
[blocks]
x = { task = "mian", type = "add", in1 = "$nothing" }
y = 5
[constants]
loop = ["$loop"]
"#;
    let found = faults(&[("p.toml", text)]);
    let expected = [
        "p.toml:1 a project: there is no time zone `Europe/Kyev` | did you mean `Europe/K",
        "p.toml:3 task `main` has no key `perod` | did you mean `period`?",
        "p.toml:6 point `a`: there is no device `rak` | did you mean `rack`?",
        "p.toml:7 point `b` has no key `devcie` | did you mean `device`?",
        "p.toml:8 `c.d` cannot name",
        "p.toml:9 point `a` needs `from`",
        "p.toml:9 `a` names both an input and an output | rename it, or the input at p.toml:6",
        "p.toml:11 block `x`: there is no task `mian` | did you mean `main`?",
        "p.toml:11 there is no constant `nothing`",
        "p.toml:12 block `y` must be a table, not 5",
        "p.toml:14 the constant `loop` depends on itself",
    ];
    assert_eq!(found.len(), expected.len(), "{found:#?}");
    for (found, expected) in found.iter().zip(expected) {
        assert!(found.starts_with(expected), "{found}");
    }
}

#[test]
fn syntax_errors_come_all_at_once_with_the_usual_mends() {
    let text = "[blocks.a]\ntype = \"pid\"\nti = 30s\nkp = 2,5\nauto = True\nnote = “x”\n";
    let found = faults(&[("p.toml", text)]);
    let mends = ["in quotes", "decimal point", "lower case", "straight quotes"];
    assert_eq!(found.len(), mends.len(), "{found:#?}");
    for (index, mend) in mends.iter().enumerate() {
        assert!(found[index].starts_with(&format!("p.toml:{} ", index + 3)), "{found:#?}");
        assert!(found[index].contains(mend), "{found:#?}");
    }
}

#[test]
fn one_slip_is_one_error() {
    let pasted = "[blocks.a]\ntype = 'x'\n[blocks.a]\ntype = 'x'\n";
    assert_eq!(
        faults(&[("p.toml", pasted)]),
        ["p.toml:3 `a` is defined twice | rename or remove one"]
    );
    assert_eq!(faults(&[("p.toml", "timezone = \"Eur\n")]).len(), 1);
    assert!(faults(&[("p.toml", "# cut short")])[0].contains("the project is empty"));
}

#[test]
fn prints_an_excerpt_and_serialises() {
    let (_, diagnostics) =
        load_all(&[("p.toml", "name = \"бак\"\nsettings = { warm_start_after = 5 }")]);
    let report = diagnostics.to_string();
    let excerpt =
        "  2 | settings = { warm_start_after = 5 }\n    |                                 ^";
    assert!(report.contains("--> p.toml:2:33") && report.ends_with(excerpt), "{report}");
    let json = serde_json::to_value(&diagnostics).unwrap();
    assert_eq!((&json[0]["severity"], &json[0]["line"]), (&"error".into(), &2.into()));
}

#[test]
fn a_report_is_bounded_and_cannot_steer_the_terminal() {
    let keys: String = (0..2000).map(|n| format!("\"\\u001b[2J{n}\" = 1\n")).collect();
    let (_, diagnostics) = load_all(&[("p.toml", &keys)]);
    let report = diagnostics.to_string();
    assert_eq!(diagnostics.error_count(), 2000);
    assert!(report.ends_with("and 1500 more") && !report.contains('\u{1b}'));
}

#[test]
fn the_reader_checks_types_words_and_ranges() {
    let mut diagnostics = Diagnostics::new();
    let text = "order = 'CDAB'\nunit = 300\nat = 2026-01-05T08:00:00\nlist = ['a', 1]\nbig = inf";
    let table = Table::parse("t.toml", text, &mut diagnostics);
    let mut reader = Reader::new(&table, "it", &mut diagnostics);
    assert_eq!(reader.word("order", &[("abcd", 0), ("cdab", 1)]), Some(1));
    assert_eq!(reader.within("unit", 0..=247u8), None);
    assert_eq!(reader.optional::<jiff::Timestamp>("at").unwrap().as_second(), 1_767_600_000);
    assert_eq!(reader.optional::<Vec<&str>>("list"), None);
    assert_eq!(reader.required::<u16>("port"), None);
    reader.finish();
    let messages: Vec<_> = diagnostics.iter().map(|fault| fault.message.as_str()).collect();
    let expected = [
        "it needs `port`",
        "it: `unit` must be a number from 0 to 247, not 300",
        "it: `list` must be a list in which item 2 is text in quotes, not a list",
        "a number must be finite",
    ];
    assert_eq!(messages, expected);
}

#[test]
fn suggests_only_what_is_close() {
    let names: Vec<_> = (0..100_000).map(|n| format!("pump_{n}")).collect();
    assert_eq!(closest("pmup_73519", &names).unwrap(), "pump_73519");
    assert_eq!(closest("УРОВЕНЬ", ["напор", "уровень"]), Some("уровень"));
    assert_eq!(closest("x", ["y", "level"]), None);
}

#[test]
fn refuses_what_nests_or_grows_without_bound() {
    let key = ["a"; 70].join(".");
    for text in [
        format!("a = {}", "[".repeat(100_000)),
        format!("{} = 1", ["a"; 100_000].join(".")),
        format!("a = {}1{}", format!("{{ {key} = ").repeat(75), "}".repeat(75)),
    ] {
        assert!(load_all(&[("p.toml", &text)]).1.has_errors());
    }
    let mut text = format!("[constants]\nc0 = '{}'\n", "x".repeat(100_000));
    text.extend((1..30).map(|n| format!("c{n} = ['$c{0}', '$c{0}', '$c{0}']\n", n - 1)));
    assert!(faults(&[("p.toml", &text)])[0].contains("expand to more than 256 MiB"));
}
