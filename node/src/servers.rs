//! Keeps this node's SCADA and peer servers in step with the running project.

use crate::{field::Wiring, platform::Warnings};
use bumpless_control::Controller;
use bumpless_io::{Host, Serving};
use std::{io, net::IpAddr, sync::Arc, time::Duration};
use tokio::time::sleep;

/// Also how soon a port that was taken is tried again.
const ROUND: Duration = Duration::from_millis(50);

/// One kind of server, on each of the node's addresses.
struct Kind<Plan> {
    name: &'static str,
    plan: Option<Plan>,
    serving: Vec<Serving>,
}

impl<Plan: Clone + PartialEq> Kind<Plan> {
    fn new(name: &'static str) -> Self {
        Self { name, plan: None, serving: Vec::new() }
    }

    /// A server whose table did not change keeps its clients.
    async fn retire_unless(&mut self, wanted: &Option<Plan>) {
        if self.plan != *wanted {
            self.plan.clone_from(wanted);
            for serving in self.serving.drain(..) {
                serving.stop().await;
            }
        }
    }

    async fn start<Started: Future<Output = io::Result<Serving>>>(
        &mut self,
        ips: &[IpAddr],
        warnings: &Warnings,
        start: impl Fn(Plan, IpAddr) -> Started,
    ) {
        let mut failure = None;
        while let (Some(plan), Some(ip), None) = (&self.plan, ips.get(self.serving.len()), &failure)
        {
            match start(plan.clone(), *ip).await {
                Ok(serving) => self.serving.push(serving),
                Err(error) => {
                    failure = Some(format!("the {} cannot listen on {ip}: {error}", self.name))
                }
            }
        }
        warnings.set(self.name, 2, failure);
    }
}

pub(crate) async fn follow_project(controller: Controller, ips: Vec<IpAddr>, warnings: Warnings) {
    let host: Arc<dyn Host> = Arc::new(controller.clone());
    let (mut modbus, mut iec104) = (Kind::new("modbus_server"), Kind::new("iec104_server"));
    let mut served: Option<(Arc<Wiring>, bumpless_peer::Server)> = None;
    let mut summary = controller.summary();
    loop {
        let revision = summary.borrow().revision;
        if let Some(wiring) = controller.plan().and_then(Wiring::of)
            && served.as_ref().is_none_or(|(old, _)| !Arc::ptr_eq(old, &wiring))
        {
            modbus.retire_unless(&wiring.plan.modbus_server).await;
            iec104.retire_unless(&wiring.plan.iec104_server).await;
            drop(served.take());
            let peers = wiring.plan.peers.serve(wiring.ports.peers.clone(), host.clone());
            served = Some((wiring, peers));
        }
        let host = &host;
        modbus
            .start(&ips, &warnings, |plan, ip| async move { plan.start(ip, host.clone()).await })
            .await;
        iec104
            .start(&ips, &warnings, |plan, ip| async move { plan.start(ip, host.clone()).await })
            .await;
        // Watching the summary all the time would wake this thread on every scan.
        if revision == 0 {
            let _ = summary.wait_for(|summary| summary.revision > 0).await;
        } else {
            sleep(ROUND).await;
        }
    }
}
