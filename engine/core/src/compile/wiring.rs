//! Finds what each input is wired to, and gives the others their constants.

use super::{draft::Drafts, points::Points};
use crate::{
    Kind, Role,
    coerce::{self, Origin},
    slot::Slot,
};
use bumpless_project::{Diagnostics, Entry, Span};
use bumpless_signal::{Quality, parse_duration};
use std::collections::HashMap;

/// A signal before the blocks have their places.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Address {
    Point(u32),
    Pin(usize, u16),
}

pub(super) struct Connection {
    pub from: Address,
    pub to: Address,
}

pub(super) enum Action {
    Write(Address),
    Post(Address),
    Drive(Address),
    Group(Vec<usize>),
}

pub(super) struct Bound {
    pub block: usize,
    pub pin: u16,
    pub action: Action,
}

pub(super) struct Wiring<'p, 'd> {
    pub drafts: Drafts<'p>,
    pub points: Points<'p>,
    pub connections: Vec<Connection>,
    pub bound: Vec<Bound>,
    pub aliases: HashMap<&'p str, &'p [String]>,
    pub diagnostics: &'d mut Diagnostics,
}

impl<'p, 'd> Wiring<'p, 'd> {
    pub fn new(drafts: Drafts<'p>, diagnostics: &'d mut Diagnostics) -> Self {
        let project = drafts.project;
        Self {
            drafts,
            points: Points::new(project),
            connections: Vec::new(),
            bound: Vec::new(),
            aliases: project.aliases.iter().map(|alias| (&*alias.name, &*alias.targets)).collect(),
            diagnostics,
        }
    }

    pub fn kind(&self, address: Address) -> Kind {
        match address {
            Address::Point(slot) => self.points.layout.points[slot as usize].kind,
            Address::Pin(block, pin) => self.drafts.blocks[block].shape.pin(pin).kind,
        }
    }

    pub fn slot(&mut self, address: Address) -> &mut Slot {
        match address {
            Address::Point(slot) => &mut self.points.layout.slots[slot as usize],
            Address::Pin(block, pin) => &mut self.drafts.blocks[block].slots[usize::from(pin)],
        }
    }

    pub fn find(&mut self, name: &str) -> Option<Address> {
        let name = self.aliases.get(name).and_then(|all| all.first()).map_or(name, |to| to);
        let Some((owner, pin)) = name.rsplit_once('.') else {
            return self.points.layout.point_names.get(name).map(|slot| Address::Point(*slot));
        };
        if let Some(block) = self.drafts.by_name.get(owner)
            && let Some(pin) = self.drafts.blocks[*block].shape.find(pin)
        {
            return Some(Address::Pin(*block, pin));
        }
        let is_status = self.points.statuses_of(owner).contains(&pin);
        is_status.then(|| Address::Point(self.points.status(name)))
    }

    /// Says why `find` failed, unless an earlier error is the cause.
    pub fn report_missing(&mut self, span: Span, context: &str, name: &str) {
        let name = self.aliases.get(name).and_then(|all| all.first()).map_or(name, |to| to);
        let (owner, pin) = name.rsplit_once('.').unwrap_or((name, ""));
        let block = self.drafts.by_name.get(owner).map(|at| &self.drafts.blocks[*at]);
        if self.drafts.unknown.contains(owner) || block.is_some_and(|block| block.is_partial) {
            return;
        }
        let mend = self.diagnostics.error(span, format!("{context}: there is no signal `{name}`"));
        let statuses = self.points.statuses_of(owner);
        let join = |pin: &str| format!("{owner}.{pin}");
        if let Some(block) = block {
            let pins = || block.shape.visible().map(|(_, pin)| pin);
            let outputs = pins().filter(|pin| pin.role == Role::Output).take(12);
            let outputs: Vec<_> = outputs.map(|pin| format!("`{}`", join(&pin.name))).collect();
            let close = bumpless_project::closest(pin, pins().map(|pin| &pin.name));
            match close.filter(|_| !pin.is_empty()) {
                Some(close) => mend.help(format!("did you mean `{}`?", join(close))),
                None if outputs.is_empty() => mend.help("that block has no outputs"),
                None => mend.help(format!("name one of its pins: {}", outputs.join(", "))),
            };
        } else if !statuses.is_empty() {
            mend.suggest(name, statuses.iter().map(|pin| join(pin)))
                .help(format!("`{owner}` has {}", statuses.join(", ")));
        } else if name.parse::<f64>().is_ok() || name.parse::<bool>().is_ok() {
            mend.help("text in quotes names a wire: write a constant without them");
        } else if pin.is_empty() {
            mend.suggest(name, self.points.layout.points.iter().map(|point| &point.name))
                .help("a wire names a point of [inputs], or `block.pin`");
        } else {
            let project = self.drafts.project;
            let pins = project.blocks.iter().map(|block| format!("{}.{pin}", block.name));
            mend.suggest(name, project.aliases.iter().map(|alias| alias.name.clone()).chain(pins))
                .help(format!("no block is named `{owner}`"));
        }
    }

