//! Adding and removing nodes while the cluster runs. Each step can be taken again, by the next
//! master too, so a change that a failover cuts short is finished by repeating it.

mod duties;

use crate::{ModbusArbiter, folder::Timing, trust::Records};
use bumpless_consensus::{ARBITER_REGISTERS, Arbiter, ArbiterPlace, Member, NodeId};
use bumpless_control::{Controller, Error, Role, Status};
use bumpless_replication::{Action, Refusal};
use bumpless_signal::codec;
use std::sync::Arc;
use tokio::sync::{Mutex, MutexGuard};

/// `member.ID` marks an id as used, and holds the id of the request that took it.
pub(crate) const MEMBER_RECORD: &str = "member.";
/// Holds the format version, and the arbiter that a pair is to have once it is complete.
const ARBITER_RECORD: &str = "arbiter";
const ARBITER_FORMAT: u8 = 1;

#[derive(Clone)]
pub(crate) struct Members {
    controller: Controller,
    pub timing: Timing,
    turn: Arc<Mutex<()>>,
}

pub(crate) struct Addition {
    pub request_id: String,
    pub members: Vec<Member>,
    pub arbiter: Option<ArbiterPlace>,
    pub replaces: Option<NodeId>,
}

fn refuse<T>(cause: impl Into<String>) -> Result<T, Error> {
    Err(Refusal::Precondition(cause.into()).into())
}

impl Members {
    pub fn new(controller: Controller, timing: Timing) -> Self {
        Self { controller, timing, turn: Arc::default() }
    }

    fn records(&self) -> Arc<Records> {
        self.controller.summary().borrow().records.clone()
    }

    pub fn list(&self) -> Vec<Member> {
        self.controller.consensus().view().borrow().members.clone()
    }

