//! What the page changes. The cluster judges each by the profile's role.

use super::{Backend, refusal::Refusal};
use axum::http::StatusCode;
use bumpless_proto::v1::{self, acknowledge_request, unforce_request};
use bumpless_signal::{Reading, Value};
use serde::Deserialize;
use std::collections::BTreeMap;
use tokio::sync::oneshot;

/// Values are text, which the cluster reads as each pin's own type.
#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Action {
    Set { values: BTreeMap<String, String> },
    Force { name: String, value: String },
    Unforce { name: String },
    Acknowledge { key: String },
    Shelve { key: String, for_ms: u64 },
    Switchover { from: String, to: String },
    Maintenance { node: String, on: bool },
    Demo { node: String, order: NodeAction },
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum NodeAction {
    Kill,
    Freeze,
    Thaw,
    Restart,
}

/// A press of one of the demo's buttons.
pub(crate) struct NodeOrder {
    pub node: String,
    pub action: NodeAction,
    pub reply: oneshot::Sender<anyhow::Result<()>>,
}

fn signal((name, text): (String, String)) -> v1::Signal {
    v1::Signal::new(name, Reading::good(Value::Text(text)))
}

pub(super) async fn perform(backend: &Backend, action: Action) -> Result<(), Refusal> {
    // The client draws an id, and keeps it through its retries.
    let (client, request_id) = (&backend.writer, String::new());
    match action {
        Action::Set { values } => {
            let signals = values.into_iter().map(signal).collect();
            client.set(v1::SetRequest { request_id, signals }).await?;
        }
        Action::Force { name, value } => {
            let signal = Some(signal((name, value)));
            client.force(v1::ForceRequest { request_id, signal }).await?;
        }
        Action::Unforce { name } => {
            let target = Some(unforce_request::Target::Name(name));
            client.unforce(v1::UnforceRequest { request_id, target }).await?;
        }
        Action::Acknowledge { key } => {
            let target = Some(acknowledge_request::Target::Key(key));
            client.acknowledge(v1::AcknowledgeRequest { request_id, target }).await?;
        }
        Action::Shelve { key, for_ms } => {
            client.shelve(v1::ShelveRequest { request_id, key, for_ms }).await?;
        }
        Action::Switchover { from, to } => {
            client.switchover(v1::SwitchoverRequest { from: Some(from), to: Some(to) }).await?;
        }
        Action::Maintenance { node, on } => {
            client.set_maintenance(v1::SetMaintenanceRequest { request_id, node, on }).await?;
        }
        Action::Demo { node, order } => {
            let done = order_node(backend, node, order).await;
            done.map_err(|error| Refusal::new(StatusCode::CONFLICT, error))?;
        }
    }
    Ok(())
}

async fn order_node(backend: &Backend, node: String, action: NodeAction) -> anyhow::Result<()> {
    let Some(orders) = backend.node_orders.get() else {
        anyhow::bail!("only the demo stops and starts nodes, once it has shown its own failover");
    };
    let (reply, outcome) = oneshot::channel();
    let sent = orders.send(NodeOrder { node, action, reply }).await;
    anyhow::ensure!(sent.is_ok(), "the demo has ended");
    outcome.await?
}
