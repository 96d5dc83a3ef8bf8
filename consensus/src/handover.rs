//! Planned changes of leader.

use bumpless_link::NodeId;
use openraft::{LogIdOptionExt, ServerState};
use tokio::time::{Instant, timeout};

use crate::{
    Candidacy, ChangeError,
    client::CALL_LIMIT,
    node::{Contact, Node},
    types::{Metrics, real_voters},
};

/// The successor fetches this many entries within the handover itself.
const LAG_LIMIT_ENTRIES: u64 = 16;

/// Carried out by the supervisor, so that it ends well even if its caller is gone.
#[derive(Clone, Copy)]
pub(crate) struct Handover {
    pub term: u64,
    pub to: NodeId,
    pub sent_at: Option<Instant>,
}

pub(crate) fn matched_next(metrics: &Metrics, id: NodeId) -> u64 {
    metrics.replication.as_ref().and_then(|all| *all.get(&id)?).next_index()
}

/// Whether a peer answers and holds nearly all of the log, or else what is wrong with it.
pub(crate) fn keeping_up(
    node: &Node,
    metrics: &Metrics,
    id: NodeId,
) -> Result<Contact, &'static str> {
    let contact = node.live.lock().contacts.get(&id).copied();
    let contact =
        contact.filter(|c| c.at.elapsed() <= node.timing.lease).ok_or("does not answer")?;
    let level = matched_next(metrics, id) + LAG_LIMIT_ENTRIES > metrics.last_log_index.unwrap_or(0);
    if level && contact.votes { Ok(contact) } else { Err("is still catching up") }
}

pub(crate) fn successor(
    node: &Node,
    to: Option<NodeId>,
    least: Candidacy,
) -> Result<NodeId, ChangeError> {
    let metrics = node.metrics().filter(|metrics| metrics.state == ServerState::Leader);
    choose(node, &metrics.ok_or(ChangeError::NotLeader)?, to, least)
}

fn choose(
    node: &Node,
    metrics: &Metrics,
    to: Option<NodeId>,
    least: Candidacy,
) -> Result<NodeId, ChangeError> {
    let membership = metrics.membership_config.membership();
    let voters = real_voters(membership);
    let judge = |id: NodeId| {
        let problem = match keeping_up(node, metrics, id) {
            _ if id == node.me => "is the master already",
            _ if !voters.contains(&id) => "does not vote yet",
            Err(problem) => problem,
            Ok(contact) if contact.offer < least => "is not ready to take over",
            Ok(contact) => return Ok((contact.offer, matched_next(metrics, id), id)),
        };
        Err(format!("{} {problem}", node.name(id)))
    };
    if !node.live.lock().quorate {
        return Err(ChangeError::NotLeader);
    }
    if let Some(id) = to {
        membership.get_node(&id).ok_or(ChangeError::NotMember(id))?;
        return judge(id).map(|_| id).map_err(ChangeError::Refused);
    }
    let verdicts: Vec<_> =
        voters.iter().rev().filter(|id| **id != node.me).map(|id| judge(*id)).collect();
    let best = verdicts.iter().flatten().max_by_key(|(offer, matched, _)| (*offer, *matched));
    best.map(|(.., id)| *id).ok_or_else(|| {
        let problems: Vec<_> = verdicts.iter().rev().filter_map(|v| v.clone().err()).collect();
        ChangeError::Refused(match problems[..] {
            [] => "there is no other node to take over".into(),
            _ => problems.join("; "),
        })
    })
}

pub(crate) fn begin(
    node: &Node,
    to: Option<NodeId>,
    least: Candidacy,
) -> Result<Handover, ChangeError> {
    let metrics = node.metrics().filter(|metrics| metrics.state == ServerState::Leader);
    let metrics = metrics.ok_or(ChangeError::NotLeader)?;
    let (term, to) = (metrics.current_term, choose(node, &metrics, to, least)?);
    let mut live = node.live.lock();
    if live.handover.is_some_and(|handover| handover.term >= term) {
        return Err(ChangeError::Refused("a handover is under way".into()));
    }
    // The successor's election bypasses the promises that the lease rests on.
    node.lease.end_terms_before(term + 1);
    node.wake.notify_one();
    Ok(*live.handover.insert(Handover { term, to, sent_at: None }))
}

pub(crate) async fn finish(node: &Node, handover: Handover) -> Result<NodeId, ChangeError> {
    let mut view = node.view.subscribe();
    let elected = view.wait_for(|view| view.term > handover.term && view.leader.is_some());
    let limit = CALL_LIMIT * 4 + node.timing.lease * 10;
    let leader = timeout(limit, elected).await.ok().and_then(|view| view.ok()?.leader);
    let failed = || ChangeError::Failed(format!("{} did not take over", node.name(handover.to)));
    leader.filter(|leader| *leader != node.me).ok_or_else(failed)
}
