//! The whole cluster, as one node finds it.

use crate::{Controller, Report, Role, calls::Call};
use bumpless_consensus::{Member, NodeId, PairView, View};
use bumpless_replication::Refusal;
use futures_util::future::join_all;
use std::{collections::BTreeMap, time::Duration};

#[derive(Clone, Debug)]
pub struct Status {
    pub members: Vec<Member>,
    pub voters: Vec<NodeId>,
    /// A member without one is offline, or cut off from this node.
    pub reports: BTreeMap<NodeId, Report>,
    pub pair: Option<PairView>,
}

impl Controller {
    /// Asks every node now. One that is frozen or cut off delays it by a second at most.
    pub async fn status(&self) -> Status {
        let patience = (self.0.grace() / 2).min(Duration::from_secs(1));
        let asked = self.0.others().into_iter().map(|id| async move {
            Some((id, self.0.call(id, &Call::Report, patience).await.ok()?))
        });
        let mut reports: BTreeMap<_, _> = join_all(asked).await.into_iter().flatten().collect();
        reports.insert(self.0.consensus.id(), self.report());
        // The answers come from different moments, so two may each have been master.
        let term = reports.values().map(|report: &Report| report.term).max();
        for report in reports.values_mut() {
            if report.role == Role::Master && Some(report.term) < term {
                (report.role, report.reason) =
                    (Role::Syncing, Some("it has just been succeeded".into()));
            }
        }
        Status::of(&self.0.view.borrow(), reports)
    }
}

impl Status {
    pub(crate) fn of(view: &View, reports: BTreeMap<NodeId, Report>) -> Self {
        Self {
            members: view.members.clone(),
            voters: view.voters.clone(),
            reports,
            pair: view.pair.clone(),
        }
    }

    /// `None` for a node that is offline.
    pub fn role(&self, id: NodeId) -> Option<Role> {
        self.reports.get(&id).map(|report| report.role)
    }

    pub fn master(&self) -> Option<&Member> {
        self.members.iter().find(|member| self.role(member.id) == Some(Role::Master))
    }

    /// The node's hash of the latest scan that every master and standby has hashed.
    pub fn common_hash(&self, id: NodeId) -> Option<u64> {
        let ready = || self.reports.values().filter(|report| report.role != Role::Syncing);
        let has = |report: &Report, scan| report.checkpoints.iter().any(|own| own.scan == scan);
        let mut newest_first = self.reports.get(&id)?.checkpoints.iter().rev();
        newest_first.find(|own| ready().all(|report| has(report, own.scan))).map(|own| own.hash)
    }

    pub fn named(&self, name: &str) -> Result<&Member, Refusal> {
        let member = self.members.iter().find(|member| member.name.eq_ignore_ascii_case(name));
        member.ok_or_else(|| {
            let names: Vec<_> = self.members.iter().map(|member| member.name.as_str()).collect();
            Refusal::NotFound(format!(
                "there is no node {name:?}: the members are {}",
                names.join(", ")
            ))
        })
    }

    /// Why losing the master now would stop control, or `None` if it would not.
    pub fn why_not_redundant(&self) -> Option<String> {
        let master = self.master().map(|master| master.id);
        let others = || self.members.iter().filter(|member| Some(member.id) != master);
        let report = |member: &Member| self.reports.get(&member.id);
        let is_ready = |member: &&Member| {
            report(member)
                .is_some_and(|report| report.role == Role::Standby && report.reason.is_none())
        };
        // A node in maintenance will not lead, but it still votes.
        let votes = others().filter(|member| {
            is_ready(member) || report(member).is_some_and(|report| report.maintenance)
        });
        let has_quorum = self.pair.is_some() || 2 * votes.count() > self.voters.len();
        let headline = if master.is_none() {
            "there is no master"
        } else if self.members.len() == 1 {
            return Some("the cluster has one node".into());
        } else if !others().any(|member| is_ready(&member)) {
            "no standby is ready"
        } else if !has_quorum {
            "too few nodes would be left to elect a master"
        } else {
            return None;
        };
        let reasons: Vec<_> = others()
            .filter(|member| !is_ready(member))
            .map(|member| self.why_not_ready(member))
            .collect();
        Some(if reasons.is_empty() {
            headline.into()
        } else {
            format!("{headline} ({})", reasons.join("; "))
        })
    }

    pub(crate) fn why_not_ready(&self, member: &Member) -> String {
        match self.reports.get(&member.id) {
            Some(report) => {
                format!("{}: {}", member.name, report.reason.as_deref().unwrap_or("not ready"))
            }
            None => format!("{} is offline", member.name),
        }
    }
}
