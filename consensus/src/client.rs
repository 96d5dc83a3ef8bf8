//! Raft's calls to other nodes, and to a pair's virtual voter.

use std::{sync::Arc, time::Duration};

use bumpless_link::NodeId;
use futures_util::{StreamExt, stream::FuturesUnordered};
use openraft::{
    AnyError, RaftNetworkFactory, RaftNetworkV2,
    errors::{RPCError, ReplicationClosed, StreamingError, Unreachable},
    network::RPCOption,
    raft::{
        AppendEntriesRequest, AppendEntriesResponse, SnapshotResponse, TransferLeaderRequest,
        TransferLeaderResponse, VoteRequest, VoteResponse,
    },
};
use tokio::{
    sync::oneshot,
    time::{Instant, sleep},
};

use crate::{
    node::{Contact, Node},
    pair, shipping,
    store::Image,
    types::{LogId, Party, Snapshot, Types, Vote, is_quorum, is_virtual},
    wire::{self, Answer, Call, UNEXPECTED},
};

/// Long enough for a slow flush at the other end.
pub(crate) const CALL_LIMIT: Duration = Duration::from_millis(500);
/// A failed call is reported after this many heartbeats, which lets Raft purge its log.
const DOWN_HEARTBEATS: u32 = 20;

pub(crate) struct Network(pub Arc<Node>);

impl RaftNetworkFactory<Types> for Network {
    type Network = Client;

    async fn new_client(&mut self, to: NodeId, _: &Party) -> Client {
        Client { node: self.0.clone(), to, for_heartbeats: false, failed_at: None, vouched: None }
    }

    async fn new_heartbeat_client(&mut self, to: NodeId, party: &Party) -> Client {
        Client { for_heartbeats: true, ..self.new_client(to, party).await }
    }
}

pub(crate) struct Client {
    node: Arc<Node>,
    to: NodeId,
    for_heartbeats: bool,
    failed_at: Option<Instant>,
    vouched: Option<LogId>,
}

fn unreachable(cause: impl ToString) -> Unreachable<Types> {
    Unreachable::new(&AnyError::error(cause))
}

impl Client {
    async fn call(&self, call: &Call) -> Result<Answer, String> {
        wire::call(&self.node, self.to, call, CALL_LIMIT.max(self.node.timing.lease)).await
    }

    /// Raft sends the next heartbeat only after this one, so a late one is repeated meanwhile.
    async fn beat(&self, request: AppendEntriesRequest<Types>) -> Result<Answer, String> {
        let mut calls = FuturesUnordered::new();
        loop {
            let (request, quorate) = (request.clone(), self.node.live.lock().quorate);
            calls.push(async move { self.call(&Call::Heartbeat { request, quorate }).await });
            tokio::select! {
                biased;
                Some(outcome) = calls.next() => return outcome,
                () = sleep(self.node.timing.heartbeat) => {}
            }
        }
    }

    /// After a failure nothing large is encoded until the node answers a heartbeat again.
    async fn wait_until_up(&mut self) -> Result<(), String> {
        for _ in 0..DOWN_HEARTBEATS {
            let answered = self.node.live.lock().contacts.get(&self.to).map(|contact| contact.at);
            if self.failed_at.is_none() || answered > self.failed_at {
                self.failed_at = None;
                return Ok(());
            }
            sleep(self.node.timing.heartbeat).await;
        }
        Err("it answers no heartbeat".into())
    }

    /// A new leader finds where a follower's log ends by halving, with a round trip for each step.
    /// The follower's vote has already told, so the steps below that point are answered here. Only
    /// their start is vouched for, which Raft does not take for a renewal of the lease.
    fn vouch(&mut self, request: &AppendEntriesRequest<Types>) -> Option<LogId> {
        let (term, theirs) = self.node.live.lock().logs_at_vote.remove(&self.to)?;
        let start =
            request.prev_log_id.filter(|start| *start <= theirs && Some(*start) > self.vouched)?;
        if term != request.vote.leader_id.term
            || request.entries.is_empty()
            || !self.node.store.holds(theirs)
        {
            return None;
        }
        self.node.live.lock().logs_at_vote.insert(self.to, (term, theirs));
        self.vouched = Some(start);
        self.vouched
    }

    async fn append(
        &mut self,
        request: AppendEntriesRequest<Types>,
    ) -> Result<AppendEntriesResponse<Types>, String> {
        if is_virtual(self.to) {
            let durable = !self.for_heartbeats;
            pair::acknowledge(&self.node, self.to, request.vote, durable).await?;
            return Ok(AppendEntriesResponse::Success);
        }
        if !self.for_heartbeats
            && let Some(start) = self.vouch(&request)
        {
            return Ok(AppendEntriesResponse::PartialSuccess(Some(start)));
        }
        self.wait_until_up().await?;
        let outcome = if self.for_heartbeats {
            self.beat(request).await
        } else {
            let quorate = self.node.live.lock().quorate;
            let outcome = self.call(&Call::Append { request, quorate }).await;
            self.failed_at = outcome.is_err().then(Instant::now);
            outcome
        };
        let Answer::Append { response, offer, votes } = outcome? else {
            return Err(UNEXPECTED.into());
        };
        self.node
            .live
            .lock()
            .contacts
            .insert(self.to, Contact { at: Instant::now(), offer, votes });
        Ok(response)
    }

