//! The hook in which a block adds pins and reaches beyond them, when the project is compiled.

use super::{
    Refusal,
    kind::{PinType, Plain, decode},
    pin::{Derived, Input, Output, Param, Pin, Run, Series, Target},
};
use crate::{
    Kind, PinInfo, Role, coerce,
    compile::Drafts,
    layout::value_of,
    shape::LIMIT_PINS,
    slot::{Object, Stored},
};
use bumpless_project::Project;
use bumpless_signal::Value;
use std::{fmt::Display, time::Duration};

pub(crate) enum Binding {
    Read(String),
    Status(String),
    PeerRead { peer: String, signal: String },
    ReadCell(String),
    Write(String),
    Post(String),
    Drive(String),
    PeerOutput { peer: String, signal: String },
    StoreCell(String),
    Group(Vec<String>),
}

pub(crate) struct Request {
    pub pin: u16,
    pub binding: Binding,
    /// The parameter read just before, where an error is best shown.
    pub cause: Option<u16>,
}

#[derive(Default)]
pub(crate) struct Outcome {
    pub added: Vec<PinInfo>,
    pub requests: Vec<Request>,
    pub kept: Vec<(u16, Object)>,
    /// The blocks and pins that were read.
    pub fixed: Vec<(usize, u16)>,
    pub refusals: Vec<Refusal>,
}

/// A parameter that is read here decides the block's form, so it cannot be written online, and a
/// project change that alters it starts the block afresh. An empty name binds nothing.
pub struct Setup<'a> {
    drafts: &'a Drafts<'a>,
    block: usize,
    last_read: Option<u16>,
    pub(crate) outcome: Outcome,
}

/// The block itself.
impl<'a> Setup<'a> {
    pub(crate) fn new(drafts: &'a Drafts<'a>, block: usize) -> Self {
        Self { drafts, block, last_read: None, outcome: Outcome::default() }
    }

    fn bits(&self, index: u16) -> u64 {
        self.drafts.blocks[self.block].slots[usize::from(index)].bits
    }

    pub fn get<T: PinType>(&mut self, pin: Param<T>) -> T::Get<'a> {
        self.outcome.fixed.push((self.block, pin.index));
        self.last_read = Some(pin.index);
        T::get(self.bits(pin.index), &self.drafts.objects)
    }

    /// Reads a parameter that does not decide the block's form, and so stays writable.
    pub fn peek<T: PinType>(&self, pin: Param<T>) -> T::Get<'a> {
        T::get(self.bits(pin.index), &self.drafts.objects)
    }

    pub fn run<T, R>(&self, series: Series<Pin<T, R>>) -> Run<Pin<T, R>> {
        Run::from_slot(self.bits(series.header.index))
    }

    pub fn name(&self) -> &'a str {
        &self.drafts.blocks[self.block].source.name
    }

    /// A place in `project().tasks`.
    pub fn task(&self) -> usize {
        self.drafts.blocks[self.block].source.task
    }

    pub fn period(&self) -> Duration {
        self.project().tasks[self.task()].period
    }

    /// The message follows the pin's name.
    pub fn refuse<T, R>(&mut self, pin: Pin<T, R>, message: impl Display) {
        self.outcome.refusals.push(Refusal { pin: pin.index, message: message.to_string() });
    }

    /// Stores something for the scan to read, such as a compiled formula and the pins added for it.
    pub fn keep<T: Send + Sync + 'static>(&mut self, pin: Derived<T>, value: T) {
        self.outcome.kept.push((pin.index, Stored::opaque(Box::new(value))));
    }

    pub fn add_input<T: Plain>(&mut self, name: &str, default: T, doc: &'static str) -> Input<T> {
        self.add(name, Role::Input, default.to_slot(), doc)
    }

    pub fn add_output<T: Plain>(&mut self, name: &str, initial: T, doc: &'static str) -> Output<T> {
        self.add(name, Role::Output, initial.to_slot(), doc)
    }

    /// A `state` pin. An online change carries it over by its name.
    pub fn add_state<T: Plain>(&mut self, name: &str, initial: T) -> Output<T> {
        self.add(name, Role::State, initial.to_slot(), "")
    }

    /// A `link` pin, to be bound like a declared one.
    pub fn add_link<T: Plain>(&mut self) -> Input<T> {
        self.add(&format!("link{}", self.outcome.added.len()), Role::Link, None, "")
    }

    /// A `target` pin, to be bound like a declared one.
    pub fn add_target<T: Plain>(&mut self) -> Target<T> {
        self.add(&format!("target{}", self.outcome.added.len()), Role::Target, None, "")
    }

    fn add<T: Plain, R>(
        &mut self,
        name: &str,
        role: Role,
        default: Option<u64>,
        doc: &'static str,
    ) -> Pin<T, R> {
        let index = self.drafts.blocks[self.block].slots.len() + self.outcome.added.len();
        // One pin past the limit is enough for the block to be refused.
        if index <= LIMIT_PINS {
            let pin = PinInfo::new(name.to_lowercase(), role, T::KIND, decode::<T>);
            let default = coerce::to_value(default.unwrap_or(0), T::KIND);
            self.outcome.added.push(PinInfo { default, doc, ..pin });
        }
        Pin::new(index as u16)
    }
}

