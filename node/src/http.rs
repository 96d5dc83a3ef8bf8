//! Plain HTTP beside gRPC: `/metrics`, `/healthz` and `/readyz`. It changes nothing.

use crate::{BoundedListener, telemetry::Telemetry};
use axum::{Router, extract::State, http::StatusCode, routing::get};
use bumpless_control::{Controller, Role};
use std::time::Duration;
use tokio::{net::TcpListener, time::timeout};

/// Well above the longest compilation that the scan loop might wait for.
const STUCK_AFTER: Duration = Duration::from_secs(10);
const MOST_CONNECTIONS: usize = 64;

pub(crate) async fn serve(listener: TcpListener, controller: Controller, telemetry: Telemetry) {
    let metrics = move |State(controller): State<Controller>| async move {
        let kind = [("content-type", "text/plain; version=0.0.4; charset=utf-8")];
        (kind, telemetry.render(&controller).await)
    };
    let routes = Router::new()
        .route("/metrics", get(metrics))
        .route("/healthz", get(health))
        .route("/readyz", get(readiness));
    let listener = BoundedListener::new(listener, MOST_CONNECTIONS);
    if let Err(error) = axum::serve(listener, routes.with_state(controller)).await {
        tracing::error!("the HTTP server has stopped: {error}");
    }
}

/// Whether restarting the process could help.
pub(crate) async fn is_alive(controller: &Controller) -> bool {
    matches!(timeout(STUCK_AFTER, controller.read(|_| ())).await, Ok(Ok(())))
}

async fn health(State(controller): State<Controller>) -> (StatusCode, &'static str) {
    match is_alive(&controller).await {
        true => (StatusCode::OK, "ok\n"),
        false => (StatusCode::SERVICE_UNAVAILABLE, "the scan loop does not answer\n"),
    }
}

async fn readiness(State(controller): State<Controller>) -> (StatusCode, String) {
    let report = controller.report();
    match report.role {
        Role::Master => (StatusCode::OK, "master\n".into()),
        Role::Standby => (StatusCode::OK, "standby\n".into()),
        Role::Syncing => (
            StatusCode::SERVICE_UNAVAILABLE,
            format!("syncing: {}\n", report.reason.unwrap_or_default()),
        ),
    }
}
