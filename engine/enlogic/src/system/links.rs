//! The state of the links to field devices.

use super::{GROUP, report, status, to_ms};
use bumpless_engine::{Block, BlockType, Input, Io, Plain, Setup, Value, block};
use bumpless_project::{Project, Table};
use bumpless_signal::parse_duration;
use std::net::SocketAddrV4;

pub(crate) const BLOCKS: &[BlockType] = &[PollInfo::TYPE, Ping::TYPE];

/// An entry of `[devices]` as it is written. Its driver reports any mistakes in it.
pub(super) struct Device<'a> {
    name: &'a str,
    table: &'a Table,
}

pub(super) fn devices(project: &Project) -> impl Iterator<Item = Device<'_>> {
    let entries = project.section("devices").into_iter().flat_map(Table::iter);
    entries.filter_map(|entry| Some(Device { name: &entry.key, table: entry.value.as_table()? }))
}

impl Device<'_> {
    pub fn text(&self, key: &str) -> String {
        self.table.get(key).and_then(|node| node.as_str()).unwrap_or_default().to_lowercase()
    }

    fn number(&self, key: &str) -> Option<i64> {
        if let Value::Int(number) = self.table.get(key)?.to_value() { Some(number) } else { None }
    }

    /// The place of the key's word among these, counted from `first`.
    fn code(&self, key: &str, words: &[&str], first: i64) -> Option<i64> {
        let word = self.text(key);
        words.iter().zip(first..).find(|(known, _)| **known == word).map(|(_, code)| code)
    }

    fn link<T: Plain>(&self, setup: &mut Setup, figure: &str) -> Input<T> {
        let link = setup.add_link();
        setup.status(link, &format!("{}.{figure}", self.name));
        link
    }
}

block! {
    /// Figures of the link to a field device («Информация о задаче опроса внешних устройств»).
    ///
    /// Each entry of `[devices]` stands for one of the vendor's polling tasks.
    PollInfo("enlogic.POLL_TASK_INFO", GROUP) {
        input index: i64 = 0, "The device's place in the project, from 0";
        output port: i64, "The number that ends its address";
        output baud: i64, "Its `baud`";
        output data_bits: i64, "8 on a serial line";
        output parity: i64, "Its `parity`: 0 none, 1 odd, 2 even";
        output stop_bits: i64, "Its `stop_bits`";
        output protocol: i64, "1 Modbus RTU, 2 Modbus TCP, 3 RTU over TCP";
        output protocol_flags: i64, "Not known";
        output modules: i64, "Always 1";
        output current_module: i64, "Always 0";
        output cycles: i64, "Requests sent";
        output errors: i64, "Requests that failed";
        output values: i64, "Points on the device";
        output config_bytes: i64, "Not known";
        output number: i64, "The same as `index`";
        output priority: i64, "Not known";
        output last_cycle_ms: f64, "The device's response time";
        output period_ms: f64, "Its `poll` period";
        derived polled: Vec<Polled>;
    }
    .chosen(
        "The codes. A figure that the controller does not have is 0 and bad, as is a setting that the \
         project leaves at its default. With no such device all outputs are."
    )
    .example("[devices.rack]\nprotocol = 'modbus-tcp'\naddress = '127.0.0.1:1502'")
}

struct Polled {
    /// From `port` to `protocol`.
    line: [Option<i64>; 6],
    points: i64,
    period_ms: Option<f64>,
    requests: Input<i64>,
    errors: Input<i64>,
    response_s: Input<f64>,
}

impl Polled {
    fn new(setup: &mut Setup, device: &Device) -> Self {
        let project = setup.project();
        let points = project.inputs.iter().chain(&project.outputs);
        let address = device.text("address");
        let port = address
            .rsplit(|c: char| !c.is_ascii_digit())
            .next()
            .and_then(|digits| digits.parse().ok());
        let protocol =
            device.code("protocol", &["modbus-rtu", "modbus-tcp", "modbus-rtu-over-tcp"], 1);
        let parity = device.code("parity", &["none", "odd", "even"], 0);
        let data_bits = (protocol == Some(1)).then_some(8);
        Self {
            line: [
                port,
                device.number("baud"),
                data_bits,
                parity,
                device.number("stop_bits"),
                protocol,
            ],
            points: points.filter(|point| point.device.as_deref() == Some(device.name)).count()
                as i64,
            period_ms: parse_duration(&device.text("poll"))
                .ok()
                .map(|time| time.as_nanos() as f64 / 1e6),
            requests: device.link(setup, "requests"),
            errors: device.link(setup, "errors"),
            response_s: device.link(setup, "response_s"),
        }
    }
}

