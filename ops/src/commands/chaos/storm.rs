//! One seeded fault after another, each followed by recovery and the checks.

use super::{
    network::Network,
    plant::Plant,
    reference::Reference,
    report::{Moment, OutputSteps, Report},
    rewrite::{Rewritten, WITNESS},
};
use crate::{output::printable, sandbox::Sandbox};
use anyhow::{Context, Result, bail, ensure};
use bumpless_client::Client;
use bumpless_proto::v1::{
    ApplyRequest, ProjectFile, ReadJournalRequest, RecordRequest, SetRequest, Signal,
    SwitchoverRequest, event::Kind,
};
use bumpless_replication::Recording;
use bumpless_signal::{Reading, Value};
use rustix::process::Signal as Process;
use std::{
    cell::{Cell, RefCell},
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};
use tokio::{task::spawn_blocking, time::sleep};

pub(super) const NODES: [&str; 3] = ["a", "b", "c"];
const PATIENCE: Duration = Duration::from_secs(60);
const STEP: Duration = Duration::from_millis(10);
/// Later journal lines are left out of the timeline, so that a chattering alarm cannot fill memory.
const MOST_MOMENTS: usize = 100_000;

pub(super) struct Storm {
    sandbox: RefCell<Sandbox>,
    network: Network,
    plant: RefCell<Plant>,
    report: RefCell<Report>,
    random: RefCell<fastrand::Rng>,
    client: Client,
    files: Vec<ProjectFile>,
    period: Duration,
    lease: Duration,
    started: SystemTime,
    /// The last event read, and how many of the operator's writes were among those.
    journal: Cell<(u64, u32)>,
}

impl Storm {
    pub fn new(
        sandbox: Sandbox,
        network: Network,
        rewritten: Rewritten,
        seed: u64,
        lease: Duration,
    ) -> Result<Self> {
        let files = rewritten.bundle.files.iter();
        let files =
            files.map(|it| ProjectFile { name: it.name.clone(), text: it.text.to_string() });
        let mut random = fastrand::Rng::with_seed(seed);
        Ok(Self {
            client: Client::new(sandbox.profile()?).with_patience(PATIENCE),
            sandbox: sandbox.into(),
            network,
            report: Report { project: rewritten.project.name.clone(), seed, ..Default::default() }
                .into(),
            files: files.collect(),
            period: rewritten.period,
            plant: Plant::new(rewritten, &mut random).into(),
            random: random.into(),
            lease,
            started: SystemTime::now(),
            journal: Cell::default(),
        })
    }

    pub async fn run(&self, duration: Duration, reference: Reference) -> Result<()> {
        tokio::select! {
            biased;
            violation = self.run_plant() => bail!(violation),
            outcome = self.run_faults(duration, reference) => outcome,
        }
    }

    async fn run_plant(&self) -> String {
        loop {
            self.plant.borrow_mut().step();
            if let Some(violation) = self.plant.borrow_mut().witness.violation.take() {
                return violation;
            }
            sleep(STEP).await;
        }
    }

    async fn run_faults(&self, duration: Duration, mut reference: Reference) -> Result<()> {
        self.settled().await?;
        self.client.apply(ApplyRequest { files: self.files.clone(), ..Default::default() }).await?;
        let started = Instant::now();
        let mut master = self.recover().await?;
        loop {
            self.plant.borrow_mut().witness.longest_gap = Duration::ZERO;
            let number = self.report.borrow().acknowledged_writes + 1;
            // The write races the fault, and is repeated after it.
            tokio::try_join!(self.write(number), self.strike(&master))?;
            master = self.recover().await?;
            self.write(number).await?;
            self.report.borrow_mut().acknowledged_writes = number;
            let gap_ms = self.plant.borrow().witness.longest_gap.as_secs_f64() * 1e3;
            self.tell("plant", format!("{master} is master; the longest gap was {gap_ms:.1} ms"));
            self.check_cluster(number).await?;
            reference = self.check_outputs(reference).await?;
            if started.elapsed() >= duration {
                return Ok(());
            }
            sleep(Duration::from_millis(500)).await;
        }
    }

    /// Returns when the fault has lasted its time, with every node started and the network mended.
    async fn strike(&self, master: &str) -> Result<()> {
        let [fault, choice, lasting] = [(); 3].map(|()| self.random.borrow_mut().usize(..1 << 16));
        let lasting = 2 * self.lease + Duration::from_millis(100 + lasting as u64 % 1500);
        let standbys = Vec::from_iter(NODES.into_iter().filter(|node| *node != master));
        let standby = standbys[choice % standbys.len()];
        let device = choice % self.plant.borrow().devices.len();
        let is_users = device != self.plant.borrow().witness_device;
        let kill = |nodes: &[&str]| nodes.iter().for_each(|it| self.sandbox.borrow_mut().kill(it));
        let silence = |on| self.plant.borrow().devices[device].misbehave(|ways| ways.silent = on);
        let is = |index: usize, node: &str| NODES[index] == node;
        let cut_off = |node| self.network.lose(100, |from, to| is(from, node) || is(to, node));
        let tell = |text: String| self.tell("fault", text);
        self.report.borrow_mut().faults += 1;
        match fault % 16 {
            0 | 1 => {
                tell(format!("the master, {master}, freezes"));
                self.sandbox.borrow().signal(master, Process::STOP)?;
            }
            2 => {
                tell(format!("the master, {master}, gets SIGTERM"));
                self.sandbox.borrow().signal(master, Process::TERM)?;
                let has_ended = || self.sandbox.borrow_mut().has_ended(master);
                self.until("the master did not end on SIGTERM", has_ended).await?;
            }
            3 => {
                tell(format!("switchover to {standby}"));
                let request = SwitchoverRequest { to: Some(standby.into()), from: None };
                if let Err(refusal) = self.client.switchover(request).await {
                    tell(format!("it was refused: {refusal}"));
                }
            }
            4 => {
                tell(format!("the standby {standby} is killed"));
                kill(&[standby]);
            }
            5 => {
                tell(format!("{master} and {standby} are killed, so there is no quorum"));
                kill(&[master, standby]);
            }
            6 => {
                tell("every node is killed".into());
                kill(&NODES);
            }
            7 if is_users => {
                tell("a device falls silent".into());
                silence(true);
            }
            10 | 11 => {
                tell(format!("the master, {master}, is cut off"));
                cut_off(master);
            }
            12 => {
                tell(format!("the master, {master}, is not heard, but hears"));
                self.network.lose(100, |from, _| is(from, master));
            }
            13 => {
                tell(format!("the master, {master}, is heard, but hears nothing"));
                self.network.lose(100, |_, to| is(to, master));
            }
            14 => {
                tell(format!("the standby {standby} is cut off"));
                cut_off(standby);
            }
            15 => {
                let percent = 5 + (choice % 36) as u8;
                tell(format!("{percent}% of the nodes' packets are lost"));
                self.network.lose(percent, |_, _| true);
            }
            _ => {
                tell(format!("the master, {master}, is killed"));
                kill(&[master]);
            }
        }
        sleep(lasting).await;
        silence(false);
        self.network.mend();
        NODES.iter().try_for_each(|node| self.sandbox.borrow_mut().start(node))
    }

