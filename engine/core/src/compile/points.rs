//! The signals outside blocks: field points, statuses, peer signals and cells.

use crate::{
    InputSource, InputSpec, Kind, Layout, OutputSink, OutputSpec,
    layout::{Point, PointRole},
    slot::Slot,
};
use bumpless_project::Project;
use bumpless_signal::Quality;
use std::collections::{HashMap, HashSet};

/// The statuses that a wire may name, which a node feeds.
const SYSTEM_STATUSES: &[&str] = &[
    "master",
    "master_id",
    "nodes",
    "standbys_ready",
    "failovers",
    "revision",
    "disk_ok",
    "alarms_active",
    "alarms_unacknowledged",
    "alarms_priority_1",
    "scan_time_s",
    "overruns",
    "cpu_percent",
    "memory_free_bytes",
];
const DEVICE_STATUSES: &[&str] = &[
    "online",
    "requests",
    "errors",
    "timeouts",
    "exceptions",
    "connections",
    "bad_points",
    "response_s",
    "on_second_address",
];
const FLAGS: [&str; 5] = [".online", ".reachable", ".master", ".disk_ok", ".on_second_address"];

pub(super) struct Points<'p> {
    /// Only its lists of points, and their slots, are filled.
    pub layout: Layout,
    /// The slot of each of the project's outputs.
    pub project_outputs: Vec<u32>,
    added: HashMap<(PointRole, String), u32>,
    devices: HashSet<&'p str>,
}

impl<'p> Points<'p> {
    pub fn new(project: &'p Project) -> Self {
        let mut points = Self {
            layout: Layout::default(),
            project_outputs: Vec::new(),
            added: HashMap::new(),
            devices: project
                .section("devices")
                .into_iter()
                .flat_map(|table| table.keys())
                .collect(),
        };
        let kind = |point: &bumpless_project::Point| match point.kind {
            bumpless_project::Kind::Bool => Kind::Bool,
            bumpless_project::Kind::Int => Kind::Int,
            bumpless_project::Kind::Real => Kind::Real,
        };
        for point in &project.inputs {
            let slot = points.input(&point.name, kind(point), InputSource::Point);
            points.layout.points[slot as usize].is_soft =
                point.device.is_none() && point.peer.is_none();
        }
        for point in &project.outputs {
            let slot = points.output(&point.name, kind(point), OutputSink::Point);
            points.project_outputs.push(slot);
        }
        points
    }

    /// The slot, and whether it is new.
    fn add(&mut self, name: &str, role: PointRole, kind: Kind) -> (u32, bool) {
        let layout = &mut self.layout;
        let next = layout.points.len() as u32;
        let slot = *self.added.entry((role, name.to_owned())).or_insert(next);
        if slot == next {
            layout.points.push(Point { name: name.to_owned(), role, kind, is_soft: false });
            if role == PointRole::Cell {
                layout.slots.push(Slot::default());
            } else {
                layout.slots.push(Slot::new(0, Quality::Bad));
                layout.point_names.entry(name.to_owned()).or_insert(slot);
            }
        }
        (slot, slot == next)
    }

    fn input(&mut self, name: &str, kind: Kind, source: InputSource) -> u32 {
        let (slot, is_new) = self.add(name, PointRole::Input, kind);
        if is_new {
            self.layout.inputs.push(InputSpec { name: name.to_owned(), source });
            self.layout.input_slots.push(slot);
        }
        slot
    }

    fn output(&mut self, name: &str, kind: Kind, sink: OutputSink) -> u32 {
        let (slot, is_new) = self.add(name, PointRole::Output, kind);
        if is_new {
            self.layout.outputs.push(OutputSpec { name: name.to_owned(), sink });
            self.layout.output_slots.push(slot);
        }
        slot
    }

    pub fn status(&mut self, name: &str) -> u32 {
        let is_flag = FLAGS.iter().any(|flag| name.ends_with(flag));
        let kind = if is_flag { Kind::Bool } else { Kind::Real };
        self.input(name, kind, InputSource::Status(name.to_owned()))
    }

    /// Adds the statuses of `device` that nothing has asked for, so that tools can read them.
    pub fn complete_device(&mut self, device: &str) {
        let before = self.layout.inputs.len();
        for status in DEVICE_STATUSES {
            self.status(&format!("{device}.{status}"));
        }
        self.layout.spare_inputs += self.layout.inputs.len() - before;
    }

    pub fn peer_input(&mut self, peer: String, signal: String) -> u32 {
        self.input(&format!("{peer}:{signal}"), Kind::Real, InputSource::Peer { peer, signal })
    }

    pub fn peer_output(&mut self, peer: String, signal: String, kind: Kind) -> u32 {
        let kind = if matches!(kind, Kind::Bool | Kind::Int) { kind } else { Kind::Real };
        self.output(&format!("{peer}:{signal}"), kind, OutputSink::Peer { peer, signal })
    }

    pub fn cell(&mut self, name: &str) -> u32 {
        self.add(name, PointRole::Cell, Kind::Real).0
    }

    /// What may follow `owner.` in the name of a status.
    pub fn statuses_of(&self, owner: &str) -> &'static [&'static str] {
        match owner {
            "system" => SYSTEM_STATUSES,
            _ if self.devices.contains(owner) => DEVICE_STATUSES,
            _ if owner.starts_with("peer.") => &["online", "reachable"],
            _ => &[],
        }
    }
}
