//! What the streams share. Each is pulled by its connection, so a slow reader fills no queue.

use super::{Api, Caller, POLL};
use bumpless_control::Summary;
use futures_util::stream::{self, BoxStream};
use std::time::Duration;
use tokio::{
    sync::OwnedSemaphorePermit,
    time::{Instant, sleep},
};
use tonic::Status;

/// One more is refused.
pub(super) const MOST_STREAMS: usize = 256;
/// The longest silence of a stream that is well.
pub(super) const SIGN_OF_LIFE: Duration = Duration::from_secs(1);
/// How long this node may take to reach the position that a client has from another.
const REACH: Duration = Duration::from_secs(3);

pub(super) type Stream<T> = BoxStream<'static, Result<T, Status>>;

/// One client's place among the open streams.
pub(super) struct Subscriber {
    pub api: Api,
    caller: Caller,
    _place: OwnedSemaphorePermit,
}

pub(super) trait Source: Send + 'static {
    type Message: Send;

    fn next(
        &mut self,
        subscriber: &Subscriber,
    ) -> impl Future<Output = Result<Self::Message, Status>> + Send;
}

impl Api {
    pub(super) async fn subscribe(&self, caller: Caller) -> Result<Subscriber, Status> {
        let full =
            |_| Status::resource_exhausted(format!("{MOST_STREAMS} streams are open already"));
        let place = self.streams.clone().try_acquire_owned().map_err(full)?;
        self.until_current().await?;
        Ok(Subscriber { api: self.clone(), caller, _place: place })
    }

    /// Waits until this node has got as far as the client has seen.
    pub(super) async fn reach(
        &self,
        what: &str,
        seen: u64,
        own: fn(&Summary) -> u64,
    ) -> Result<(), Status> {
        let give_up = Instant::now() + REACH;
        loop {
            let reached = own(&self.controller.summary().borrow());
            if reached >= seen {
                return Ok(());
            }
            if Instant::now() >= give_up {
                let behind = format!("{what} {seen} is in the future: the latest is {reached}");
                // Only the master knows that it is not merely behind.
                let is_master = self.controller.consensus().lease().is_some();
                return Err(if is_master {
                    Status::out_of_range(behind)
                } else {
                    Status::unavailable(behind)
                });
            }
            sleep(POLL).await;
        }
    }
}

impl Subscriber {
    /// Ends the stream of a revoked user, and any stream of a node that has lost the master.
    pub async fn check(&self) -> Result<(), Status> {
        self.api.until_current().await?;
        self.api.check_standing(&self.caller)
    }

    pub fn stream<S: Source>(self, source: S) -> Stream<S::Message> {
        Box::pin(stream::try_unfold((self, source), |(subscriber, mut source)| async move {
            let message = source.next(&subscriber).await?;
            Ok(Some((message, (subscriber, source))))
        }))
    }
}