    /// The ids that are no members now, and never will be again.
    pub fn departed(&self) -> Vec<NodeId> {
        let (records, members) = (self.records(), self.list());
        let used = records.keys().filter_map(|key| key.strip_prefix(MEMBER_RECORD)?.parse().ok());
        let mut ids: Vec<NodeId> = used.chain(self.controller.consensus().removed()).collect();
        ids.retain(|id| members.iter().all(|member| member.id != *id));
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    pub fn next_id(&self) -> NodeId {
        let ids = self.list().into_iter().map(|member| member.id).chain(self.departed());
        ids.max().unwrap_or(0) + 1
    }

    fn awaited_arbiter(&self) -> Option<ArbiterPlace> {
        codec::decode(self.records().get(ARBITER_RECORD)?.strip_prefix(&[ARBITER_FORMAT])?).ok()
    }

    async fn begin(&self) -> Result<(MutexGuard<'_, ()>, Status), Error> {
        let turn = self.turn.lock().await;
        let status = self.controller.status().await;
        if status.role(self.controller.consensus().id()) != Some(Role::Master) {
            return Err(Error::Unavailable("only the master changes the members".into()));
        }
        Ok((turn, status))
    }

    async fn note(&self, author: &str, text: String) -> Result<(), Error> {
        self.controller.submit(author, None, Action::Note(text)).await.map(drop)
    }

    pub async fn add(&self, author: &str, addition: Addition) -> Result<(), Error> {
        let Addition { request_id, members, arbiter, replaces } = addition;
        let (_turn, status) = self.begin().await?;
        let leaving = self.present(&status, replaces.as_slice())?;
        let is_new = |member: &&Member| !status.members.contains(member);
        let count = status.members.len() - leaving.len() + members.iter().filter(is_new).count();
        let key = |member: &Member| format!("{MEMBER_RECORD}{}", member.id);
        let records = self.records();
        let is_claimed = |member: &Member| {
            records.get(&key(member)).is_some_and(|claim| claim == request_id.as_bytes())
        };
        let next_id = self.next_id();
        if members.iter().any(|member| member.id < next_id && !is_claimed(member)) {
            let taken = "another change of the members came first: run this one again";
            return Err(Refusal::Conflict(taken.into()).into());
        }
        let arbiter = self.choose_arbiter(&status, count, arbiter, replaces.is_some()).await?;
        self.make_way(author, &status, &leaving).await?;

        for member in members.iter().filter(|member| !is_claimed(member)) {
            let Member { id, name, addresses } = member;
            let note = format!("adding node {name} (id {id}) at {}", addresses.join(", "));
            let value = Some(request_id.clone().into_bytes());
            let claim = Action::Record { key: key(member), value, note };
            self.controller.submit(author, None, claim).await?;
        }
        self.await_arbiter(author, arbiter).await?;
        self.dismiss(author, &leaving).await?;
        for member in members.iter().filter(is_new) {
            self.controller.consensus().add_learner(member.clone()).await?;
        }
        Ok(())
    }

    pub async fn remove(
        &self,
        author: &str,
        ids: &[NodeId],
        arbiter: Option<ArbiterPlace>,
    ) -> Result<(), Error> {
        let (_turn, status) = self.begin().await?;
        let leaving = self.present(&status, ids)?;
        let count = status.members.len() - leaving.len();
        let stays_a_pair =
            status.pair.is_some() && !status.voters.iter().any(|id| ids.contains(id));
        let arbiter = self.choose_arbiter(&status, count, arbiter, stays_a_pair).await?;
        self.make_way(author, &status, &leaving).await?;
        self.await_arbiter(author, arbiter.clone()).await?;
        self.dismiss(author, &leaving).await?;
        if arbiter.is_some() && status.voters.iter().filter(|id| !ids.contains(id)).count() == 2 {
            self.controller.consensus().promote(&[], arbiter).await?;
        }
        Ok(())
    }

    /// Those of `ids` that are still members. The silent ones come first, so that removing them in
    /// this order keeps a quorum.
    fn present(&self, status: &Status, ids: &[NodeId]) -> Result<Vec<Member>, Error> {
        let mut members = status.members.clone();
        members.retain(|member| ids.contains(&member.id));
        members.sort_by_key(|member| status.role(member.id).is_some());
        let departed = self.departed();
        let is_known = |id: &NodeId| departed.contains(id) || members.iter().any(|m| m.id == *id);
        match ids.iter().find(|id| !is_known(id)) {
            Some(id) => Err(Refusal::NotFound(format!("no node has the id {id}")).into()),
            None => Ok(members),
        }
    }

    /// The arbiter of a cluster of `count` members.
    async fn choose_arbiter(
        &self,
        status: &Status,
        count: usize,
        given: Option<ArbiterPlace>,
        may_keep: bool,
    ) -> Result<Option<ArbiterPlace>, Error> {
        let present = status.pair.as_ref().map(|pair| pair.place.clone());
        match (count, given) {
            (2, Some(place)) => self.check_arbiter(&place).await.map(|()| Some(place)),
            (2, None) => match present.or(self.awaited_arbiter()).filter(|_| may_keep) {
                Some(place) => Ok(Some(place)),
                None => refuse(
                    "that makes a cluster of two nodes, and a pair needs an arbiter: give \
                     --arbiter HOST:PORT, or add or remove two nodes at once",
                ),
            },
            (_, Some(_)) => {
                refuse(format!("only a pair takes an arbiter, and that leaves {count} node(s)"))
            }
            (_, None) => Ok(None),
        }
    }

    async fn check_arbiter(&self, place: &ArbiterPlace) -> Result<(), Error> {
        if let Some(plan) = self.controller.plan() {
            let place = place.clone();
            let spared = tokio::task::spawn_blocking(move || plan.spare_arbiter(&place)).await;
            spared.map_err(|panic| Error::Unavailable(panic.to_string()))?.or_else(refuse)?;
        }
        let read = ModbusArbiter::default().read(place, ARBITER_REGISTERS).await;
        read.map(drop).or_else(|cause| refuse(format!("the arbiter cannot be read: {cause}")))
    }

    async fn await_arbiter(&self, author: &str, place: Option<ArbiterPlace>) -> Result<(), Error> {
        if place != self.awaited_arbiter() {
            let note = match &place {
                Some(place) => format!("the pair is to use the arbiter at {place}"),
                None => "the cluster is to have no arbiter".into(),
            };
            let value = place.map(|place| codec::encode(&(ARBITER_FORMAT, place)));
            let record = Action::Record { key: ARBITER_RECORD.into(), value, note };
            self.controller.submit(author, None, record).await?;
        }
        Ok(())
    }

    /// If this node is among those `leaving`, it hands over and sends the caller to its successor.
    async fn make_way(
        &self,
        author: &str,
        status: &Status,
        leaving: &[Member],
    ) -> Result<(), Error> {
        if leaving.iter().all(|member| member.id != self.controller.consensus().id()) {
            return Ok(());
        }
        let name = self.controller.name();
        let mut staying = status.members.iter().filter(|member| !leaving.contains(member));
        let Some(heir) = staying.find(|member| status.role(member.id) == Some(Role::Standby))
        else {
            return refuse(format!("{name} is master, and no other node is ready to take over"));
        };
        let heir = self.controller.switchover(author, Some(&heir.name)).await?;
        Err(Error::Unavailable(format!("{name} has handed over to {heir}: ask there")))
    }

    async fn dismiss(&self, author: &str, leaving: &[Member]) -> Result<(), Error> {
        for Member { id, name, .. } in leaving {
            self.controller.consensus().remove(*id).await?;
            // Maintenance goes by name, and a later node of this name must not inherit it.
            let forget = Action::Maintenance { node: name.clone(), on: false };
            self.controller.submit(author, None, forget).await?;
            self.note(author, format!("node {name} (id {id}) was removed and locked out")).await?;
        }
        Ok(())
    }
}