    /// Gives the master, once the outputs move and every node is ready.
    async fn recover(&self) -> Result<String> {
        self.settled().await?;
        let fresh_outputs = || self.plant.borrow().witness.fresh_outputs;
        let before = fresh_outputs();
        self.until("control did not resume", || fresh_outputs() > before + 1).await?;
        self.settled().await
    }

    async fn settled(&self) -> Result<String> {
        let settled = self.sandbox.borrow().settled(&self.client);
        settled.await
    }

    async fn until(&self, failure: &str, holds: impl Fn() -> bool) -> Result<()> {
        let give_up = Instant::now() + PATIENCE + 3 * self.period;
        while !holds() {
            ensure!(Instant::now() < give_up, "{failure}");
            sleep(STEP).await;
        }
        Ok(())
    }

    async fn write(&self, number: u32) -> Result<()> {
        let reading = Reading::good(Value::Real(number.into()));
        let signals = vec![Signal::new(format!("{WITNESS}.in1"), reading)];
        let request = SetRequest { request_id: format!("write-{number}"), signals };
        self.client.set(request).await.map(drop).context("an operator's write was refused")
    }

    async fn check_cluster(&self, acknowledged: u32) -> Result<()> {
        loop {
            let (read, mut writes) = self.journal.get();
            let request = ReadJournalRequest { after_sequence: Some(read), ..Default::default() };
            let answer = self.client.read_journal(request).await?;
            let Some(last) = answer.events.last().map(|event| event.sequence) else { break };
            let timeline = &mut self.report.borrow_mut().timeline;
            for event in answer.events {
                let at = UNIX_EPOCH + Duration::from_nanos(event.time_unix_ns as u64);
                match event.kind {
                    Some(Kind::Written(change)) if change.signal.starts_with(WITNESS) => {
                        writes += 1
                    }
                    _ if timeline.len() >= MOST_MOMENTS => {}
                    _ => timeline.push(self.moment(at, "journal", event.text)),
                }
            }
            self.journal.set((last, writes));
            if last >= answer.sequence {
                break;
            }
        }
        let (_, writes) = self.journal.get();
        ensure!(
            writes == acknowledged,
            "{acknowledged} writes were acknowledged, and {writes} acted"
        );
        for node in NODES {
            let diverged = self.sandbox.borrow().has_logged(node, "state has diverged");
            ensure!(!diverged, "the state of {node} came to differ from the others'");
        }
        Ok(())
    }

    async fn check_outputs(&self, mut reference: Reference) -> Result<Reference> {
        let log = self.client.record(RecordRequest {}).await?.recording;
        let received = std::mem::take(&mut self.plant.borrow_mut().received);
        // A large project takes long to replay, and the plant must go on meanwhile.
        let reference = spawn_blocking(move || {
            reference.check(Recording::decode(&log)?, received).map(|()| reference)
        });
        let reference = reference.await??;
        let mut report = self.report.borrow_mut();
        report.values_compared = reference.compared;
        report.values_passed_over = reference.passed_over;
        Ok(reference)
    }

    fn moment(&self, at: SystemTime, source: &'static str, text: String) -> Moment {
        let time_s = at.duration_since(self.started).unwrap_or_default().as_secs_f64();
        Moment { time_s, source, text }
    }

    fn tell(&self, source: &'static str, text: String) {
        let moment = self.moment(SystemTime::now(), source, text);
        note!("{:7.1} s  {}", moment.time_s, printable(&moment.text));
        self.report.borrow_mut().timeline.push(moment);
    }

    pub fn report(self, outcome: Result<()>) -> Report {
        let (mut report, plant) = (self.report.into_inner(), self.plant.into_inner());
        report.timeline.sort_by(|one, other| one.time_s.total_cmp(&other.time_s));
        let outputs = plant.outputs.into_iter().map(|steps| OutputSteps {
            name: steps.name,
            largest_step_running: steps.running,
            largest_step_at_takeover: steps.at_takeover,
        });
        Report {
            passed: outcome.is_ok(),
            failure: outcome.err().map(|error| format!("{error:#}")),
            fresh_outputs: plant.witness.fresh_outputs,
            stale_writes: plant.witness.stale.len(),
            outputs: outputs.collect(),
            ..report
        }
    }
}