impl Block for PollInfo {
    fn setup(&self, setup: &mut Setup) {
        let polled = devices(setup.project()).map(|device| Polled::new(setup, &device)).collect();
        setup.keep(self.polled, polled);
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        let index = io.valid(self.index).and_then(|index| usize::try_from(index).ok());
        let device = io.get(self.polled).zip(index).and_then(|(all, index)| all.get(index));
        let line =
            [self.port, self.baud, self.data_bits, self.parity, self.stop_bits, self.protocol];
        let settings = line.into_iter().zip(device.map(|device| device.line).unwrap_or_default());
        let others = [
            (self.modules, device.map(|_| 1)),
            (self.current_module, device.map(|_| 0)),
            (self.cycles, device.and_then(|device| status(io, device.requests))),
            (self.errors, device.and_then(|device| status(io, device.errors))),
            (self.values, device.map(|device| device.points)),
            (self.number, device.map(|_| io.peek(self.index))),
            (self.protocol_flags, None),
            (self.config_bytes, None),
            (self.priority, None),
        ];
        settings.chain(others).for_each(|(pin, figure)| report(io, pin, figure));
        let response_s = device.and_then(|device| status(io, device.response_s));
        report(io, self.last_cycle_ms, response_s.map(to_ms));
        report(io, self.period_ms, device.and_then(|device| device.period_ms));
    }
}

block! {
    /// Whether a host answers («Контроль IP»).
    ///
    /// It sends no ICMP. The host must be one of the project's `[devices]`, named by its IPv4
    /// address, and the requests that its driver makes anyway serve as the probes. For any other
    /// host the outputs are 0 and bad.
    Ping("enlogic.PING", GROUP) {
        input ip_a: i64 = 0, "First number of the address";
        input ip_b: i64 = 0, "Second number";
        input ip_c: i64 = 0, "Third number";
        input ip_d: i64 = 0, "Fourth number";
        input timeout_ms: f64 = 1000, "A slower answer does not count";
        output online: bool, "It answers in time";
        output sent: i64, "Requests sent";
        output received: i64, "Those that were answered";
        output delay_ms: f64, "Its response time";
        derived hosts: Vec<Host>;
    }
    .chosen(
        "It watches a field device instead of sending pings, and so never stalls its task as the vendor's \
         block does. The address 0.0.0.0 is simply offline. The unit of the timeout."
    )
    .example("ip_a = 127\nip_d = 1\n[devices.rack]\nprotocol = 'modbus-tcp'\naddress = '127.0.0.1:1502'")
}

struct Host {
    address: [i64; 4],
    online: Input<bool>,
    /// Requests, those that failed, and those of them that were answered with an exception.
    counts: [Input<i64>; 3],
    response_s: Input<f64>,
}

impl Block for Ping {
    fn setup(&self, setup: &mut Setup) {
        let hosts = devices(setup.project()).filter_map(|device| {
            let text = device.text("address");
            let ip = text
                .parse()
                .ok()
                .or(text.parse::<SocketAddrV4>().ok().map(|socket| *socket.ip()))?;
            Some(Host {
                address: ip.octets().map(i64::from),
                online: device.link(setup, "online"),
                counts: ["requests", "errors", "exceptions"].map(|name| device.link(setup, name)),
                response_s: device.link(setup, "response_s"),
            })
        });
        let hosts = hosts.collect();
        setup.keep(self.hosts, hosts);
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        let address = [self.ip_a, self.ip_b, self.ip_c, self.ip_d].map(|pin| io.get(pin));
        let (mut online, mut counts, mut delay_ms) = (None, [None; 3], None);
        if address == [0; 4] {
            (online, counts, delay_ms) = (Some(false), [Some(0); 3], Some(0.0));
        } else if let Some(host) =
            io.get(self.hosts).into_iter().flatten().find(|host| host.address == address)
        {
            delay_ms = status(io, host.response_s).map(to_ms);
            let in_time = delay_ms.is_none_or(|delay_ms| delay_ms <= io.peek(self.timeout_ms));
            online = status(io, host.online).map(|answers| answers && in_time);
            counts = host.counts.map(|link| status(io, link));
        }
        let [sent, failed, refused] = counts;
        let lost = failed.zip(refused).map(|(failed, refused)| failed.saturating_sub(refused));
        report(io, self.online, online);
        report(io, self.sent, sent);
        report(
            io,
            self.received,
            sent.zip(lost).map(|(sent, lost)| sent.saturating_sub(lost).max(0)),
        );
        report(io, self.delay_ms, delay_ms);
    }
}
