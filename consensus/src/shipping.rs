//! Takes snapshots on request, and moves them between nodes.

use std::{mem, sync::Arc, time::Duration};

use bumpless_link::NodeId;
use bumpless_signal::codec::LIMIT_BYTES;
use openraft::RaftSnapshotBuilder;
use tokio::time::{sleep, timeout};

use crate::{
    ChangeError,
    node::Node,
    store::{Image, Unreadable},
    wire::{self, Answer, Call},
};

/// For taking, sending or installing a snapshot.
pub(crate) const LIMIT: Duration = Duration::from_secs(60);
/// One chunk is in flight at a time, so a frame never waits behind more than this.
const CHUNK_BYTES: usize = 32 << 10;
const CHUNK_LIMIT: Duration = Duration::from_secs(1);
const CHUNK_TRIES: u32 = 3;

/// The snapshot file being received. Another one replaces it.
#[derive(Default)]
pub(crate) struct Delivery {
    from: NodeId,
    checksum: u32,
    file: Vec<u8>,
}

impl Delivery {
    pub fn add(
        &mut self,
        from: NodeId,
        checksum: u32,
        offset: u64,
        data: &[u8],
    ) -> Result<(), String> {
        if (self.from, self.checksum) != (from, checksum) {
            *self = Self { from, checksum, file: Vec::new() };
        }
        if offset > self.file.len() as u64 {
            return Err("a snapshot chunk is missing".into());
        }
        if offset == self.file.len() as u64 {
            if self.file.len() + data.len() > LIMIT_BYTES {
                return Err(format!("the snapshot is over the limit of {LIMIT_BYTES} bytes"));
            }
            self.file.extend_from_slice(data);
        }
        Ok(())
    }
}

pub(crate) async fn send(node: &Node, to: NodeId, image: &Image) -> Result<(), String> {
    for offset in (0..image.file.len()).step_by(CHUNK_BYTES) {
        let data = image.file.slice(offset..image.file.len().min(offset + CHUNK_BYTES));
        let call = Call::Chunk { checksum: image.checksum, offset: offset as u64, data };
        let mut tries = 1;
        while let Err(cause) = wire::call(node, to, &call, CHUNK_LIMIT).await {
            if tries == CHUNK_TRIES {
                return Err(cause);
            }
            tries += 1;
        }
    }
    Ok(())
}

pub(crate) async fn take_delivery(node: &Node, from: NodeId) -> Result<Arc<Image>, String> {
    let delivery = mem::take(&mut *node.delivery.lock());
    if delivery.from != from {
        return Err("no snapshot has arrived".into());
    }
    match Image::parse(delivery.file.into()).await {
        Ok(image) => Ok(Arc::new(image)),
        Err(Unreadable::Newer(format)) => {
            Err(format!("the snapshot has the newer format {format}"))
        }
        Err(Unreadable::Damaged(cause)) => Err(cause),
    }
}

fn failed(cause: impl ToString) -> ChangeError {
    ChangeError::Failed(cause.to_string())
}

pub(crate) async fn snapshot_now(node: &Node) -> Result<Arc<Image>, ChangeError> {
    let take = async {
        let applied = loop {
            // Unlike the metrics, this queues behind the entries whose replies have gone out.
            let asked = node
                .running()?
                .0
                .with_state_machine(|feeder| Box::pin(std::future::ready(feeder.applied())));
            match asked.await.map_err(failed)? {
                Some(applied) => break applied,
                None => sleep(node.timing.lease).await,
            }
        };
        loop {
            if let Some(image) = node.store.image().filter(|image| image.index() >= applied.index) {
                return Ok(image);
            }
            node.running()?.0.trigger().snapshot().await.map_err(failed)?;
            sleep(node.timing.lease).await;
        }
    };
    timeout(LIMIT, take).await.map_err(|_| failed("the snapshot was not stored in time"))?
}

pub(crate) async fn reload(node: &Node, from: NodeId) -> Result<(), ChangeError> {
    let (raft, _) = node.running()?;
    if from == node.me || !node.view.borrow().members.iter().any(|member| member.id == from) {
        return Err(ChangeError::NotMember(from));
    }
    let fetch = async {
        let Answer::Done = wire::call(node, from, &Call::SendSnapshot, LIMIT).await? else {
            return Err(wire::UNEXPECTED.to_owned());
        };
        let image = take_delivery(node, from).await?;
        let wait = raft.wait(Some(LIMIT));
        let level = wait.applied_index_at_least(Some(image.index()), "reload").await;
        level.map_err(|_| "this node does not catch up")?;
        if node.store.with_log(|log| log.purged.is_some_and(|id| id.index > image.index())) {
            return Err("its snapshot is older than this node's log".to_owned());
        }
        Ok(image)
    };
    let refused =
        |cause| ChangeError::Refused(format!("cannot reload from {}: {cause}", node.name(from)));
    let image = fetch.await.map_err(refused)?;
    let reloaded =
        raft.with_state_machine(|feeder| Box::pin(async move { feeder.reload(&image).await }));
    let mut builder = reloaded.await.map_err(failed)?.map_err(failed)?;
    builder.build_snapshot().await.map(drop).map_err(failed)
}
