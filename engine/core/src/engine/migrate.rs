//! Carries state from one layout into another, for an online change and for a snapshot alike.
//!
//! All matching of names happens in `Migration::plan`, which needs no engine. What is left for the
//! scan thread is copying.

use super::{
    Directory, Engine, Step,
    access::Scratch,
    directory::{PointEntry, configured, pin_key},
    snapshot::Rest,
};
use crate::{
    Event, Layout, Role, coerce,
    layout::{PlacedBlock, PointRole},
    slot::Slot,
};
use bumpless_signal::{Quality, Sample};
use std::{collections::HashMap, sync::Arc};

/// Where an old slot goes.
#[derive(Clone, Copy)]
enum Fate {
    Gone,
    Carried(u32),
    /// The pin is still there, but the file now gives its value.
    Reset(u32),
}

pub(super) struct Match {
    pub old: usize,
    pub new: usize,
    pub keeps_state: bool,
    is_edited: bool,
    /// Its rules must see its tuned values: the file has changed it, or it derives from them.
    needs_judging: bool,
}

/// A pin that both layouts have.
struct Pair {
    from: usize,
    to: usize,
    role: Role,
    /// The two files say the same of it.
    is_same: bool,
}

pub(super) struct Migration {
    fates: Vec<Fate>,
    points: Vec<PointEntry>,
    /// For each old task, the new one of its name.
    tasks: Vec<Option<usize>>,
    pub matches: Vec<Match>,
    /// Settings that the file has changed, which their blocks see as written.
    edited: Vec<u32>,
}

impl Migration {
    pub fn plan(old: Directory, new: &Layout) -> Self {
        let mut fates = vec![Fate::Gone; old.configured.len()];
        let points: HashMap<_, u32> =
            new.points.iter().map(|point| (point.role, point.name.as_str())).zip(0..).collect();
        for (fate, point) in fates.iter_mut().zip(&old.points) {
            if let Some(to) = points.get(&(point.role, point.name.as_str())) {
                let is_constant = point.role == PointRole::Output
                    && new.slots[*to as usize].quality == Quality::Good;
                *fate = if is_constant { Fate::Reset(*to) } else { Fate::Carried(*to) };
            }
        }
        let find_task = |name: &String| new.tasks.iter().position(|task| task.name == *name);
        let mut migration = Self {
            fates,
            tasks: old.tasks.iter().map(find_task).collect(),
            points: Vec::new(),
            matches: Vec::new(),
            edited: Vec::new(),
        };
        let mut pairings = HashMap::new();
        let mut next = old.points.len();
        for (at, (name, place)) in old.blocks.iter().enumerate() {
            let (shape, first) = (&old.shapes[*place], next);
            next += shape.pins.len();
            let Some(to) = new.block_names.get(name).map(|to| *to as usize) else { continue };
            let block = &new.blocks[to];
            if block.shape.block_type.name != shape.type_name {
                continue;
            }
            let pairing =
                pairings.entry((*place, Arc::as_ptr(&block.shape))).or_insert_with(|| {
                    let keys: HashMap<_, usize> =
                        shape.pins.iter().map(String::as_str).zip(0..).collect();
                    let old_pin = |pin| keys.get(pin_key(pin).as_str()).copied();
                    block.shape.pins.iter().map(old_pin).collect::<Vec<_>>()
                });
            let pins = pairing.iter().zip(block.slots()).zip(&block.shape.pins);
            let pairs = pins.filter_map(|((from, to), pin)| {
                let (from, role) = (first + (*from)?, pin.role);
                Some(Pair {
                    from,
                    to,
                    role,
                    is_same: old.configured[from] == configured(new, to, role),
                })
            });
            let pairs: Vec<_> = pairs.collect();
            let is_reshaped =
                pairs.iter().any(|pair| !pair.is_same && new.slots[pair.to].has(Slot::FIXED));
            let keeps_state =
                !is_reshaped && block.shape.block_type.state_version == shape.state_version;
            let is_edited = migration.plan_pins(&pairs, new, keeps_state);
            let derives = || block.shape.pins.iter().any(|pin| pin.role == Role::Derived);
            let needs_judging = block.has_rules && (is_edited || derives());
            migration.matches.push(Match {
                old: at,
                new: to,
                keeps_state,
                is_edited,
                needs_judging,
            });
        }
        Self { points: old.points, ..migration }
    }

