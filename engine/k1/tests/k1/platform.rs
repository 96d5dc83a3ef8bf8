use bumpless_engine::{Engine, Event, Reading, Tick, Value};
use bumpless_project::{Bundle, Diagnostics, Project};

const TICK: Tick = Tick { periods: 10, wall_unix_ns: 0, utc_offset_s: 0, warm: false };

fn load(text: &str) -> (Project, Diagnostics) {
    let mut found = Diagnostics::new();
    (Project::load(&Bundle::from_text("k1.toml", text), &mut found), found)
}

fn build(keys: &str) -> Result<Engine, String> {
    let (project, mut found) = load(&format!("blocks.b = {{ type = 'k1.{keys} }}"));
    Engine::build(&project, &crate::library(), &mut found).ok_or_else(|| found.to_string())
}

/// The events of two scans, a second apart.
fn events_after(engine: &mut Engine, pin: &str, value: Value) -> Vec<Event> {
    engine.write(pin, Reading::good(value)).unwrap();
    engine.scan(&TICK);
    engine.scan(&TICK);
    engine.drain_events().collect()
}

#[test]
fn the_journal_block_raises_returns_and_logs() {
    let mut engine =
        build("JURNAL', channels = [{ text = 'Door' }, { text = 'Flame', kind = 4 }]").unwrap();
    let line = Event::Journal { block: "b".into(), message: "Door".into() };
    assert_eq!(events_after(&mut engine, "b.in1", Value::Bool(true)), [line]);
    assert_eq!(events_after(&mut engine, "b.in1", Value::Bool(false)), []);
    let raised =
        Event::Alarm { key: "b.in2".into(), active: true, priority: 1, message: "Flame".into() };
    assert_eq!(events_after(&mut engine, "b.in2", Value::Bool(true)), [raised]);
    assert_eq!(events_after(&mut engine, "b.channels", Value::List(Vec::new())), []);
    let returned = events_after(&mut engine, "b.in2", Value::Bool(false));
    assert!(matches!(&returned[..], [Event::Alarm { key, active: false, .. }] if key == "b.in2"));
}

#[test]
fn a_report_row_is_a_line_of_the_journal() {
    let mut engine = build("REPORT', title = 'Batches', names = ['Mass'], in1 = 12.5").unwrap();
    let events = events_after(&mut engine, "b.write", Value::Bool(true));
    let [Event::Journal { message, .. }] = &events[..] else { panic!("{events:?}") };
    assert!(message.starts_with("Batches 1: Mass = 12.5; in2 = 0; "), "{message}");
    assert!(message.ends_with("; in16 = 0"), "{message}");
}

#[test]
fn the_cells_outlive_a_project_that_has_none() {
    let mut engine = build("UNI_SYS', in3 = 4.5, wr = 3").unwrap();
    for next in ["SYS'", "UNI_SYS'"] {
        engine.scan(&TICK);
        let mut changed = build(next).unwrap();
        changed.prepare(engine.layout());
        changed.adopt(&mut engine);
        engine = changed;
    }
    engine.scan(&TICK);
    assert_eq!(engine.read(engine.resolve("b.out3").unwrap()), Reading::good(Value::Real(4.5)));
}

#[test]
fn a_network_block_becomes_a_device_on_the_line_that_it_names() {
    let (project, found) = load(
        "devices.bus = { protocol = 'modbus-rtu', address = '/dev/ttyS1', parity = 'odd', unit = 1 }
         [blocks.drive]
         type = 'k1.RS485'
         port = 'bus'
         unit = 7
         baud = 9600
         requests = [{ function = 2, address = 5 }, { function = 16, format = 'i32', channel = 4 }]",
    );
    assert!(!found.has_errors(), "{found}");
    let spelt = |table: &bumpless_project::Table| {
        let pairs = table.iter().map(|entry| format!("{}={}", entry.key, entry.value.to_value()));
        pairs.collect::<Vec<_>>().join(" ")
    };
    let device = project.section("devices").unwrap().get("drive_link").unwrap().as_table().unwrap();
    assert_eq!(
        spelt(device),
        "protocol=modbus-rtu address=/dev/ttyS1 parity=odd unit=7 pause=100ms baud=9600 write=multiple"
    );
    let (read, write) = (spelt(&project.inputs[0].table), spelt(&project.outputs[0].table));
    assert_eq!(read, "device=drive_link register=discrete:5 format=bool type=bool");
    assert_eq!(write, "device=drive_link register=holding:0 format=i32 type=real from=drive.in4");

    let (_, found) = load(
        "inputs.b_link1 = {}\nblocks.b = { type = 'k1.RS485', port = '/dev/ttyS1', requests = [{}] }",
    );
    assert!(found.to_string().contains("needs the names `b_link`"), "{found}");
}

#[test]
fn mistakes_are_refused_by_name() {
    let mistakes = [
        ("OR4_2', in5 = true", "no pin `in5`"),
        ("SUM2_3', k3 = 1", "no pin `k3`"),
        ("TIMER_4', spex = 1", "no pin `spex`"),
        ("UNI_STEP_OFF_ON', end1 = true", "no pin `end1`"),
        ("A_INP', filter = 4", "0 to 3"),
        ("PROGRAMMATOR', length = 12", "8, 16 or 32"),
        ("ALGORITHM', program = 'in1 = 2'", "has a mistake at"),
        ("RS485', baud = 4800", "9600, 19200"),
        ("RS485', unit = 17", "1 to 16"),
        ("RS485', requests = [{ function = 7 }]", "row 1: `function` must be"),
        ("RS485', requests = [{}, { address = 1 }]", "row 2: another row reads into `out1`"),
        ("GRAPH', interval = '1.5s'", "or whole seconds"),
        ("GRAPH', title = 'Thirteen long'", "12 characters"),
        ("JURNAL', channels = [{ kind = 16 }]", "0 to 15"),
        ("SCADA', pages = 12", "8 or 16"),
    ];
    for (keys, wanted) in mistakes {
        let error = build(keys).err().expect(keys);
        assert!(error.contains(wanted), "{keys}: {error}");
    }
}
