//! Blocks with their pins and parameters, before they are wired and placed.

use crate::{
    BlockType, Count, Library, PinInfo, Role, Setup,
    block::{Refusal, setup::Request},
    coerce::{self, Origin},
    guarded,
    shape::{LIMIT_PINS, Shape},
    slot::{Object, Slot},
};
use bumpless_project::{Diagnostics, Mend, Node, Project, Span, Table};
use bumpless_signal::{Quality, Value};
use std::{
    collections::{HashMap, HashSet},
    fmt::{Display, Write},
    sync::Arc,
};

pub(crate) struct Draft<'p> {
    pub source: &'p bumpless_project::Block,
    pub shape: Arc<Shape>,
    pub slots: Vec<Slot>,
    /// An error has been reported, and its settings or pins cannot be trusted.
    pub is_broken: bool,
    /// Its `setup` has not run, so it may lack pins that it should have.
    pub is_partial: bool,
    pub has_rules: bool,
    pub is_gated: bool,
}

pub(crate) struct Drafts<'p> {
    pub project: &'p Project,
    /// In file order.
    pub blocks: Vec<Draft<'p>>,
    pub objects: Vec<Object>,
    pub by_name: HashMap<&'p str, usize>,
    pub by_type: HashMap<&'static str, Vec<usize>>,
    /// Blocks that have been reported and left out, so that wires to them raise no more errors.
    pub unknown: HashSet<&'p str>,
}

/// The shapes made so far.
#[derive(Default)]
struct Shapes {
    lines: HashMap<&'static str, Vec<PinInfo>>,
    shapes: HashMap<(&'static str, Vec<u16>), Arc<Shape>>,
}

impl Shapes {
    fn get(&mut self, block_type: &'static BlockType, keys: &Table) -> Result<Arc<Shape>, String> {
        if !self.lines.contains_key(block_type.name) {
            self.lines.insert(block_type.name, block_type.lines()?);
        }
        let lines = &self.lines[block_type.name];
        let key =
            (block_type.name, Shape::series(lines).map(|run| count(run, lines, keys)).collect());
        if let Some(shape) = self.shapes.get(&key) {
            return Ok(shape.clone());
        }
        let mut shape = Shape::declared(block_type, lines, &key.1)?;
        shape.counts = Shape::series(lines)
            .filter_map(|run| match &run.count {
                Count::Parameter(name) => shape.find(name),
                _ => None,
            })
            .collect();
        Ok(self.shapes.entry(key).or_insert(Arc::new(shape)).clone())
    }
}

/// A wrong count is reported with the other parameters, and the default stands in for it.
fn count(run: &PinInfo, lines: &[PinInfo], keys: &Table) -> u16 {
    match &run.count {
        Count::Named { min, max } => {
            let numbers = keys.keys().filter_map(|key| run.number_in(&key.to_ascii_lowercase()));
            numbers.filter(|number| *number <= u64::from(*max)).fold(*min, |a, b| a.max(b as u16))
        }
        Count::Parameter(name) => {
            let Some(pin) = lines.iter().find(|pin| pin.name == *name) else { return 0 };
            let given =
                keys.iter().find(|entry| !pin.hidden && entry.key.eq_ignore_ascii_case(name));
            let value = given.and_then(|entry| {
                coerce::coerce(&entry.value.to_value(), pin.kind, &pin.range, Origin::File).ok()
            });
            match value.as_ref().unwrap_or(&pin.default) {
                Value::Int(count) => (*count).clamp(0, LIMIT_PINS as i64) as u16,
                Value::List(items) => items.len().min(LIMIT_PINS) as u16,
                _ => 0,
            }
        }
        Count::One | Count::Fixed(_) => 0,
    }
}

impl<'p> Drafts<'p> {
    /// Finds each block's type and reads its parameters. Inputs wait until all pins are known.
    pub fn read(project: &'p Project, library: &Library, diagnostics: &mut Diagnostics) -> Self {
        let mut drafts = Self {
            project,
            blocks: Vec::with_capacity(project.blocks.len()),
            objects: Vec::new(),
            by_name: HashMap::with_capacity(project.blocks.len()),
            by_type: HashMap::new(),
            unknown: HashSet::new(),
        };
        let mut shapes = Shapes::default();
        for source in &project.blocks {
            let (name, type_name) = (&source.name, &source.type_name);
            match library.find(type_name).map(|found| shapes.get(found, &source.keys)) {
                Some(Ok(shape)) => {
                    drafts.add(source, shape, diagnostics);
                    continue;
                }
                Some(Err(fault)) => {
                    diagnostics.error(source.type_span, format!("block `{name}` {fault}"));
                }
                None if type_name.is_empty() => {}
                None => {
                    let names = || library.types().iter().map(|found| found.name);
                    let suffix = format!(".{}", type_name.to_lowercase());
                    let mut mend = diagnostics
                        .error(source.type_span, format!("there is no block type `{type_name}`"));
                    if let Some(full) = names().find(|name| name.to_lowercase().ends_with(&suffix))
                    {
                        mend = mend.help(format!("did you mean `{full}`?"));
                    }
                    mend.suggest(
                        type_name,
                        project
                            .composites
                            .iter()
                            .map(String::as_str)
                            .chain(names().map(|name| name as &str)),
                    )
                    .help("`bumpless blocks` lists the types");
                }
            }
            drafts.unknown.insert(name);
        }
        drafts
    }

