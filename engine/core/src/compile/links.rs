//! Binds the links and targets that blocks asked for in `setup`.

use super::wiring::{Action, Address, Bound, Wiring};
use crate::{
    Kind, Role,
    block::setup::{Binding, Request},
    coerce,
    slot::Slot,
    suggest,
};

/// `None` if the cause has been reported.
type Fault = Option<String>;

impl Wiring<'_, '_> {
    pub fn bind(&mut self, requests: Vec<(usize, Request)>) {
        for (block, Request { pin, binding, cause }) in requests {
            if let Err(Some(fault)) = self.bind_one(block, pin, binding, cause) {
                self.drafts.blocks[block].report(cause, fault, self.diagnostics);
            }
        }
    }

    fn bind_one(
        &mut self,
        block: usize,
        pin: u16,
        binding: Binding,
        cause: Option<u16>,
    ) -> Result<(), Fault> {
        let own = Address::Pin(block, pin);
        let action = match binding {
            Binding::Read(name) => {
                let from = self.find_for(block, &name, cause)?;
                self.note_duration(own, from);
                return self.connect(from, own).map_err(|why| Some(format!("`{name}` {why}")));
            }
            Binding::Status(name) => {
                let from = self.points.status(&name);
                return self.connect(Address::Point(from), own).map_err(Some);
            }
            Binding::PeerRead { peer, signal } => {
                let from = self.points.peer_input(peer, signal);
                return self.connect(Address::Point(from), own).map_err(Some);
            }
            Binding::ReadCell(name) => {
                let from = self.points.cell(&name);
                return self.connect(Address::Point(from), own).map_err(Some);
            }
            Binding::StoreCell(name) => Action::Drive(Address::Point(self.points.cell(&name))),
            Binding::PeerOutput { peer, signal } => {
                let kind = self.kind(own);
                Action::Drive(Address::Point(self.points.peer_output(peer, signal, kind)))
            }
            Binding::Write(name) => {
                let to = self.destination(own, &name, cause, Role::is_setting)?;
                match *self.slot(to) {
                    slot if slot.has(Slot::WIRED) => Err("is wired"),
                    slot if slot.has(Slot::FIXED) => Err("decides a block's pins or links"),
                    _ => Ok(Action::Write(to)),
                }
                .map_err(|why| format!("`{name}` {why}, so it cannot be written"))?
            }
            Binding::Post(name) => {
                let to = self.destination(own, &name, cause, |role| role == Role::State)?;
                if !matches!(self.kind(to), Kind::Bool | Kind::Int) {
                    return Err(Some(format!("`{name}` takes no requests")));
                }
                Action::Post(to)
            }
            Binding::Drive(name) => {
                let owned = |role| matches!(role, Role::State | Role::Output);
                let to = self.destination(own, &name, cause, owned)?;
                self.slot(to).flags |= Slot::WIRED;
                Action::Drive(to)
            }
            Binding::Group(names) => {
                let members = names.iter().map(|name| self.member(block, name));
                Action::Group(members.collect::<Result<_, _>>()?)
            }
        };
        self.slot(own).flags |= Slot::WIRED;
        self.bound.push(Bound { block, pin, action });
        Ok(())
    }

    /// As `find`, but a block also reaches internal pins.
    fn find_for(&mut self, asker: usize, name: &str, cause: Option<u16>) -> Result<Address, Fault> {
        if let Some((owner, pin)) = name.rsplit_once('.')
            && let Some(block) = self.drafts.by_name.get(owner).copied()
            && let shape = &self.drafts.blocks[block].shape
            && let Some(pin) = shape.find(pin).or_else(|| shape.find_hidden(pin))
        {
            return Ok(Address::Pin(block, pin));
        }
        self.find(name).ok_or_else(|| {
            let draft = &self.drafts.blocks[asker];
            let (span, context) = (draft.span_of(cause), format!("block `{}`", draft.source.name));
            self.report_missing(span, &context, name);
            None
        })
    }

    fn destination(
        &mut self,
        own: Address,
        name: &str,
        cause: Option<u16>,
        suits: impl Fn(Role) -> bool,
    ) -> Result<Address, Fault> {
        let Address::Pin(asker, _) = own else { return Err(None) };
        let to = self.find_for(asker, name, cause)?;
        let Address::Pin(block, pin) = to else {
            return Err(Some(format!(
                "`{name}` is a point, and only a block's pin can be written"
            )));
        };
        let pin = self.drafts.blocks[block].shape.pin(pin);
        if pin.hidden && pin.role.is_setting() {
            return Err(Some(format!("there is no signal `{name}`")));
        }
        if !suits(pin.role) {
            return Err(Some(format!("cannot write the {} `{name}`", pin.role.word())));
        }
        if !coerce::converts(self.kind(own), pin.kind) {
            return Err(Some(format!("`{name}` is {}, and takes no {}", pin.kind, self.kind(own))));
        }
        self.note_duration(own, to);
        Ok(to)
    }

    fn note_duration(&mut self, own: Address, other: Address) {
        if self.kind(other) == Kind::Duration {
            self.slot(own).flags |= Slot::DURATION;
        }
    }

    fn member(&mut self, gate: usize, name: &str) -> Result<usize, Fault> {
        let Some(member) = self.drafts.by_name.get(name).copied() else {
            let names = self.drafts.blocks.iter().map(|block| &block.source.name).take(10_000);
            let is_reported = self.drafts.unknown.contains(name);
            return Err((!is_reported)
                .then(|| format!("there is no block `{name}`{}", suggest(name, names))));
        };
        let blocks = &mut self.drafts.blocks;
        if blocks[member].source.task != blocks[gate].source.task {
            return Err(Some(format!("`{name}` runs in another task")));
        }
        blocks[member].is_gated = true;
        Ok(member)
    }
}
