//! What nodes ask of each other, beside the log.

use crate::{Controller, Error, shared::Shared};
use bumpless_consensus::NodeId;
use bumpless_link::Channel;
use bumpless_replication::{Refusal, UploadId};
use bumpless_signal::codec;
use bytes::Bytes;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::{sync::Arc, time::Duration};
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout},
};

/// Further calls fail as busy. Reports are not counted, so that a flood of writes hides no node.
const CONCURRENT_CALLS: usize = 256;

/// New variants go last. Each is answered with a `Result` of the type named.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Call {
    /// `Report`.
    Report,
    /// To the master: the entry's index and the machine's reply, `(u64, Bytes)`.
    Commit(Bytes),
    /// Compile this upload, which is whole at `index`: `()`.
    Prepare { upload: UploadId, index: u64 },
    /// To the master: who has the lead now, `NodeId`.
    Switchover(Option<NodeId>),
    /// Whether any of these devices answers: `bool`.
    Probe(Vec<String>),
}

impl Shared {
    pub(crate) async fn call<T: DeserializeOwned>(
        &self,
        to: NodeId,
        call: &Call,
        patience: Duration,
    ) -> Result<T, Error> {
        let failed = |cause: String| Error::Unavailable(format!("node {to}: {cause}"));
        let reply =
            timeout(patience, self.transport.call(to, Channel::NODE, codec::encode(call).into()));
        let reply = reply.await.map_err(|_| failed("no answer in time".into()))?;
        let reply = reply.map_err(|error| failed(error.to_string()))?;
        codec::decode_prefix(&reply).map_err(|error| failed(error.to_string()))?.0
    }
}

pub(crate) async fn serve(controller: Controller) {
    let shared = controller.shared();
    let mut requests = shared.transport.serve(Channel::NODE);
    let room = Arc::new(Semaphore::new(CONCURRENT_CALLS));
    while let Some(request) = requests.recv().await {
        let call = codec::decode(&request.body);
        if let Ok(Call::Report) = call {
            let _ = request.reply.send(answer(&controller, call.ok()).await);
        } else if let Ok(turn) = room.clone().try_acquire_owned() {
            let controller = controller.clone();
            shared.spawn(async move {
                let _ = request.reply.send(answer(&controller, call.ok()).await);
                drop(turn);
            });
        }
    }
}

async fn answer(controller: &Controller, call: Option<Call>) -> Bytes {
    match call {
        Some(Call::Report) => encode(Ok(controller.report())),
        Some(Call::Commit(entry)) => encode(controller.commit_here(entry).await),
        Some(Call::Prepare { upload, index }) => {
            encode(controller.prepare_here(upload, index).await)
        }
        Some(Call::Switchover(to)) => encode(controller.hand_over(to).await),
        Some(Call::Probe(devices)) => encode(Ok(probe(controller, &devices).await)),
        None => {
            encode::<()>(Err(Refusal::Precondition("that needs a newer release".into()).into()))
        }
    }
}

async fn probe(controller: &Controller, devices: &[String]) -> bool {
    controller.shared().local.lock().probed_at = Some(Instant::now());
    match controller.plan() {
        Some(plan) => plan.reaches_any(devices).await,
        None => false,
    }
}

fn encode<T: Serialize>(answer: Result<T, Error>) -> Bytes {
    codec::encode(&answer).into()
}
