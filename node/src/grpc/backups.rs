//! Taking the project and its state away, and bringing them back.

use super::{Answer, Api, Caller, answer, failure, request_id};
use bumpless_control::Change;
use bumpless_proto::v1::{self, backup_service_server::BackupService};
use bumpless_replication::{Action, Backup, Refusal};
use tonic::{Request, Status};

#[tonic::async_trait]
impl BackupService for Api {
    async fn backup(&self, _: Request<v1::BackupRequest>) -> Answer<v1::BackupResponse> {
        self.until_current().await?;
        let backup = self.read(Backup::of).await?.ok_or_else(|| failure(Refusal::no_project()))?;
        answer(v1::BackupResponse { backup: self.aside(move || backup.encode()).await? })
    }

    async fn restore(&self, request: Request<v1::RestoreRequest>) -> Answer<v1::RestoreResponse> {
        let (caller, request) = Caller::of(request)?;
        let terms = Change {
            author: caller.name().to_owned(),
            request_id: request_id(&request.request_id)?.map(str::to_owned),
            base_revision: request.expected_revision,
            confirm_within: None,
        };
        let backup = self.aside(move || Backup::decode(&request.backup)).await?;
        let Backup { project, revision: was, scan, package, .. } =
            backup.map_err(|error| Status::invalid_argument(error.to_string()))?;
        self.admit_change(&caller).await?;
        let (revision, _) = self.controller.apply(package, terms).await.map_err(failure)?;
        let note = format!(
            "revision {revision} was restored from a backup of {project}, revision {was}, scan {scan}"
        );
        self.submit(&caller, &format!("restored {revision}"), Action::Note(note)).await?;
        answer(v1::RestoreResponse { revision })
    }
}
