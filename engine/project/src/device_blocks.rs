//! `k1.RS485` describes a Modbus device in its parameters. Spelt out here as a device and points,
//! it is polled, checked and failed over like any other. The block judges its own parameters.

use crate::{Block, Data, Diagnostics, Entry, Node, Point, Project, Span, Table};
use std::collections::BTreeSet;

/// What a block takes over from the device that its `port` names.
const LINE_KEYS: [&str; 7] =
    ["protocol", "address", "second_address", "parity", "stop_bits", "timeout", "share_connection"];

fn device_name(block: &str) -> String {
    format!("{}_link", block.replace('.', "-"))
}

/// The point that stands for a request of a `k1.RS485` block, counted from 1.
pub fn request_point(block: &str, number: usize) -> String {
    format!("{}{number}", device_name(block))
}

pub(crate) fn expand(project: &mut Project, diagnostics: &mut Diagnostics) {
    let mut devices = project.section("devices").cloned().unwrap_or_default();
    let declared = devices.entries.len();
    let blocks = project.blocks.iter();
    for block in blocks.filter(|block| block.type_name.eq_ignore_ascii_case("k1.RS485")) {
        let Some(port) = find(&block.keys, "port") else { continue };
        if port.as_str().is_none_or(str::is_empty) {
            continue;
        }
        let name = device_name(&block.name);
        let requests = requests(block);
        let points = || project.inputs.iter().chain(&project.outputs);
        let is_taken = |request: &Request| points().any(|point| point.name == request.point.key);
        if devices.get(&name).is_some() || requests.iter().any(is_taken) {
            let message = format!("this block needs the names `{name}` and `{name}1` upward");
            diagnostics.error(block.span, message).help("rename the block, or what has that name");
            continue;
        }
        let device = device(block, port, &devices, &requests);
        devices.entries.push(Entry::table(name.clone(), port.span, device));
        for request in requests {
            let is_write = request.is_write();
            let known = BTreeSet::from([name.as_str()]);
            let list = if is_write { &mut project.outputs } else { &mut project.inputs };
            list.extend(Point::read(&request.point, is_write, &known, diagnostics));
        }
    }
    if devices.entries.len() > declared {
        project.sections.remove("devices");
        project.sections.entries.push(Entry::table("devices".into(), devices.span, devices));
    }
}

struct Request {
    function: i64,
    point: Entry,
}

impl Request {
    fn is_write(&self) -> bool {
        self.function > 4
    }
}

fn requests(block: &Block) -> Vec<Request> {
    let rows = find(&block.keys, "requests").and_then(Node::as_list).unwrap_or_default();
    (1..=8).zip(rows).filter_map(|(number, row)| request(block, number, row.as_table()?)).collect()
}

fn request(block: &Block, number: usize, row: &Table) -> Option<Request> {
    let whole = |key, default| match find(row, key) {
        Some(node) => node.to_value().to_string().trim().parse().ok(),
        None => Some(default),
    };
    let function = whole("function", 3)?;
    let format = find(row, "format").and_then(Node::as_str).unwrap_or("u16").trim().to_lowercase();
    let format = if format == "bit" { "bool" } else { &format };
    let (table, format) = match function {
        1 | 5 | 15 => ("coil", "bool"),
        2 => ("discrete", "bool"),
        3 | 6 | 16 => ("holding", format),
        4 => ("input", format),
        _ => return None,
    };
    let mut entries = vec![
        text("device", &device_name(&block.name), row.span),
        text("register", &format!("{table}:{}", whole("address", 0)?), row.span),
        text("format", format, row.span),
        // An int would be cut toward zero on its wire, before the driver could round it.
        text("type", if format == "bool" { "bool" } else { "real" }, row.span),
    ];
    if function > 4 {
        entries.push(text("from", &format!("{}.in{}", block.name, whole("channel", 1)?), row.span));
    }
    let keys = Table { span: row.span, entries };
    Some(Request {
        function,
        point: Entry::table(request_point(&block.name, number), row.span, keys),
    })
}

fn device(block: &Block, port: &Node, devices: &Table, requests: &[Request]) -> Table {
    let (name, span) = (port.as_str().unwrap_or_default(), port.span);
    let entries = match devices.get(name).and_then(Node::as_table) {
        Some(line) => LINE_KEYS.iter().filter_map(|key| line.entry(key).cloned()).collect(),
        None => [("protocol", "modbus-rtu"), ("address", name), ("parity", "none")]
            .map(|(key, value)| text(key, value, span))
            .into(),
    };
    let mut device = Table { span, entries };
    let protocol = device.get("protocol").and_then(Node::as_str).unwrap_or_default();
    let is_serial = protocol.eq_ignore_ascii_case("modbus-rtu");
    let defaults = [
        ("unit", Data::Int(1)),
        ("pause", Data::Text("100ms".into())),
        ("baud", Data::Int(115_200)),
    ];
    for (key, data) in defaults.into_iter().filter(|(key, _)| is_serial || *key != "baud") {
        let value = find(&block.keys, key).cloned().unwrap_or(Node { span, data });
        device.entries.push(Entry { key: key.into(), key_span: value.span, value });
    }
    let uses = |functions: [i64; 2]| requests.iter().any(|one| functions.contains(&one.function));
    let write = match (uses([5, 6]), uses([15, 16])) {
        (true, false) => "single",
        (false, true) => "multiple",
        _ => "auto",
    };
    device.entries.push(text("write", write, span));
    device
}

/// A block's keys may be in any letter case.
fn find<'a>(table: &'a Table, key: &str) -> Option<&'a Node> {
    table.iter().find(|entry| entry.key.eq_ignore_ascii_case(key)).map(|entry| &entry.value)
}

fn text(key: &str, value: &str, span: Span) -> Entry {
    Entry { key: key.into(), key_span: span, value: Node { span, data: Data::Text(value.into()) } }
}
