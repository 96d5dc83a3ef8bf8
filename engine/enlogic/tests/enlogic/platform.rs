use bumpless_engine::{Engine, Event, InputSource, Quality, Reading, Sample, Scalar, Tick, Value};
use bumpless_project::{Bundle, Diagnostics, Project};

const DEVICES: &str = r#"
[devices.rack]
protocol = "modbus-tcp"
address = "127.0.0.5:1502"
[devices.meter]
protocol = "modbus-rtu"
address = "/dev/ttyS3"
baud = 9600
parity = "even"
poll = "2s"
[inputs.energy]
device = "meter"
register = "input:0"
format = "f32"
"#;

fn build(block: &str) -> Result<Engine, String> {
    let mut diagnostics = Diagnostics::new();
    let text = format!("{DEVICES}[blocks.b]\n{block}");
    let project = Project::load(&Bundle::from_text("plant.toml", &text), &mut diagnostics);
    Engine::build(&project, &crate::library(), &mut diagnostics)
        .ok_or_else(|| diagnostics.to_string())
}

fn scan(engine: &mut Engine) -> Vec<Event> {
    engine.scan(&Tick { periods: 1, wall_unix_ns: 0, utc_offset_s: 0, warm: false });
    engine.drain_events().collect()
}

fn write(engine: &mut Engine, pin: &str, value: Value) {
    engine.write(pin, Reading::good(value)).unwrap();
}

/// One scan of a block with these statuses fed. An expectation of `None` means 0 and bad.
#[track_caller]
fn assert_reports(block: &str, fed: &[(&str, f64)], expected: &[(&str, Option<f64>)]) {
    let mut engine = build(block).unwrap();
    for (name, value) in fed {
        let source = InputSource::Status((*name).to_owned());
        let index = engine.inputs().iter().position(|input| input.source == source).expect(name);
        engine.set_input(index, Sample::good(Scalar::Real(*value)));
    }
    scan(&mut engine);
    for (pin, figure) in expected {
        let Reading { value, quality } = engine.read(engine.resolve(&format!("b.{pin}")).unwrap());
        let found = (value.to_scalar().unwrap().to_real(), quality);
        assert_eq!(found, figure.map_or((0.0, Quality::Bad), |x| (x, Quality::Good)), "{pin}");
    }
}

#[test]
fn the_controller_and_its_task_are_reported() {
    assert_reports(
        "type = 'enlogic.SYSTEM_INFO'",
        &[("system.memory_free_bytes", 4096.0)],
        &[
            ("values", Some(1.0)),
            ("real_values", Some(1.0)),
            ("tasks", Some(3.0)),
            ("modbus_tasks", Some(2.0)),
            ("free_ram_kb", Some(4.0)),
            ("cpu_percent", None),
        ],
    );
    let fed = [("system.scan_time_s", 0.25)];
    assert_reports("type = 'enlogic.TASK_INFO'", &fed, &[("last_cycle_ms", Some(250.0))]);
}

#[test]
fn a_device_is_reported_by_its_place() {
    let fed = [("meter.requests", 40.0), ("rack.requests", 7.0)];
    assert_reports(
        "type = 'enlogic.POLL_TASK_INFO'\nindex = 1",
        &fed,
        &[
            ("port", Some(3.0)),
            ("baud", Some(9600.0)),
            ("parity", Some(2.0)),
            ("stop_bits", None),
            ("protocol", Some(1.0)),
            ("cycles", Some(40.0)),
            ("values", Some(1.0)),
            ("period_ms", Some(2000.0)),
        ],
    );
    assert_reports(
        "type = 'enlogic.POLL_TASK_INFO'\nindex = 2",
        &fed,
        &[("modules", None), ("cycles", None)],
    );
}

