//! One frame: inputs in, a scan, and what the blocks asked for.

use super::{Applied, Clock, Machine, State};
use crate::{Checkpoint, Condition, EventKind, Frame};
use bumpless_engine::{Event, Tick};
use bumpless_signal::{Sample, codec};
use xxhash_rust::xxh3::xxh3_64;

/// How often the state is hashed. A large project is hashed less often, to bound the cost.
const HASH_INTERVAL_NS: u64 = 100_000_000;
const BLOCKS_PER_HASH_INTERVAL: u64 = 5000;
/// Enough for nodes that are seconds apart to have one in common.
const KEPT_CHECKPOINTS: usize = 16;

/// What a scan asks for beyond the replicated state.
#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    Switchover,
    /// `sequence` is the same on every node, and ever growing.
    PeerWrite {
        sequence: u64,
        peer: String,
        signal: String,
        sample: Sample,
    },
}

impl Frame {
    /// `last_ns` is the time of the frame before.
    pub fn tick(&self, last_ns: u64, period: std::time::Duration) -> Tick {
        let periods = self.time_ns.saturating_sub(last_ns) / period.as_nanos() as u64;
        Tick {
            periods: periods.clamp(1, u32::MAX.into()) as u32,
            wall_unix_ns: self.wall_unix_ns,
            utc_offset_s: self.utc_offset_s,
            warm: self.warm,
        }
    }
}

impl Machine {
    pub(super) fn scan(&mut self, frame: &Frame) -> Applied {
        let State { clock, revisions, journal, alarms, .. } = &mut self.state;
        // A frame made before a restore is not the warm start that the restored state needs.
        let is_next = frame.scan == clock.scan + 1 && (frame.warm || !clock.restored);
        let Some(running) = self.running.as_mut().filter(|_| is_next) else {
            return Applied::Quietly;
        };
        let engine = &mut running.engine;
        // After a project change the indices mean something else; the next frame makes up for it.
        if frame.revision == revisions.running() {
            frame
                .inputs
                .iter()
                .for_each(|(index, sample)| engine.set_input(*index as usize, *sample));
        }
        engine.scan(&frame.tick(clock.time_ns, engine.period()));
        let Frame { scan, time_ns, wall_unix_ns, utc_offset_s, .. } = *frame;
        let revision = revisions.running();
        *clock = Clock { scan, revision, time_ns, wall_unix_ns, utc_offset_s, restored: false };

        if frame.warm {
            journal.by("", wall_unix_ns).note(EventKind::WarmStart);
        }
        alarms.unshelve_due(time_ns, &mut journal.by("", wall_unix_ns));
        self.effects.clear();
        for event in engine.drain_events() {
            let pen = &mut journal.by("", wall_unix_ns);
            match event {
                Event::Alarm { key, active: true, priority, message } => {
                    alarms.raise(Condition { key, priority, message }, false, pen);
                }
                Event::Alarm { key, .. } => alarms.return_to_normal(&key, pen),
                Event::BlockFault { block, message } => {
                    let message =
                        format!("block {block} has failed, and its outputs are bad: {message}");
                    alarms.raise(
                        Condition { key: fault_key(&block), priority: 1, message },
                        false,
                        pen,
                    );
                }
                Event::Journal { block, message } => {
                    journal.by(&block, wall_unix_ns).note(EventKind::Message(message))
                }
                Event::Switchover { .. } => self.effects.push(Effect::Switchover),
                Event::PeerWrite { peer, signal, sample } => {
                    let sequence = scan << 18 | self.effects.len() as u64;
                    self.effects.push(Effect::PeerWrite { sequence, peer, signal, sample });
                }
            }
        }
        Applied::Scanned
    }

    /// Those of the latest scan.
    pub fn take_effects(&mut self) -> Vec<Effect> {
        std::mem::take(&mut self.effects)
    }

    /// Call it after each scan and before the next entry. It is apart from the scan so that the
    /// outputs need not wait for it.
    pub fn hash_if_due(&mut self) {
        let Some(engine) = self.engine() else { return };
        let intervals = 1 + engine.layout().blocks().len() as u64 / BLOCKS_PER_HASH_INTERVAL;
        let every_scans = (intervals * HASH_INTERVAL_NS / engine.period().as_nanos() as u64).max(1);
        let scan = self.state.clock.scan;
        if scan.is_multiple_of(every_scans) {
            if self.checkpoints.len() >= KEPT_CHECKPOINTS {
                self.checkpoints.pop_front();
            }
            self.checkpoints.push_back(Checkpoint { scan, hash: self.hash() });
        }
    }

    pub fn hash(&self) -> u64 {
        let engine = self.engine().map(|engine| engine.hash());
        xxh3_64(&codec::encode(&(engine, self.state.clock, self.revision(), self.last_event())))
    }

    /// This node's recent hashes, oldest first.
    pub fn checkpoints(&self) -> impl DoubleEndedIterator<Item = Checkpoint> {
        self.checkpoints.iter().copied()
    }

    /// `None` if this node has no hash of that scan.
    pub fn agrees_with(&self, other: Checkpoint) -> Option<bool> {
        self.checkpoints().rfind(|own| own.scan == other.scan).map(|own| own.hash == other.hash)
    }
}

pub(super) fn fault_key(block: &str) -> String {
    format!("{block}.failed")
}
