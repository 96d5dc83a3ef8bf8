//! What a node must find out before it takes part.

use std::{collections::BTreeMap, io, time::Duration};

use bumpless_link::NodeId;
use futures_util::{StreamExt, stream::FuturesUnordered};
use openraft::EntryPayload;
use tokio::time::{Instant, sleep};

use crate::{
    Settings, StartError,
    node::Node,
    pair::Pairing,
    store::{Lineage, Loaded, Standing},
    types::{self, Entry, Membership, Party, VIRTUAL_BASE, log_id},
    wire::{self, Answer, Call, Greeting},
};

const HELLO_LIMIT: Duration = Duration::from_millis(200);
/// How long a restarted node tries to reach every member, any of which may have been recovered.
const GREETING_TIME: Duration = Duration::from_millis(300);
/// How long a majority of founders waits for the rest, which may hold the cluster's data.
const FOUNDING_TIME: Duration = Duration::from_secs(2);

pub(crate) fn check(
    settings: &Settings,
    loaded: &Loaded,
    has_arbiter: bool,
) -> Result<(), StartError> {
    let (alone, pair) = match loaded.membership() {
        Some(membership) => {
            (types::is_sole_voter(membership, settings.me), Pairing::of(membership).is_some())
        }
        None => (settings.members.len() == 1 && !settings.joining, settings.arbiter.is_some()),
    };
    if loaded.log.standing.superseded {
        Err(StartError::Superseded)
    } else if pair && !has_arbiter {
        Err(StartError::Settings("a pair needs a way to reach its arbiter".into()))
    } else if let Some(damage) = loaded.damage.clone().filter(|_| alone) {
        Err(StartError::Damaged(damage))
    } else if alone && loaded.scarred && !loaded.is_sound() {
        Err(StartError::Damaged("the data folder holds only files set aside as damaged".into()))
    } else {
        Ok(())
    }
}

/// Fills in the first view, and starts connecting.
pub(crate) fn introduce(node: &Node, loaded: &Loaded) {
    let stored = loaded.membership();
    let mut members = stored.map_or_else(|| node.settings.members.clone(), types::members);
    members.sort_by_key(|member| member.id);
    node.connect(&members);
    let unharmed = loaded.damage.is_none() && !loaded.scarred;
    node.live.lock().may_found =
        unharmed && !node.settings.joining && loaded.log.standing.catch_up_to.is_none();
    let waiting = match &loaded.damage {
        Some(damage) => {
            tracing::error!("{damage}");
            format!("{damage}; waiting for a master to fetch the state from")
        }
        None if loaded.is_sound() => "starting".into(),
        None => "it has no log yet, and waits for a master or for the other founders".into(),
    };
    node.view.send_modify(|view| {
        view.voters = stored.map(types::real_voters).into_iter().flatten().collect();
        (view.members, view.waiting) = (members, Some(waiting));
    });
}

fn others(node: &Node) -> Vec<NodeId> {
    node.view.borrow().members.iter().map(|member| member.id).filter(|id| *id != node.me).collect()
}

/// One round of hellos, which a master's answer ends early.
async fn greet(node: &Node) -> BTreeMap<NodeId, Greeting> {
    let hello = |id| async move { (id, wire::call(node, id, &Call::Hello, HELLO_LIMIT).await) };
    let mut calls: FuturesUnordered<_> = others(node).into_iter().map(hello).collect();
    let mut greetings = BTreeMap::new();
    while let Some((id, answer)) = calls.next().await {
        if let Ok(Answer::Hello(greeting)) = answer {
            let is_master = greeting.master_at.is_some();
            greetings.insert(id, greeting);
            if is_master {
                break;
            }
        }
    }
    greetings
}

/// A restarted node has forgotten whom it promised not to replace, so it sits out one lease.
pub(crate) async fn rejoin(node: &Node) {
    if others(node).is_empty() {
        return;
    }
    sleep(node.timing.lease).await;
    let deadline = Instant::now() + GREETING_TIME;
    while Instant::now() < deadline {
        let greetings = greet(node).await;
        if greetings.len() == others(node).len()
            || greetings.values().any(|g| g.master_at.is_some())
        {
            return;
        }
        sleep(node.timing.heartbeat).await;
    }
}

pub(crate) enum Entrance {
    Found,
    Join(Standing),
}

/// A node without a log may have lost one. Its acknowledgements could then revive a deposed
/// leader, so it waits for a master that holds the lease without it, and starts from that term.
pub(crate) async fn enter(node: &Node) -> Entrance {
    let started = Instant::now();
    let founders = node.settings.members.len();
    let mut has_run = !node.live.lock().may_found;
    if founders == 1 && !has_run {
        return Entrance::Found;
    }
    loop {
        sleep(node.timing.lease).await;
        let greetings = greet(node).await;
        for (&id, greeting) in &greetings {
            if let Some(end) = greeting.master_at {
                node.live.lock().may_found = false;
                node.connect(&greeting.members);
                return Entrance::Join(Standing {
                    vote: Some((end.term, id)),
                    lineage: greeting.lineage,
                    catch_up_to: Some(end),
                    ..Standing::default()
                });
            }
        }
        // The master may be a member that this node has not heard of.
        for greeting in greetings.values().filter(|greeting| !greeting.pristine) {
            has_run = true;
            let known = others(node);
            let new = greeting.members.iter().filter(|m| m.id != node.me && !known.contains(&m.id));
            if node.view.send_if_modified(|view| {
                let count = view.members.len();
                view.members.extend(new.cloned());
                view.members.len() > count
            }) {
                node.connect(&node.view.borrow().members.clone());
            }
        }
        let present = greetings.len() + 1;
        let enough = present * 2 > founders && started.elapsed() >= FOUNDING_TIME;
        if !has_run && (present == founders || enough) {
            return Entrance::Found;
        }
    }
}

/// Writes the node's first records.
pub(crate) async fn settle(node: &Node, entrance: Entrance) -> io::Result<()> {
    let Settings { members, arbiter, nonce, .. } = &node.settings;
    match entrance {
        Entrance::Join(standing) => node.store.amend(|stored| *stored = standing),
        Entrance::Found => {
            let mut parties: BTreeMap<_, _> =
                members.iter().map(|member| (member.id, Party::Node(member.clone()))).collect();
            if let (Some(place), [a, b]) = (arbiter.clone(), &members[..]) {
                let seats = [a.id.min(b.id), a.id.max(b.id)];
                parties.insert(VIRTUAL_BASE, Party::Arbiter { place, seats });
            }
            let payload = EntryPayload::Membership(Membership::from(parties));
            node.store.push([Entry { log_id: log_id(0, 0), payload }], None);
            node.store
                .amend(|stored| stored.lineage = Lineage { generation: 0, id: (*nonce).max(1) });
        }
    }
    node.store.flushed().await
}
