//! One simulated process. Dropping it is a crash.

use crate::{checks::Ledger, plant::Port};
use bumpless_consensus::{Arbiter, Consensus, Disk, MachineTask, Settings, StartError};
use bumpless_control::{Controller, Parts, Sabotage};
use bumpless_engine::Library;
use bumpless_link::Transport;
use parking_lot::Mutex;
use std::{sync::Arc, time::Duration};
use tokio::{
    runtime::{Builder, Runtime},
    sync::{mpsc, oneshot},
    time::{advance, sleep},
};

const STEP: Duration = Duration::from_millis(1);

pub(crate) struct Hardware {
    pub transport: Arc<dyn Transport>,
    pub disk: Arc<dyn Disk>,
    pub arbiter: Arc<dyn Arbiter>,
    pub port: Port,
}

pub(crate) struct Node {
    pub controller: Option<Controller>,
    starting: oneshot::Receiver<Controller>,
    /// While frozen: for how long so far.
    pub frozen_ms: Option<u64>,
    pub runtime: Runtime,
}

pub(crate) fn library() -> Library {
    Library::new(&[bumpless_native::BLOCKS])
}

impl Node {
    pub fn start(
        settings: Settings,
        hardware: Hardware,
        ledger: Arc<Mutex<Ledger>>,
        sabotage: Option<Sabotage>,
    ) -> Self {
        let mut builder = Builder::new_current_thread();
        builder.enable_time().start_paused(true);
        #[cfg(tokio_unstable)]
        builder.rng_seed(tokio::runtime::RngSeed::from_bytes(&settings.nonce.to_le_bytes()));
        let runtime = builder.build().expect("a runtime with no I/O needs nothing of the system");
        let (started, starting) = oneshot::channel();
        runtime.spawn(async move {
            let id = settings.me;
            if let Err(cause) = run(settings, hardware, &ledger, sabotage, started).await {
                ledger.lock().violate(format!("node {id} stopped: {cause}"));
            }
        });
        Self { controller: None, starting, frozen_ms: None, runtime }
    }

    /// Runs everything that is due in the next millisecond of this node's clock.
    pub fn step(&mut self) {
        match &mut self.frozen_ms {
            Some(frozen_ms) => *frozen_ms += 1,
            None => self.runtime.block_on(async { sleep(STEP).await }),
        }
        if self.controller.is_none() {
            self.controller = self.starting.try_recv().ok();
        }
    }

    /// The clock has run on meanwhile, as a stopped process finds it.
    pub fn thaw(&mut self) {
        if let Some(frozen_ms) = self.frozen_ms.take() {
            self.runtime.block_on(advance(Duration::from_millis(frozen_ms)));
        }
    }

    /// Looks at a running node by its own clock.
    pub fn look<T>(&self, look: impl FnOnce(&Controller) -> T) -> Option<T> {
        let _clock = self.runtime.enter();
        self.controller.as_ref().filter(|_| self.frozen_ms.is_none()).map(look)
    }
}

async fn run(
    settings: Settings,
    Hardware { transport, disk, arbiter, port }: Hardware,
    ledger: &Arc<Mutex<Ledger>>,
    sabotage: Option<Sabotage>,
    started: oneshot::Sender<Controller>,
) -> Result<(), String> {
    let ((machine, committed), (tapped, tasks)) = (mpsc::channel(64), mpsc::channel(1));
    let consensus = loop {
        let arbiter = Some(arbiter.clone());
        match Consensus::start(
            settings.clone(),
            transport.clone(),
            disk.clone(),
            arbiter,
            machine.clone(),
        )
        .await
        {
            // As a service manager would.
            Err(StartError::Disk(_)) => sleep(STEP * 50).await,
            other => break other.map_err(|error| error.to_string())?,
        }
    };
    drop(machine);
    tokio::spawn(tap(committed, tapped, ledger.clone()));
    let (controller, mut scan_loop) = bumpless_control::start(Parts {
        name: crate::world::name(settings.me),
        consensus: consensus.clone(),
        tasks,
        transport,
        library: library(),
        platform: Arc::new(port),
        lease: settings.timing.lease,
        nonce: settings.nonce,
    });
    scan_loop.sabotage = sabotage;
    let _ = started.send(controller);
    scan_loop.run().await?;
    Err(consensus.view().borrow().fault.clone().unwrap_or_default())
}

/// Copies each committed entry to the ledger on its way to the scan loop.
async fn tap(
    mut committed: mpsc::Receiver<MachineTask>,
    scan_loop: mpsc::Sender<MachineTask>,
    ledger: Arc<Mutex<Ledger>>,
) {
    while let Some(task) = committed.recv().await {
        match &task {
            MachineTask::Apply { index, term, data, .. } => {
                ledger.lock().commit(*index, *term, Some(data.clone()))
            }
            MachineTask::Skip { index, term } => ledger.lock().commit(*index, *term, None),
            MachineTask::Snapshot { .. } => {}
            MachineTask::Restore { .. } => ledger.lock().restores += 1,
        }
        if scan_loop.send(task).await.is_err() {
            return;
        }
    }
}
