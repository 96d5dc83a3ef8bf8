//! The task that carries out one device's planner.

use super::{
    gateway::{self, Finding},
    line::{Line, Unit},
};
use crate::{
    Error, Register,
    plan::Device,
    planner::{Job, Planner},
};
use bumpless_io::Permit;
use parking_lot::Mutex;
use std::{
    sync::atomic::{AtomicBool, Ordering},
    sync::{Arc, Weak},
    time::{Duration, Instant},
};
use tokio::{sync::Notify, time};

/// Devices on one line take turns in the order in which they asked.
pub(super) type SharedLine = Arc<tokio::sync::Mutex<Line>>;

pub(super) struct Session {
    pub device: Arc<Device>,
    pub planner: Mutex<Planner>,
    /// One for each of the device's routes.
    lines: Mutex<Vec<SharedLine>>,
    /// The devices at its address, if it has a connection of its own.
    pub neighbours: Mutex<Vec<Weak<Session>>>,
    pub wake: Notify,
    retired: AtomicBool,
    requests: metrics::Counter,
    errors: metrics::Counter,
}

pub(super) fn now() -> Instant {
    time::Instant::now().into_std()
}

impl Session {
    pub fn new(device: Arc<Device>, lines: Vec<SharedLine>) -> Self {
        let planner = Mutex::new(Planner::new(device.clone(), now()));
        let label = [("device", device.name.clone())];
        Self {
            device,
            planner,
            lines: Mutex::new(lines),
            neighbours: Mutex::default(),
            wake: Notify::new(),
            retired: AtomicBool::new(false),
            requests: metrics::counter!("bumpless_device_requests_total", &label),
            errors: metrics::counter!("bumpless_device_errors_total", &label),
        }
    }

    pub fn line(&self, route: usize) -> SharedLine {
        self.lines.lock()[route].clone()
    }

    /// Ends the task after the request under way, which leaves its connection fit for a successor.
    pub fn retire(&self) {
        self.retired.store(true, Ordering::Release);
        self.wake.notify_one();
    }

    fn is_retired(&self) -> bool {
        self.retired.load(Ordering::Acquire)
    }

    pub async fn run(self: Arc<Self>, permit: Permit) {
        let (mut connection, mut own_line_works) = (None, false);
        while !self.is_retired() {
            let due = self.planner.lock().due();
            match due {
                None => self.wake.notified().await,
                Some(due) if due > now() => {
                    let _ = time::timeout_at(due.into(), self.wake.notified()).await;
                }
                Some(_) if !permit.holds() => time::sleep(Duration::from_millis(1)).await,
                Some(_) => {
                    self.take_turn(&mut connection, &permit).await;
                    if own_line_works || !self.planner.lock().is_failing() {
                        continue;
                    }
                    match gateway::examine(&self).await {
                        Finding::Nothing => {}
                        Finding::OwnLineWorks => own_line_works = true,
                        Finding::OnlyThisLineWorks(line) => {
                            let device = &self.device.name;
                            tracing::info!(
                                device,
                                "its gateway takes no more connections: sharing one"
                            );
                            (self.lines.lock()[0], connection) = (line, None);
                            self.planner.lock().start_over(now());
                        }
                    }
                }
            }
        }
    }

    async fn take_turn(&self, connection: &mut Option<(usize, u64)>, permit: &Permit) {
        let route = self.planner.lock().route();
        let mut line = self.line(route).lock_owned().await;
        let began = now();
        let number = match line.ready(self.device.unit).await {
            Ok(number) => number,
            Err(error) => {
                self.errors.increment(1);
                return self.planner.lock().unreachable(&error, began, now());
            }
        };
        if self.is_retired() || !permit.holds() {
            return;
        }
        // Chosen only now, after every wait, so that it carries the newest outputs.
        let began = now();
        let job = {
            let mut planner = self.planner.lock();
            planner.connected(connection.replace((route, number)) != Some((route, number)));
            planner.next(began)
        };
        if let Some(job) = job {
            let result = perform(&mut line, self.device.unit, &job).await;
            self.requests.increment(1);
            self.errors.increment(result.is_err().into());
            self.planner.lock().finish(job, result, began, now());
        }
    }
}

async fn perform(line: &mut Line, unit: Unit, job: &Job) -> Result<Vec<u16>, Error> {
    match job {
        Job::Read { from, count, .. } => return line.read(unit, *from, *count).await,
        Job::Fetch { from, .. } => return line.read(unit, *from, 1).await,
        Job::Write(write) if !write.singly => line.write(unit, write.to, &write.words).await?,
        Job::Write(write) => {
            for (offset, word) in (0..).zip(&write.words) {
                if offset > 0 {
                    line.ready(unit).await?;
                }
                let to = Register { address: write.to.address + offset, ..write.to };
                line.write_one(unit, to, *word).await?;
            }
        }
    }
    Ok(Vec::new())
}
