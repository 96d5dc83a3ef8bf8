//! A running project.

mod access;
mod directory;
mod effects;
mod force;
mod migrate;
mod scan;
mod snapshot;

pub use access::{AccessError, Tuned};
pub(crate) use directory::Directory;
pub use snapshot::RestoreError;

use crate::{
    Event, InputSpec, Layout, Library, OutputSpec,
    batches::part,
    block::{Bank, Context, TaskTime},
    coerce,
    layout::Conversion,
    slot::{Object, Slot},
};
use bumpless_project::{Diagnostics, Project};
use bumpless_signal::{Quality, Sample};
use std::{collections::BTreeMap, sync::Arc, time::Duration};

/// Events beyond this many are dropped until the older ones are drained.
const LIMIT_EVENTS: usize = 200_000;

/// All that a scan knows of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tick {
    /// Base ticks since the last scan: 1, or more if some were missed.
    pub periods: u32,
    pub wall_unix_ns: i64,
    pub utc_offset_s: i32,
    /// The first scan after an outage. It counts as one period.
    pub warm: bool,
}

/// One block, with just what the scan needs of it.
#[derive(Clone, Default)]
struct Step {
    /// Where its state is: a place in `Engine::banks`, and one in that bank.
    bank: u16,
    place: u32,
    batch: u32,
    /// Any of them takes its batch off the fast path: raise them with [`Engine::flag`].
    flags: u16,
}

impl Step {
    const FIRST: u16 = 1;
    const FAULTED: u16 = 2;
    const WRITTEN: u16 = 4;
    const FORCED: u16 = 8;
    const GATED: u16 = 16;
    /// Its gate has let it run in this scan.
    const OPEN: u16 = 32;
    const LATE: u16 = 64;
    /// It has published in this scan, and has yet to latch.
    const PUBLISHED: u16 = 128;
    /// It has a wire of text, or one between two of its own inputs, where the order matters.
    const ODD_WIRES: u16 = 256;

    #[inline]
    fn state_at(&self) -> (usize, usize) {
        (self.bank.into(), self.place as usize)
    }

    fn has(&self, flags: u16) -> bool {
        self.flags & flags != 0
    }
}

pub struct Engine {
    layout: Arc<Layout>,
    steps: Vec<Step>,
    /// For each batch, whether none of its blocks has a flag.
    is_plain: Vec<bool>,
    banks: Vec<Box<dyn Bank>>,
    slots: Vec<Slot>,
    /// One that has its file's value is the very object of the layout.
    objects: Vec<Object>,
    /// Each input as it was fed, by its slot.
    fed: Vec<Sample>,
    forces: BTreeMap<u32, force::Force>,
    times: Vec<TaskTime>,
    /// Cells that earlier projects left behind.
    spare_cells: BTreeMap<String, Sample>,
    has_scanned: bool,
    context: Context,
    events: Vec<Event>,
    /// Events that have yet to be put in scan order, each with its block.
    raised: Vec<(usize, Event)>,
    scratch: access::Scratch,
    prepared: Option<(Arc<Layout>, migrate::Migration)>,
}

impl Engine {
    /// `None` if `diagnostics` holds any error, from here or from an earlier stage.
    pub fn build(
        project: &Project,
        library: &Library,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        crate::compile::compile(project, library, diagnostics)
            .map(|layout| Self::new(layout.into()))
    }

    /// An engine that has never scanned.
    pub fn new(layout: Arc<Layout>) -> Self {
        let batches = &layout.batches;
        let mut steps = vec![Step::default(); layout.blocks.len()];
        for (number, batch) in (0..).zip(&batches.all) {
            for (place, at) in (batch.place..).zip(part(&batches.members, &batch.members)) {
                let block = &layout.blocks[*at as usize];
                let has_odd_wires = layout.wires_in(&block.wires).iter().any(|wire| {
                    let from = wire.from as usize;
                    wire.conversion == Conversion::Text
                        || (block.slots().contains(&from) && layout.slots[from].has(Slot::WIRED))
                });
                let flag = |on: bool, flag: u16| if on { flag } else { 0 };
                let flags = Step::FIRST
                    | flag(block.is_gated, Step::GATED)
                    | flag(block.shape.block_type.late, Step::LATE)
                    | flag(has_odd_wires, Step::ODD_WIRES);
                steps[*at as usize] = Step { bank: batch.bank, place, batch: number, flags };
            }
        }
        let banks = batches.banks.iter().map(|(block_type, count)| (block_type.new_bank)(*count));
        let unfed = layout.points.iter().map(|point| Sample::bad(coerce::to_scalar(0, point.kind)));
        Self {
            steps,
            is_plain: vec![false; batches.all.len()],
            banks: banks.collect(),
            slots: layout.slots.clone(),
            objects: layout.objects.clone(),
            fed: unfed.collect(),
            forces: BTreeMap::new(),
            times: vec![TaskTime::default(); layout.tasks.len()],
            spare_cells: BTreeMap::new(),
            has_scanned: false,
            context: Context { standard_offset_s: layout.standard_offset_s, ..Context::default() },
            events: Vec::new(),
            raised: Vec::new(),
            scratch: access::Scratch::default(),
            prepared: None,
            layout,
        }
    }

    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    /// The base tick: `scan` is called once in each.
    pub fn period(&self) -> Duration {
        self.layout.period()
    }

