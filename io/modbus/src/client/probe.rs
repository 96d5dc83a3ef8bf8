//! A standby's look at the field, when a master that has lost its devices asks for one.

use super::line::Line;
use crate::{Plan, plan::Device};
use bumpless_io::Permit;
use futures_util::future::join_all;

impl Plan {
    /// Those of the `devices` named that answer one read from this node. Each gets a connection
    /// that lasts for that request. Name only devices that the master has lost: another might accept
    /// a single connection. A device on an RTU line is asked only if all on that line are named,
    /// since two clients on one line garble each other.
    pub async fn probe(&self, devices: &[String]) -> Vec<String> {
        let named = |device: &Device| devices.contains(&device.name);
        let mut lines: Vec<Vec<&Device>> = Vec::new();
        for device in self.devices.iter().map(|placed| &*placed.device) {
            let same_line = |line: &&mut Vec<&Device>| {
                device.shares_line && line[0].shares_line && line[0].routes[0] == device.routes[0]
            };
            match lines.iter_mut().find(same_line) {
                Some(line) => line.push(device),
                None => lines.push(vec![device]),
            }
        }
        lines.retain(|line| line.iter().all(|device| named(device)));
        let answers = lines.into_iter().map(|line| async move {
            let mut reached = Vec::new();
            for device in line {
                for route in &device.routes {
                    if Line::new(route.clone(), Permit::new(0, || true)).reaches(device).await {
                        reached.push(device.name.clone());
                        break;
                    }
                }
            }
            reached
        });
        join_all(answers).await.concat()
    }
}
