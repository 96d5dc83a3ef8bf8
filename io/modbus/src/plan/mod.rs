//! A project's Modbus devices and points, checked and ready to run.

mod device;
mod point;

pub(crate) use device::{Device, WriteMode};
pub(crate) use point::{OnBad, Output, check_writable, read_layout};

use crate::{Endpoint, Layout, Status, Table};
use bumpless_project::{Diagnostics, Project};
use std::{
    net::{SocketAddr, ToSocketAddrs},
    ops::Range,
    sync::Arc,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    pub(crate) devices: Vec<Placed>,
}

/// A device, and where its points lie in the engine's images. They are kept apart so that a change
/// elsewhere in the project, which moves the indices, leaves the device itself equal.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Placed {
    pub device: Arc<Device>,
    pub inputs: Vec<usize>,
    /// The heartbeat has none.
    pub outputs: Vec<Option<usize>>,
    pub status: Vec<(Status, usize)>,
}

impl Plan {
    /// Reports every error in `[devices]` and their points. With any, the plan is incomplete.
    pub fn read(project: &Project, diagnostics: &mut Diagnostics) -> Self {
        let mut plan = Self { devices: device::read_all(project, diagnostics) };
        plan.note_neighbours();
        plan
    }

    /// Has the driver feed the status input `name`, such as `rack.online`, at `index` of the input
    /// image. Returns false, and does nothing, if the name is no status of a device here.
    pub fn feed_status(&mut self, name: &str, index: usize) -> bool {
        let Some((device, word)) = name.rsplit_once('.') else { return false };
        let status = Status::WORDS.iter().find(|(known, _)| *known == word);
        let placed = self.devices.iter_mut().find(|placed| placed.device.name == device);
        placed.zip(status).map(|(placed, status)| placed.status.push((status.1, index))).is_some()
    }

    pub fn device_names(&self) -> impl Iterator<Item = &str> {
        self.devices.iter().map(|placed| placed.device.name.as_str())
    }

    /// The device and layout of an input or output, for a simulated plant.
    pub fn point(&self, name: &str) -> Option<(&str, Layout)> {
        self.devices.iter().find_map(|Placed { device, .. }| {
            let inputs = device.inputs.iter().map(|input| (&input.name, input.layout));
            let outputs = device.outputs.iter().map(|output| (&output.name, output.layout));
            let (_, layout) = inputs.chain(outputs).find(|(point, _)| *point == name)?;
            Some((device.name.as_str(), layout))
        })
    }

    /// Sends a device's traffic to a Modbus TCP server instead. False if there is no such device.
    pub fn redirect(&mut self, device: &str, to: SocketAddr) -> bool {
        let Some(placed) = self.devices.iter_mut().find(|placed| placed.device.name == device)
        else {
            return false;
        };
        let device = Arc::make_mut(&mut placed.device);
        device.routes = vec![Endpoint::Tcp(to.to_string())];
        device.shares_line = false;
        self.note_neighbours();
        true
    }

    /// The name of an output that writes any of these holding registers at `address` and `unit`.
    /// Units 0 and 255 stand for whatever answers at the address, so they match any. This blocks
    /// while it looks up host names, where there are any.
    pub fn writer_of(&self, address: &str, unit: u8, registers: Range<usize>) -> Option<&str> {
        let resolve = |address: &str| -> Vec<_> {
            address.to_socket_addrs().map(Iterator::collect).unwrap_or_default()
        };
        self.devices.iter().find_map(|Placed { device, .. }| {
            let output = device.outputs.iter().find(|output| {
                let span = output.layout.span();
                output.layout.register.table == Table::Holding
                    && span.start < registers.end
                    && registers.start < span.end
            })?;
            let units = [unit, device.unit.id];
            let same_unit = units[0] == units[1] || units.iter().any(|id| matches!(id, 0 | 255));
            let leads_there = |route: &Endpoint| {
                !matches!(route, Endpoint::Serial(_))
                    && (route.address().eq_ignore_ascii_case(address) || {
                        let theirs = resolve(address);
                        resolve(route.address()).iter().any(|ours| theirs.contains(ours))
                    })
            };
            (same_unit && device.routes.iter().any(leads_there)).then_some(output.name.as_str())
        })
    }

    fn note_neighbours(&mut self) {
        let routes: Vec<_> =
            self.devices.iter().map(|placed| placed.device.routes[0].clone()).collect();
        for (placed, route) in self.devices.iter_mut().zip(&routes) {
            let sharing = routes.iter().filter(|other| *other == route).count();
            Arc::make_mut(&mut placed.device).has_neighbours = sharing > 1;
        }
    }
}
