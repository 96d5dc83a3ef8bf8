//! The master's drivers, started and stopped as one.

use crate::{host_figures::HostFigures, plan::Plan};
use async_trait::async_trait;
use bumpless_consensus::{ARBITER_REGISTERS, ArbiterPlace};
use bumpless_control::{Field, FieldPlan};
use bumpless_io::{Driver, Fault, Permit};
use bumpless_link::PeerPort;
use bumpless_modbus::Client;
use bumpless_peer::{Outbox, PeerDriver};
use bumpless_signal::Sample;
use std::{any::Any, sync::Arc};
use tokio::runtime::Handle;

/// What outlives any one project or spell as master.
#[derive(Clone)]
pub(crate) struct Ports {
    pub runtime: Handle,
    pub peers: PeerPort,
    pub outbox: Outbox,
    pub figures: HostFigures,
}

pub(crate) struct Wiring {
    pub plan: Plan,
    pub ports: Ports,
}

impl Wiring {
    pub fn of(plan: Arc<dyn FieldPlan>) -> Option<Arc<Self>> {
        (plan as Arc<dyn Any + Send + Sync>).downcast().ok()
    }
}

#[async_trait]
impl FieldPlan for Wiring {
    fn connect(&self, permit: Permit, running: Option<Box<dyn Field>>) -> Box<dyn Field> {
        let (Plan { devices, peers, statuses, .. }, ports) = (&self.plan, &self.ports);
        let running = running.and_then(|field| (field as Box<dyn Any>).downcast::<Drivers>().ok());
        let modbus = match running.map(|drivers| drivers.modbus) {
            Some(mut modbus) => {
                modbus.replan(devices);
                modbus
            }
            None => Client::start(&ports.runtime, devices, permit.clone()),
        };
        let _on_field_thread = ports.runtime.enter();
        Box::new(Drivers {
            modbus,
            device_count: devices.device_names().count(),
            peers: peers.start(ports.peers.clone(), permit, ports.outbox.clone()),
            statuses: statuses.clone(),
            figures: ports.figures.clone(),
        })
    }

    fn spare_arbiter(&self, arbiter: &ArbiterPlace) -> Result<(), String> {
        let (first, end) = (
            usize::from(arbiter.register),
            usize::from(arbiter.register) + usize::from(ARBITER_REGISTERS),
        );
        match self.plan.devices.writer_of(&arbiter.address, arbiter.unit, first..end) {
            Some(output) => Err(format!(
                "`{output}` would write to the pair's arbiter record, holding:{first} to holding:{} of {}: use other registers",
                end - 1,
                arbiter.address
            )),
            None => Ok(()),
        }
    }

    async fn reaches_any(&self, devices: &[String]) -> bool {
        !self.plan.devices.probe(devices).await.is_empty()
    }
}

struct Drivers {
    modbus: Client,
    device_count: usize,
    peers: PeerDriver,
    statuses: Vec<(usize, String)>,
    figures: HostFigures,
}

impl Driver for Drivers {
    fn read(&mut self, image: &mut [Sample]) {
        self.modbus.read(image);
        self.peers.read(image);
        self.figures.feed(&self.statuses, image);
    }

    fn write(&mut self, image: &[Sample]) {
        self.modbus.write(image);
        self.peers.write(image);
    }

    fn faults(&self) -> Option<Vec<Fault>> {
        Some([self.modbus.faults()?, self.peers.faults()?].concat())
    }
}

impl Field for Drivers {
    fn cut_off_from(&self) -> Vec<String> {
        Some(self.modbus.lost_devices())
            .filter(|lost| lost.len() == self.device_count)
            .unwrap_or_default()
    }
}
