use bumpless_engine::{Engine, Event, Reading, Sample, Scalar, Tick, Value};
use bumpless_project::{Bundle, Diagnostics, Project};

fn build(text: &str) -> Result<Engine, String> {
    let mut found = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("xenta.toml", text), &mut found);
    Engine::build(&project, &crate::library(), &mut found).ok_or_else(|| found.to_string())
}

fn text(value: &str) -> Reading {
    Reading::good(Value::Text(value.to_owned()))
}

fn scan(engine: &mut Engine, periods: u32) -> Vec<Event> {
    engine.scan(&Tick { periods, wall_unix_ns: 0, utc_offset_s: 0, warm: false });
    engine.drain_events().collect()
}

/// What `err` shows a scan after the statuses were fed.
fn word(engine: &mut Engine, fed: &[(&str, i64)], periods: u32) -> i64 {
    for (name, value) in fed {
        let index = engine.inputs().iter().position(|input| input.name == *name).expect(name);
        engine.set_input(index, Sample::good(Scalar::Int(*value)));
    }
    scan(engine, periods);
    scan(engine, 1);
    engine.sample(engine.resolve("err.out").unwrap()).value.to_int()
}

#[test]
fn the_status_word_follows_the_controller() {
    let mut engine = build(
        "devices.rack = { protocol = 'modbus-tcp', address = '127.0.0.1:1502' }
         blocks.err.type = 'menta.ERR'
         blocks.frost = { type = 'menta.ALARM', in = true }",
    )
    .unwrap();
    let [urgent, unseen, active] =
        ["system.alarms_priority_1", "system.alarms_unacknowledged", "system.alarms_active"];
    let calm = [(urgent, 0), (unseen, 0), (active, 0), ("system.overruns", 7), ("rack.online", 1)];
    assert_eq!(word(&mut engine, &calm, 1), 0, "the list counts, not the block");
    assert_eq!(word(&mut engine, &[(urgent, 1), (active, 2)], 1), 1024 + 16384);
    assert_eq!(word(&mut engine, &[(urgent, 0), (active, 0), (unseen, 1)], 1), 8192);
    assert_eq!(word(&mut engine, &[(unseen, 0), ("system.overruns", 8)], 1), 16);
    assert_eq!(word(&mut engine, &[("system.overruns", 0)], 1), 0, "a new master counts afresh");
    assert_eq!(word(&mut engine, &[], 3), 16);
    assert_eq!(word(&mut engine, &[("rack.online", 0)], 1), 2048);
    engine.force("frost.in", text("false")).unwrap();
    assert_eq!(word(&mut engine, &[("rack.online", 1)], 1), 4096);
}

#[test]
fn an_alarm_goes_to_the_list_and_a_notice_to_the_journal() {
    let project =
        "blocks.a = { type = 'menta.ALARM', priority = 3, text = 'On', reset_text = 'Off' }";
    let mut engine = build(project).unwrap();
    let mut after = |pin: &str, value: &str| {
        engine.write(pin, text(value)).unwrap();
        scan(&mut engine, 1)
    };
    let alarm = |active, priority, message: &str| Event::Alarm {
        key: "a".into(),
        active,
        priority,
        message: message.into(),
    };
    let line = |message: &str| Event::Journal { block: "a".into(), message: message.into() };
    assert_eq!(after("a.in", "true"), [alarm(true, 3, "On")]);
    assert_eq!(after("a.priority", "0"), []);
    assert_eq!(after("a.in", "false"), [alarm(false, 0, "Off"), line("Off")]);
    assert_eq!(after("a.in", "true"), [line("On")]);
    assert_eq!(after("a.in", "false"), [line("Off")]);
}

#[test]
fn mistakes_are_refused_by_name() {
    let mistakes = [
        ("AND', in3 = true", "no pin `in3`"),
        ("XPR', expr = 'A +'", "has a mistake at"),
        ("XPR', expr = 'A * Gain'", "no constant \"Gain\""),
        ("XPR', expr = 'A + a'", "both as a capital"),
        ("XPR', constants = [{ name = 'Kp' }, { name = 'Kp' }]", "\"Kp\" twice"),
        ("CURVE', points = [[0, 0], [2, 1], [1, 2]]", "pair 3 falls"),
        ("AI', curve = [[5, 0], [2, 1]]", "pair 2 falls"),
        ("VECTOR', values = [1]", "2 to 255"),
        ("SEQ', stages = 17", "1 to 16"),
        ("TSCH', week = [{ days = '08' }]", "row 1: \"08\" is not a list of days"),
        ("TSCH', week = [{ stop = '24:01' }]", "\"24:01\" is not a time"),
        ("TSCH', week = [{ stop = '8:00:30' }]", "whole minutes"),
        ("TSCH', holiday = [{ from = '*-02-30' }]", "\"*-02-30\" is not a date"),
        ("TPAI'", "must name a menta.AI"),
        ("TPAO', target = 'gone'", "there is no block `gone`"),
        ("TPDI', target = 'b'", "is a menta.TPDI"),
    ];
    for (keys, wanted) in mistakes {
        let error = build(&format!("blocks.b = {{ type = 'menta.{keys} }}")).err().expect(keys);
        assert!(error.contains(wanted), "{keys}: {error}");
    }
}

#[test]
fn a_write_cannot_break_a_formula() {
    let project = "blocks.b = { type = 'menta.XPR', expr = 'Kp', constants = [{ name = 'Kp' }] }";
    let mut engine = build(project).unwrap();
    assert!(engine.write("b.expr", text("A")).is_err());
    let error = engine.write("b.constants", text("[]")).unwrap_err().to_string();
    assert!(error.contains("no constant \"Kp\""), "{error}");
}

#[test]
fn probes_are_for_simulation_only() {
    let library = crate::library();
    let marked = library.types().iter().filter(|block_type| block_type.is_simulation_only);
    let mut names: Vec<_> = marked.map(|block_type| block_type.name).collect();
    names.sort_unstable();
    assert_eq!(names, ["menta.TPAI", "menta.TPAO", "menta.TPDI", "menta.TPDO"]);
}
