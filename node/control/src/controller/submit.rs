//! Getting an entry into the log, through whichever node is master.

use crate::{Controller, Error, calls::Call};
use bumpless_consensus::ENTRY_LIMIT_BYTES;
use bumpless_replication::{Action, Entry, Outcome, Refusal, Request, RequestId};
use bumpless_signal::codec;
use bytes::Bytes;
use tokio::time::{sleep, timeout};

impl Controller {
    /// Returns the running revision once the action is durable on a quorum and shows on this
    /// node. It carries on through a failover. Under one `request_id` an author's action acts once.
    pub async fn submit(
        &self,
        author: &str,
        request_id: Option<&str>,
        action: Action,
    ) -> Result<u64, Error> {
        let id = match request_id {
            Some(id) => RequestId::new(author, id),
            None => self.own_request_id(),
        };
        let wall_unix_ns = self.0.platform.wall_unix_ns();
        let request = Request { id, author: author.to_owned(), wall_unix_ns, action };
        let (index, reply) = self.commit(&Entry::Request(request)).await?;
        self.reaches(|summary| summary.index >= index).await;
        let outcome = codec::decode::<Outcome>(&reply);
        Ok(outcome
            .map_err(|error| Error::Unavailable(format!("the master's answer: {error}")))??)
    }

    fn own_request_id(&self) -> RequestId {
        let mut local = self.0.local.lock();
        local.next_request = local.next_request.wrapping_add(1);
        RequestId::new("", &format!("{} {}", self.0.name, local.next_request))
    }

    /// May put the entry in the log more than once, which every kind of entry allows for.
    pub(crate) async fn commit(&self, entry: &Entry) -> Result<(u64, Bytes), Error> {
        let entry = Bytes::from(entry.encode());
        if entry.len() > ENTRY_LIMIT_BYTES {
            let (size, most) = (entry.len() >> 10, ENTRY_LIMIT_BYTES >> 10);
            return Err(Refusal::Invalid(format!(
                "the request is {size} KiB; the limit is {most} KiB"
            ))
            .into());
        }
        let retrying = async {
            loop {
                match self.commit_once(entry.clone()).await {
                    Err(Error::Unavailable(_)) => sleep(self.0.lease / 4).await,
                    settled => return settled,
                }
            }
        };
        timeout(self.0.patience(), retrying).await.unwrap_or_else(|_| Err(Error::no_master()))
    }

    async fn commit_once(&self, entry: Bytes) -> Result<(u64, Bytes), Error> {
        let mut view = self.0.view.clone();
        let (leader, term) = {
            let view = view.borrow();
            (view.leader, view.term)
        };
        let Some(leader) = leader.filter(|leader| *leader != self.0.consensus.id()) else {
            return self.commit_here(entry).await;
        };
        let call = Call::Commit(entry);
        tokio::select! {
            biased;
            reply = self.0.call(leader, &call, self.0.grace() * 2) => reply,
            // A frozen master never answers.
            _ = view.wait_for(|view| view.term > term) => Err(Error::no_master()),
        }
    }

    pub(crate) async fn commit_here(&self, entry: Bytes) -> Result<(u64, Bytes), Error> {
        let _turn = self.0.proposals.acquire().await.map_err(|_| Error::stopping())?;
        let term = self.0.consensus.lease().ok_or_else(Error::no_master)?;
        self.0
            .consensus
            .propose(term, entry)
            .await
            .map_err(|error| Error::Unavailable(error.to_string()))
    }
}
