use std::{collections::BTreeSet, sync::Arc, time::Duration};

use async_trait::async_trait;
use bumpless_link::NodeId;
use parking_lot::Mutex;
use tokio::time::sleep;

use crate::{ARBITER_REGISTERS, Arbiter, ArbiterPlace};

/// A clone is the same device. It answers at every place.
#[derive(Clone, Default)]
pub struct MemoryArbiter(Arc<Mutex<Device>>);

#[derive(Default)]
struct Device {
    registers: [u16; ARBITER_REGISTERS as usize],
    latency: Duration,
    down: bool,
    cut: BTreeSet<NodeId>,
    hold_next: bool,
    held: Option<(u16, Vec<u16>)>,
}

impl Device {
    fn write(&mut self, offset: u16, values: &[u16]) {
        self.registers[offset.into()..][..values.len()].copy_from_slice(values);
    }
}

impl MemoryArbiter {
    pub fn new() -> Self {
        Self::default()
    }

    /// One node's connection.
    pub fn port(&self, node: NodeId) -> Arc<dyn Arbiter> {
        Arc::new(Port { arbiter: self.clone(), node })
    }

    /// How long each call takes.
    pub fn set_latency(&self, latency: Duration) {
        self.0.lock().latency = latency;
    }

    /// Calls fail at once.
    pub fn set_down(&self, down: bool) {
        self.0.lock().down = down;
    }

    /// That node's calls get no answer.
    pub fn set_cut(&self, node: NodeId, cut: bool) {
        let nodes = &mut self.0.lock().cut;
        if cut {
            nodes.insert(node)
        } else {
            nodes.remove(&node)
        };
    }

    /// The device restarts, and forgets.
    pub fn blank(&self) {
        self.0.lock().registers.fill(0);
    }

    /// The next write fails, but takes effect at [`Self::deliver_held_write`].
    pub fn hold_next_write(&self) {
        self.0.lock().hold_next = true;
    }

    pub fn deliver_held_write(&self) {
        let mut device = self.0.lock();
        if let Some((offset, values)) = device.held.take() {
            device.write(offset, &values);
        }
    }
}

struct Port {
    arbiter: MemoryArbiter,
    node: NodeId,
}

impl Port {
    async fn call<T>(
        &self,
        act: impl FnOnce(&mut Device) -> Result<T, String>,
    ) -> Result<T, String> {
        let device = &self.arbiter.0;
        let latency = device.lock().latency;
        if latency.is_zero() {
            tokio::task::yield_now().await
        } else {
            sleep(latency).await
        }
        if device.lock().cut.contains(&self.node) {
            return std::future::pending().await;
        }
        let outcome = {
            let mut device = device.lock();
            if device.down { Err("connection refused".into()) } else { act(&mut device) }
        };
        tokio::task::yield_now().await;
        outcome
    }
}

#[async_trait]
impl Arbiter for Port {
    async fn read(&self, _: &ArbiterPlace, count: u16) -> Result<Vec<u16>, String> {
        self.call(|device| Ok(device.registers.iter().copied().take(count.into()).collect())).await
    }

    async fn write(&self, _: &ArbiterPlace, offset: u16, values: &[u16]) -> Result<(), String> {
        self.call(|device| {
            if std::mem::take(&mut device.hold_next) {
                device.held = Some((offset, values.to_vec()));
                return Err("connection reset".into());
            }
            device.write(offset, values);
            Ok(())
        })
        .await
    }
}
