//! Feeds this node's archive from its own lockstep state, and keeps the file in order.

mod fill;

use crate::{field::Wiring, host_figures::HostFigures, platform::Warnings};
use anyhow::{Context, Result, ensure};
use bumpless_control::Controller;
use bumpless_history::{Archive, Plan, StoreError};
use bumpless_link::Transport;
use bumpless_signal::Scalar;
use parking_lot::Mutex;
use std::{
    fs,
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::{sync::Semaphore, task::spawn_blocking, time::sleep};

const FILE: &str = "history.redb";
const FLUSH_PERIOD: Duration = Duration::from_secs(10);
/// Below this much free space the archive stops writing, and leaves the rest to the log.
const RESERVE_BYTES: u64 = 256 << 20;
/// Samples of all signals together that may wait. Later ones are dropped, and leave a hole.
const QUEUE_SAMPLES: usize = 200_000;
const PLAN_CHECK: Duration = Duration::from_millis(50);

pub(crate) struct History {
    data: PathBuf,
    /// Open from the first project that archives anything, or from the start if the file is there.
    archive: Mutex<Option<Arc<Archive>>>,
    plan: Mutex<Option<Plan>>,
    pub readers: Semaphore,
}

impl History {
    pub fn start(
        data: PathBuf,
        controller: &Controller,
        transport: Arc<dyn Transport>,
        figures: HostFigures,
        warnings: Warnings,
    ) -> Arc<Self> {
        let history = Arc::new(Self {
            data,
            archive: Mutex::default(),
            plan: Mutex::default(),
            readers: Semaphore::new(1),
        });
        tokio::spawn(history.clone().follow_project(controller.clone()));
        tokio::spawn(history.clone().keep_flushed(figures, warnings));
        tokio::spawn(fill::serve(history.clone(), transport.clone()));
        tokio::spawn(fill::from_others(history.clone(), controller.clone(), transport));
        history
    }

    pub fn archive(&self) -> Option<Arc<Archive>> {
        self.archive.lock().clone()
    }

    fn planned(&self) -> Option<(Arc<Archive>, Plan)> {
        self.archive().zip(self.plan.lock().clone())
    }

    async fn follow_project(self: Arc<Self>, controller: Controller) {
        let wiring = || controller.plan().and_then(Wiring::of);
        let mut followed = None;
        loop {
            let wanted =
                followed.as_ref().and_then(|wiring: &Arc<Wiring>| wiring.plan.history.clone());
            // A project change that leaves `[history]` alone costs no sample.
            let replanned = async {
                loop {
                    sleep(PLAN_CHECK).await;
                    let now = wiring();
                    let is_new =
                        now.as_ref().map(Arc::as_ptr) != followed.as_ref().map(Arc::as_ptr);
                    followed = now;
                    if is_new
                        && followed.as_ref().and_then(|now| now.plan.history.as_ref())
                            != wanted.as_ref()
                    {
                        return;
                    }
                }
            };
            tokio::select! {
                biased;
                () = self.record(&controller, wanted.as_ref()) => return,
                () = replanned => {}
            }
        }
    }

    /// Ends only when the node does.
    async fn record(self: &Arc<Self>, controller: &Controller, wanted: Option<&(Plan, Duration)>) {
        let Some((plan, step)) = wanted else {
            let _ = self.flush().await;
            self.plan.lock().take();
            return std::future::pending().await;
        };
        let capacity = (QUEUE_SAMPLES / plan.signals.len().max(1)).min(4096);
        let mut images = controller.sample(plan.signals.clone(), plan.period, capacity);
        self.plan.lock().replace(plan.clone());
        let _ = self.flush().await;
        self.archive().inspect(|archive| archive.begin_afresh());
        while let Some(image) = images.recv().await {
            if let Some(archive) = self.archive() {
                archive.record(plan, *step, image.wall_unix_ns / 1_000_000, &image.samples);
            }
        }
    }

    async fn keep_flushed(self: Arc<Self>, figures: HostFigures, warnings: Warnings) {
        let (mut writes, mut errors) = (0, 0);
        loop {
            let started = Instant::now();
            let flushed = self.flush().await;
            (writes, errors) = (writes + 1, errors + i64::from(flushed.is_err()));
            warnings.set(
                "history",
                3,
                flushed
                    .as_ref()
                    .err()
                    .map(|error| format!("history is not being stored: {error:#}")),
            );
            if let Some((archive, plan)) = self.planned() {
                figures.set("history_ok", Scalar::Bool(flushed.is_ok()));
                figures.set("history_write_s", Scalar::Real(started.elapsed().as_secs_f64()));
                let (counts, (first_ms, last_ms)) =
                    (archive.counts(), flushed.ok().flatten().unwrap_or_default());
                for (name, count) in [
                    ("history_writes", writes),
                    ("history_errors", errors),
                    ("history_signals", plan.signals.len() as i64),
                    ("history_samples", counts.points as i64),
                    ("history_dropped", counts.dropped_minutes as i64),
                    ("history_first_unix_s", first_ms / 1000),
                    ("history_last_unix_s", last_ms / 1000),
                ] {
                    figures.set(name, Scalar::Int(count));
                }
            }
            sleep(FLUSH_PERIOD).await;
        }
    }

    /// Opens the archive if that is due, and returns the extent of what it holds.
    pub async fn flush(self: &Arc<Self>) -> Result<Option<(i64, i64)>> {
        let history = self.clone();
        spawn_blocking(move || {
            history.open()?;
            let Some((archive, plan)) = history.planned() else { return Ok(None) };
            history.check_room()?;
            archive.flush(&plan).inspect_err(|_| history.close())?;
            Ok(archive.extent()?)
        })
        .await?
    }

    fn open(&self) -> Result<()> {
        static OPENING: Mutex<()> = Mutex::new(());
        let (_one_at_a_time, path) = (OPENING.lock(), self.data.join(FILE));
        if self.archive().is_some() || (self.plan.lock().is_none() && !path.exists()) {
            return Ok(());
        }
        let opened = match Archive::open(&path) {
            Err(damage @ StoreError::Damaged(_)) => {
                let aside = path.with_extension("damaged");
                tracing::error!(
                    "{}: {damage}. It is kept as {}, and filled again from the other nodes",
                    path.display(),
                    aside.display()
                );
                fs::rename(&path, aside)?;
                Archive::open(&path)
            }
            other => other,
        };
        *self.archive.lock() = Some(Arc::new(opened.with_context(|| path.display().to_string())?));
        Ok(())
    }

    /// After a failed write the store takes no other until it is opened again.
    fn close(&self) {
        self.archive.lock().take();
    }

    fn check_room(&self) -> Result<()> {
        let disk = rustix::fs::statvfs(&self.data)?;
        ensure!(
            disk.f_bavail * disk.f_frsize >= RESERVE_BYTES,
            "the disk's last {} MiB are left to the log",
            RESERVE_BYTES >> 20
        );
        Ok(())
    }
}
