//! Who may call what. It is decided before a request's body is read.

use super::{Api, users};
use crate::connections::Seat;
use axum::{
    extract::{Request, State},
    middleware::Next,
    response::Response,
};
use bumpless_link::{Identity, Role};
use std::sync::Arc;
use tonic::{Status, transport::server::TlsConnectInfo};

/// A user of this cluster, whose role suffices for the call.
#[derive(Clone)]
pub(super) struct Caller(pub Identity);

impl Caller {
    /// Splits a request into who sent it and what it says.
    pub fn of<T>(request: tonic::Request<T>) -> Result<(Self, T), Status> {
        let (_, mut extensions, message) = request.into_parts();
        let caller = extensions.remove().ok_or_else(|| Status::internal("an unguarded call"))?;
        Ok((caller, message))
    }

    pub fn name(&self) -> &str {
        self.0.holder.name()
    }
}

/// A call that is not listed needs an administrator.
fn least_role(path: &str) -> Role {
    let (service, call) = path.rsplit_once('/').unwrap_or_default();
    match (service.strip_prefix("/bumpless.v1.").unwrap_or(service), call) {
        ("/grpc.health.v1.Health", _)
        | ("/grpc.reflection.v1.ServerReflection", _)
        | ("/grpc.reflection.v1alpha.ServerReflection", _)
        | ("ClusterService", "Locate" | "GetStatus")
        | ("SignalService", "Get" | "WatchValues")
        | ("ProjectService", "Pull" | "ListRevisions" | "Describe")
        | ("EventService", "ListAlarms" | "ReadJournal" | "WatchEvents")
        | ("HistoryService", "ListArchived" | "QueryHistory")
        | ("PeerService", "ListPeers" | "GetCard") => Role::Viewer,
        ("SignalService", "Set") | ("EventService", "Acknowledge" | "Shelve") => Role::Operator,
        ("ClusterService", "Switchover" | "SetMaintenance")
        | ("RecorderService", "Record")
        | ("SignalService", "Force" | "Unforce")
        | ("ProjectService", "Apply" | "Confirm" | "Rollback")
        | ("BackupService", "Backup") => Role::Engineer,
        _ => Role::Admin,
    }
}

pub(super) async fn guard(State(api): State<Api>, mut request: Request, next: Next) -> Response {
    match api.identify(&request) {
        Ok(caller) => {
            request.extensions_mut().insert(caller);
            next.run(request).await
        }
        Err(refusal) => refusal.into_http(),
    }
}

impl Api {
    fn identify(&self, request: &Request) -> Result<Caller, Status> {
        let connection = request.extensions().get::<TlsConnectInfo<Arc<Seat>>>();
        let chain = connection.and_then(TlsConnectInfo::peer_certs).unwrap_or_default();
        let identity = chain.first().and_then(|leaf| Identity::from_der(leaf).ok());
        let caller = Caller(identity.ok_or_else(|| Status::unauthenticated("no certificate"))?);
        let Some((name, role)) = caller.0.user_of(self.cluster) else {
            return Err(Status::permission_denied("this certificate is not a user's"));
        };
        self.check_standing(&caller)?;
        if let Some(connection) = connection {
            connection.get_ref().note_call();
        }
        let needed = least_role(request.uri().path());
        if role < needed {
            let refusal = format!("this needs the role {needed}, and {name} has the role {role}");
            return Err(Status::permission_denied(refusal));
        }
        Ok(caller)
    }

    /// A connection outlives its handshake, so this is asked on each call and all through a stream.
    pub(super) fn check_standing(&self, caller: &Caller) -> Result<(), Status> {
        let state = if users::is_revoked(&self.records(), caller.0.serial) {
            "is revoked"
        } else if users::seconds_left(&caller.0) < 0 {
            "has expired"
        } else {
            return Ok(());
        };
        Err(Status::unauthenticated(format!("the certificate of {} {state}", caller.name())))
    }
}
