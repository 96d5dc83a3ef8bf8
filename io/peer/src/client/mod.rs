//! The master's side: a driver with one task for each peer.

mod exchange;
mod session;
mod writer;

use crate::{Outbox, Plan, plan::PeerPlan};
use bumpless_io::{Driver, Fault, Permit};
use bumpless_link::PeerPort;
use bumpless_signal::Sample;
use exchange::Exchange;
use std::{collections::BTreeMap, sync::Arc};
use tokio::{runtime::Handle, task::JoinSet};

/// Dropping it closes every session.
pub struct PeerDriver {
    port: PeerPort,
    permit: Permit,
    outbox: Outbox,
    exchanges: BTreeMap<String, Arc<Exchange>>,
    runtime: Handle,
    tasks: JoinSet<()>,
}

impl Plan {
    /// Starts the exchange for one spell as master, on the current tokio runtime.
    pub fn start(&self, port: PeerPort, permit: Permit, outbox: Outbox) -> PeerDriver {
        exchange::describe_metrics();
        let (exchanges, runtime, tasks) = (BTreeMap::new(), Handle::current(), JoinSet::new());
        let mut driver = PeerDriver { port, permit, outbox, exchanges, runtime, tasks };
        for (name, peer) in &self.peers {
            driver.add(name.clone(), peer.clone());
        }
        driver
    }
}

impl PeerDriver {
    fn add(&mut self, name: String, plan: PeerPlan) {
        let events = self.outbox.queue(&name);
        let exchange = Arc::new(Exchange::new(name.clone(), plan, self.permit.clone(), events));
        self.tasks.spawn_on(session::keep_open(exchange.clone(), self.port.clone()), &self.runtime);
        self.exchanges.insert(name, exchange);
    }
}

impl Driver for PeerDriver {
    fn read(&mut self, image: &mut [Sample]) {
        self.exchanges.values().for_each(|exchange| exchange.read(image));
    }

    fn write(&mut self, image: &[Sample]) {
        // A peer that only event writes name is unknown until the first of them.
        for name in self.outbox.peers_except(|name| self.exchanges.contains_key(name)) {
            self.add(name, PeerPlan::default());
        }
        self.exchanges.values().for_each(|exchange| exchange.write(image));
    }

    fn faults(&self) -> Option<Vec<Fault>> {
        let each: Option<Vec<_>> = self.exchanges.values().map(|peer| peer.faults()).collect();
        each.map(|faults| faults.concat())
    }
}

impl Drop for PeerDriver {
    fn drop(&mut self) {
        self.exchanges.values().for_each(|exchange| exchange.stop());
    }
}
