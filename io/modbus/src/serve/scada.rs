//! The Modbus TCP server that every node runs on the replicated state.

use super::{Query, Registers, ServerPlan, converse};
use crate::Exception;
use async_trait::async_trait;
use bumpless_io::{Host, Serving, Write, WriteError};
use bumpless_signal::Sample;
use std::{
    io,
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};
use tokio::{sync::watch, time::timeout};

/// Well within a client's usual time limit.
const LONGEST_READ_BACK_WAIT: Duration = Duration::from_millis(500);

struct Server {
    plan: ServerPlan,
    host: Arc<dyn Host>,
    /// `None` before the first image, and after the last.
    samples: watch::Receiver<Option<Vec<Sample>>>,
}

impl ServerPlan {
    pub async fn start(&self, ip: IpAddr, host: Arc<dyn Host>) -> io::Result<Serving> {
        let signals = self.points.iter().map(|point| point.signal.name.clone()).collect();
        let mut images = host.watch(signals, 8);
        let (publish, samples) = watch::channel(images.try_recv().ok().map(|image| image.samples));
        let follow = async move {
            while let Some(image) = images.recv().await {
                publish.send_replace(Some(image.samples));
            }
            publish.send_replace(None);
        };
        let server = Arc::new(Server { plan: self.clone(), host, samples });
        let address = SocketAddr::new(ip, self.port);
        Serving::start(address, self.admission.clone(), follow, move |stream, client, activity| {
            converse(server.clone(), stream, client, activity)
        })
        .await
    }
}

#[async_trait]
impl Registers for Server {
    async fn answer(
        &self,
        client: SocketAddr,
        unit: u8,
        query: Query,
    ) -> Result<Vec<u16>, Exception> {
        // 0 and 255 address the server itself.
        if self.plan.unit.is_some_and(|own| ![own, 0, 255].contains(&unit)) {
            return Err(Exception::GATEWAY_TARGET_SILENT);
        }
        if self.plan.touched(&query).next().is_none() {
            return Err(Exception::ILLEGAL_ADDRESS);
        }
        let Some(words) = &query.written else {
            let current = self.host.is_current();
            let samples = self.samples.borrow();
            return self
                .plan
                .show(&query, samples.as_ref().filter(|_| current).ok_or(Exception::BUSY)?);
        };
        let values = self.plan.interpret(&query, words)?;
        let origin = format!("modbus {}", client.ip().to_canonical());
        self.host.write(Write { values, origin, request_id: None }).await.map_err(|error| {
            tracing::debug!(%client, %error, "a Modbus client's write failed");
            match error {
                WriteError::Refused(_) => Exception::ILLEGAL_VALUE,
                WriteError::Unavailable(_) => Exception::BUSY,
            }
        })?;
        self.await_read_back(&query, words).await;
        Ok(Vec::new())
    }
}

impl Server {
    /// Clients read back what they wrote, and a write shows only with the next scan. The wait is
    /// limited, because the logic may change the value at once.
    async fn await_read_back(&self, query: &Query, words: &[u16]) {
        let limit = (self.plan.scan * 2 + Duration::from_millis(100)).min(LONGEST_READ_BACK_WAIT);
        let shows =
            |samples: &Vec<Sample>| self.plan.show(query, samples).is_ok_and(|w| w == words);
        let mut samples = self.samples.clone();
        let _ =
            timeout(limit, samples.wait_for(|samples| samples.as_ref().is_some_and(shows))).await;
    }
}
