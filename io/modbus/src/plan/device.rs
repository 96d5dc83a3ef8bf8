//! The `[devices]` tables.

use super::{
    Placed,
    point::{self, Input, OnBad, Output},
};
use crate::{Endpoint, Format, Layout, Order, Parity, Register, SerialPort, Table, client::Unit};
use bumpless_project::{Diagnostics, Entry, Project, Reader, Span};
use std::{collections::BTreeMap, sync::Arc, time::Duration};

const MOST_DEVICES: usize = 1000;
const MILLISECOND: Duration = Duration::from_millis(1);
const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(86_400);
const SERIAL_KEYS: [&str; 3] = ["baud", "parity", "stop_bits"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WriteMode {
    /// Function 5 or 6 for one register, 15 or 16 for more, until the device refuses either.
    Auto,
    Multiple,
    Single,
}

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    Tcp,
    Rtu,
    RtuOverTcp,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Device {
    pub name: String,
    /// Its address, and perhaps a second.
    pub routes: Vec<Endpoint>,
    pub unit: Unit,
    pub retries: u32,
    pub poll: Duration,
    pub refresh: Duration,
    pub heartbeat_period: Option<Duration>,
    pub write_mode: WriteMode,
    pub max_gap: u16,
    max_registers: u16,
    max_bits: u16,
    /// Uses the same connection as other devices at its address that do.
    pub shares_line: bool,
    /// Other devices are at its address, so they share a line, if only behind a gateway.
    pub has_neighbours: bool,
    /// Sorted by address, as are the outputs.
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
}

impl Device {
    pub fn request_limit(&self, table: Table, protocol_limit: u16) -> usize {
        let own = if table.holds_bits() { self.max_bits } else { self.max_registers };
        own.min(protocol_limit).into()
    }
}

/// A device while its points are gathered, each with its index and, for outputs, its place.
struct Draft {
    device: Device,
    inputs: Vec<(Input, usize)>,
    outputs: Vec<(Output, Option<usize>, Span)>,
}

pub(super) fn read_all(project: &Project, diagnostics: &mut Diagnostics) -> Vec<Placed> {
    let entries = project.section("devices").map_or(&[][..], |devices| &devices.entries);
    if let Some(extra) = entries.get(MOST_DEVICES) {
        diagnostics.error(extra.key_span, format!("a project has at most {MOST_DEVICES} devices"));
        return Vec::new();
    }
    let scan = project.tasks.iter().map(|task| task.period).min().unwrap_or(MILLISECOND);
    let mut drafts: Vec<Draft> = Vec::new();
    for entry in entries {
        drafts.extend(read_device(entry, scan, &drafts, diagnostics));
    }
    let by_name: BTreeMap<_, _> = drafts.iter().map(|d| d.device.name.clone()).zip(0..).collect();
    let inputs = project.inputs.iter().enumerate().map(|input| (input, false));
    let outputs = project.outputs.iter().enumerate().map(|output| (output, true));
    for ((index, point), is_output) in inputs.chain(outputs) {
        let Some(name) = &point.device else { continue };
        let draft: Option<&mut Draft> = by_name.get(name).map(|at: &usize| &mut drafts[*at]);
        let widest = draft.as_ref().map_or(u16::MAX, |draft| draft.device.max_registers);
        let mut reader = point.reader(diagnostics);
        if is_output {
            let output = point::read_output(point, widest, &mut reader);
            if let Some((draft, output)) = draft.zip(output) {
                draft.outputs.push((output, Some(index), reader.span("register")));
            }
        } else if let Some((draft, input)) =
            draft.zip(point::read_input(point, widest, &mut reader))
        {
            draft.inputs.push((input, index));
        }
        reader.finish();
    }
    check_overlaps(&drafts, diagnostics);
    drafts.into_iter().map(place).collect()
}

fn place(Draft { mut device, mut inputs, mut outputs }: Draft) -> Placed {
    inputs.sort_by_key(|(input, _)| (input.layout.register, input.layout.width()));
    outputs.sort_by_key(|(output, ..)| output.layout.register);
    let (input_indices, output_indices);
    (device.inputs, input_indices) = inputs.into_iter().unzip();
    (device.outputs, output_indices) = outputs.into_iter().map(|(o, index, _)| (o, index)).unzip();
    let device = Arc::new(device);
    Placed { device, inputs: input_indices, outputs: output_indices, status: Vec::new() }
}

/// Two tables may name one unit, for two poll periods, so this looks across devices.
fn check_overlaps(drafts: &[Draft], diagnostics: &mut Diagnostics) {
    let mut owners: BTreeMap<_, Vec<(&Device, &Output)>> = BTreeMap::new();
    for Draft { device, outputs, .. } in drafts {
        for (output, _, span) in outputs {
            let layout = &output.layout;
            let mut rival = None;
            for address in layout.span() {
                let line = device.routes[0].address();
                let key = (line, device.unit.id, layout.register.table, address);
                let owners = owners.entry(key).or_default();
                let clash = owners.iter().find(|(other_device, other)| {
                    other.layout.mask() & layout.mask() != 0 || other_device.name != device.name
                });
                match clash {
                    Some((_, other)) => rival = Some(*other),
                    None => owners.push((device, output)),
                }
            }
            if let Some(rival) = rival.filter(|_| !device.routes[0].address().is_empty()) {
                let (name, other) = (&output.name, &rival.name);
                let (here, there) = (layout.register, rival.layout.register);
                diagnostics
                    .error(*span, format!("`{name}` at {here} overlaps `{other}` at {there}"))
                    .help("a register has one writer; 32-bit values take two, 64-bit values four");
            }
        }
    }
}

fn read_device(
    entry: &Entry,
    scan: Duration,
    earlier: &[Draft],
    diagnostics: &mut Diagnostics,
) -> Option<Draft> {
    let mut reader = Reader::entry(entry, "device", diagnostics)?;
    let protocols = [
        ("modbus-tcp", Protocol::Tcp),
        ("modbus-rtu", Protocol::Rtu),
        ("modbus-rtu-over-tcp", Protocol::RtuOverTcp),
    ];
    let protocol = reader.require("protocol").word("protocol", &protocols);
    let is_rtu = protocol.is_some_and(|protocol| protocol != Protocol::Tcp);
    let routes = read_routes(protocol, earlier, &mut reader);
    let modes = [
        ("auto", WriteMode::Auto),
        ("multiple", WriteMode::Multiple),
        ("single", WriteMode::Single),
    ];
    let heartbeat = read_heartbeat(&entry.key, &mut reader);
    let heartbeat_period = reader.duration("heartbeat_period", MILLISECOND..=DAY);
    if !reader.has("heartbeat") && reader.has("heartbeat_period") {
        reader.require("heartbeat");
    }
    let shares_line = reader.optional("share_connection");
    if is_rtu && shares_line == Some(false) {
        reader.error("share_connection", "the units on an RTU line always take turns");
    }
    let device = Device {
        name: entry.key.clone(),
        routes,
        unit: Unit {
            // In RTU, 0 is a broadcast, which nobody answers.
            id: reader.within("unit", u8::from(is_rtu)..=255).unwrap_or(1),
            timeout: reader.duration("timeout", MILLISECOND..=MINUTE).unwrap_or(MILLISECOND * 500),
            pause: reader.duration("pause", Duration::ZERO..=MINUTE).unwrap_or_default(),
        },
        retries: reader.within("retries", 0..=100).unwrap_or(1),
        poll: reader.duration("poll", MILLISECOND..=DAY).unwrap_or(scan.max(MILLISECOND * 10)),
        refresh: reader.duration("refresh", MILLISECOND..=DAY).unwrap_or(MILLISECOND * 1000),
        heartbeat_period: heartbeat.as_ref().map(|_| heartbeat_period.unwrap_or(MILLISECOND * 100)),
        write_mode: reader.word("write", &modes).unwrap_or(WriteMode::Auto),
        max_gap: reader.within("max_gap", 0..=2000).unwrap_or(0),
        max_registers: reader.within("max_registers", 1..=125).unwrap_or(125),
        max_bits: reader.within("max_bits", 1..=2000).unwrap_or(2000),
        shares_line: is_rtu || shares_line == Some(true),
        has_neighbours: false,
        inputs: Vec::new(),
        outputs: Vec::new(),
    };
    reader.optional::<&str>("description");
    let outputs = heartbeat.map(|output| (output, None, reader.span("heartbeat")));
    reader.finish();
    Some(Draft { device, inputs: Vec::new(), outputs: outputs.into_iter().collect() })
}

fn read_heartbeat(device: &str, reader: &mut Reader) -> Option<Output> {
    let register: Register = point::read_register("heartbeat", reader)?;
    point::check_writable(register, "heartbeat", reader)?;
    Some(Output {
        name: format!("the heartbeat of {device}"),
        layout: Layout::new(register, Format::U16, Order::Abcd),
        on_bad: OnBad::Write,
        is_heartbeat: true,
    })
}

/// After an error, one route with an empty address, so that the device's points are still checked.
fn read_routes(
    protocol: Option<Protocol>,
    earlier: &[Draft],
    reader: &mut Reader,
) -> Vec<Endpoint> {
    let baud = reader.within("baud", 300..=4_000_000).unwrap_or(19_200);
    let parity = reader.word("parity", &Parity::WORDS).unwrap_or(Parity::Even);
    let two_stop_bits = reader.within("stop_bits", 1u8..=2) == Some(2);
    if matches!(protocol, Some(Protocol::Tcp | Protocol::RtuOverTcp)) {
        for key in SERIAL_KEYS {
            if reader.has(key) {
                reader.error(key, format!("`{key}` is for a serial port, with \"modbus-rtu\""));
            }
        }
    }
    reader.require("address");
    let mut routes = Vec::new();
    for key in ["address", "second_address"] {
        let Some((text, protocol)) = reader.optional::<&str>(key).zip(protocol) else { continue };
        let route = match protocol {
            Protocol::Tcp => Endpoint::tcp_address(text).map(Endpoint::Tcp),
            Protocol::RtuOverTcp => Endpoint::tcp_address(text).map(Endpoint::RtuOverTcp),
            Protocol::Rtu if text.starts_with('/') => {
                Ok(Endpoint::Serial(SerialPort { path: text.into(), baud, parity, two_stop_bits }))
            }
            Protocol::Rtu => Err(format!(
                "`{text}` is no serial port such as \"/dev/ttyUSB0\"; for a serial server on the \
                 network, use \"modbus-rtu-over-tcp\""
            )),
        };
        let route = route.and_then(|route| {
            let differs = |other: &Endpoint| other.address() == route.address() && *other != route;
            match earlier.iter().find(|other| other.device.routes.iter().any(differs)) {
                Some(other) => Err(format!(
                    "device `{}` uses {route} with another protocol or other line settings",
                    other.device.name
                )),
                None if routes.contains(&route) => Err("both addresses are the same".into()),
                None => Ok(route),
            }
        });
        match route {
            Ok(route) => routes.push(route),
            Err(why) => _ = reader.error(key, why),
        }
    }
    if routes.is_empty() {
        routes.push(Endpoint::Tcp(String::new()));
    }
    routes
}