    /// Returns whether the file has changed any of them.
    fn plan_pins(&mut self, pairs: &[Pair], new: &Layout, keeps_state: bool) -> bool {
        let mut is_edited = false;
        for &Pair { from, to, role, is_same } in pairs {
            let slot = new.slots[to];
            let is_carried = match role {
                Role::Output => true,
                Role::State => keeps_state,
                Role::Link => slot.has(Slot::WIRED),
                Role::Target | Role::Derived | Role::Header => false,
                _ => slot.has(Slot::WIRED) || (is_same && !slot.has(Slot::FIXED)),
            };
            self.fates[from] =
                if is_carried { Fate::Carried(to as u32) } else { Fate::Reset(to as u32) };
            if role.is_setting() && !is_same {
                is_edited = true;
                self.edited.extend((!is_carried && keeps_state).then_some(to as u32));
            }
        }
        is_edited
    }

    fn fate(&self, old: u32) -> Fate {
        self.fates.get(old as usize).copied().unwrap_or(Fate::Gone)
    }
}

impl Engine {
    /// Does the slow part of `adopt` ahead of time, on any thread.
    pub fn prepare(&mut self, old: &Arc<Layout>) {
        self.prepared = Some((old.clone(), Migration::plan(Directory::of(old), &self.layout)));
    }

    /// Takes over from the running engine, between two scans. This one must be newly built, and
    /// `old` is of no further use.
    ///
    /// A block of the same name and type keeps its state and outputs. A tuned value stays unless the
    /// file has changed that very value. Inputs, forces and cells carry over by name.
    pub fn adopt(&mut self, old: &mut Engine) {
        if !self.prepared.as_ref().is_some_and(|(layout, _)| Arc::ptr_eq(layout, &old.layout)) {
            self.prepare(&old.layout);
        }
        let Some((_, migration)) = self.prepared.take() else { return };
        for found in migration.matches.iter().filter(|found| found.keeps_state) {
            let (from, to) = (&mut old.steps[found.old], &mut self.steps[found.new]);
            let ((old_bank, old_place), (bank, place)) = (from.state_at(), to.state_at());
            self.banks[bank].swap(place, old.banks[old_bank].as_mut(), old_place);
            to.flags &= !Step::FIRST | from.flags;
        }
        self.events = std::mem::take(&mut old.events);
        self.take_over(&migration, &old.slots, old.rest());
        // Its memory is then freed wherever the old engine is.
        old.prepared = Some((self.layout.clone(), migration));
    }

    /// Everything but the blocks' own states.
    pub(super) fn take_over(&mut self, migration: &Migration, slots: &[Slot], rest: Rest) {
        let layout = self.layout.clone();
        let pins = migration.fates.iter().zip(slots).skip(migration.points.len());
        for (fate, old) in pins {
            if let Fate::Carried(to) = *fate {
                let slot = &mut self.slots[to as usize];
                slot.quality = old.quality;
                if !slot.has(Slot::OBJECT) {
                    slot.bits = old.bits;
                }
                if old.has(Slot::WRITTEN) {
                    self.mark_written(to);
                }
            }
        }
        migration.edited.iter().for_each(|slot| self.mark_written(*slot));
        for (old, value) in &rest.objects {
            if let Fate::Carried(to) = migration.fate(*old)
                && let Some(pin) = layout.pin(to).filter(|pin| !pin.kind.is_plain())
                && let Ok(value) =
                    coerce::coerce(value, pin.kind, &Default::default(), coerce::Origin::Write)
            {
                self.store_object(to, pin.object(value));
            }
        }
        self.take_points(migration, slots, &rest);
        self.take_forces(migration, &rest);
        for (to, time) in migration.tasks.iter().zip(rest.times) {
            if let Some(to) = to {
                self.times[*to] = time;
            }
        }
        self.has_scanned = rest.has_scanned;
        (self.context.wall_unix_ns, self.context.outage_ns) = (rest.wall_unix_ns, rest.outage_ns);
        let mut scratch = Scratch::default();
        for found in migration.matches.iter().filter(|found| found.needs_judging) {
            self.reconcile(&layout.blocks[found.new], found, &mut scratch);
        }
        (0..self.is_plain.len()).for_each(|batch| self.review_batch(batch));
    }

