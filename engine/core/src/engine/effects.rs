//! Does what a block asked for beyond its own slots, as soon as it has returned.

use super::{Engine, Step, access::Write};
use crate::{Kind, Layout, SignalId, block::Effect, coerce, layout::Route, slot::Slot};
use bumpless_signal::{Quality, Scalar, Value};

impl Engine {
    pub(super) fn apply_effects(&mut self, layout: &Layout, at: usize) {
        if self.context.effects.is_empty() {
            return;
        }
        let block = &layout.blocks[at];
        // Both buffers are handed back, so that a steady scan allocates nothing.
        let mut effects = std::mem::take(&mut self.context.effects);
        let mut writes = std::mem::take(&mut self.scratch.writes);
        let mut is_sound = true;
        for effect in effects.drain(..) {
            match effect {
                Effect::Event(event) => self.emit(at, event),
                Effect::Text { pin, text } => {
                    let object = block.shape.pin(pin).object(Value::Text(text));
                    self.store_object(block.first + u32::from(pin), object);
                }
                Effect::Send { target, value, joined } => {
                    let own = self.slots[block.first as usize + usize::from(target)];
                    if own.has(Slot::WIRED) {
                        let (route, kind) =
                            (&layout.routes[own.bits as usize], block.shape.pin(target).kind);
                        is_sound &= value
                            .and_then(|value| self.send(layout, route, value, kind, &mut writes))
                            .is_some();
                    }
                    if !joined {
                        if is_sound && !writes.is_empty() {
                            // A block's write that its target refuses is simply dropped.
                            let _ = self.commit(&writes);
                        }
                        writes.clear();
                        is_sound = true;
                    }
                }
            }
        }
        (self.context.effects, self.scratch.writes) = (effects, writes);
    }

    /// A write is only added to `writes`. `None` if the value does not suit.
    fn send(
        &mut self,
        layout: &Layout,
        route: &Route,
        value: Slot,
        kind: Kind,
        writes: &mut Vec<Write>,
    ) -> Option<()> {
        let converted = |to: u32| coerce::convert(value.bits, kind, layout.kind(SignalId(to)));
        match *route {
            Route::Group(ref members) => {
                for member in members.iter().filter(|_| value.bits != 0) {
                    self.flag(*member as usize, Step::OPEN);
                }
            }
            Route::Post(to) => self.slots[to as usize].bits |= converted(to)?,
            Route::Drive(to) => {
                self.unforced(to).take_value(Slot::new(converted(to)?, value.quality));
                self.mark_written(to);
            }
            Route::Write(to) => {
                let pin = layout.pin(to)?;
                let bits = match (coerce::to_scalar(value.bits, kind), pin.kind) {
                    (Scalar::Real(real), Kind::Int) => real.round() as i64 as u64,
                    (time, Kind::Duration) if time.to_real() < 0.0 => return None,
                    _ => converted(to)?,
                };
                let is_in_range = pin.range.contains(coerce::to_scalar(bits, pin.kind).to_real());
                if !is_in_range || self.slots[to as usize].has(Slot::FORCED) {
                    return None;
                }
                writes.push(Write {
                    slot: to,
                    value: Slot::new(bits, Quality::Good),
                    object: None,
                });
            }
        }
        Some(())
    }
}
