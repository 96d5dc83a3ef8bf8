//! The unchanging side of a compiled project: names, places, wires and the schedule.

use crate::{
    AccessError, BlockType, Kind, PinInfo, Role,
    batches::{Batches, part},
    coerce,
    shape::Shape,
    slot::{Object, Slot},
    suggest,
};
use bumpless_signal::Value;
use std::{collections::HashMap, ops::Range, sync::Arc, time::Duration};

/// Where a signal lives. It holds for one layout: resolve the name again after a project change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SignalId(pub(crate) u32);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputSpec {
    pub name: String,
    pub source: InputSource,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum InputSource {
    Point,
    Status(String),
    Peer { peer: String, signal: String },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutputSpec {
    pub name: String,
    pub sink: OutputSink,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OutputSink {
    Point,
    Peer { peer: String, signal: String },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum PointRole {
    Input,
    Output,
    /// A number that outlives the project.
    Cell,
}

/// A signal outside any block. Its slot is its place in `Layout::points`.
pub(crate) struct Point {
    pub name: String,
    pub role: PointRole,
    pub kind: Kind,
    /// An input that no driver feeds, so that it can be written.
    pub is_soft: bool,
}

pub(crate) struct PlacedBlock {
    pub name: String,
    pub description: String,
    pub shape: Arc<Shape>,
    pub task: usize,
    pub first: u32,
    pub wires: Range<u32>,
    pub has_rules: bool,
    /// It runs only in a scan in which another block lets it.
    pub is_gated: bool,
}

impl PlacedBlock {
    pub fn slots(&self) -> Range<usize> {
        self.first as usize..self.first as usize + self.shape.pins.len()
    }
}

pub(crate) struct Task {
    pub name: String,
    pub period_ns: u64,
    pub blocks: Range<usize>,
    pub late: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(crate) struct Wire {
    pub from: u32,
    pub to: u32,
    pub conversion: Conversion,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Conversion {
    None,
    WholeToReal,
    RealToBool,
    Text,
    /// A place in `Layout::conversions`.
    Other(u16),
}

/// What a block's target is bound to.
pub(crate) enum Route {
    Write(u32),
    Post(u32),
    Drive(u32),
    Group(Vec<u32>),
}

/// Cheap to share between threads, for everything that need not hold up a scan.
#[derive(Default)]
pub struct Layout {
    pub(crate) period_ns: u64,
    pub(crate) standard_offset_s: i32,
    pub(crate) tasks: Vec<Task>,
    /// In scan order, which is also the order of their slots.
    pub(crate) blocks: Vec<PlacedBlock>,
    pub(crate) points: Vec<Point>,
    pub(crate) inputs: Vec<InputSpec>,
    /// How many, at the end of `inputs`, are statuses that only tools read.
    pub(crate) spare_inputs: usize,
    pub(crate) input_slots: Vec<u32>,
    pub(crate) outputs: Vec<OutputSpec>,
    pub(crate) output_slots: Vec<u32>,
    /// Each block's in turn, and then `output_wires`.
    pub(crate) wires: Vec<Wire>,
    pub(crate) output_wires: Range<u32>,
    pub(crate) conversions: Vec<(Kind, Kind)>,
    pub(crate) routes: Vec<Route>,
    pub(crate) batches: Batches,
    /// Everything as the project file has it.
    pub(crate) slots: Vec<Slot>,
    pub(crate) objects: Vec<Object>,
    /// The slots of texts, lists and tables.
    pub(crate) object_slots: Vec<u32>,
    pub(crate) block_names: HashMap<String, u32>,
    pub(crate) point_names: HashMap<String, u32>,
    pub(crate) aliases: HashMap<String, Vec<String>>,
    /// The encoded `Directory`, which heads every snapshot.
    pub(crate) directory: Vec<u8>,
}

pub struct BlockView<'a> {
    pub name: &'a str,
    pub block_type: &'static BlockType,
    pub task: &'a str,
    pub description: &'a str,
    pub pins: Vec<PinView<'a>>,
}

pub struct PinView<'a> {
    pub info: &'a PinInfo,
    pub id: SignalId,
    /// The signal that it is wired to.
    pub wire: Option<String>,
    /// Its value in the project file, or its default.
    pub configured: Value,
    pub is_writable: bool,
}

impl Layout {
    /// The base tick: every task's period is a multiple of it.
    pub fn period(&self) -> Duration {
        Duration::from_nanos(self.period_ns)
    }

    pub fn inputs(&self) -> &[InputSpec] {
        &self.inputs
    }

    /// The inputs that the project names, without the devices' other statuses.
    pub fn named_inputs(&self) -> &[InputSpec] {
        &self.inputs[..self.inputs.len() - self.spare_inputs]
    }

    pub fn outputs(&self) -> &[OutputSpec] {
        &self.outputs
    }

    /// A point, `block.pin`, or a pin of a composite.
    pub fn resolve(&self, name: &str) -> Result<SignalId, AccessError> {
        self.resolve_one(self.aliases.get(name).and_then(|all| all.first()).map_or(name, |to| to))
    }

    /// As `resolve`, but quick for an unknown name too, since it seeks no likely mend.
    pub fn find(&self, name: &str) -> Option<SignalId> {
        let name = self.aliases.get(name).and_then(|all| all.first()).map_or(name, |to| to);
        if let Some(slot) = self.point_names.get(name) {
            return Some(SignalId(*slot));
        }
        let (block, pin) = name.rsplit_once('.')?;
        let block = &self.blocks[*self.block_names.get(block)? as usize];
        Some(SignalId(block.first + u32::from(block.shape.find(pin)?)))
    }

    /// A composite's input may stand for several pins.
    pub(crate) fn resolve_all(&self, name: &str) -> Result<Vec<u32>, AccessError> {
        match self.aliases.get(name) {
            Some(targets) => targets.iter().map(|to| Ok(self.resolve_one(to)?.0)).collect(),
            None => Ok(vec![self.resolve_one(name)?.0]),
        }
    }

    fn resolve_one(&self, name: &str) -> Result<SignalId, AccessError> {
        if let Some(slot) = self.point_names.get(name) {
            return Ok(SignalId(*slot));
        }
        let (block_name, pin) = name.rsplit_once('.').unwrap_or((name, ""));
        let hint = match self.block_names.get(block_name).map(|at| &self.blocks[*at as usize]) {
            Some(block) => match block.shape.find(pin) {
                Some(pin) => return Ok(SignalId(block.first + u32::from(pin))),
                None if pin.is_empty() => format!("; name a pin of that block, as `{name}.PIN`"),
                None => format!(": {}", block.shape.no_such_pin(pin)),
            },
            None if pin.is_empty() => suggest(name, self.point_names()),
            None => suggest(name, self.blocks.iter().map(|block| format!("{}.{pin}", block.name))),
        };
        Err(AccessError::Unknown(format!("there is no signal `{name}`{hint}")))
    }

    fn point_names(&self) -> impl Iterator<Item = &str> {
        self.points.iter().filter(|point| point.role != PointRole::Cell).map(|point| &*point.name)
    }

    /// The block that holds a slot, and the pin's place in it. `None` for a point.
    pub(crate) fn owner(&self, slot: u32) -> Option<(usize, u16)> {
        let block = self.blocks.partition_point(|block| block.first <= slot).checked_sub(1)?;
        Some((block, (slot - self.blocks[block].first) as u16))
    }

    pub(crate) fn pin(&self, slot: u32) -> Option<&PinInfo> {
        let (block, pin) = self.owner(slot)?;
        self.blocks[block].shape.pins.get(usize::from(pin))
    }

    pub fn kind(&self, id: SignalId) -> Kind {
        match self.points.get(id.0 as usize) {
            Some(point) => point.kind,
            None => self.pin(id.0).map_or(Kind::Opaque, |pin| pin.kind),
        }
    }

    pub fn name(&self, id: SignalId) -> String {
        match (self.owner(id.0), self.pin(id.0)) {
            (Some((block, _)), Some(pin)) => format!("{}.{}", self.blocks[block].name, pin.name),
            _ => self.points.get(id.0 as usize).map(|point| point.name.clone()).unwrap_or_default(),
        }
    }

    /// Whether a write can be accepted, if its value suits.
    pub fn is_writable(&self, id: SignalId) -> bool {
        match self.points.get(id.0 as usize) {
            Some(point) => point.is_soft,
            None => self.pin(id.0).is_some_and(|pin| {
                pin.role.is_setting() && !self.slots[id.0 as usize].has(Slot::WIRED | Slot::FIXED)
            }),
        }
    }

    /// Every point and every pin, in scan order.
    pub fn signals(&self) -> impl Iterator<Item = (String, SignalId)> {
        let points = (0..).zip(&self.points).filter(|(_, point)| point.role != PointRole::Cell);
        let pins = self.blocks.iter().flat_map(|block| {
            block.shape.visible().map(|(index, pin)| {
                (format!("{}.{}", block.name, pin.name), SignalId(block.first + u32::from(index)))
            })
        });
        points.map(|(slot, point)| (point.name.clone(), SignalId(slot))).chain(pins)
    }

    /// In scan order.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = BlockView<'_>> {
        self.blocks.iter().map(|block| self.view(block))
    }

    pub fn block(&self, name: &str) -> Option<BlockView<'_>> {
        self.block_names.get(name).map(|at| self.view(&self.blocks[*at as usize]))
    }

    /// The names of the blocks that a live controller must refuse.
    pub fn simulation_only(&self) -> Vec<&str> {
        let probes = self.blocks.iter().filter(|block| block.shape.block_type.is_simulation_only);
        probes.map(|block| block.name.as_str()).collect()
    }

    fn view<'a>(&'a self, block: &'a PlacedBlock) -> BlockView<'a> {
        let pin_view = |(index, info): (u16, &'a PinInfo)| {
            let slot = block.first + u32::from(index);
            let initial = self.slots[slot as usize];
            PinView {
                info,
                id: SignalId(slot),
                wire: self.source_name(&block.wires, slot),
                configured: value_of(initial, info.kind, &self.objects),
                is_writable: info.role != Role::Output && !initial.has(Slot::WIRED | Slot::FIXED),
            }
        };
        BlockView {
            name: &block.name,
            block_type: block.shape.block_type,
            task: &self.tasks[block.task].name,
            description: &block.description,
            pins: block.shape.visible().map(pin_view).collect(),
        }
    }

    #[inline]
    pub(crate) fn wires_in(&self, range: &Range<u32>) -> &[Wire] {
        part(&self.wires, range)
    }

    /// Each range of wires is sorted by where they end.
    pub(crate) fn source_name(&self, range: &Range<u32>, to: u32) -> Option<String> {
        let wires = self.wires_in(range);
        let at = wires.binary_search_by_key(&to, |wire| wire.to).ok()?;
        Some(self.name(SignalId(wires[at].from)))
    }
}

pub(crate) fn value_of(slot: Slot, kind: Kind, objects: &[Object]) -> Value {
    match slot.has(Slot::OBJECT) {
        true => objects[slot.bits as usize].value.clone(),
        false => coerce::to_value(slot.bits, kind),
    }
}
