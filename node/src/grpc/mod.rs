//! The `bumpless.v1` services, over mutual TLS. Every node serves them all.

mod access;
mod backups;
mod cluster;
mod describe;
mod event_view;
mod events;
mod members;
mod past;
mod peers;
mod projects;
mod signals;
mod streams;
mod users;

use crate::{
    BoundedListener, history::History, members::Members, platform::Warnings, trust::Trust,
};
use access::Caller;
use anyhow::Result;
use axum::serve::Listener;
use bumpless_control::{Controller, Error};
use bumpless_link::{ClusterId, Credentials};
use bumpless_proto::{
    DESCRIPTORS, LARGE_MESSAGE_LIMIT_BYTES,
    v1::{
        backup_service_server::BackupServiceServer, cluster_service_server::ClusterServiceServer,
        event_service_server::EventServiceServer, history_service_server::HistoryServiceServer,
        member_service_server::MemberServiceServer, peer_service_server::PeerServiceServer,
        project_service_server::ProjectServiceServer,
        recorder_service_server::RecorderServiceServer, signal_service_server::SignalServiceServer,
        user_service_server::UserServiceServer,
    },
};
use bumpless_replication::{Action, Machine, Refusal};
use futures_util::{StreamExt, stream};
use std::{convert::Infallible, sync::Arc, time::Duration};
use tokio::{
    net::TcpListener,
    sync::Semaphore,
    time::{Instant, sleep},
};
use tonic::{
    Status,
    service::Routes,
    transport::{self, Certificate, Server, ServerTlsConfig},
};
use tonic_health::{ServingStatus, server::HealthReporter};

/// How long a call waits for this node to follow a master, as it soon does after a start.
const CATCH_UP: Duration = Duration::from_secs(1);
/// Waiting polls instead of listening, so that no client costs the scan thread a wake-up.
const POLL: Duration = Duration::from_millis(20);
/// On each address. Every stream may have its own, with room left for other calls.
const MOST_CONNECTIONS: usize = streams::MOST_STREAMS + 128;
const REQUEST_ID_LIMIT_BYTES: usize = 128;

type Answer<T> = Result<tonic::Response<T>, Status>;

/// Implements every service.
#[derive(Clone)]
struct Api {
    controller: Controller,
    cluster: ClusterId,
    trust: Arc<Trust>,
    members: Members,
    /// One turn: however many clients read, a scan waits for one of them at most.
    scan_thread: Arc<Semaphore>,
    /// One turn: work on a whole project may take a core and much memory.
    slow_work: Arc<Semaphore>,
    streams: Arc<Semaphore>,
    history: Arc<History>,
}

/// Serves on the current runtime until that ends.
pub(crate) fn start(
    listeners: Vec<TcpListener>,
    controller: Controller,
    trust: Arc<Trust>,
    members: Members,
    warnings: Warnings,
    history: Arc<History>,
) -> Result<()> {
    let mut credentials = trust.credentials.subscribe();
    let api = Api {
        controller,
        cluster: credentials.borrow().identity().cluster,
        trust,
        members,
        scan_thread: Arc::new(Semaphore::new(1)),
        slow_work: Arc::new(Semaphore::new(1)),
        streams: Arc::new(Semaphore::new(streams::MOST_STREAMS)),
        history,
    };
    let (health, health_service) = tonic_health::server::health_reporter();
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let projects = ProjectServiceServer::new(api.clone());
    let backups = BackupServiceServer::new(api.clone());
    let routes = Routes::new(health_service)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .add_service(ClusterServiceServer::new(api.clone()))
        .add_service(SignalServiceServer::new(api.clone()))
        .add_service(projects.max_decoding_message_size(LARGE_MESSAGE_LIMIT_BYTES))
        .add_service(EventServiceServer::new(api.clone()))
        .add_service(UserServiceServer::new(api.clone()))
        .add_service(HistoryServiceServer::new(api.clone()))
        .add_service(RecorderServiceServer::new(api.clone()))
        .add_service(MemberServiceServer::new(api.clone()))
        .add_service(PeerServiceServer::new(api.clone()))
        .add_service(backups.max_decoding_message_size(LARGE_MESSAGE_LIMIT_BYTES))
        .into_axum_router()
        .layer(axum::middleware::from_fn_with_state(api.clone(), access::guard));

    let mut accepted = stream::select_all(listeners.into_iter().map(|listener| {
        stream::unfold(BoundedListener::new(listener, MOST_CONNECTIONS), |mut listener| async {
            Some((Ok::<_, Infallible>(listener.accept().await.0), listener))
        })
        .boxed()
    }));
    let mut server = secured(&credentials.borrow_and_update())?;
    tokio::spawn(async move {
        // Open connections run on their own, and outlive a change of certificate.
        let ended = loop {
            let serving =
                server.add_routes(routes.clone().into()).serve_with_incoming(&mut accepted);
            tokio::select! {
                ended = serving => break ended,
                Ok(()) = credentials.changed() => {}
            }
            match secured(&credentials.borrow_and_update()) {
                Ok(renewed) => server = renewed,
                Err(error) => tracing::error!("gRPC keeps its old certificate: {error}"),
            }
        };
        if let Err(error) = ended {
            tracing::error!("the gRPC server has stopped: {error}");
        }
    });
    tokio::spawn(report_on_self(api, health, warnings));
    Ok(())
}

