//! A project for tests of the whole controller.

use bumpless_engine::{BlockType, Kind, Role};
use toml::{Table, Value};

const STIMULI: &str = r#"
    swing = { type = "wave", period = "3s", amplitude = 50, offset = 50 }
    beat = { type = "blink", on_time = "700ms", off_time = "400ms" }
"#;

/// The text of a project with a block of every type that a live controller takes, scanned every
/// `period`.
///
/// Each has the settings of its example and is named after its type, as `hc900_pid`. Its main input
/// follows a wave or a pulse train, so that its state keeps moving. The devices that examples
/// mention are all at `device_address`, where nothing need answer; nor need the peer `boiler`.
pub fn every_type_project(period: &str, device_address: &str) -> String {
    let (mut blocks, mut devices) = (parse(STIMULI), Table::new());
    for block_type in crate::library().types().iter().filter(|found| !found.is_simulation_only) {
        let (name, example) = (block_type.name, block_type.example_settings());
        let mut example = parse(&format!("[blocks.b]\ntype = '{name}'\n{example}"));
        let mut section =
            |key| example.remove(key).and_then(|found| found.try_into::<Table>().ok());
        devices.extend(section("devices").unwrap_or_default());
        blocks.extend(instance(block_type, section("blocks").unwrap_or_default()));
    }
    for device in devices.iter_mut().filter_map(|(_, device)| device.as_table_mut()) {
        device.insert("address".to_owned(), device_address.into());
    }
    let mut project = parse(&format!("name = 'every-type'\ntasks.main.period = '{period}'"));
    project.insert("devices".to_owned(), devices.into());
    project.insert("blocks".to_owned(), blocks.into());
    project.to_string()
}

fn parse(text: &str) -> Table {
    text.parse().unwrap_or_else(|error| panic!("{error}"))
}

/// An example's blocks, under names that no other example has.
fn instance(block_type: &BlockType, example: Table) -> Table {
    let own_name = block_type.name.replace('.', "_").to_lowercase();
    let new_name = |old: &str| match old {
        "b" => own_name.clone(),
        _ => format!("{own_name}-{old}"),
    };
    let mut blocks = Table::new();
    for (name, mut block) in example.clone() {
        rename_references(&mut block, &|old| example.contains_key(old).then(|| new_name(old)));
        if let Some(settings) = block.as_table_mut().filter(|_| name == "b") {
            stimulate(block_type, settings);
        }
        blocks.insert(new_name(&name), block);
    }
    blocks
}

fn rename_references(value: &mut Value, new_name: &dyn Fn(&str) -> Option<String>) {
    match value {
        Value::String(text) => {
            let (block, pin) = text.split_at(text.find('.').unwrap_or(text.len()));
            if let Some(block) = new_name(block) {
                *text = block + pin;
            }
        }
        Value::Array(items) => items.iter_mut().for_each(|item| rename_references(item, new_name)),
        Value::Table(keys) => keys.iter_mut().for_each(|key| rename_references(key.1, new_name)),
        _ => {}
    }
}

fn stimulate(block_type: &BlockType, settings: &mut Table) {
    // A test must not open a serial port of the machine that it runs on.
    if block_type.name == "k1.RS485" {
        settings.remove("port");
    }
    for pin in block_type.pins().iter().filter(|pin| pin.role == Role::Input) {
        let source = match (pin.numbered(1).as_str(), pin.kind) {
            ("in" | "in1" | "pv", Kind::Real | Kind::Int) => "swing.out",
            ("in" | "in1" | "run" | "start", Kind::Bool) => "beat.out",
            _ => continue,
        };
        settings.entry(pin.numbered(1)).or_insert(source.into());
    }
}