#[test]
fn a_host_is_watched_through_its_device() {
    let ping = |more: &str| format!("type = 'enlogic.PING'\nip_a = 127\n{more}");
    let fed = [
        ("rack.online", 1.0),
        ("rack.requests", 10.0),
        ("rack.errors", 3.0),
        ("rack.exceptions", 1.0),
        ("rack.response_s", 0.5),
    ];
    let answered = [("online", Some(1.0)), ("received", Some(8.0)), ("delay_ms", Some(500.0))];
    assert_reports(&ping("ip_d = 5"), &fed, &answered);
    assert_reports(&ping("ip_d = 5\ntimeout_ms = 100"), &fed, &[("online", Some(0.0))]);
    assert_reports(&ping("ip_d = 6"), &fed, &[("online", None), ("sent", None)]);
    assert_reports("type = 'enlogic.PING'", &fed, &[("online", Some(0.0)), ("sent", Some(0.0))]);
}

#[test]
fn storage_is_reported() {
    let fed = [("system.disk_ok", 1.0), ("system.disk_free_bytes", 512.0)];
    let in_use = [("state", Some(3.0)), ("free_bytes", Some(512.0)), ("first_record", None)];
    assert_reports("type = 'enlogic.FLASH_INFO'", &fed, &in_use);
    assert_reports("type = 'enlogic.FLASH_INFO'\nindex = 1", &fed, &[("state", None)]);
    assert_reports(
        "type = 'enlogic.ARCHIVE_INFO'",
        &[
            ("system.history_ok", 0.0),
            ("system.history_samples", 8.0),
            ("system.history_dropped", 2.0),
        ],
        &[("failed", Some(1.0)), ("points_read", Some(10.0)), ("points_written", Some(8.0))],
    );
}

#[test]
fn a_restart_is_a_switchover_but_not_in_the_first_scan() {
    let mut engine = build("type = 'enlogic.SYSTEM_INFO'\nrestart = true").unwrap();
    assert_eq!(scan(&mut engine), []);
    for (restart, events) in [(true, 0), (false, 0), (true, 1)] {
        write(&mut engine, "b.restart", Value::Bool(restart));
        let asked = scan(&mut engine).into_iter().filter(|e| matches!(e, Event::Switchover { .. }));
        assert_eq!(asked.count(), events);
    }
}

#[test]
fn a_call_out_and_a_script_fault_are_journalled_once() {
    for (block, message) in [
        (
            "type = 'enlogic.DIAL_OUT'\nnumbers = ['5550100']\npins = ['energy']\nevent_id = 7\non_rise = true",
            "call-out for event 7, energy = 0 (bad)",
        ),
        (
            "type = 'enlogic.SCRIPT'\nsource = 'begin Sqrt(-1) end.'",
            "the script stopped: a calculation has no finite result",
        ),
    ] {
        let mut engine = build(block).unwrap();
        assert_eq!(
            scan(&mut engine),
            [Event::Journal { block: "b".into(), message: message.into() }]
        );
        assert_eq!(scan(&mut engine), []);
    }
}

#[test]
fn a_faulty_script_is_refused_with_its_cause() {
    let other = |name| {
        format!(
            "[blocks.{name}]\ntype = 'enlogic.SCRIPT'\nsource = 'begin end.'\noutputs = ['y: int @1']\n"
        )
    };
    let ambiguous =
        format!("source = 'begin WriteIntegerAddr(1, 0) end.'\n{}{}", other("c"), other("d"));
    for (settings, cause) in [
        ("source = 'begin x := 1 end.'", "line 1, column 7: `x` is not known"),
        ("inputs = ['x']", "not of the form `NAME: TYPE`"),
        ("inputs = ['x: text']", "whose type is not"),
        ("inputs = ['x: int = 1.5']", "whose value does not suit"),
        ("inputs = ['x: int @0']", "from 1 to 65535"),
        ("inputs = ['x: int']\noutputs = ['x: int']", "declares the name \"x\" again"),
        ("inputs = ['x: int @1', 'y: int @1']", "an address that is taken"),
        ("source = 'begin end.'\ntags = [{ address = 1, signal = 'enrgy' }]", "enrgy"),
        (&ambiguous, "both `c.out1` and `d.out1`"),
    ] {
        let error = build(&format!("type = 'enlogic.SCRIPT'\n{settings}")).err().expect(settings);
        assert!(error.contains(cause), "{settings}: {error}");
    }
}