    /// An error ends the sentence "`name` ...".
    pub fn connect(&mut self, from: Address, to: Address) -> Result<(), String> {
        let (given, wanted) = (self.kind(from), self.kind(to));
        if !coerce::converts(given, wanted) {
            return Err(format!("is {given}, which cannot be wired to {wanted}"));
        }
        self.slot(to).flags |= Slot::WIRED;
        self.connections.push(Connection { from, to });
        Ok(())
    }

    fn wire(&mut self, name: &str, to: Address, span: Span, context: impl Fn() -> String) {
        match self.find(name).map(|from| self.connect(from, to)) {
            Some(Ok(())) => return,
            Some(Err(why)) => {
                _ = self.diagnostics.error(span, format!("{}: `{name}` {why}", context()))
            }
            None => self.report_missing(span, &context(), name),
        }
        self.slot(to).flags |= Slot::WIRED;
    }

    pub fn connect_blocks(&mut self) {
        for block in 0..self.drafts.blocks.len() {
            let source = self.drafts.blocks[block].source;
            for entry in source.keys.iter() {
                self.connect_key(block, entry);
            }
        }
    }

    fn connect_key(&mut self, block: usize, entry: &Entry) {
        let draft = &self.drafts.blocks[block];
        let (source, key) = (draft.source, &entry.key);
        let context = || format!("block `{}`", source.name);
        let Some(index) = draft.shape.find(key) else { return self.stray_key(block, entry) };
        let pin = draft.shape.pin(index);
        let (kind, role) = (pin.kind, pin.role);
        if *key != pin.name && source.keys.get(&pin.name).is_some() {
            let message = format!("{}: `{key}` gives `{}` a second time", context(), pin.name);
            self.diagnostics.error(entry.key_span, message);
        } else if role == Role::Output {
            self.diagnostics
                .error(entry.key_span, format!("{}: `{key}` is an output", context()))
                .help(format!("wire it where it is used, as \"{}.{key}\"", source.name));
        } else if role == Role::Input {
            match entry.value.as_str().filter(|text| self.is_wire(text, kind)) {
                Some(name) => {
                    let context = || format!("{}, input `{key}`", context());
                    self.wire(name.trim(), Address::Pin(block, index), entry.value.span, context);
                }
                None => {
                    let Drafts { blocks, objects, .. } = &mut self.drafts;
                    blocks[block].assign(index, &entry.value, objects, self.diagnostics);
                }
            }
        }
    }

    /// Text names a wire, unless it is a constant of the pin's type.
    fn is_wire(&mut self, text: &str, kind: Kind) -> bool {
        match kind {
            Kind::Text => self.find(text).is_some_and(|from| self.kind(from) == Kind::Text),
            Kind::Enum(words) if words.iter().any(|word| word.eq_ignore_ascii_case(text)) => false,
            Kind::Enum(_) => text.contains('.') || self.find(text).is_some(),
            Kind::Duration if parse_duration(text).is_ok() => false,
            Kind::Duration => {
                !text.starts_with(|c: char| c.is_ascii_digit()) || self.find(text).is_some()
            }
            _ => true,
        }
    }

    fn stray_key(&mut self, block: usize, entry: &Entry) {
        let draft = &self.drafts.blocks[block];
        let (name, key, shape) = (&draft.source.name, &entry.key, &draft.shape);
        if matches!(key.as_str(), "description" | "units") {
            entry.value.read::<String>(&format!("block `{name}`: `{key}`"), self.diagnostics);
            return;
        }
        let settings = shape.visible().filter(|(_, pin)| pin.role.is_setting());
        let names = settings.map(|(_, pin)| pin.name.as_str()).chain(["task", "description"]);
        let close = bumpless_project::closest(key, names);
        let is_numbered = key.ends_with(|c: char| c.is_ascii_digit());
        // The pin may exist once the block's other errors are mended.
        if draft.is_partial && (close.is_none() || is_numbered) {
            return;
        }
        let type_name = shape.block_type.name;
        let message = format!("block `{name}`: {type_name} has no pin `{key}`");
        let help = match (shape.counts.first().filter(|_| is_numbered), close) {
            (Some(count), _) => format!("`{}` says how many pins it has", shape.pin(*count).name),
            (None, Some(close)) => format!("did you mean `{close}`?"),
            (None, None) => format!("`bumpless blocks {type_name}` lists its pins"),
        };
        self.diagnostics.error(entry.key_span, message).help(help);
    }

    pub fn connect_outputs(&mut self) {
        let project = self.drafts.project;
        for (point, slot) in project.outputs.iter().zip(self.points.project_outputs.clone()) {
            let Some(from) = &point.from else { continue };
            let to = Address::Point(slot);
            let context = || format!("point `{}`", point.name);
            if let Some(name) = from.as_str() {
                self.wire(name.trim(), to, from.span, context);
                continue;
            }
            let kind = self.kind(to);
            match coerce::coerce(&from.to_value(), kind, &Default::default(), Origin::File) {
                Ok(value) => {
                    *self.slot(to) = Slot::new(coerce::to_bits(&value, kind), Quality::Good);
                }
                Err(error) => {
                    self.diagnostics.error(from.span, format!("{}: `from` {error}", context()));
                }
            }
        }
    }
}
