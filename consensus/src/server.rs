//! Answers other nodes.

use std::{sync::Arc, time::Duration};

use bumpless_link::{Channel, NodeId, QUEUE_LIMIT_CALLS, Request};
use futures_util::{StreamExt, stream};
use openraft::raft::{AppendEntriesRequest, AppendEntriesResponse, VoteRequest};
use tokio::time::{Instant, timeout};

use crate::{
    node::Node,
    shipping,
    store::Lineage,
    types::{Raft, Types, Vote},
    wire::{self, Answer, Call, Greeting},
};

/// Past the limit of calls in hand, the transport's queue fills and callers are told `Busy`.
pub(crate) async fn serve(node: Arc<Node>, channel: Channel, limit: Duration) {
    let mut requests = node.transport.serve(channel);
    let node = &node;
    let handle = |Request { from, body, reply }| async move {
        if let Ok(outcome) = timeout(limit, answer(node, from, &body)).await {
            let _ = reply.send(wire::seal(node, &outcome.unwrap_or_else(Answer::Refused)));
        }
    };
    let requests = stream::poll_fn(|context| requests.poll_recv(context));
    requests.for_each_concurrent(QUEUE_LIMIT_CALLS, handle).await;
}

async fn answer(node: &Arc<Node>, from: NodeId, body: &[u8]) -> Result<Answer, String> {
    let (lineage, call) = wire::unseal(node, body)?;
    if matches!(call, Call::Hello) {
        return Ok(Answer::Hello(greeting(node)));
    }
    let raft = node.raft().filter(|_| !node.stop.is_cancelled()).ok_or("not admitted yet")?;
    if node.store.is_stuck() {
        return Err("the disk fails".into());
    }
    check_lineage(node, from, lineage, &call)?;
    match call {
        Call::Hello => Ok(Answer::Hello(greeting(node))),
        Call::Heartbeat { request, quorate } => append(node, raft, request, quorate, true).await,
        Call::Append { request, quorate } => append(node, raft, request, quorate, false).await,
        Call::PreVote(request) => vote(node, raft, request, true).await,
        Call::Vote(request) => vote(node, raft, request, false).await,
        Call::Transfer(request) => {
            Ok(Answer::Transfer(raft.handle_transfer_leader(request).await.map_err(text)?))
        }
        Call::Chunk { checksum, offset, data } => {
            node.delivery.lock().add(from, checksum, offset, &data).map(|()| Answer::Done)
        }
        Call::Install(vote) => {
            let snapshot = shipping::take_delivery(node, from).await?.into_snapshot();
            Ok(Answer::Installed(
                raft.install_full_snapshot(vote, snapshot).await.map_err(text)?.vote,
            ))
        }
        Call::SendSnapshot => {
            let image = shipping::snapshot_now(node).await.map_err(text)?;
            shipping::send(node, from, &image).await.map(|()| Answer::Done)
        }
    }
}

fn text(error: impl ToString) -> String {
    error.to_string()
}

fn greeting(node: &Node) -> Greeting {
    let (lease, last) = (node.lease.held(), node.store.last());
    Greeting {
        lineage: node.store.standing().lineage,
        pristine: node.live.lock().may_found && last.is_none_or(|id| id.index == 0),
        master_at: last.filter(|id| lease == Some(id.leader_id.term)).map(Into::into),
        members: node.view.borrow().members.clone(),
    }
}

/// Each founder starts a lineage of its own, and takes on the leader's until there is data to lose.
fn check_lineage(node: &Node, from: NodeId, theirs: Lineage, call: &Call) -> Result<(), String> {
    let ours = node.store.standing();
    if theirs == ours.lineage {
        return Ok(());
    }
    if theirs.generation < ours.lineage.generation {
        return Err("the cluster was recovered without the caller".into());
    }
    if node.store.has_data() {
        if !matches!(call, Call::PreVote(_) | Call::Vote(_)) {
            node.live.lock().stranger = Some(from);
        }
        return Err("the two logs come from different foundings of the cluster".into());
    }
    let leader = match call {
        Call::Heartbeat { request, .. } | Call::Append { request, .. } => &request.vote,
        Call::Install(vote) => vote,
        _ => return Ok(()),
    };
    if is_current(node, leader) {
        node.store.amend(|standing| standing.lineage = theirs);
    }
    Ok(())
}

fn is_current(node: &Node, leader: &Vote) -> bool {
    node.store.standing().vote.is_none_or(|(term, _)| leader.leader_id.term >= term)
}

async fn append(
    node: &Node,
    raft: &Raft,
    request: AppendEntriesRequest<Types>,
    quorate: bool,
    is_heartbeat: bool,
) -> Result<Answer, String> {
    let leader = request.vote;
    if is_current(node, &leader) {
        let term = leader.leader_id.term;
        if !node.live.lock().watchdog.hear(Instant::now(), term, quorate, node.timing) {
            return Err("the leader does not get the answers".into());
        }
        if quorate {
            node.live.lock().master_heard = Some(Instant::now());
        }
    }
    // Raft answers only after every pending flush, so one slow flush would end the lease. A
    // heartbeat needs no more than that Raft has renewed its promise, under a durable vote.
    let settled = is_heartbeat
        && node.store.vote() == Some(leader)
        && request.prev_log_id.is_none_or(|id| node.store.holds(id));
    let received = Some(<openraft::TokioInstant as openraft::Instant>::now());
    let promised = raft.with_raft_state(move |state| {
        *state.vote_ref() == leader && state.vote_last_modified() >= received
    });
    let response = tokio::select! {
        biased;
        response = raft.append_entries(request) => response.map_err(text)?,
        Ok(true) = promised, if settled => AppendEntriesResponse::Success,
    };
    let votes = node.store.standing().catch_up_to.is_none();
    Ok(Answer::Append { response, offer: node.live.lock().offer, votes })
}

async fn vote(
    node: &Node,
    raft: &Raft,
    request: VoteRequest<Types>,
    trial: bool,
) -> Result<Answer, String> {
    if node.store.standing().catch_up_to.is_some() {
        return Err("still catching up".into());
    }
    if !trial {
        return Ok(Answer::Vote(raft.vote(request).await.map_err(text)?));
    }
    if node.live.lock().watchdog.is_draining(Instant::now(), node.timing) {
        return Err("just woken from a stall".into());
    }
    let theirs = request.last_log_id;
    let response = raft.pre_vote(request).await.map_err(text)?;
    let behind = theirs < response.last_log_id;
    node.live.lock().watchdog.canvassed(Instant::now(), response.vote_granted, behind);
    Ok(Answer::Vote(response))
}
