//! One node's end of the simulated network. It fails in the ways and times that QUIC does.

use super::{Network, Process};
use crate::quic::{IDLE_TIMEOUT, PROTOCOLS};
use crate::{
    CallError, Channel, LinkHealth, MESSAGE_LIMIT_BYTES, Member, MemberHealth, NodeId, Request,
    Transport,
};
use async_trait::async_trait;
use bytes::Bytes;
use parking_lot::Mutex;
use std::{collections::BTreeMap, sync::Arc, time::Duration};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};

/// How often a waiting call looks for a restart of the node that it called.
const RESTART_POLL: Duration = Duration::from_millis(20);

pub struct SimTransport {
    network: Network,
    process: Arc<Process>,
    members: Mutex<BTreeMap<NodeId, Vec<String>>>,
    silent_since: Mutex<BTreeMap<NodeId, Instant>>,
}

impl SimTransport {
    pub(super) fn new(network: Network, process: Arc<Process>) -> Self {
        Self { network, process, members: Mutex::default(), silent_since: Mutex::default() }
    }

    fn refusal(&self, to: NodeId) -> Option<&'static str> {
        let locks_out = |process: &Process, id| process.locked_out.lock().contains(&id);
        if !self.network.is_running(&self.process) {
            Some("this node has stopped")
        } else if !self.members.lock().contains_key(&to) || locks_out(&self.process, to) {
            Some("not a member")
        } else if self.network.process(to).is_some_and(|other| locks_out(&other, self.process.id)) {
            Some("this node was removed from the cluster")
        } else {
            None
        }
    }

    fn has_timed_out(&self, to: NodeId) -> bool {
        let mut silent_since = self.silent_since.lock();
        if self.network.connects(self.process.id, to) {
            silent_since.remove(&to);
            return false;
        }
        silent_since.entry(to).or_insert_with(Instant::now).elapsed() >= IDLE_TIMEOUT
    }
}

/// `None` if the caller hears nothing.
async fn exchange(
    network: Network,
    from: NodeId,
    callee: Option<Arc<Process>>,
    channel: Channel,
    body: Bytes,
) -> Option<Result<Bytes, CallError>> {
    let callee = callee?;
    if !network.travel(from, callee.id).await || !network.is_running(&callee) {
        return None;
    }
    let outcome = match callee.inboxes.deliver(from, channel, body) {
        None => Err(CallError::Busy),
        Some(mut answer) => loop {
            match timeout(IDLE_TIMEOUT, &mut answer).await {
                Ok(Ok(reply)) if reply.len() <= MESSAGE_LIMIT_BYTES => break Ok(reply),
                Ok(Ok(reply)) => break Err(CallError::TooLarge(reply.len())),
                Ok(Err(_)) => break Err(CallError::Lost("the call was dropped".into())),
                Err(_) if network.is_running(&callee) && network.connects(from, callee.id) => {}
                Err(_) => return Some(Err(CallError::Lost("timed out".into()))),
            }
        },
    };
    (network.is_running(&callee) && network.travel(callee.id, from).await).then_some(outcome)
}

#[async_trait]
impl Transport for SimTransport {
    fn local_id(&self) -> NodeId {
        self.process.id
    }

    async fn call(&self, to: NodeId, channel: Channel, body: Bytes) -> Result<Bytes, CallError> {
        if body.len() > MESSAGE_LIMIT_BYTES {
            return Err(CallError::TooLarge(body.len()));
        }
        if let Some(why) = self.refusal(to).or(self.has_timed_out(to).then_some("timed out")) {
            return Err(CallError::Unreachable(why.into()));
        }
        let callee = self.network.process(to);
        // Spawned, because a request on the wire still arrives when its caller has given up.
        let send = || {
            let (network, from) = (self.network.clone(), self.process.id);
            tokio::spawn(exchange(network, from, callee.clone(), channel, body.clone()))
        };
        if self.network.draw_duplicate() {
            send();
        }
        if let Ok(Some(outcome)) = send().await
            && self.network.is_running(&self.process)
        {
            return outcome;
        }
        let restarted = || {
            let same = callee.as_ref().is_some_and(|callee| self.network.is_running(callee));
            !same && self.network.connects(self.process.id, to)
        };
        let since = Instant::now();
        while since.elapsed() < IDLE_TIMEOUT && !restarted() {
            sleep(RESTART_POLL).await;
        }
        Err(CallError::Lost("timed out".into()))
    }

    fn serve(&self, channel: Channel) -> mpsc::Receiver<Request> {
        self.process.inboxes.serve(channel)
    }

    fn set_members(&self, members: Vec<Member>) {
        let others = members.into_iter().filter(|member| member.id != self.process.id);
        *self.members.lock() = others.map(|member| (member.id, member.addresses)).collect();
    }

    fn lock_out(&self, removed: &[NodeId]) {
        self.process.locked_out.lock().extend(removed);
    }

    fn health(&self) -> Vec<MemberHealth> {
        let members = self.members.lock().clone();
        let health = |(id, addresses): (NodeId, Vec<String>)| {
            let silent = !self.network.connects(self.process.id, id);
            let fault = self.refusal(id).or(silent.then_some("timed out"));
            let link = |address| LinkHealth {
                address,
                fault: fault.map(String::from),
                round_trip_us: 0,
                protocol: if fault.is_none() { *PROTOCOLS.end() } else { 0 },
            };
            MemberHealth { id, links: addresses.into_iter().map(link).collect() }
        };
        members.into_iter().map(health).collect()
    }
}
