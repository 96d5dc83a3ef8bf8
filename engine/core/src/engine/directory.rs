//! What each slot of a layout means, by name. It heads a snapshot, so that the state can be carried
//! into a changed project or a later release.

use crate::{Kind, Layout, PinInfo, Role, layout::PointRole, slot::Slot};
use bumpless_signal::codec;
use serde::{Deserialize, Serialize};
use std::{collections::HashMap, sync::Arc};
use xxhash_rust::xxh3::xxh3_64;

#[derive(Serialize, Deserialize)]
pub(crate) struct Directory {
    pub tasks: Vec<String>,
    pub points: Vec<PointEntry>,
    pub shapes: Vec<ShapeEntry>,
    /// A name and a place in `shapes`. Their slots follow those of the points, in this order.
    pub blocks: Vec<(String, usize)>,
    /// For each slot, the file's value or its hash; `None` if it is wired.
    pub configured: Vec<Option<u64>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PointEntry {
    pub name: String,
    pub role: PointRole,
    kind: String,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ShapeEntry {
    pub type_name: String,
    pub state_version: u16,
    /// The `pin_key` of each.
    pub pins: Vec<String>,
}

impl PointEntry {
    pub fn kind(&self) -> Kind {
        let mut whole = [Kind::Bool, Kind::Int].into_iter();
        whole.find(|kind| kind.word() == self.kind).unwrap_or(Kind::Real)
    }
}

/// A value is carried between pins whose keys are equal.
pub(crate) fn pin_key(pin: &PinInfo) -> String {
    let role = if pin.role.is_setting() { "setting" } else { pin.role.word() };
    let sight = if pin.hidden { "hidden " } else { "" };
    format!("{sight}{role} {}: {}", pin.name, pin.kind)
}

pub(crate) fn configured(layout: &Layout, at: usize, role: Role) -> Option<u64> {
    match layout.slots[at] {
        slot if slot.has(Slot::WIRED) => None,
        _ if !role.is_setting() => Some(0),
        slot if slot.has(Slot::OBJECT) => {
            Some(xxh3_64(&codec::encode(&layout.objects[slot.bits as usize].value)))
        }
        slot => Some(slot.bits),
    }
}

impl Directory {
    pub fn of(layout: &Layout) -> Self {
        let points = layout.points.iter().map(|point| PointEntry {
            name: point.name.clone(),
            role: point.role,
            kind: point.kind.word().to_owned(),
        });
        let mut directory = Self {
            tasks: layout.tasks.iter().map(|task| task.name.clone()).collect(),
            points: points.collect(),
            shapes: Vec::new(),
            blocks: Vec::with_capacity(layout.blocks.len()),
            configured: vec![None; layout.points.len()],
        };
        let mut places = HashMap::new();
        for block in &layout.blocks {
            let shape = &block.shape;
            let place = *places.entry(Arc::as_ptr(shape)).or_insert_with(|| {
                directory.shapes.push(ShapeEntry {
                    type_name: shape.block_type.name.to_owned(),
                    state_version: shape.block_type.state_version,
                    pins: shape.pins.iter().map(pin_key).collect(),
                });
                directory.shapes.len() - 1
            });
            directory.blocks.push((block.name.clone(), place));
            let pins = block.slots().zip(&shape.pins);
            directory.configured.extend(pins.map(|(at, pin)| configured(layout, at, pin.role)));
        }
        directory
    }

    /// Whether its parts agree, so that they can be indexed by one another.
    pub fn is_coherent(&self) -> bool {
        let widths = self.blocks.iter().map(|(_, at)| Some(self.shapes.get(*at)?.pins.len()));
        widths.sum::<Option<usize>>().map(|pins| pins + self.points.len())
            == Some(self.configured.len())
    }
}
