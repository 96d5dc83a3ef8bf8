//! What a node sees to ten times a second, away from the scan: it asks after the others, mends
//! its own state if that has diverged, and as master raises the system alarms.

mod agreement;
mod conditions;
mod field_loss;

pub(crate) use agreement::Agreement;

use crate::{Controller, Error, Role, Status, shared::Shared};
use agreement::Verdict;
use bumpless_consensus::NodeId;
use bumpless_replication::Action;
use std::time::Duration;
use tokio::time::{Instant, sleep};

const ROUND: Duration = Duration::from_millis(100);

/// Each duty has a loop of its own, so that a slow one holds up no other.
pub(crate) async fn run(controller: Controller) {
    tokio::join!(
        biased;
        watch_others(&controller),
        conditions::raise(&controller),
        field_loss::watch(&controller),
        revert_unconfirmed(&controller),
        hand_over_for_maintenance(&controller),
    );
}

async fn watch_others(controller: &Controller) {
    let shared = controller.shared();
    let mut agreed_at = Instant::now();
    loop {
        let status = controller.status().await;
        remember(shared, &status);
        let agreement = shared.local.lock().agreement;
        if agreement != Agreement::Doubted {
            agreed_at = Instant::now();
        }
        let verdict = judge(shared, &status, agreed_at.elapsed() > shared.grace() * 2);
        match (verdict, agreement) {
            (Verdict::Wrong(right), _) => reload(shared, right).await,
            (_, Agreement::Diverged) => {
                if let Some(master) = status.master() {
                    reload(shared, master.id).await;
                }
            }
            (Verdict::Right, Agreement::Doubted) => {
                let term = shared.view.borrow().term;
                shared.local.lock().agreement = Agreement::Upheld { term };
            }
            _ => {}
        }
        sleep(ROUND).await;
    }
}

/// A report outlives one lost answer, but not a lost connection.
fn remember(shared: &Shared, status: &Status) {
    let (now, me) = (Instant::now(), shared.consensus.id());
    let links = &status.reports[&me].links;
    let is_linked = |id| {
        links.iter().any(|member| member.id == id && member.links.iter().any(|link| link.is_up()))
    };
    let reports = &mut shared.local.lock().reports;
    reports.retain(|id, (at, _)| is_linked(*id) && now < *at + shared.grace());
    let others = status.reports.iter().filter(|(id, _)| **id != me);
    reports.extend(others.map(|(id, report)| (*id, (now, report.clone()))));
}

fn judge(shared: &Shared, status: &Status, out_of_patience: bool) -> Verdict {
    let me = shared.consensus.id();
    let others = status.reports.iter().filter(|(id, _)| **id != me && status.voters.contains(id));
    let others: Vec<_> = others.map(|(id, report)| (*id, &report.checkpoints[..])).collect();
    // A learner's own hash has no vote, so it must not make a majority.
    let voters = status.voters.len() + usize::from(!status.voters.contains(&me));
    let master = status.master().map(|master| master.id);
    agreement::judge(&status.reports[&me].checkpoints, &others, voters, master, out_of_patience)
}

async fn reload(shared: &Shared, from: NodeId) {
    tracing::error!(from, "this node's state has diverged: reloading it from another");
    {
        let mut local = shared.local.lock();
        (local.agreement, local.diverged_at) = (Agreement::Diverged, Some(Instant::now()));
    }
    metrics::counter!("bumpless_divergences_total").increment(1);
    // Wakes the scan loop, which gives up the lease if it holds it.
    let _ = shared.ask(|_| ()).await;
    match shared.consensus.reload(from).await {
        Ok(()) => shared.local.lock().agreement = Agreement::Agreed,
        Err(error) => tracing::warn!("the reload failed, and will be tried again: {error}"),
    }
}

async fn revert_unconfirmed(controller: &Controller) {
    loop {
        sleep(ROUND).await;
        let (revision, expired) = {
            let summary = controller.shared().summary.borrow();
            (
                summary.revision,
                summary.probation.filter(|on| on.deadline_ns <= summary.clock.time_ns),
            )
        };
        if let Some(probation) = expired.filter(|_| controller.consensus().lease().is_some())
            && let Err(error) = controller.revert(revision, probation.reverts_to).await
        {
            tracing::warn!("revision {revision} was not confirmed, and was not reverted: {error}");
            sleep(ROUND * 10).await;
        }
    }
}

async fn hand_over_for_maintenance(controller: &Controller) {
    let shared = controller.shared();
    loop {
        sleep(ROUND).await;
        let in_maintenance = shared.summary.borrow().maintenance;
        if in_maintenance
            && controller.report().role == Role::Master
            && !shared.standbys().is_empty()
        {
            let _ = hand_over(controller, None, "it is in maintenance").await;
        }
    }
}

async fn hand_over(controller: &Controller, to: Option<NodeId>, cause: &str) -> Result<u64, Error> {
    controller.hand_over(to).await?;
    let note = format!("{} handed mastership over because {cause}", controller.name());
    tracing::warn!("{note}");
    controller.submit("", None, Action::Note(note)).await
}
