//! The system alarms. The master works them out and puts the list in the log when it changes.

use super::ROUND;
use crate::{Controller, Role, Status, shared::Shared};
use bumpless_replication::{Condition, Entry};
use std::{
    collections::{BTreeMap, VecDeque},
    time::Duration,
};
use tokio::time::{Instant, sleep};

/// A condition must stand this long, so that a start or a failover raises no alarm of its own.
const ON_DELAY: Duration = Duration::from_secs(1);
/// A lone missed scan is the operating system's; this many in the window are an overrun.
const OVERRUN_SCANS: u64 = 5;
const OVERRUN_WINDOW: Duration = Duration::from_secs(10);
/// Keeps the entry small when a whole network of devices is lost. The most urgent stay.
const MOST_CONDITIONS: usize = 500;

pub(super) async fn raise(controller: &Controller) {
    let shared = controller.shared();
    let mut first_seen: BTreeMap<String, Instant> = BTreeMap::new();
    let mut overruns: VecDeque<(Instant, u64)> = VecDeque::new();
    loop {
        sleep(ROUND).await;
        let found = shared.ask(|scan_loop| {
            let faults = scan_loop.field_health()?.faults?;
            let machine = &scan_loop.machine;
            let raised: Vec<_> = (machine.alarms().filter(|alarm| alarm.system && alarm.active))
                .map(|alarm| Condition {
                    key: alarm.key.clone(),
                    priority: alarm.priority,
                    message: alarm.message.clone(),
                })
                .collect();
            Some((faults, raised, machine.engine().map_or(0, |engine| engine.forces().len())))
        });
        let Ok(Some((faults, raised, forces))) = found.await else {
            first_seen.clear();
            continue;
        };
        let mut standing = of_cluster(&remembered_status(controller));
        standing.extend(faults.into_iter().map(|fault| condition(fault.key, 2, fault.message)));
        if forces > 0 {
            standing.push(condition(
                "forces",
                3,
                "signals are forced: `bumpless status` lists them",
            ));
        }
        if is_overrunning(shared, &mut overruns) {
            standing.push(condition("overrun", 2, "the master is missing scans"));
        }

        let now = Instant::now();
        first_seen = standing
            .iter()
            .map(|one| (one.key.clone(), *first_seen.get(&one.key).unwrap_or(&now)))
            .collect();
        standing.retain(|one| {
            now >= first_seen[&one.key] + ON_DELAY || raised.iter().any(|old| old.key == one.key)
        });
        standing.sort_by_key(|one| one.priority);
        standing.truncate(MOST_CONDITIONS);
        standing.sort_by(|one, other| one.key.cmp(&other.key));
        standing.dedup_by(|one, other| one.key == other.key);
        if standing != raised {
            let entry =
                Entry::Conditions { wall_unix_ns: shared.platform.wall_unix_ns(), standing };
            let _ = controller.commit_here(entry.encode().into()).await;
        }
    }
}

fn condition(key: impl AsRef<str>, priority: u8, message: impl Into<String>) -> Condition {
    Condition { key: format!("system.{}", key.as_ref()), priority, message: message.into() }
}

fn remembered_status(controller: &Controller) -> Status {
    let shared = controller.shared();
    let mut reports: BTreeMap<_, _> =
        shared.local.lock().reports.iter().map(|(id, (_, report))| (*id, report.clone())).collect();
    // The predecessor's last report may still be remembered.
    reports.retain(|_, report| report.role != Role::Master);
    reports.insert(shared.consensus.id(), controller.report());
    Status::of(&shared.view.borrow(), reports)
}

fn of_cluster(status: &Status) -> Vec<Condition> {
    let mut standing = Vec::new();
    if let Some(cause) = status.why_not_redundant().filter(|_| status.voters.len() > 1) {
        standing.push(condition("redundancy", 1, format!("redundancy is lost: {cause}")));
    }
    for member in &status.members {
        let name = &member.name;
        let report = status.reports.get(&member.id);
        if report.is_none_or(|report| report.role == Role::Syncing) {
            standing.push(condition(format!("node.{name}"), 3, status.why_not_ready(member)));
        }
        let Some(report) = report else { continue };
        standing.extend(report.warnings.iter().map(|Condition { key, priority, message }| {
            condition(format!("node.{name}.{key}"), *priority, format!("{name}: {message}"))
        }));
        let half_linked =
            report.links.iter().filter(|other| other.links.iter().any(|link| link.is_up()));
        let down: Vec<_> = half_linked
            .flat_map(|other| &other.links)
            .filter(|link| !link.is_up())
            .map(|link| link.address.as_str())
            .collect();
        if !down.is_empty() {
            standing.push(condition(
                format!("node.{name}.link"),
                2,
                format!("{name} has lost its link to {}", down.join(", ")),
            ));
        }
    }
    standing
}

fn is_overrunning(shared: &Shared, counts: &mut VecDeque<(Instant, u64)>) -> bool {
    let (now, count) = (Instant::now(), shared.summary.borrow().stats.overruns);
    counts.retain(|(at, _)| now < *at + OVERRUN_WINDOW);
    counts.push_back((now, count));
    count - counts[0].1 >= OVERRUN_SCANS
}
