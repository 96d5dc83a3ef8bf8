//! The cluster, as the control strategy sees it.

use crate::button::Button;
use bumpless_engine::prelude::*;

pub(crate) const BLOCKS: &[BlockType] = &[Redundancy::TYPE];

block! {
    /// The state of the cluster, and a way to hand mastership over.
    ///
    /// The figures come from the master through the log, so every node sees the same ones. In a
    /// simulation or a case they are 0 and bad. A request with no standby ready is dropped.
    pub(crate) Redundancy("redundancy", "System") {
        input switchover: bool, "Asks the master to hand over to a standby.";
        output master: i64, "The number of the node that is master.";
        output nodes: i64, "How many nodes the cluster has.";
        output standbys_ready: i64, "How many could take over now.";
        output redundant: bool, "At least one could.";
        output failovers: i64, "How often the master has changed.";
        output taken_over: bool, "True for one scan after it has.";
        output cold_start: bool, "The first scan of a controller that had no state.";
        output warm_start: bool, "The first scan after an outage.";
        output forces: i64, "How many signals are forced.";
        link status[4]: i64;
    }
}

impl Block<Button> for Redundancy {
    fn setup(&self, setup: &mut Setup) {
        let names = ["master_id", "nodes", "standbys_ready", "failovers"];
        for (link, name) in self.status.iter().zip(names) {
            setup.status(link, &format!("system.{name}"));
        }
    }

    #[inline]
    fn scan(&self, io: &mut Io, switchover: &mut Button) {
        let known = !io.first() && !io.is_bad(self.failovers);
        let failovers = io.peek(self.failovers);
        let outputs = [self.master, self.nodes, self.standbys_ready, self.failovers];
        for (link, output) in self.status.iter().zip(outputs) {
            io.copy(link, output);
        }
        let redundant = io.peek(self.standbys_ready) > 0;
        io.set_with(self.redundant, redundant, io.quality(self.standbys_ready));
        io.set_good(self.taken_over, known && io.peek(self.failovers) > failovers);
        io.set_good(self.cold_start, io.cold_start());
        io.set_good(self.warm_start, io.warm_start());
        io.set_good(self.forces, io.forces() as i64);
        if switchover.pressed(io, self.switchover) && redundant {
            io.request_switchover();
        }
    }
}
