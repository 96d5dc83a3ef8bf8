//! `[servers.iec104]`, checked and ready to run.

use crate::{
    asdu::{Address, BROADCAST, Scale, Shape, Type},
    link::Parameters,
};
use bumpless_io::{Admission, ScanImage, ServedSignal, served_points, server_reader};
use bumpless_project::{Diagnostics, Node, Project, Reader, Table};
use std::{collections::BTreeMap, collections::BTreeSet, time::Duration};

/// An event's position has sixteen bits for its point.
const MOST_POINTS: usize = 65_535;
const MOST_EVENTS: usize = 1_000_000;
const SECOND: Duration = Duration::from_secs(1);
const DAY: Duration = Duration::from_secs(86_400);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Point {
    pub signal: ServedSignal,
    /// A double point's second contact.
    pub off_signal: Option<ServedSignal>,
    pub address: Address,
    pub kind: Type,
    pub scale: Scale,
    pub deadband: f64,
    pub spontaneous: bool,
    pub group: Option<u8>,
    pub writable: bool,
    pub needs_select: bool,
}

impl Point {
    /// A command point takes its own shape, and a writable one any that suits its value.
    pub fn takes(&self, shape: Shape) -> bool {
        let own = self.kind.shape;
        shape == own
            || !self.kind.is_command
                && if own.is_discrete() { shape.is_discrete() } else { shape == Shape::Float }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(crate) port: u16,
    pub(crate) admission: Admission,
    pub(crate) link: Parameters,
    pub(crate) common_addresses: BTreeSet<u16>,
    /// The standard leaves them out, but some clients drop a point that comes as another type.
    pub(crate) interrogation_time_tags: bool,
    pub(crate) cyclic: Option<Duration>,
    pub(crate) select_timeout: Duration,
    pub(crate) command_max_age: Option<Duration>,
    pub(crate) confirms_clock_sync: bool,
    pub(crate) clock_tolerance: Duration,
    /// `None` follows the project's time zone.
    utc_offset_min: Option<i32>,
    /// For discrete events, then for analog ones.
    pub(crate) buffer_events: [usize; 2],
    /// Sorted so that those which can share a unit are neighbours.
    pub(crate) monitored: Vec<Point>,
    pub(crate) commands: BTreeMap<Address, Point>,
}

impl Plan {
    /// `None` if the project has no IEC 104 server. Reports every error in its table.
    pub fn read(project: &Project, diagnostics: &mut Diagnostics) -> Option<Self> {
        let mut reader = server_reader(project, "iec104", diagnostics)?;
        let link = read_link(&mut reader);
        let common = reader.within("common_address", 1..=BROADCAST - 1).unwrap_or(1);
        let tables = served_points(&mut reader, MOST_POINTS);
        let mut plan = Self {
            port: reader.within("port", 1..=u16::MAX).unwrap_or(2404),
            // A live client answers a test frame after t3.
            admission: Admission::read(&mut reader, link.t3 + link.t2),
            link,
            common_addresses: BTreeSet::from([common]),
            interrogation_time_tags: reader.optional("interrogation_time_tags").unwrap_or(true),
            cyclic: reader.duration("cyclic", SECOND / 10..=DAY),
            select_timeout: reader
                .duration("select_timeout", SECOND / 10..=DAY)
                .unwrap_or(SECOND * 10),
            command_max_age: reader.duration("command_max_age", SECOND / 10..=DAY),
            confirms_clock_sync: reader.optional("clock_sync").unwrap_or(true),
            clock_tolerance: reader
                .duration("clock_tolerance", Duration::ZERO..=DAY)
                .unwrap_or(SECOND),
            utc_offset_min: reader.within("utc_offset_min", -1440..=1440),
            buffer_events: ["discrete_buffer", "analog_buffer"].map(|key| {
                reader.within(key, 1..=MOST_EVENTS).unwrap_or((4 * tables.len()).max(10_000))
            }),
            monitored: Vec::new(),
            commands: BTreeMap::new(),
        };
        reader.finish();
        let mut taken = BTreeMap::new();
        for table in tables {
            let Some(point) = read_point(table, common, diagnostics) else { continue };
            // The two directions number their objects apart.
            let directions = [(!point.kind.is_command, false), (point.writable, true)];
            let rivals = directions.into_iter().filter(|(used, _)| *used).filter_map(|(_, way)| {
                taken.insert((point.address, way), point.signal.name.clone())
            });
            if let Some(rival) = rivals.last() {
                let (name, ioa) = (&point.signal.name, point.address.object);
                diagnostics
                    .error(table.span, format!("`{name}` and `{rival}` both have ioa {ioa}"));
            }
            plan.common_addresses.insert(point.address.common);
            if point.writable {
                plan.commands.insert(point.address, point.clone());
            }
            if !point.kind.is_command {
                plan.monitored.push(point);
            }
        }
        plan.monitored.sort_by_key(|point| (point.address.common, point.kind.id(), point.address));
        Some(plan)
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// Reports each signal that `judge` refuses, given its name and whether clients may write it.
    pub fn check(
        &self,
        mut judge: impl FnMut(&str, bool) -> Result<(), String>,
        diagnostics: &mut Diagnostics,
    ) {
        let commands = self.commands.values().filter(|point| point.kind.is_command);
        for point in self.monitored.iter().chain(commands) {
            for signal in point.off_signal.iter().chain([&point.signal]) {
                signal.check(point.writable, &mut judge, diagnostics);
            }
        }
    }

    /// How far the station's time tags are ahead of UTC.
    pub(crate) fn offset_ms(&self, image: &ScanImage) -> i64 {
        1000 * i64::from(self.utc_offset_min.map_or(image.utc_offset_s, |minutes| 60 * minutes))
    }
}

fn read_link(reader: &mut Reader) -> Parameters {
    let k = reader.within("k", 1..=32_767).unwrap_or(12);
    let w = reader.within("w", 1..=32_767).unwrap_or((2 * k / 3).clamp(1, 8));
    let t1 = reader.duration("t1", SECOND..=SECOND * 255).unwrap_or(SECOND * 15);
    let t2 = reader.duration("t2", SECOND..=SECOND * 255).unwrap_or((t1 * 2 / 3).min(SECOND * 10));
    let t3 = reader.duration("t3", SECOND..=DAY * 2).unwrap_or((t1 * 4 / 3).max(SECOND * 20));
    if w > k {
        reader.error("w", format!("`w` must not exceed `k`, which is {k}"));
    }
    if t2 >= t1 {
        reader.error("t2", format!("`t2` must be shorter than `t1`, which is {t1:?}"));
    }
    if t3 <= t1 {
        reader.error("t3", format!("`t3` must be longer than `t1`, which is {t1:?}"));
    }
    Parameters { k, w, t1, t2, t3 }
}

fn read_point(table: &Table, common: u16, diagnostics: &mut Diagnostics) -> Option<Point> {
    let mut reader = Reader::new(table, "a point of server `iec104`", diagnostics);
    let types: Vec<_> = Type::all().map(|(name, _, kind)| (name, kind)).collect();
    let signal = ServedSignal::read(reader.require("signal"), "signal");
    let off_signal = ServedSignal::read(&mut reader, "off_signal");
    let object = reader.require("ioa").within("ioa", 1..=0xff_ffff);
    let common = reader.within("common_address", 1..=BROADCAST - 1).unwrap_or(common);
    let kind = reader.require("type").word("type", &types);
    let range = reader.optional::<[f64; 2]>("range");
    let step = reader.optional::<f64>("step");
    let deadband = read_deadband(range, &mut reader);
    let spontaneous = reader.optional("spontaneous").unwrap_or(true);
    let group = reader.within("group", 1..=16);
    let writable =
        reader.optional("writable").or(kind.map(|kind| kind.is_command)).unwrap_or(false);
    let needs_select = reader.optional("select").unwrap_or(false);
    reader.optional::<&str>("description");
    if let Some(Type { shape, is_command, .. }) = kind {
        let flat = range.is_some_and(|[low, high]| !(high - low).is_normal());
        for (key, wrong, why) in [
            ("off_signal", shape != Shape::Double, "`off_signal` is for a double point"),
            ("off_signal", writable, "contacts are not written: add a command point"),
            ("writable", is_command && !writable, "a command point writes its signal"),
            ("select", !writable, "`select` is for a command, or a point that is `writable`"),
            ("deadband", is_command || shape.is_discrete(), "`deadband` is for a measured value"),
            ("group", is_command, "a command is in no interrogation group"),
            ("step", shape != Shape::Scaled, "`step` is for a scaled value, such as M_ME_NB_1"),
            ("step", step == Some(0.0), "`step` must not be 0"),
            ("range", flat, "the ends of `range` must differ, by a finite amount"),
        ] {
            if wrong && reader.has(key) {
                reader.error(key, why);
            }
        }
    }
    reader.finish();
    let scale = match (kind?.shape, range.unwrap_or([-1.0, 1.0])) {
        (Shape::Normalized, [low, high]) => {
            Scale { offset: low.midpoint(high), step: (high - low) / 65_536.0 }
        }
        _ => Scale { offset: 0.0, step: step.unwrap_or(1.0) },
    };
    Some(Point {
        signal: signal?,
        off_signal,
        address: Address { common, object: object? },
        kind: kind?,
        scale,
        deadband,
        spontaneous,
        group,
        writable,
        needs_select,
    })
}

/// A number in the signal's units, or a share of `range` such as "0.5%".
fn read_deadband(range: Option<[f64; 2]>, reader: &mut Reader) -> f64 {
    let Some(node) = reader.optional::<&Node>("deadband") else { return 0.0 };
    let deadband = match node.as_str().and_then(|text| text.trim().strip_suffix('%')) {
        Some(percent) => {
            reader.require("range");
            let span = range.map_or(0.0, |[low, high]| (high - low).abs());
            percent.trim().parse::<f64>().ok().map(|percent| percent * span / 100.0)
        }
        None => node.to_value().to_scalar().map(|value| value.to_real()),
    };
    deadband.filter(|deadband| deadband.is_finite() && *deadband >= 0.0).unwrap_or_else(|| {
        reader.error("deadband", "`deadband` must be a number from 0, or a share such as \"0.5%\"");
        0.0
    })
}
