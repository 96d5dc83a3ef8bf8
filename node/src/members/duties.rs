//! What a node sees to by itself as the members change.

use super::Members;
use crate::{
    folder::{self, Folder},
    platform::Warnings,
};
use bumpless_consensus::NodeId;
use bumpless_control::Error;
use std::{path::PathBuf, time::Duration};
use tokio::{task::spawn_blocking, time::sleep};

const ROUND: Duration = Duration::from_millis(200);

impl Members {
    /// As master, gives each new node its vote once it has caught up.
    pub async fn promote_learners(self, warnings: Warnings) {
        let (view, summary) = (self.controller.consensus().view(), self.controller.summary());
        loop {
            let level = summary.borrow().index;
            sleep(ROUND).await;
            let has_work = {
                let view = view.borrow();
                view.lease.is_some() && view.members.len() > view.voters.len()
            };
            let refusal = if has_work { self.promote(level).await.err() } else { None };
            let refusal = refusal.filter(|error| matches!(error, Error::Refused(_)));
            let message = refusal.map(|cause| format!("a new node cannot get its vote: {cause}"));
            warnings.set("promotion", 3, message);
        }
    }

    /// A node that holds the log but cannot run the project never gets as far as `level`.
    async fn promote(&self, level: u64) -> Result<(), Error> {
        let (_turn, status) = self.begin().await?;
        let is_ready = |id: NodeId| {
            !status.voters.contains(&id)
                && status.reports.get(&id).is_some_and(|report| report.applied_index >= level)
        };
        let ready: Vec<_> = status.members.iter().filter(|member| is_ready(member.id)).collect();
        let makes_two = status.voters.len() + ready.len() == 2;
        let arbiter = self.awaited_arbiter().filter(|_| makes_two);
        // Two voters without an arbiter would stop when either fails, so they wait for a third.
        if ready.is_empty() || makes_two && arbiter.is_none() {
            return Ok(());
        }
        let ids: Vec<_> = ready.iter().map(|member| member.id).collect();
        self.controller.consensus().promote(&ids, arbiter).await?;
        for member in ready {
            self.note("", format!("node {} has caught up, and now votes", member.name)).await?;
        }
        Ok(())
    }

    /// Keeps the folder's list of members, which is `stored` now, in step with the log's.
    pub async fn remember(
        self,
        path: PathBuf,
        mut stored: Vec<folder::Member>,
        warnings: Warnings,
    ) {
        let view = self.controller.consensus().view();
        stored.sort_by_key(|member| member.id);
        loop {
            sleep(ROUND).await;
            // Until it has caught up, a node knows only what it has heard.
            if !view.borrow().caught_up {
                continue;
            }
            let members = self.list().iter().map(TryInto::try_into).collect::<Result<Vec<_>, _>>();
            let mut fault = None;
            if let Some(members) = members.ok().filter(|members| *members != stored) {
                let path = path.clone();
                let write = move || Folder::remember_members(&path, &members).map(|()| members);
                match spawn_blocking(write).await.unwrap_or_else(|panic| Err(panic.into())) {
                    Ok(members) => stored = members,
                    Err(error) => fault = Some(format!("it cannot note the members: {error:#}")),
                }
            }
            warnings.set("members", 3, fault);
        }
    }
}
