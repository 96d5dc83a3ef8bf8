//! Changing the project: it is checked here, sent through the log in pieces, compiled by every
//! node away from its scan, and only then switched to by one small entry.

use crate::{Controller, Error, calls::Call, scan_loop::Prepared, shared::Shared};
use bumpless_engine::Diff;
use bumpless_replication::{
    Action, Activation, Package, Program, Refusal, RequestId, Upload, UploadId,
};
use std::{sync::Arc, time::Duration};
use tokio::time::timeout;

/// For a node to compile the largest project allowed on a slow machine.
const COMPILE_PATIENCE: Duration = Duration::from_secs(60);
/// With a longer scan period, `apply` returns before the new project's first scan.
const FIRST_SCAN_PATIENCE: Duration = Duration::from_secs(3);

/// The terms on which a project is changed.
#[derive(Clone, Debug, Default)]
pub struct Change {
    pub author: String,
    /// A retry under the same id acts once.
    pub request_id: Option<String>,
    /// Refused unless this revision is running. Without it, the one that runs when the call begins.
    pub base_revision: Option<u64>,
    pub confirm_within: Option<Duration>,
}

#[derive(Clone, Debug)]
pub struct Preview {
    /// The revision that `diff` is against.
    pub base_revision: u64,
    pub diff: Diff,
    /// The files are the running ones, comments and all.
    pub identical: bool,
}

impl Controller {
    /// Checks a project as [`Self::apply`] would, and changes nothing.
    pub async fn preview(&self, package: Package) -> Result<Preview, Error> {
        if !self.is_current() {
            timeout(self.0.patience(), self.until_current())
                .await
                .map_err(|_| Error::no_master())?;
        }
        let (base_revision, running) =
            self.read(|machine| (machine.revision(), machine.program().cloned())).await?;
        let arbiter = self.0.view.borrow().pair.as_ref().map(|pair| pair.place.clone());
        let (library, platform) = (self.0.library.clone(), self.0.platform.clone());
        let checked = self.0.offload(move || {
            let Prepared { compiled, plan } =
                Prepared::plan(package.compile(&library)?, &*platform)?;
            arbiter.map_or(Ok(()), |arbiter| plan.spare_arbiter(&arbiter))?;
            if let probes @ [_, ..] = &compiled.program.layout.simulation_only()[..] {
                return Err(format!(
                    "these blocks are for simulation only, and must not run a plant: {}",
                    probes.join(", ")
                ));
            }
            let identical = package.state.is_none()
                && running.as_ref().is_some_and(|old| old.bundle == package.bundle);
            Ok(Preview {
                base_revision,
                diff: compiled.program.changes_from(running.as_deref()),
                identical,
            })
        });
        Ok(checked.await?.map_err(Refusal::Invalid)?)
    }

    /// Returns the running revision once the project is durable and has scanned, and what it
    /// changed. The same files again make no new revision.
    pub async fn apply(&self, package: Package, change: Change) -> Result<(u64, Preview), Error> {
        let preview = self.preview(package.clone()).await?;
        let base_revision = change.base_revision.unwrap_or(preview.base_revision);
        if preview.identical && base_revision == preview.base_revision {
            return Ok((base_revision, preview));
        }
        Ok((self.switch(package, &change, base_revision, None, false).await?, preview))
    }

    /// Runs a kept revision again, as a new one. Without `to`, the one before the running one.
    pub async fn rollback(&self, to: Option<u64>, change: Change) -> Result<(u64, Preview), Error> {
        let (running, to, package) = self.kept(to).await?;
        let preview = self.preview(package.clone()).await?;
        let base_revision = change.base_revision.unwrap_or(running);
        Ok((self.switch(package, &change, base_revision, Some(to), false).await?, preview))
    }

    /// Undoes a revision that was not confirmed in time.
    pub(crate) async fn revert(&self, revision: u64, to: u64) -> Result<u64, Error> {
        let (_, _, package) = self.kept(Some(to)).await?;
        self.switch(package, &Change::default(), revision, Some(to), true).await
    }

    async fn until_current(&self) {
        while !self.is_current() {
            tokio::time::sleep(self.0.lease).await;
        }
    }

