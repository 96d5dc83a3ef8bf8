//! The running project and its revisions.

use super::{Answer, Api, Caller, answer, at_most, describe, failure, request_id};
use bumpless_control::Change;
use bumpless_engine::{Engine, Tuned};
use bumpless_project::{Bundle, File, text::FILE_LIMIT_BYTES};
use bumpless_proto::v1::{self, ChangeKind, project_service_server::ProjectService};
use bumpless_replication::{Action, Machine, Package, Refusal};
use std::{sync::Arc, time::Duration};
use tonic::{Request, Status};

const MOST_FILES: usize = 10_000;
const CONFIRM_WITHIN_MS: std::ops::RangeInclusive<u64> = 1000..=7 * 86_400_000;

pub(super) fn probation(machine: &Machine) -> Option<v1::Probation> {
    machine.probation().map(|probation| v1::Probation {
        reverts_to: probation.reverts_to,
        remaining_ms: probation.deadline_ns.saturating_sub(machine.clock().time_ns) / 1_000_000,
    })
}

fn package(files: Vec<v1::ProjectFile>) -> Result<Package, Status> {
    at_most(files.len(), MOST_FILES, "files")?;
    let bytes = files.iter().map(|file| file.text.len()).sum();
    at_most(bytes, FILE_LIMIT_BYTES as usize, "bytes in a project's files")?;
    if files.is_empty() {
        return Err(Status::invalid_argument("no file is given"));
    }
    // A client other than ours may pass a file on as it was saved.
    let file = |v1::ProjectFile { name, text }| match bumpless_project::text::decode(
        text.as_bytes(),
        None,
    ) {
        Ok(text) => Ok(File { name, text: text.into() }),
        Err(error) => Err(failure(Refusal::Invalid(format!("{name}: {error}")))),
    };
    let files = files.into_iter().map(file).collect::<Result<_, _>>()?;
    Ok(Package { bundle: Arc::new(Bundle { files }), state: None })
}

fn files(bundle: &Bundle) -> Vec<v1::ProjectFile> {
    let file =
        |file: &File| v1::ProjectFile { name: file.name.clone(), text: file.text.to_string() };
    bundle.files.iter().map(file).collect()
}

fn change(change: bumpless_engine::Change) -> v1::Change {
    let (kind, detail) = match (change.old, change.new) {
        (Some(old), Some(new)) => (ChangeKind::Changed, format!("{old} -> {new}")),
        (None, new) => (ChangeKind::Added, new.unwrap_or_default()),
        (Some(old), None) => (ChangeKind::Removed, old),
    };
    v1::Change { kind: kind.into(), subject: format!("{} {}", change.subject, change.name), detail }
}

impl Api {
    /// For work that grows with the project, which would hold up every other call.
    pub(super) async fn aside<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Status> {
        let turn = self.slow_work.clone().acquire_owned().await;
        let done = tokio::task::spawn_blocking(move || (work(), turn).0).await;
        done.map_err(|panic| Status::internal(panic.to_string()))
    }

    async fn pull_as_applied(&self, number: u64) -> Result<v1::PullResponse, Status> {
        let kept = self.read(move |machine| {
            Some(machine.revisions().find(|revision| revision.number == number)?.bundle.clone())
        });
        let missing = format!("revision {number} is not kept: see `bumpless revisions`");
        let bundle = kept.await?.ok_or_else(|| Status::not_found(missing))?;
        Ok(v1::PullResponse { revision: number, files: files(&bundle), warnings: Vec::new() })
    }

    async fn pull_tuned(&self) -> Result<v1::PullResponse, Status> {
        let running = self.read(|machine| {
            Some((
                machine.revision(),
                machine.program()?.clone(),
                machine.engine().map(Engine::tuned)?,
            ))
        });
        let (revision, program, tuned) =
            running.await?.ok_or_else(|| failure(Refusal::no_project()))?;
        self.aside(move || {
            let setting = |Tuned { block, pin, value, .. }| (format!("{block}.{pin}"), value);
            let (bundle, unplaced) = program.bundle.with_tuned(tuned.into_iter().map(setting));
            let warning =
                |name| format!("the tuned value of {name} has no place of its own in the files");
            v1::PullResponse {
                revision,
                files: files(&bundle),
                warnings: unplaced.into_iter().map(warning).collect(),
            }
        })
        .await
    }
}