/// The rest of the project.
impl<'a> Setup<'a> {
    pub fn project(&self) -> &'a Project {
        self.drafts.project
    }

    /// A number from `[constants]`, for formulas. A duration is in seconds.
    pub fn constant(&self, name: &str) -> Option<f64> {
        match self.project().constants.get(name)?.to_value() {
            Value::Text(text) => Some(bumpless_signal::parse_duration(&text).ok()?.as_secs_f64()),
            value => Some(value.to_scalar()?.to_real()),
        }
    }

    /// The type of another block, spelt as it is declared.
    pub fn type_of(&self, block: &str) -> Option<&'static str> {
        let at = *self.drafts.by_name.get(block)?;
        Some(self.drafts.blocks[at].shape.block_type.name)
    }

    /// The type of another block's declared pin, given as `block.pin`.
    pub fn kind_of(&self, signal: &str) -> Option<Kind> {
        let (block, pin) = signal.rsplit_once('.')?;
        let shape = &self.drafts.blocks[*self.drafts.by_name.get(block)?].shape;
        Some(shape.pin(shape.find(pin)?).kind)
    }

    /// The names of all blocks of a type, in file order.
    pub fn blocks_of(&self, type_name: &str) -> Vec<&'a str> {
        let all = self.drafts.by_type.get(type_name).into_iter().flatten();
        all.map(|at| self.drafts.blocks[*at].source.name.as_str()).collect()
    }

    /// The block that a parameter names, which is refused unless it has one of these types.
    pub fn partner(&mut self, pin: Param<String>, types: &[&str]) -> Option<&'a str> {
        let name = Some(self.get(pin)).filter(|name| !name.is_empty())?;
        let wanted = types.join(" or ");
        match self.type_of(name) {
            Some(found) if types.contains(&found) => return Some(name),
            Some(found) => self.refuse(pin, format!("must name a {wanted}; `{name}` is a {found}")),
            None if self.drafts.unknown.contains(name) => {}
            None => {
                let names = types.iter().flat_map(|wanted| self.blocks_of(wanted)).take(10_000);
                let hint = crate::suggest(name, names);
                self.refuse(pin, format!("must name a {wanted}; there is no block `{name}`{hint}"));
            }
        }
        None
    }

    /// A parameter of another block, as the project gives it. It then counts as read here.
    pub fn setting(&mut self, block: &str, pin: &str) -> Option<Value> {
        let at = *self.drafts.by_name.get(block)?;
        let draft = &self.drafts.blocks[at];
        let index =
            draft.shape.find(pin).filter(|at| draft.shape.pin(*at).role == Role::Parameter)?;
        self.outcome.fixed.push((at, index));
        let slot = draft.slots[usize::from(index)];
        Some(value_of(slot, draft.shape.pin(index).kind, &self.drafts.objects))
    }

    fn bind(&mut self, pin: u16, name: &str, binding: impl FnOnce(String) -> Binding) {
        if !name.is_empty() {
            let binding = binding(name.to_owned());
            self.outcome.requests.push(Request { pin, binding, cause: self.last_read });
        }
    }

    /// Wires a link to a point or to `block.pin`, which may be a `state` pin.
    pub fn read<T>(&mut self, link: Input<T>, signal: &str) {
        self.bind(link.index, signal, Binding::Read);
    }

    /// Wires a link to a status such as `system.nodes`. One that nobody feeds is 0 and bad.
    pub fn status<T>(&mut self, link: Input<T>, name: &str) {
        self.bind(link.index, name, Binding::Status);
    }

    /// Wires a link to a signal of another cluster.
    pub fn peer_read<T>(&mut self, link: Input<T>, peer: &str, signal: &str) {
        if !peer.is_empty() {
            self.bind(link.index, signal, |signal| Binding::PeerRead { peer: peer.into(), signal });
        }
    }

    /// `send` then sets an output that is kept written to a signal of another cluster.
    pub fn peer_output<T>(&mut self, target: Target<T>, peer: &str, signal: &str) {
        if !peer.is_empty() {
            let binding = |signal| Binding::PeerOutput { peer: peer.into(), signal };
            self.bind(target.index, signal, binding);
        }
    }

    /// `send` then writes an unwired input or a parameter, as an operator would. An int takes the
    /// nearest whole number. A value that the block refuses is dropped.
    pub fn write<T>(&mut self, target: Target<T>, signal: &str) {
        self.bind(target.index, signal, Binding::Write);
    }

    /// `send` then ORs its bits into a bool or int `state` pin, for its block to take and clear.
    pub fn post<T>(&mut self, target: Target<T>, signal: &str) {
        self.bind(target.index, signal, Binding::Post);
    }

    /// `send` then sets the value and quality of an output or `state` pin. Its block sees the pin
    /// as `wired`, and so can leave it alone or use it in place of its own inputs.
    pub fn drive<T>(&mut self, target: Target<T>, signal: &str) {
        self.bind(target.index, signal, Binding::Drive);
    }

    /// Binds both pins to a number of the controller, at first 0, which outlives the project.
    pub fn cell(&mut self, link: Input<f64>, target: Target<f64>, name: &str) {
        self.bind(link.index, name, Binding::ReadCell);
        self.bind(target.index, name, Binding::StoreCell);
    }

    /// These blocks then run after this one, and only in a scan in which it sends `true`.
    pub fn group(&mut self, target: Target<bool>, blocks: &[String]) {
        let binding = Binding::Group(blocks.to_vec());
        self.outcome.requests.push(Request { pin: target.index, binding, cause: self.last_read });
    }
}
