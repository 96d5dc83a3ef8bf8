//! The web console: an embedded page, and the JSON calls by which it reaches the gRPC API.

mod actions;
mod assets;
mod guard;
mod queries;
mod refusal;

pub(crate) use actions::{NodeAction, NodeOrder};

use anyhow::{Context, Result};
use axum::{
    Router,
    body::Bytes,
    extract::{DefaultBodyLimit, Path, State},
    http::StatusCode,
    middleware,
    routing::{get, post},
};
use bumpless_client::Client;
use bumpless_node::BoundedListener;
use guard::Guard;
use refusal::Refusal;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use std::{
    net::{Ipv4Addr, TcpListener},
    sync::{Arc, OnceLock},
    time::Duration,
};
use tokio::sync::{Semaphore, mpsc};

/// The page asks again by itself, and meanwhile shows what it has as stale.
const READ_PATIENCE: Duration = Duration::from_secs(1);
/// More calls than this at once are refused.
const MOST_CALLS: usize = 64;
const MOST_CONNECTIONS: usize = 2 * MOST_CALLS;
const REQUEST_LIMIT_BYTES: usize = 2 << 20;

pub(crate) struct Console {
    listener: TcpListener,
    guard: Arc<Guard>,
    backend: Arc<Backend>,
}

struct Backend {
    reader: Client,
    writer: Client,
    calls: Semaphore,
    is_demo: bool,
    /// Set once the demo leaves its nodes to the page's buttons.
    node_orders: OnceLock<mpsc::Sender<NodeOrder>>,
}

impl Console {
    /// Port 0 is any free one.
    pub fn bind(client: Client, port: u16, is_demo: bool) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .with_context(|| format!("cannot listen on 127.0.0.1:{port}"))?;
        listener.set_nonblocking(true)?;
        let backend = Backend {
            reader: client.clone().with_patience(READ_PATIENCE),
            writer: client,
            calls: Semaphore::new(MOST_CALLS),
            is_demo,
            node_orders: OnceLock::new(),
        };
        Ok(Self { listener, guard: Guard::new()?.into(), backend: backend.into() })
    }

    /// The token is in the fragment, which a browser sends to nobody.
    pub fn url(&self) -> Result<String> {
        Ok(format!("http://{}/#token={}", self.listener.local_addr()?, self.guard.token()))
    }

    /// Makes the demo's buttons work. Their callers wait while the queue is full.
    pub fn take_node_orders(&self) -> mpsc::Receiver<NodeOrder> {
        let (sender, receiver) = mpsc::channel(1);
        self.backend.node_orders.get_or_init(|| sender);
        receiver
    }

    pub async fn serve(&self) -> Result<()> {
        let routes = Router::new()
            .route("/api/{call}", post(call))
            .fallback(get(assets::serve))
            .layer(DefaultBodyLimit::max(REQUEST_LIMIT_BYTES))
            .layer(middleware::from_fn_with_state(self.guard.clone(), guard::admit))
            .with_state(self.backend.clone());
        let listener = tokio::net::TcpListener::from_std(self.listener.try_clone()?)?;
        Ok(axum::serve(BoundedListener::new(listener, MOST_CONNECTIONS), routes).await?)
    }
}

async fn call(
    State(backend): State<Arc<Backend>>,
    Path(call): Path<String>,
    body: Bytes,
) -> Result<axum::Json<Json>, Refusal> {
    let busy = |_| Refusal::new(StatusCode::TOO_MANY_REQUESTS, "the console is busy");
    let _place = backend.calls.try_acquire().map_err(busy)?;
    let reader = &backend.reader;
    let answer = match call.as_str() {
        "status" => queries::status(&backend).await?,
        "strategy" => queries::strategy(reader).await?,
        "values" => queries::values(reader, parse(&body)?).await?,
        "alarms" => queries::alarms(reader).await?,
        "journal" => queries::journal(reader, parse(&body)?).await?,
        "archived" => queries::archived(reader).await?,
        "history" => queries::history(reader, parse(&body)?).await?,
        "act" => actions::perform(&backend, parse(&body)?).await.map(|()| Json::Null)?,
        _ => return Err(Refusal::new(StatusCode::NOT_FOUND, "there is no such call")),
    };
    Ok(axum::Json(answer))
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    serde_json::from_slice(body).map_err(|error| Refusal::new(StatusCode::BAD_REQUEST, error))
}
