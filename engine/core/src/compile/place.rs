//! Lays the blocks' slots and wires out flat, in scan order.

use super::wiring::{Action, Address, Wiring};
use crate::{
    Kind, Layout,
    batches::Batches,
    engine::Directory,
    layout::{Conversion, PlacedBlock, Route, Task, Wire},
};
use bumpless_project::Node;
use bumpless_signal::codec;

impl Wiring<'_, '_> {
    pub fn place(mut self, order: &[usize]) -> Layout {
        let mut firsts = vec![0; order.len()];
        let mut places = vec![0; order.len()];
        let mut next = self.points.layout.slots.len() as u32;
        for (place, block) in (0..).zip(order) {
            (firsts[*block], places[*block]) = (next, place);
            next += self.drafts.blocks[*block].slots.len() as u32;
        }
        let slot_of = |address| match address {
            Address::Point(slot) => slot,
            Address::Pin(block, pin) => firsts[block] + u32::from(pin),
        };
        let mut conversions = Vec::new();
        let mut wires = Vec::with_capacity(self.connections.len());
        for connection in &self.connections {
            let kinds = (self.kind(connection.from), self.kind(connection.to));
            let conversion = conversion(kinds, &mut conversions);
            wires.push(Wire {
                from: slot_of(connection.from),
                to: slot_of(connection.to),
                conversion,
            });
        }
        let point_count = self.points.layout.points.len() as u32;
        wires.sort_by_key(|wire| (wire.to < point_count, wire.to));

        let mut routes = Vec::new();
        for bound in &self.bound {
            self.drafts.blocks[bound.block].slots[usize::from(bound.pin)].bits =
                routes.len() as u64;
            routes.push(match &bound.action {
                Action::Write(to) => Route::Write(slot_of(*to)),
                Action::Post(to) => Route::Post(slot_of(*to)),
                Action::Drive(to) => Route::Drive(slot_of(*to)),
                Action::Group(all) => Route::Group(all.iter().map(|at| places[*at]).collect()),
            });
        }

        let project = self.drafts.project;
        let aliases =
            project.aliases.iter().map(|alias| (alias.name.clone(), alias.targets.clone()));
        let mut layout = Layout {
            wires,
            conversions,
            routes,
            objects: std::mem::take(&mut self.drafts.objects),
            aliases: aliases.collect(),
            ..std::mem::take(&mut self.points.layout)
        };
        self.place_blocks(order, &mut layout);
        for (at, task) in project.tasks.iter().enumerate() {
            let start = layout.blocks.partition_point(|block| block.task < at);
            let blocks = start..layout.blocks.partition_point(|block| block.task <= at);
            let late = blocks.clone().filter(|at| layout.blocks[*at].shape.block_type.late);
            let (name, period_ns) = (task.name.clone(), task.period.as_nanos() as u64);
            layout.tasks.push(Task {
                name,
                period_ns,
                late: late.map(|at| at as u32).collect(),
                blocks,
            });
        }
        layout.batches = Batches::of(&layout);
        layout.directory = codec::encode(&Directory::of(&layout));
        layout
    }

    fn place_blocks(&self, order: &[usize], layout: &mut Layout) {
        let mut next_wire = 0;
        layout.block_names.reserve(order.len());
        layout.slots.reserve_exact(self.drafts.blocks.iter().map(|draft| draft.slots.len()).sum());
        for draft in order.iter().map(|at| &self.drafts.blocks[*at]) {
            let first = layout.slots.len() as u32;
            layout.slots.extend(&draft.slots);
            let own = first..layout.slots.len() as u32;
            let wires = layout.wires[next_wire as usize..].iter();
            let wires = next_wire
                ..next_wire + wires.take_while(|wire| own.contains(&wire.to)).count() as u32;
            next_wire = wires.end;
            let large = own
                .zip(&draft.shape.pins)
                .filter(|(_, pin)| !pin.kind.is_plain() && pin.kind != Kind::Opaque);
            layout.object_slots.extend(large.map(|(slot, _)| slot));
            let description = draft.source.keys.get("description").and_then(Node::as_str);
            layout.block_names.insert(draft.source.name.clone(), layout.blocks.len() as u32);
            layout.blocks.push(PlacedBlock {
                name: draft.source.name.clone(),
                description: description.unwrap_or_default().to_owned(),
                shape: draft.shape.clone(),
                task: draft.source.task,
                first,
                wires,
                has_rules: draft.has_rules,
                is_gated: draft.is_gated,
            });
        }
        layout.output_wires = next_wire..layout.wires.len() as u32;
    }
}

fn conversion(kinds: (Kind, Kind), others: &mut Vec<(Kind, Kind)>) -> Conversion {
    match kinds {
        (Kind::Text, _) => Conversion::Text,
        (from, to) if from == to => Conversion::None,
        (Kind::Bool | Kind::Enum(_), Kind::Int) => Conversion::None,
        (Kind::Bool | Kind::Int | Kind::Enum(_), Kind::Real) => Conversion::WholeToReal,
        (Kind::Real, Kind::Bool) => Conversion::RealToBool,
        _ => {
            Conversion::Other(others.iter().position(|known| *known == kinds).unwrap_or_else(|| {
                others.push(kinds);
                others.len() - 1
            }) as u16)
        }
    }
}