    /// The running revision, the wanted one, and the wanted one's files.
    async fn kept(&self, wanted: Option<u64>) -> Result<(u64, u64, Package), Error> {
        let found = self.read(move |machine| {
            let running = machine.revision();
            let oldest = machine.revisions().next().ok_or_else(Refusal::no_project)?.number;
            let number = wanted.unwrap_or(running - 1);
            let revision = machine
                .revisions()
                .find(|revision| revision.number == number)
                .ok_or_else(|| {
                    Refusal::NotFound(match wanted {
                        Some(_) => format!(
                            "revision {number} is not kept: those kept are {oldest} to {running}"
                        ),
                        None => "there is no earlier revision".into(),
                    })
                })?;
            Ok((running, number, Package { bundle: revision.bundle.clone(), state: None }))
        });
        found.await?.map_err(Error::Refused)
    }

    async fn switch(
        &self,
        package: Package,
        change: &Change,
        base_revision: u64,
        returns_to: Option<u64>,
        only_on_probation: bool,
    ) -> Result<u64, Error> {
        let upload = self.0.offload(move || Upload::of(&package)).await??;
        let confirm_within = change.confirm_within;
        let activation = Activation {
            upload: upload.id(),
            base_revision,
            confirm_within,
            returns_to,
            only_on_probation,
        };
        let id = change.request_id.as_ref().map(|id| RequestId::new(&change.author, id));
        let early = activation.clone();
        let settled = self.read(move |machine| {
            let answered = id.and_then(|id| machine.outcome(id).cloned());
            // This node may be a moment behind the one that the caller has its revision from.
            let is_behind = machine.revision() < early.base_revision;
            answered
                .or_else(|| machine.check_activation(&early).err().filter(|_| !is_behind).map(Err))
        });
        if let Some(outcome) = settled.await? {
            return Ok(outcome?);
        }
        let mut index = 0;
        for chunk in upload.entries() {
            (index, _) = self.commit(&chunk).await?;
        }
        self.prepare_everywhere(upload.id(), index).await?;
        let revision = self
            .submit(&change.author, change.request_id.as_deref(), Action::Activate(activation))
            .await?;
        let scan = self.0.summary.borrow().clock.scan;
        let _ =
            timeout(FIRST_SCAN_PATIENCE, self.reaches(|summary| summary.clock.scan > scan)).await;
        Ok(revision)
    }

    /// One node after another, so that the work never slows a quorum. A node that does not answer
    /// is passed over: it compiles the project when it comes to it.
    async fn prepare_everywhere(&self, upload: UploadId, index: u64) -> Result<(), Error> {
        let status = self.status().await;
        let online = status.members.iter().filter(|member| status.reports.contains_key(&member.id));
        for member in online {
            let prepared = match member.id == self.0.consensus.id() {
                true => self.prepare_here(upload, index).await,
                false => {
                    self.0.call(member.id, &Call::Prepare { upload, index }, COMPILE_PATIENCE).await
                }
            };
            if let Err(Error::Refused(Refusal::Invalid(cause))) = prepared {
                let name = &member.name;
                let why = format!("node {name} cannot run this project: upgrade it first\n{cause}");
                return Err(Refusal::Precondition(why).into());
            }
        }
        Ok(())
    }

    pub(crate) async fn prepare_here(&self, id: UploadId, index: u64) -> Result<(), Error> {
        self.reaches(|summary| summary.index >= index).await;
        let (upload, running) = self
            .read(move |machine| (machine.upload(id).cloned(), machine.program().cloned()))
            .await?;
        let prepared =
            self.0.prepare(upload.ok_or_else(Refusal::upload_displaced)?, running).await?;
        self.0.ask(move |scan_loop| scan_loop.keep_prepared(id, prepared)).await
    }
}

impl Shared {
    /// Does everything slow about taking over from `running`.
    pub(crate) async fn prepare(
        &self,
        upload: Upload,
        running: Option<Arc<Program>>,
    ) -> Result<Prepared, Error> {
        let (library, platform) = (self.library.clone(), self.platform.clone());
        let prepared = self.offload(move || {
            let mut compiled = upload.compile(&library)?;
            if let Some(running) = running {
                compiled.engine.prepare(&running.layout);
            }
            Prepared::plan(compiled, &*platform)
        });
        Ok(prepared.await?.map_err(Refusal::Invalid)?)
    }
}