    fn take_points(&mut self, migration: &Migration, slots: &[Slot], rest: &Rest) {
        self.spare_cells.clone_from(&rest.spare_cells);
        for (((point, fate), slot), fed) in
            migration.points.iter().zip(&migration.fates).zip(slots).zip(&rest.fed)
        {
            let held =
                Sample { value: coerce::to_scalar(slot.bits, point.kind()), quality: slot.quality };
            match (*fate, point.role) {
                (Fate::Carried(to), PointRole::Input) => self.feed_point(to, *fed),
                (Fate::Carried(to), _) => self.store_sample(to, held),
                (_, PointRole::Cell) => _ = self.spare_cells.insert(point.name.clone(), held),
                _ => {}
            }
        }
        let layout = self.layout.clone();
        for (at, cell) in
            (0..).zip(&layout.points).filter(|(_, point)| point.role == PointRole::Cell)
        {
            if let Some(held) = self.spare_cells.remove(&cell.name) {
                self.store_sample(at, held);
            }
        }
    }

    fn take_forces(&mut self, migration: &Migration, rest: &Rest) {
        for force in &rest.forces {
            let fate = migration.fate(force.slot);
            let (Fate::Carried(to) | Fate::Reset(to)) = fate else { continue };
            let kinds =
                migration.points.get(force.slot as usize).zip(self.layout.points.get(to as usize));
            let kinds = kinds.map(|(old, new)| (old.kind(), new.kind));
            let [shown, hidden] = [force.shown, force.hidden].map(|(bits, quality)| {
                let converted = kinds.and_then(|(old, new)| coerce::convert(bits, old, new));
                Slot::new(converted.unwrap_or(bits), quality)
            });
            if matches!(fate, Fate::Carried(_)) {
                self.unforced(to).take_value(hidden);
            }
            self.impose(to, shown);
        }
    }

    /// Derives afresh from a block's tuned values. Those that clash with what the file now says
    /// give way: first the ones that the block names, then its parameters, then all.
    fn reconcile(&mut self, block: &PlacedBlock, found: &Match, scratch: &mut Scratch) {
        let settings =
            || (block.first..).zip(&block.shape.pins).filter(|(_, pin)| pin.role.is_setting());
        if !settings().any(|(slot, _)| self.is_tuned(slot)) {
            return;
        }
        let mut verdict = self.judge(found.new, &[], scratch);
        for round in 0..3 {
            if verdict.refusals.is_empty() || !found.is_edited {
                break;
            }
            for (slot, pin) in settings() {
                let is_named =
                    verdict.refusals.iter().any(|why| block.first + u32::from(why.pin) == slot);
                let gives_way =
                    is_named || round == 2 || (round == 1 && pin.role == Role::Parameter);
                if gives_way && self.is_tuned(slot) {
                    self.revert(slot);
                    self.mark_written(slot);
                    let message = format!(
                        "`{}` is back at the project's value: its tuned value does not suit the change",
                        pin.name
                    );
                    self.emit(found.new, Event::Journal { block: String::new(), message });
                    self.file_events();
                }
            }
            verdict = self.judge(found.new, &[], scratch);
        }
        for (pin, object) in verdict.kept {
            self.objects[self.slots[block.first as usize + usize::from(pin)].bits as usize] =
                object;
        }
    }
}
