//! The queues in which calls wait to be served.

use crate::{Channel, NodeId, QUEUE_LIMIT_CALLS, Request};
use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot};

#[derive(Default)]
pub(crate) struct Inboxes([Mutex<Option<mpsc::Sender<Request>>>; Channel::COUNT]);

impl Inboxes {
    pub fn serve(&self, channel: Channel) -> mpsc::Receiver<Request> {
        let (sender, receiver) = mpsc::channel(QUEUE_LIMIT_CALLS);
        *self.0[usize::from(channel.number())].lock() = Some(sender);
        receiver
    }

    /// `None` if the queue is full or nothing serves it.
    pub fn deliver(
        &self,
        from: NodeId,
        channel: Channel,
        body: Bytes,
    ) -> Option<oneshot::Receiver<Bytes>> {
        let (reply, answer) = oneshot::channel();
        let inbox = self.0[usize::from(channel.number())].lock();
        inbox.as_ref()?.try_send(Request { from, body, reply }).ok()?;
        Some(answer)
    }

    pub fn close(&self) {
        for inbox in &self.0 {
            *inbox.lock() = None;
        }
    }
}