    async fn install(&mut self, vote: Vote, image: &Image) -> Result<Vote, String> {
        if is_virtual(self.to) {
            return pair::acknowledge(&self.node, self.to, vote, true).await.map(|()| vote);
        }
        self.wait_until_up().await?;
        self.failed_at = Some(Instant::now());
        shipping::send(&self.node, self.to, image).await?;
        match wire::call(&self.node, self.to, &Call::Install(vote), shipping::LIMIT).await? {
            Answer::Installed(vote) => Ok(vote),
            _ => Err(UNEXPECTED.into()),
        }
    }
}

async fn ask_vote(
    node: &Node,
    to: NodeId,
    request: VoteRequest<Types>,
) -> Result<VoteResponse<Types>, String> {
    if is_virtual(to) {
        return pair::vote(node, to, request.vote);
    }
    match wire::call(node, to, &Call::Vote(request), CALL_LIMIT.max(node.timing.lease)).await? {
        Answer::Vote(response) => Ok(response),
        _ => Err(UNEXPECTED.into()),
    }
}

/// Raft gives a voter less than a lease to flush its vote, so slow disks would never elect anyone.
/// Late votes are counted here, and Raft is told when they make a quorum.
async fn collect_vote(
    node: Arc<Node>,
    to: NodeId,
    request: VoteRequest<Types>,
    reply: oneshot::Sender<Result<VoteResponse<Types>, String>>,
) {
    let outcome = ask_vote(&node, to, request.clone()).await;
    let granted = outcome.as_ref().is_ok_and(|r| r.vote_granted && r.vote == request.vote);
    let term = request.vote.leader_id.term;
    if let (true, Ok(VoteResponse { last_log_id: Some(theirs), .. })) = (granted, &outcome) {
        node.live.lock().logs_at_vote.insert(to, (term, *theirs));
    }
    let late = reply.send(outcome).is_err();
    let voters = {
        let ballot = &mut node.live.lock().ballot;
        if !granted || term < ballot.0 {
            return;
        }
        if term > ballot.0 {
            *ballot = (term, [node.me].into());
        }
        ballot.1.insert(to);
        ballot.1.clone()
    };
    if let (true, Ok((raft, metrics))) = (late, node.running())
        && metrics.vote == request.vote
        && is_quorum(metrics.membership_config.membership(), &voters)
    {
        let won = VoteRequest::new(Vote::new_committed(term, node.me), request.last_log_id);
        let _ = raft.vote(won).await;
    }
}

impl RaftNetworkV2<Types> for Client {
    type SnapshotData = Arc<Image>;

    async fn append_entries(
        &mut self,
        request: AppendEntriesRequest<Types>,
        _: RPCOption,
    ) -> Result<AppendEntriesResponse<Types>, RPCError<Types>> {
        Ok(self.append(request).await.map_err(unreachable)?)
    }

    async fn pre_vote(
        &mut self,
        request: VoteRequest<Types>,
        _: RPCOption,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        if is_virtual(self.to) {
            pair::pre_vote(&self.node, self.to).await.map_err(unreachable)?;
            return Ok(VoteResponse::new(request.vote, None, true));
        }
        match self.call(&Call::PreVote(request)).await.map_err(unreachable)? {
            Answer::Vote(response) => Ok(response),
            _ => Err(unreachable(UNEXPECTED).into()),
        }
    }

    async fn vote(
        &mut self,
        request: VoteRequest<Types>,
        _: RPCOption,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        let (reply, outcome) = oneshot::channel();
        tokio::spawn(collect_vote(self.node.clone(), self.to, request, reply));
        Ok(outcome.await.map_err(unreachable)?.map_err(unreachable)?)
    }

    async fn full_snapshot(
        &mut self,
        vote: Vote,
        snapshot: Snapshot,
        cancel: impl Future<Output = ReplicationClosed> + Send + 'static,
        _: RPCOption,
    ) -> Result<SnapshotResponse<Types>, StreamingError<Types>> {
        tokio::select! {
            biased;
            closed = cancel => Err(closed.into()),
            vote = self.install(vote, &snapshot.snapshot) => {
                Ok(SnapshotResponse::new(vote.map_err(unreachable)?))
            }
        }
    }

    async fn transfer_leader(
        &mut self,
        request: TransferLeaderRequest<Types>,
        _: RPCOption,
    ) -> Result<TransferLeaderResponse<Types>, RPCError<Types>> {
        if is_virtual(self.to) {
            return Ok(Ok(()));
        }
        match self.call(&Call::Transfer(request)).await.map_err(unreachable)? {
            Answer::Transfer(response) => Ok(response),
            _ => Err(unreachable(UNEXPECTED).into()),
        }
    }
}
