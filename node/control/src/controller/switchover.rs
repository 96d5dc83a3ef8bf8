//! Planned changes of master.

use crate::{Controller, Error, Report, Role, calls::Call};
use bumpless_consensus::NodeId;
use bumpless_replication::{Action, Refusal};
use tokio::time::{sleep, timeout};

impl Controller {
    /// Hands mastership to the node named, or to any standby, and returns the new master's name
    /// once it runs.
    pub async fn switchover(&self, author: &str, to: Option<&str>) -> Result<String, Error> {
        let status = self.status().await;
        let master = status.master().ok_or_else(Error::no_master)?;
        let wanted = to.map(|name| status.named(name)).transpose()?;
        if wanted.is_some_and(|wanted| wanted.id == master.id) {
            return Ok(master.name.clone());
        }
        let candidates = || {
            let others = status.members.iter().filter(|member| member.id != master.id);
            others.filter(|member| wanted.is_none_or(|wanted| wanted.id == member.id))
        };
        if !candidates().any(|member| status.role(member.id) == Some(Role::Standby)) {
            let reasons: Vec<_> = candidates().map(|member| status.why_not_ready(member)).collect();
            let reasons = if reasons.is_empty() {
                "the cluster has one node".into()
            } else {
                reasons.join("; ")
            };
            return Err(
                Refusal::Precondition(format!("no standby can take over: {reasons}")).into()
            );
        }
        let to = wanted.map(|member| member.id);
        let successor = if master.id == self.0.consensus.id() {
            self.hand_over(to).await?
        } else {
            self.0.call(master.id, &Call::Switchover(to), self.0.patience()).await?
        };
        let name = status.members.iter().find(|member| member.id == successor);
        let name = name.map_or_else(|| successor.to_string(), |member| member.name.clone());
        timeout(self.0.patience(), self.until_master(successor)).await.map_err(|_| {
            Error::Unavailable(format!("{name} was elected, but is not running as master"))
        })?;
        self.submit(
            author,
            None,
            Action::Note(format!("switchover from {} to {name}", master.name)),
        )
        .await?;
        Ok(name)
    }

    /// Readies this node to be stopped: it stands for master no more, and hands over if it can.
    pub async fn leave(&self) {
        self.0.local.lock().leaving = true;
        if self.0.consensus.lease().is_some()
            && !self.0.others().is_empty()
            && let Err(error) = self.hand_over(None).await
        {
            tracing::warn!("stopping without a successor: {error}");
        }
    }

    /// On the master: gives up the lead just after a scan's outputs have left.
    pub(crate) async fn hand_over(&self, to: Option<NodeId>) -> Result<NodeId, Error> {
        let done = self.0.ask(move |scan_loop| scan_loop.ask_handover(to)).await??;
        done.await.map_err(|_| Error::no_master())?
    }

    async fn until_master(&self, id: NodeId) {
        loop {
            let report: Result<Report, _> = if id == self.0.consensus.id() {
                Ok(self.report())
            } else {
                self.0.call(id, &Call::Report, self.0.grace()).await
            };
            if report.is_ok_and(|report| report.role == Role::Master) {
                return;
            }
            sleep(self.0.lease / 4).await;
        }
    }
}
