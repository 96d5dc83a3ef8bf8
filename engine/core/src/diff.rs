//! What an online change would alter.

use crate::{
    BlockView, Layout, PinView, Role, SignalId,
    layout::{Point, PointRole, value_of},
};
use bumpless_signal::{Value, format_duration};
use std::{collections::BTreeMap, fmt, time::Duration};

/// `old` is `None` for what is added, and `new` for what is removed.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Change {
    /// `task`, `input`, `output`, `block` or `pin`.
    pub subject: &'static str,
    pub name: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

/// Prints a line for each change.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Diff {
    pub changes: Vec<Change>,
}

type Listing = Vec<(String, String)>;

impl Layout {
    /// What `new` changes in the tasks, points and blocks of this layout.
    pub fn diff(&self, new: &Layout) -> Diff {
        let mut diff = Diff::default();
        diff.compare("task", self.task_listing(), new.task_listing());
        for (subject, role) in [("input", PointRole::Input), ("output", PointRole::Output)] {
            diff.compare(subject, self.point_listing(role), new.point_listing(role));
        }
        diff.compare("block", self.block_listing(), new.block_listing());
        for block in new.blocks() {
            let is_same_type = |old: &BlockView| old.block_type.name == block.block_type.name;
            if let Some(old) = self.block(block.name).filter(is_same_type)
                && !old.pins.iter().map(setting).eq(block.pins.iter().map(setting))
            {
                diff.compare("pin", pin_listing(&old), pin_listing(&block));
            }
        }
        diff
    }

    fn task_listing(&self) -> Listing {
        let period = |ns| format_duration(Duration::from_nanos(ns));
        self.tasks.iter().map(|task| (task.name.clone(), period(task.period_ns))).collect()
    }

    fn point_listing(&self, role: PointRole) -> Listing {
        let describe = |(at, point): (u32, &Point)| {
            let constant = || value_of(self.slots[at as usize], point.kind, &[]).to_string();
            let from = self.source_name(&self.output_wires, at).unwrap_or_else(constant);
            let text = match role {
                PointRole::Output => format!("{} from {from}", point.kind),
                _ => point.kind.to_string(),
            };
            (self.name(SignalId(at)), text)
        };
        let spare = &self.input_slots[self.named_inputs().len()..];
        let is_listed =
            |(at, point): &(u32, &Point)| point.role == role && spare.binary_search(at).is_err();
        (0..).zip(&self.points).filter(is_listed).map(describe).collect()
    }

    fn block_listing(&self) -> Listing {
        let blocks = self.blocks.iter().map(|block| {
            let task = &self.tasks[block.task].name;
            (block.name.clone(), format!("{} in task {task}", block.shape.block_type.name))
        });
        blocks.collect()
    }
}

fn setting<'a>(pin: &'a PinView) -> (&'a str, &'a Option<String>, &'a Value) {
    (&pin.info.name, &pin.wire, &pin.configured)
}

fn pin_listing(block: &BlockView) -> Listing {
    let settings = block.pins.iter().filter(|pin| pin.info.role != Role::Output);
    let describe = |pin: &PinView| match (&pin.wire, &pin.configured) {
        (Some(wire), _) => format!("wired to {wire}"),
        (None, Value::Text(text)) => format!("{text:?}"),
        (None, value) => value.to_string(),
    };
    settings.map(|pin| (format!("{}.{}", block.name, pin.info.name), describe(pin))).collect()
}

impl Diff {
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    fn compare(&mut self, subject: &'static str, old: Listing, new: Listing) {
        let mut before: BTreeMap<_, _> = old.into_iter().collect();
        for (name, new) in new {
            let old = before.remove(&name);
            if old.as_ref() != Some(&new) {
                self.changes.push(Change { subject, name, old, new: Some(new) });
            }
        }
        let removed = before.into_iter();
        self.changes.extend(removed.map(|(name, old)| Change {
            subject,
            name,
            old: Some(old),
            new: None,
        }));
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { subject, name, old, new } = self;
        match (old, new) {
            (Some(old), Some(new)) => write!(f, "~ {subject} {name}: {old} -> {new}"),
            (None, Some(new)) => write!(f, "+ {subject} {name}: {new}"),
            (old, None) => write!(f, "- {subject} {name}: {}", old.as_deref().unwrap_or_default()),
        }
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.changes.iter().try_for_each(|change| writeln!(f, "{change}"))
    }
}