fn secured(credentials: &Credentials) -> Result<Server> {
    let own = transport::Identity::from_pem(credentials.certificate_pem(), credentials.key_pem());
    let tls = ServerTlsConfig::new()
        .identity(own)
        .client_ca_root(Certificate::from_pem(credentials.authority_pem()))
        .timeout(Duration::from_secs(10));
    Ok(Server::builder()
        .tls_config(tls)?
        .http2_keepalive_interval(Some(Duration::from_secs(20)))
        .max_concurrent_streams(1024))
}

async fn report_on_self(api: Api, health: HealthReporter, warnings: Warnings) {
    let mut reported = None;
    loop {
        let current = api.controller.is_current();
        if reported.replace(current) != Some(current) {
            let status = if current { ServingStatus::Serving } else { ServingStatus::NotServing };
            health.set_service_status("", status).await;
        }
        let expiry = users::expiry_warning(api.trust.credentials.borrow().identity());
        warnings.set("certificate", 3, expiry);
        sleep(POLL * 5).await;
    }
}

impl Api {
    /// `look` runs on the scan thread, so it only copies.
    async fn read<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Machine) -> T + Send + 'static,
    ) -> Result<T, Status> {
        let _turn = self.scan_thread.acquire().await;
        self.controller.read(look).await.map_err(failure)
    }

    /// Fails unless this node follows a master, now or very soon.
    async fn until_current(&self) -> Result<(), Status> {
        let give_up = Instant::now() + CATCH_UP;
        while !self.controller.is_current() {
            if Instant::now() >= give_up {
                let node = self.controller.name();
                return Err(Status::unavailable(format!(
                    "node {node} follows no master: `bumpless status` says why"
                )));
            }
            sleep(POLL).await;
        }
        Ok(())
    }

    /// Comes before every change. A node that was away learns of a revocation as it catches up.
    async fn admit_change(&self, caller: &Caller) -> Result<(), Status> {
        self.until_current().await?;
        self.check_standing(caller)
    }

    /// Returns the revision that runs afterwards.
    async fn submit(&self, caller: &Caller, id: &str, action: Action) -> Result<u64, Status> {
        let id = request_id(id)?;
        self.admit_change(caller).await?;
        self.controller.submit(caller.name(), id, action).await.map_err(failure)
    }
}

fn request_id(id: &str) -> Result<Option<&str>, Status> {
    at_most(id.len(), REQUEST_ID_LIMIT_BYTES, "bytes in a request id")?;
    Ok(Some(id).filter(|id| !id.is_empty()))
}

fn at_most(count: usize, limit: usize, what: &str) -> Result<(), Status> {
    if count > limit {
        return Err(Status::invalid_argument(format!("{count} {what}: the limit is {limit}")));
    }
    Ok(())
}

fn answer<T>(message: T) -> Answer<T> {
    Ok(tonic::Response::new(message))
}

fn failure(error: impl Into<Error>) -> Status {
    match error.into() {
        Error::Unavailable(cause) => Status::unavailable(brief(cause)),
        Error::Refused(Refusal::NotFound(cause)) => Status::not_found(brief(cause)),
        Error::Refused(Refusal::Invalid(cause)) => Status::invalid_argument(brief(cause)),
        Error::Refused(Refusal::Precondition(cause)) => Status::failed_precondition(brief(cause)),
        Error::Refused(Refusal::Conflict(cause)) => Status::aborted(brief(cause)),
    }
}

/// A status travels percent-encoded in a header, and stock clients drop headers of over 8 KiB.
fn brief(mut cause: String) -> String {
    const LIMIT_ENCODED_BYTES: usize = 7000;
    let mut encoded_bytes = 0;
    let too_far = cause.char_indices().find(|(_, c)| {
        encoded_bytes += if c.is_ascii_alphanumeric() { 1 } else { 3 * c.len_utf8() };
        encoded_bytes > LIMIT_ENCODED_BYTES
    });
    if let Some((end, _)) = too_far {
        cause.truncate(end);
        cause += "\n... and more. For a project, `bumpless check` shows every error";
    }
    cause
}