    /// The project's points in its order, then what blocks and wires ask for.
    pub fn inputs(&self) -> &[InputSpec] {
        &self.layout.inputs
    }

    pub fn outputs(&self) -> &[OutputSpec] {
        &self.layout.outputs
    }

    /// As it was fed, whatever is forced. Until then it is 0 and bad.
    pub fn input(&self, index: usize) -> Sample {
        self.fed[self.layout.input_slots[index] as usize]
    }

    /// A real that is not finite keeps the last value, marked bad. An unknown index is ignored.
    pub fn set_input(&mut self, index: usize, sample: Sample) {
        if let Some(slot) = self.layout.input_slots.get(index) {
            self.feed_point(*slot, sample);
        }
    }

    fn feed_point(&mut self, slot: u32, mut sample: Sample) {
        let fed = &mut self.fed[slot as usize];
        if !sample.value.to_real().is_finite() {
            sample = Sample { value: fed.value, quality: Quality::Bad };
        }
        *fed = sample;
        self.store_sample(slot, sample);
    }

    fn store_sample(&mut self, point: u32, sample: Sample) {
        let bits = coerce::from_scalar(sample.value, self.layout.points[point as usize].kind);
        self.unforced(point).take_value(Slot::new(bits.unwrap_or(0), sample.quality));
    }

    /// As of the latest scan, or as it is forced.
    pub fn output(&self, index: usize) -> Sample {
        let at = self.layout.output_slots[index] as usize;
        let slot = self.slots[at];
        Sample {
            value: coerce::to_scalar(slot.bits, self.layout.points[at].kind),
            quality: slot.quality,
        }
    }

    pub fn drain_events(&mut self) -> std::vec::Drain<'_, Event> {
        self.events.drain(..)
    }

    /// The names of the blocks that have panicked.
    pub fn faulted(&self) -> impl Iterator<Item = &str> {
        let blocks = self.steps.iter().zip(&self.layout.blocks);
        blocks.filter(|(step, _)| step.has(Step::FAULTED)).map(|(_, block)| block.name.as_str())
    }

    fn flag(&mut self, at: usize, flags: u16) {
        self.steps[at].flags |= flags;
        self.is_plain[self.steps[at].batch as usize] = false;
    }

    fn emit(&mut self, at: usize, mut event: Event) {
        if self.events.len() + self.raised.len() < LIMIT_EVENTS {
            event.sign(&self.layout.blocks[at].name);
            self.raised.push((at, event));
        }
    }

    /// Batches run out of scan order, which the journal must not show.
    fn file_events(&mut self) {
        self.raised.sort_by_key(|(at, _)| *at);
        self.events.extend(self.raised.drain(..).map(|(_, event)| event));
    }

    /// Keeps the rule that an object with its file's value is the layout's own.
    fn store_object(&mut self, slot: u32, object: Object) {
        let at = self.slots[slot as usize].bits as usize;
        let original = &self.layout.objects[at];
        self.objects[at] = if original.value == object.value { original.clone() } else { object };
    }

    /// Where a real that is not finite is stored, if anywhere. Slow: for tests.
    pub(crate) fn find_non_finite(&self) -> Option<String> {
        for (block, step) in self.layout.blocks.iter().zip(&self.steps) {
            for (pin, slot) in block.shape.pins.iter().zip(&self.slots[block.slots()]) {
                if pin.kind == crate::Kind::Real && !f64::from_bits(slot.bits).is_finite() {
                    return Some(format!("the pin `{}.{}`", block.name, pin.name));
                }
            }
            let (bank, place) = step.state_at();
            let state = format!("{:?}", self.banks[bank].state(place));
            let mut words = state.split([' ', ',', '(', ')', '[', ']', '{', '}', '-']);
            if words.any(|word| word == "NaN" || word == "inf") {
                return Some(format!("the state of `{}`: {state:.600}", block.name));
            }
        }
        None
    }
}
