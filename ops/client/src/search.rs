//! Finding the master by asking every node at once, so that a dead or frozen one costs no time.

use crate::{Error, NodeAddress};
use bumpless_link::{Credentials, SERVER_NAME};
use bumpless_proto::v1::{
    LocateRequest, LocateResponse, NodeRole, cluster_service_client::ClusterServiceClient,
};
use futures_util::{StreamExt, stream::FuturesUnordered};
use std::{collections::BTreeSet, time::Duration};
use tokio::time::{Instant, timeout_at};
use tonic::{
    Code,
    transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity},
};

/// How long the first answer is waited for.
const FIRST_ANSWER: Duration = Duration::from_secs(3);
/// How much longer the master's answer is waited for, once another node has given one.
const BETTER_ANSWER: Duration = Duration::from_millis(300);
/// A frozen node shows only in its silence: a call to one fails within twice this.
const PING: Duration = Duration::from_secs(1);

pub(crate) struct Found {
    pub channel: Channel,
    pub answer: LocateResponse,
}

impl Found {
    /// The master is best, then a standby, then any node that knows of a master.
    fn merit(&self) -> (bool, bool, bool) {
        let role = self.answer.role();
        (role == NodeRole::Master, role == NodeRole::Standby, self.answer.master.is_some())
    }

    pub(crate) fn members(&self) -> Vec<NodeAddress> {
        let nodes = self.answer.members.iter().cloned();
        nodes.map(|node| NodeAddress { name: node.name, addresses: node.addresses }).collect()
    }
}

pub(crate) async fn search(
    credentials: &Credentials,
    mut nodes: Vec<NodeAddress>,
) -> Result<Found, Error> {
    let mut asked = BTreeSet::new();
    let mut waiting = BTreeSet::new();
    let mut answers = FuturesUnordered::new();
    let mut failures = Vec::new();
    let mut best: Option<Found> = None;
    let mut deadline = Instant::now() + FIRST_ANSWER;
    loop {
        for NodeAddress { name, addresses } in nodes.drain(..) {
            for address in addresses.into_iter().filter(|address| asked.insert(address.clone())) {
                let label = format!("{name} at {address}");
                waiting.insert(label.clone());
                answers.push(async move { (label, ask(credentials, &address).await) });
            }
        }
        let Ok(Some((label, answer))) = timeout_at(deadline, answers.next()).await else { break };
        waiting.remove(&label);
        match answer {
            Ok(found) if found.merit().0 => return Ok(found),
            Ok(found) => {
                deadline = deadline.min(Instant::now() + BETTER_ANSWER);
                // The master may be a member that the profile has never heard of.
                nodes = found.members();
                if best.as_ref().is_none_or(|best| found.merit() > best.merit()) {
                    best = Some(found);
                }
            }
            Err(error) => {
                if !error.is_transient() {
                    deadline = deadline.min(Instant::now() + BETTER_ANSWER);
                }
                failures.push((label, error));
            }
        }
    }
    failures.extend(waiting.into_iter().map(|label| (label, Error::unavailable("no answer"))));
    best.ok_or_else(|| summarise(failures))
}

fn summarise(mut failures: Vec<(String, Error)>) -> Error {
    failures.sort_by(|a, b| a.0.cmp(&b.0));
    let refusal = failures.iter().find(|(_, error)| !error.is_transient());
    let (code, heading) = match refusal {
        Some((_, error)) => (error.code, "no node accepts this profile"),
        None => (Code::Unavailable, "no node answers"),
    };
    let lines: String = failures.iter().map(|(node, why)| format!("\n  {node}: {why}")).collect();
    Error { code, message: format!("{heading}:{lines}") }
}

async fn ask(credentials: &Credentials, address: &str) -> Result<Found, Error> {
    let channel = connect(credentials, address)?;
    let answer = ClusterServiceClient::new(channel.clone()).locate(LocateRequest {}).await?;
    Ok(Found { channel, answer: answer.into_inner() })
}

/// A channel to one node, which connects when it is first used.
pub(crate) fn connect(credentials: &Credentials, address: &str) -> Result<Channel, Error> {
    let tls = ClientTlsConfig::new()
        .domain_name(SERVER_NAME)
        .ca_certificate(Certificate::from_pem(credentials.authority_pem()))
        .identity(Identity::from_pem(credentials.certificate_pem(), credentials.key_pem()));
    let endpoint = Endpoint::from_shared(format!("https://{address}"))
        .and_then(|endpoint| endpoint.tls_config(tls))
        .map_err(|error| Error {
            code: Code::InvalidArgument,
            message: format!("{address:?} is not an address: {error}"),
        })?;
    Ok(endpoint
        .connect_timeout(FIRST_ANSWER)
        .http2_keep_alive_interval(PING)
        .keep_alive_timeout(PING)
        .keep_alive_while_idle(true)
        .connect_lazy())
}
