//! Changes who votes, while the cluster runs.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use bumpless_link::NodeId;
use openraft::{
    ChangeMembers,
    errors::{ClientWriteError, RaftError},
};
use tokio::{
    sync::MutexGuard,
    time::{Instant, sleep, timeout_at},
};

use crate::{
    ArbiterPlace, ChangeError, Member,
    handover::keeping_up,
    node::Node,
    pair::{self, Pairing},
    types::{self, Metrics, Party, VIRTUAL_BASE, is_virtual, real_voters},
};

const CHANGE_LIMIT: Duration = Duration::from_secs(10);
const MEMBER_LIMIT: usize = 16;

type Change = ChangeMembers<NodeId, Party>;

fn refuse<T>(cause: impl Into<String>) -> Result<T, ChangeError> {
    Err(ChangeError::Refused(cause.into()))
}

fn begin(node: &Node) -> Result<(MutexGuard<'_, ()>, Metrics), ChangeError> {
    node.lease.held().ok_or(ChangeError::NotLeader)?;
    let (_, metrics) = node.running()?;
    match node.changing_members.try_lock() {
        Ok(turn) if !is_joint(&metrics) => Ok((turn, metrics)),
        _ => refuse("another membership change is under way"),
    }
}

pub(crate) fn is_joint(metrics: &Metrics) -> bool {
    metrics.membership_config.membership().get_joint_config().len() > 1
}

async fn commit(node: &Node, change: Change) -> Result<(), ChangeError> {
    let deadline = Instant::now() + CHANGE_LIMIT;
    let late = |_| ChangeError::Failed("the change was not committed in time".into());
    loop {
        let (raft, _) = node.running()?;
        match timeout_at(deadline, raft.change_membership(change.clone(), false))
            .await
            .map_err(late)?
        {
            Ok(_) => return Ok(()),
            // The lease may lapse for a moment between the two entries of a change.
            Err(RaftError::APIError(ClientWriteError::ForwardToLeader(_)))
                if raft.is_leader() && Instant::now() < deadline =>
            {
                sleep(node.timing.heartbeat).await;
            }
            Err(error) => {
                return Err(ChangeError::Failed(format!("the change was cut short: {error}")));
            }
        }
    }
}

/// Takes the second step of a change that its caller or leader did not live to finish.
pub(crate) async fn finish_joint(node: Arc<Node>) {
    if let Ok(_turn) = node.changing_members.try_lock()
        && let Err(error) = commit(&node, Change::AddVoterIds(BTreeSet::new())).await
    {
        tracing::debug!("cannot finish a membership change yet: {error}");
    }
}

pub(crate) async fn add_learner(node: &Node, member: Member) -> Result<(), ChangeError> {
    let (_turn, metrics) = begin(node)?;
    let mut others = types::members(metrics.membership_config.membership());
    others.retain(|other| other.id != member.id);
    let shares_address =
        |other: &&Member| other.addresses.iter().any(|a| member.addresses.contains(a));
    if member.id == 0 || is_virtual(member.id) {
        refuse("a member's id must lie between 1 and 2^63")
    } else if node.store.removed().contains(&member.id) {
        refuse(format!("node {} was removed, and its id is never used again", member.id))
    } else if others.iter().any(|other| other.name == member.name) {
        refuse(format!("there is a member named {} already", member.name))
    } else if let Some(other) = others.iter().find(shares_address) {
        refuse(format!("{} has that address already", other.name))
    } else if others.len() >= MEMBER_LIMIT {
        refuse(format!("a cluster has at most {MEMBER_LIMIT} members"))
    } else {
        commit(node, Change::SetNodes([(member.id, Party::Node(member))].into())).await
    }
}

pub(crate) async fn change(
    node: &Node,
    promoted: &[NodeId],
    removed: Option<NodeId>,
    arbiter: Option<ArbiterPlace>,
) -> Result<(), ChangeError> {
    let (_turn, metrics) = begin(node)?;
    let membership = metrics.membership_config.membership();
    for &id in promoted.iter().chain(&removed) {
        membership.get_node(&id).filter(|_| !is_virtual(id)).ok_or(ChangeError::NotMember(id))?;
    }
    if removed == Some(node.me) {
        return refuse(format!("{} is the master: switch over first", node.name(node.me)));
    }
    if removed.is_some_and(|id| promoted.contains(&id)) {
        return refuse("a node cannot replace itself");
    }
    let before = real_voters(membership);
    let kept: BTreeSet<_> = before.iter().copied().filter(|id| Some(*id) != removed).collect();
    let voters: BTreeSet<_> = kept.iter().chain(promoted).copied().collect();
    if arbiter.is_some() && voters.len() != 2 {
        return refuse(format!("an arbiter serves two voters, not {}", voters.len()));
    }
    let old_place = Pairing::of(membership).map(|pairing| pairing.place);
    let place = arbiter.or(old_place.clone()).filter(|_| voters.len() == 2);
    let voters_change = voters != before || place != old_place;
    if voters_change {
        check_voters(node, &metrics, &voters, promoted)?;
        if let Some(place) = &place {
            pair::probe(node, place).await.map_err(ChangeError::Refused)?;
        }
    }

    if let Some(learner) = removed.filter(|id| !before.contains(id)) {
        commit(node, Change::RemoveNodes([learner].into())).await?;
    }
    if !voters_change {
        return Ok(());
    }
    let Some(place) = place else { return commit(node, Change::ReplaceAllVoters(voters)).await };
    if old_place.is_some() {
        // A node has one seat, so the old pairing ends before the new one begins.
        commit(node, Change::ReplaceAllVoters(kept)).await?;
    }
    // Each ended pairing leaves its virtual voter among the removed, so the number rises.
    let id = VIRTUAL_BASE + node.store.removed().len() as u64 + 1;
    let seats = [voters.first(), voters.last()].map(|seat| seat.copied().unwrap_or(node.me));
    let third = Change::AddNodes([(id, Party::Arbiter { place, seats })].into());
    let voters = Change::ReplaceAllVoters(voters.into_iter().chain([id]).collect());
    commit(node, Change::Batch(vec![third, voters])).await
}

/// A change that the new voters cannot commit would stop the cluster.
fn check_voters(
    node: &Node,
    metrics: &Metrics,
    voters: &BTreeSet<NodeId>,
    promoted: &[NodeId],
) -> Result<(), ChangeError> {
    let mut problems = Vec::new();
    for &id in voters.iter().filter(|id| **id != node.me) {
        if let Err(problem) = keeping_up(node, metrics, id) {
            let problem = format!("{} {problem}", node.name(id));
            if promoted.contains(&id) {
                return refuse(problem);
            }
            problems.push(problem);
        }
    }
    if problems.len() * 2 >= voters.len() {
        return refuse(format!("that would leave no quorum: {}", problems.join("; ")));
    }
    Ok(())
}