    fn add(
        &mut self,
        source: &'p bumpless_project::Block,
        shape: Arc<Shape>,
        diagnostics: &mut Diagnostics,
    ) {
        self.by_name.insert(&source.name, self.blocks.len());
        self.by_type.entry(shape.block_type.name).or_default().push(self.blocks.len());
        let mut draft = Draft {
            source,
            slots: Vec::with_capacity(shape.pins.len()),
            shape: shape.clone(),
            is_broken: false,
            is_partial: true,
            has_rules: false,
            is_gated: false,
        };
        draft.fill_defaults(&mut self.objects);
        for pin in &shape.counts {
            draft.slots[usize::from(*pin)].flags |= Slot::FIXED;
        }
        for entry in source.keys.iter() {
            if let Some(pin) = shape.find(&entry.key)
                && matches!(shape.pin(pin).role, Role::Parameter | Role::Live)
            {
                draft.assign(pin, &entry.value, &mut self.objects, diagnostics);
            }
        }
        self.blocks.push(draft);
    }

    /// Runs each block's `setup`, and returns what they want bound.
    pub fn set_up(&mut self, diagnostics: &mut Diagnostics) -> Vec<(usize, Request)> {
        let mut requests = Vec::new();
        let mut extended = HashMap::new();
        for at in 0..self.blocks.len() {
            if self.blocks[at].is_broken {
                continue;
            }
            let bank = (self.blocks[at].shape.block_type.new_bank)(0);
            let mut setup = Setup::new(self, at);
            let finished = guarded(|| bank.setup(&mut setup));
            let outcome = setup.outcome;
            for (block, pin) in outcome.fixed {
                self.blocks[block].slots[usize::from(pin)].flags |= Slot::FIXED;
            }
            let draft = &mut self.blocks[at];
            let finished = finished.map_err(|cause| format!("could not be set up: {cause}"));
            match finished.and_then(|()| extend(&draft.shape, outcome.added, &mut extended)) {
                Ok(shape) => {
                    draft.shape = shape;
                    draft.fill_defaults(&mut self.objects);
                    draft.keep(outcome.kept, &mut self.objects);
                    draft.refuse(&outcome.refusals, diagnostics);
                    requests.extend(outcome.requests.into_iter().map(|request| (at, request)));
                }
                Err(fault) => _ = draft.report(None, format!("it {fault}"), diagnostics),
            }
            draft.is_partial = draft.is_broken;
        }
        requests
    }
}

/// The shape with the pins that `setup` added, shared with other blocks that added the same.
fn extend(
    shape: &Arc<Shape>,
    added: Vec<PinInfo>,
    known: &mut HashMap<String, Arc<Shape>>,
) -> Result<Arc<Shape>, String> {
    if added.is_empty() {
        return Ok(shape.clone());
    }
    let mut key = shape.block_type.name.to_owned();
    for header in shape.pins.iter().filter(|pin| pin.role == Role::Header) {
        let _ = write!(key, " {}", header.default);
    }
    for PinInfo { name, role, kind, default, doc, .. } in &added {
        let _ = write!(key, "|{name:?} {role:?} {kind} {default} {doc}");
    }
    if let Some(found) = known.get(&key) {
        return Ok(found.clone());
    }
    let longer = Shape::new(shape.block_type, [shape.pins.clone(), added].concat())?;
    Ok(known.entry(key).or_insert(Arc::new(longer)).clone())
}

impl Draft<'_> {
    /// Gives a slot to each pin that has none yet.
    fn fill_defaults(&mut self, objects: &mut Vec<Object>) {
        for (bits, object) in &self.shape.defaults[self.slots.len()..] {
            let mut slot = Slot::new(*bits, Quality::Good);
            if let Some(object) = object {
                slot = Slot { bits: objects.len() as u64, flags: Slot::OBJECT, ..slot };
                objects.push(object.clone());
            }
            self.slots.push(slot);
        }
    }

    /// Gives a pin the constant that the file has for it.
    pub fn assign(
        &mut self,
        index: u16,
        node: &Node,
        objects: &mut [Object],
        diagnostics: &mut Diagnostics,
    ) {
        let pin = self.shape.pin(index);
        let slot = &mut self.slots[usize::from(index)];
        match coerce::coerce(&node.to_value(), pin.kind, &pin.range, Origin::File) {
            Ok(value) if slot.has(Slot::OBJECT) => objects[slot.bits as usize] = pin.object(value),
            Ok(value) => slot.bits = coerce::to_bits(&value, pin.kind),
            Err(error) => {
                let is_wire_like =
                    |text: &str| text.starts_with(char::is_alphabetic) && text.contains('.');
                let is_wire = pin.role != Role::Input && node.as_str().is_some_and(is_wire_like);
                let message = format!("`{}` {error}", pin.name);
                let mend = self.report(Some(index), message, diagnostics);
                if is_wire {
                    mend.help("a parameter takes a constant; only an input takes a wire");
                }
            }
        }
    }

    pub fn keep(&self, kept: Vec<(u16, Object)>, objects: &mut [Object]) {
        for (pin, object) in kept {
            objects[self.slots[usize::from(pin)].bits as usize] = object;
        }
    }

    pub fn refuse(&mut self, refusals: &[Refusal], diagnostics: &mut Diagnostics) {
        for Refusal { pin, message } in refusals {
            let message = format!("`{}` {message}", self.shape.pin(*pin).name);
            self.report(Some(*pin), message, diagnostics);
        }
    }

    pub fn report<'d>(
        &mut self,
        pin: Option<u16>,
        message: impl Display,
        diagnostics: &'d mut Diagnostics,
    ) -> Mend<'d> {
        self.is_broken = true;
        diagnostics.error(self.span_of(pin), format!("block `{}`: {message}", self.source.name))
    }

    /// The pin's value if the file has one, or else the block's name.
    pub fn span_of(&self, pin: Option<u16>) -> Span {
        let keys = &self.source.keys;
        let entry =
            pin.and_then(|pin| keys.iter().find(|at| self.shape.find(&at.key) == Some(pin)));
        entry.map_or(self.source.span, |entry| entry.value.span)
    }
}