#[tonic::async_trait]
impl ProjectService for Api {
    async fn apply(&self, request: Request<v1::ApplyRequest>) -> Answer<v1::ApplyResponse> {
        let (caller, request) = Caller::of(request)?;
        if request.confirm_within_ms.is_some_and(|time_ms| !CONFIRM_WITHIN_MS.contains(&time_ms)) {
            return Err(Status::invalid_argument(
                "the time to confirm within is from 1s to 7 days",
            ));
        }
        let terms = Change {
            author: caller.name().to_owned(),
            request_id: request_id(&request.request_id)?.map(str::to_owned),
            base_revision: request.expected_revision,
            confirm_within: request.confirm_within_ms.map(Duration::from_millis),
        };
        let package = self.aside(|| package(request.files)).await??;
        self.admit_change(&caller).await?;
        let (revision, preview) = if request.dry_run {
            let preview = self.controller.preview(package).await.map_err(failure)?;
            (preview.base_revision, preview)
        } else {
            self.controller.apply(package, terms).await.map_err(failure)?
        };
        let running = self.read(|machine| {
            (machine.program().map(|program| program.project.name.clone()), probation(machine))
        });
        let (project, probation) = running.await?;
        answer(v1::ApplyResponse {
            revision,
            project: project.unwrap_or_default(),
            changes: preview.diff.changes.into_iter().map(change).collect(),
            identical: preview.identical,
            probation,
        })
    }

    async fn confirm(&self, request: Request<v1::ConfirmRequest>) -> Answer<v1::ConfirmResponse> {
        let (caller, request) = Caller::of(request)?;
        let revision = self.submit(&caller, &request.request_id, Action::Confirm).await?;
        answer(v1::ConfirmResponse { revision })
    }

    async fn rollback(
        &self,
        request: Request<v1::RollbackRequest>,
    ) -> Answer<v1::RollbackResponse> {
        let (caller, request) = Caller::of(request)?;
        let terms = Change {
            author: caller.name().to_owned(),
            request_id: request_id(&request.request_id)?.map(str::to_owned),
            ..Change::default()
        };
        self.admit_change(&caller).await?;
        let (revision, _) =
            self.controller.rollback(request.to_revision, terms).await.map_err(failure)?;
        answer(v1::RollbackResponse { revision })
    }

    async fn pull(&self, request: Request<v1::PullRequest>) -> Answer<v1::PullResponse> {
        self.until_current().await?;
        answer(match request.into_inner().revision {
            Some(number) => self.pull_as_applied(number).await?,
            None => self.pull_tuned().await?,
        })
    }

    async fn list_revisions(
        &self,
        _: Request<v1::ListRevisionsRequest>,
    ) -> Answer<v1::ListRevisionsResponse> {
        self.until_current().await?;
        let list = self.read(|machine| {
            let revisions = machine.revisions().map(|revision| v1::Revision {
                number: revision.number,
                project: revision.project.clone(),
                author: revision.author.clone(),
                time_unix_ns: revision.wall_unix_ns,
                returns_to: revision.returns_to,
            });
            v1::ListRevisionsResponse {
                revisions: revisions.collect(),
                probation: probation(machine),
            }
        });
        answer(list.await?)
    }

    async fn describe(&self, _: Request<v1::DescribeRequest>) -> Answer<v1::DescribeResponse> {
        self.until_current().await?;
        let running = self.read(|machine| Some((machine.revision(), machine.program()?.clone())));
        let (revision, program) = running.await?.ok_or_else(|| failure(Refusal::no_project()))?;
        answer(
            self.aside(move || describe::strategy(revision, &program.project, &program.layout))
                .await?,
        )
    }
}
