//! Which node to call, and what to do when it fails.

use crate::{
    Error, NodeAddress, Profile,
    search::{Found, connect, search},
};
use bumpless_proto::v1::{
    GetStatusRequest, GetStatusResponse, cluster_service_client::ClusterServiceClient,
};
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use std::{sync::Arc, time::Duration};
use tokio::time::{Instant, sleep, timeout};
use tonic::{Response, Status, transport::Channel};

/// How long a call is retried while the cluster is unavailable.
pub const DEFAULT_PATIENCE: Duration = Duration::from_secs(8);
/// Ends an attempt on a node that answers pings but not the call. A large project takes seconds.
const ATTEMPT_LIMIT: Duration = Duration::from_secs(120);
pub(crate) const RETRY_PAUSE: Duration = Duration::from_millis(50);
/// After this long the best node is sought again: one that still answers may have fallen behind.
const CHOICE_LIMIT: Duration = Duration::from_secs(5);

/// Cheap to clone. It connects when it is first used.
#[derive(Clone)]
pub struct Client {
    shared: Arc<Shared>,
    patience: Duration,
}

struct Shared {
    profile: Profile,
    learned: Mutex<Vec<NodeAddress>>,
    /// The node that was last found best, and when.
    chosen: Mutex<Option<(Channel, Instant)>>,
}

impl Client {
    pub fn new(profile: Profile) -> Self {
        let learned = Mutex::new(profile.learned());
        let shared = Arc::new(Shared { profile, learned, chosen: Mutex::new(None) });
        Self { shared, patience: DEFAULT_PATIENCE }
    }

    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    pub fn profile(&self) -> &Profile {
        &self.shared.profile
    }

    /// The master's view, or the best there is without one. It fails at once if no node is there.
    pub async fn status(&self) -> Result<GetStatusResponse, Error> {
        self.search().await?;
        let attempt = |channel| -> BoxFuture<'static, _> {
            Box::pin(async {
                ClusterServiceClient::new(channel).get_status(GetStatusRequest {}).await
            })
        };
        self.call(attempt).await
    }

    /// A channel to the node at `host:port`, with no search and no retry.
    pub fn channel_to(&self, address: &str) -> Result<Channel, Error> {
        connect(&self.shared.profile.credentials, address)
    }

    /// Makes `attempt` on the best node until one answers or patience ends. It must be safe to
    /// repeat.
    pub async fn call<T>(
        &self,
        attempt: impl Fn(Channel) -> BoxFuture<'static, Result<Response<T>, Status>>,
    ) -> Result<T, Error> {
        let give_up = Instant::now() + self.patience;
        loop {
            let error = match self.channel().await {
                Ok(channel) => match timeout(ATTEMPT_LIMIT, attempt(channel)).await {
                    Ok(Ok(response)) => return Ok(response.into_inner()),
                    Ok(Err(status)) => status.into(),
                    Err(_) => Error::unavailable("the node did not answer in time"),
                },
                Err(error) => error,
            };
            self.pause_after(error, give_up).await?;
        }
    }

    async fn pause_after(&self, error: Error, give_up: Instant) -> Result<(), Error> {
        if error.is_transient() {
            self.forget_node();
        }
        if !error.is_transient() || Instant::now() >= give_up {
            return Err(error);
        }
        sleep(RETRY_PAUSE).await;
        Ok(())
    }

    pub(crate) fn forget_node(&self) {
        *self.shared.chosen.lock() = None;
    }

    async fn channel(&self) -> Result<Channel, Error> {
        let chosen = self.shared.chosen.lock().clone();
        match chosen {
            Some((channel, found)) if found.elapsed() < CHOICE_LIMIT => Ok(channel),
            _ => Ok(self.search().await?.channel),
        }
    }

    async fn search(&self) -> Result<Found, Error> {
        let Shared { profile, learned, .. } = &*self.shared;
        let nodes = [&profile.nodes[..], &learned.lock()].concat();
        let found = search(&profile.credentials, nodes).await?;
        *self.shared.chosen.lock() = Some((found.channel.clone(), Instant::now()));
        // A node without a master may hold an old list.
        if found.answer.master.is_some() {
            let (members, mut learned) = (found.members(), learned.lock());
            if *learned != members {
                // A read-only profile works all the same, and learns them again next time.
                let _ = profile.remember(&members);
                *learned = members;
            }
        }
        Ok(found)
    }
}
