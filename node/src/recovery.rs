//! Going on from one stopped node, when the others are gone for good.

use crate::{ModbusArbiter, folder::Folder, members::MEMBER_RECORD, platform::wall_unix_ns};
use anyhow::{Result, bail, ensure};
use bumpless_consensus::{self as consensus, FileDisk, Member, Recording};
use bumpless_link::{QuicSettings, QuicTransport, Transport};
use bumpless_replication::{Action, Entry, Request, RequestId, Snapshot};
use std::{sync::Arc, time::Duration};
use tokio::time::{Instant, sleep};

/// How long the other members are called, in case one is running after all.
const ROLL_CALL: Duration = Duration::from_secs(1);

/// A plan. Nothing changes before [`Recovery::commit`].
pub struct Recovery {
    /// The newest scan that the node holds, if a project has ever run.
    pub last_scan: Option<LastScan>,
    plan: consensus::Recovery,
    name: String,
}

#[derive(Clone, Copy)]
pub struct LastScan {
    pub number: u64,
    pub wall_unix_ns: i64,
}

impl LastScan {
    /// `None` if this machine's clock reads earlier than the scan.
    pub fn age(self) -> Option<Duration> {
        let age_ns = wall_unix_ns().checked_sub(self.wall_unix_ns)?;
        u64::try_from(age_ns).ok().map(Duration::from_nanos)
    }
}

impl Recovery {
    pub async fn plan(folder: &Folder) -> Result<Self> {
        let name = folder.settings.name.clone();
        let disk = Arc::new(FileDisk::open(folder.log())?);
        let plan = consensus::recover(&folder.consensus_settings(), disk).await?;
        ensure!(
            !plan.dropped.is_empty() || plan.damage.is_some(),
            "{name} is its cluster's only member, and its data is sound: just start it"
        );
        let last_scan = last_scan(&plan.recording)?;
        if let Some(other) = roll_call(folder, &plan.dropped).await? {
            bail!(
                "{other} is still running. If the cluster has a master, start {name} as it is. If \
                 not, stop {other}, and recover the node whose state is newest"
            );
        }
        Ok(Self { last_scan, plan, name })
    }

    pub fn left_behind(&self) -> Vec<&str> {
        self.plan.dropped.iter().map(|member| member.name.as_str()).collect()
    }

    /// What was unreadable. Whatever followed it in the log is lost.
    pub fn damage(&self) -> Option<&str> {
        self.plan.damage.as_deref()
    }

    /// Returns why a pair's arbiter could not be marked, if it could not.
    pub async fn commit(mut self, author: &str) -> Result<Option<String>> {
        let state = self.last_scan.map_or_else(String::new, |scan| {
            let age = scan.age().map(|age| format!(", which was {} s old", age.as_secs()));
            format!(" at scan {}{}", scan.number, age.unwrap_or_default())
        });
        let note = Action::Note(format!("the cluster was recovered from {}{state}", self.name));
        let left_behind = self.plan.dropped.iter().map(|Member { id, name, .. }| Action::Record {
            key: format!("{MEMBER_RECORD}{id}"),
            value: Some(Vec::new()),
            note: format!("node {name} (id {id}) was left behind by the recovery"),
        });
        let entry = |action| {
            let id = RequestId::new(author, &format!("recover {}", fastrand::u128(..)));
            let (author, wall_unix_ns) = (author.to_owned(), wall_unix_ns());
            Entry::Request(Request { id, author, wall_unix_ns, action }).encode().into()
        };
        self.plan.first_entries = [note].into_iter().chain(left_behind).map(entry).collect();
        Ok(self.plan.commit(Some(&ModbusArbiter::default())).await?)
    }
}

/// It reads every entry, so that data from a newer release is refused before anything is written.
fn last_scan(recording: &Recording) -> Result<Option<LastScan>> {
    let snapshot = recording.snapshot.as_ref().map(|(_, bytes)| Snapshot::decode(bytes));
    let clock = snapshot.transpose()?.map(|snapshot| snapshot.clock()).unwrap_or_default();
    let mut last = LastScan { number: clock.scan, wall_unix_ns: clock.wall_unix_ns };
    for entry in &recording.entries {
        if let Entry::Frame(frame) = Entry::decode(&entry.data)? {
            last = LastScan { number: frame.scan, wall_unix_ns: frame.wall_unix_ns };
        }
    }
    Ok(Some(last).filter(|last| last.number > 0))
}

/// The name of one of `others` that answers.
async fn roll_call(folder: &Folder, others: &[Member]) -> Result<Option<String>> {
    if others.is_empty() {
        return Ok(None);
    }
    let bind = folder.settings.listen().iter().map(ToString::to_string).collect();
    let settings = QuicSettings { credentials: folder.credentials.clone(), bind };
    let transport = QuicTransport::start(settings).await?;
    let link = |m: &Member| bumpless_link::Member { id: m.id, addresses: m.addresses.clone() };
    transport.set_members(others.iter().map(link).collect());
    let end = Instant::now() + ROLL_CALL;
    while Instant::now() < end {
        sleep(ROLL_CALL / 20).await;
        for health in transport.health() {
            if health.links.iter().any(|link| link.is_up()) {
                return Ok(others.iter().find(|m| m.id == health.id).map(|m| m.name.clone()));
            }
        }
    }
    Ok(None)
}
