//! The real machine, as the scan loop sees it.

use crate::{
    field::{Ports, Wiring},
    plan::Plan,
};
use bumpless_control::{FieldPlan, PeerEvent, Platform};
use bumpless_engine::Engine;
use bumpless_peer::EventWrite;
use bumpless_project::Project;
use bumpless_replication::Condition;
use parking_lot::Mutex;
use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{SystemTime, UNIX_EPOCH},
};
use tokio::runtime::Handle;

/// What is wrong with this node. The master raises each as a system alarm.
#[derive(Clone, Default)]
pub(crate) struct Warnings(Arc<Mutex<BTreeMap<&'static str, Condition>>>);

impl Warnings {
    /// `None` withdraws it.
    pub fn set(&self, key: &'static str, priority: u8, message: Option<String>) {
        let mut warnings = self.0.lock();
        let Some(message) = message else {
            warnings.remove(key);
            return;
        };
        let condition = Condition { key: key.to_owned(), priority, message };
        if warnings.insert(key, condition.clone()).as_ref() != Some(&condition) {
            tracing::warn!("{}", condition.message);
        }
    }
}

pub(crate) struct RealPlatform {
    /// At ordinary priority.
    pub background: Handle,
    pub ports: Ports,
    pub warnings: Warnings,
}

pub(crate) fn wall_unix_ns() -> i64 {
    let since = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    i64::try_from(since.as_nanos()).unwrap_or(i64::MAX)
}

impl Platform for RealPlatform {
    fn wall_unix_ns(&self) -> i64 {
        wall_unix_ns()
    }

    fn offload(&self, work: Box<dyn FnOnce() + Send>) {
        // A worker started from the calling thread would inherit its real-time priority.
        self.background.spawn(async move { drop(tokio::task::spawn_blocking(work)) });
    }

    fn plan(&self, project: &Project, engine: &Engine) -> Result<Arc<dyn FieldPlan>, String> {
        let mut diagnostics = project.diagnostics();
        let plan = Plan::read(project, Some(engine), &mut diagnostics);
        if diagnostics.has_errors() {
            return Err(diagnostics.to_string());
        }
        Ok(Arc::new(Wiring { plan, ports: self.ports.clone() }))
    }

    fn post(&self, PeerEvent { sequence, peer, signal, sample }: PeerEvent) {
        self.ports.outbox.push(&peer, EventWrite { sequence, signal, sample });
    }

    fn warnings(&self) -> Vec<Condition> {
        self.warnings.0.lock().values().cloned().collect()
    }
}
