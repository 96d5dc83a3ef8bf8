//! A run of random faults and requests, all drawn from one seed.

use crate::{Checked, Setup, Tally, World};
use bumpless_consensus::{NodeId, testing::DiskFault};
use bumpless_link::testing::Conditions;
use std::time::Duration;

const FAULTS: usize = 20;

/// The seed also picks the cluster's size. `narrate` hears of each fault.
pub fn storm(seed: u64, narrate: &mut dyn FnMut(String)) -> Checked<Tally> {
    let nodes = [3, 2, 3, 2, 5, 3, 2, 1][(seed % 8) as usize];
    narrate(format!("{nodes} node(s)"));
    let mut world = World::running(Setup { nodes, seed, mutation: None })?;
    for id in world.ids() {
        if world.random.bool() {
            let every_ms = world.random.u64(100..2000);
            world.drift(id, every_ms);
        }
    }
    if nodes > 1 && world.random.u8(..3) == 0 {
        narrate(world.lose_data()?);
    }
    let mut has_held_a_write = false;
    for _ in 0..FAULTS {
        world.request();
        let pause_ms = world.random.u64(..5);
        world.run(pause_ms)?;
        let (at_ms, fault) = (world.now_ms(), world.fault(&mut has_held_a_write));
        narrate(format!("{at_ms:6} ms  {fault}"));
        let longest_ms = [5, 5, 30, 30, 60, 60, 120, 200][world.random.usize(..8)];
        let pause_ms =
            if world.random.u8(..100) == 0 { 1200 } else { world.random.u64(..longest_ms) };
        world.run(pause_ms)?;
    }
    narrate(format!("{:6} ms  everything is mended", world.now_ms()));
    world.mend();
    world.check()
}

impl World {
    fn any_node(&mut self) -> NodeId {
        self.random.u64(self.ids())
    }

    fn request(&mut self) {
        let (id, asked) = (self.any_node(), self.ledger.lock().writes_asked);
        let earlier = self.random.u64(1..=asked.max(1));
        drop(match self.random.u8(..8) {
            0 => self.ask_for_project(id),
            1 | 2 if asked > 0 => self.retry_write(id, earlier),
            _ => self.ask_for_write(id),
        });
    }

    /// Data may be lost on one node at a time, and only while the others hold it all.
    fn lose_data(&mut self) -> Checked<String> {
        let (id, pause_ms) = (self.any_node(), self.random.u64(..400));
        self.run(pause_ms)?;
        self.cut_power(id);
        let (is_wiped, pick) = (self.random.bool(), self.random.usize(..));
        let what = self.disk(id).edit(|files| {
            let position = pick % files.len();
            let (name, bytes) = files.iter_mut().nth(position)?;
            // The first bytes tell a damaged file from one of a newer release, which is not touched.
            let at = 16
                + pick
                    % bytes
                        .iter()
                        .rposition(|byte| *byte != 0)?
                        .checked_sub(16)
                        .filter(|room| *room > 0)?;
            bytes[at] ^= 0x10;
            Some(format!("byte {at} of {name} is corrupt"))
        });
        if is_wiped {
            self.disk(id).wipe();
        }
        self.run(pause_ms / 8)?;
        self.start(id);
        self.settle()?;
        Ok(format!(
            "node {id}: {}",
            what.filter(|_| !is_wiped).as_deref().unwrap_or("its disk is wiped")
        ))
    }

    fn fault(&mut self, has_held_a_write: &mut bool) -> String {
        let (id, other) = (self.any_node(), self.any_node());
        let id = self.master().filter(|_| self.random.bool()).unwrap_or(id);
        let ms = Duration::from_millis(self.random.u64(..10));
        let what = match self.random.u8(..if self.setup.nodes == 2 { 27 } else { 23 }) {
            0 | 1 => (self.cut_power(id), "power cut"),
            2 => {
                (self.ids().for_each(|id| self.cut_power(id)), "power cut, and on every other node")
            }
            3 | 4 => (self.freeze(id), "frozen"),
            5..=9 => (self.start_all(), "started or thawed, with every other node"),
            10 => (self.network.isolate(id), "cut off"),
            11 => (self.network.cut(other, id), "deaf to one node"),
            12 => (self.network.cut(id, other), "unheard by one node"),
            13 | 14 => (self.network.heal(), "every partition heals"),
            15 => {
                let loss = self.random.f64() * 0.1;
                let conditions =
                    Conditions { delay: Duration::ZERO..=ms / 2, loss, duplication: 0.05 };
                (
                    self.network.set_conditions(conditions),
                    "loss, delay and duplicates on every link",
                )
            }
            16 => (self.disk(id).set_latency(ms), "slow disk"),
            17 => {
                let fault =
                    [DiskFault::Full, DiskFault::Failing, DiskFault::Hung][self.random.usize(..3)];
                (self.disk(id).set_fault(Some(fault)), "full, failing or hung disk")
            }
            18 => (
                drop(self.spawn(other, async |node| node.switchover("operator", None).await)),
                "switchover",
            ),
            19 => {
                let by_s = self.random.i64(-100_000..100_000);
                (self.step_wall_clock(id, by_s), "wall clock steps")
            }
            20 if self.setup.nodes > 2 && !self.ledger.lock().tampered => {
                (drop(self.diverge(id)), "diverges")
            }
            20..=22 => (self.mend(), "everything is mended"),
            23 => (self.arbiter.blank(), "the arbiter restarts blank"),
            24 => (self.arbiter.set_cut(id, true), "cut off from the arbiter"),
            25 if !std::mem::replace(has_held_a_write, true) => {
                (self.arbiter.hold_next_write(), "an arbiter write is held")
            }
            _ => (self.arbiter.deliver_held_write(), "a held arbiter write arrives"),
        };
        format!("node {id}: {}", what.1)
    }

    /// Ends every fault.
    pub fn mend(&mut self) {
        self.network.heal();
        self.network.set_conditions(Conditions::default());
        self.arbiter.deliver_held_write();
        for id in self.ids() {
            self.disk(id).set_fault(None);
            self.disk(id).set_latency(Duration::from_millis(1));
            self.arbiter.set_cut(id, false);
        }
        self.start_all();
    }
}
