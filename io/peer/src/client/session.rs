//! Keeps one session open, to whichever node of the peer answers first.

use super::{exchange::Exchange, writer};
use crate::wire::{self, Ended, Subscribe, Update};
use bumpless_io::Permit;
use bumpless_link::{ClusterId, FrameReader, FrameWriter, PeerPort, PeerSession};
use futures_util::future::select_all;
use std::{convert::Infallible, sync::Arc, time::Duration};
use tokio::time::{sleep, timeout};

const FIRST_RETRY: Duration = Duration::from_millis(20);
const LONGEST_RETRY: Duration = Duration::from_millis(250);
const CARD_POLL: Duration = Duration::from_millis(100);
const PERMIT_POLL: Duration = Duration::from_millis(2);
const SUBSCRIBE_TIMEOUT: Duration = Duration::from_secs(5);
const LONGEST_SILENCE: Duration = Duration::from_secs(1);

struct Subscription {
    session: PeerSession,
    updates: FrameReader,
    _request: FrameWriter,
}

pub(super) async fn keep_open(exchange: Arc<Exchange>, port: PeerPort) {
    loop {
        let Subscription { session, mut updates, _request } = find_node(&exchange, &port).await;
        let Err(ended) = tokio::select! {
            biased;
            why = session.closed() => Err(why.into()),
            ended = follow(&exchange, &mut updates) => ended,
            ended = writer::keep_writing(&exchange, &session) => ended,
            ended = renamed(&exchange.name, session.cluster(), &port) => ended,
        };
        drop(session);
        exchange.failed(&ended.0);
        sleep(FIRST_RETRY).await;
    }
}

/// Nothing may be awaited between this and the send that it allows.
pub(super) async fn permitted(permit: &Permit) {
    while !permit.holds() {
        sleep(PERMIT_POLL).await;
    }
}

async fn find_node(exchange: &Exchange, port: &PeerPort) -> Subscription {
    loop {
        let card = port.card(&exchange.name);
        let card_changed = async {
            while port.card(&exchange.name) == card {
                sleep(CARD_POLL).await;
            }
        };
        let Some(card) = &card else {
            exchange.failed("this cluster has no peer of that name: see `bumpless peer add`");
            card_changed.await;
            continue;
        };
        let attempts = (card.addresses().iter())
            .map(|address| Box::pin(keep_trying(exchange, port, card.cluster(), address)));
        tokio::select! {
            ((subscription, first), ..) = select_all(attempts) => {
                exchange.opened(first);
                return subscription;
            }
            () = card_changed => {}
        }
    }
}

async fn keep_trying(
    exchange: &Exchange,
    port: &PeerPort,
    cluster: ClusterId,
    address: &str,
) -> (Subscription, Update) {
    let mut pause = FIRST_RETRY;
    loop {
        permitted(&exchange.permit).await;
        let attempt = async { subscribe(exchange, port.dial(cluster, address).await?).await };
        match timeout(SUBSCRIBE_TIMEOUT, attempt).await.unwrap_or(Err("no answer".into())) {
            Ok(opened) => return opened,
            Err(why) => exchange.failed(&format!("{address}: {why}")),
        }
        sleep(pause).await;
        pause = LONGEST_RETRY.min(pause * 2);
    }
}

async fn subscribe(
    exchange: &Exchange,
    session: PeerSession,
) -> Result<(Subscription, Update), Ended> {
    exchange.reached();
    let (mut request, mut updates) = session.open().await?;
    let subscribe = Subscribe {
        term: exchange.permit.term(),
        period: exchange.plan.period,
        reads: exchange.plan.inputs.iter().map(|input| input.signal.clone()).collect(),
        writes: exchange.plan.outputs.iter().map(|output| output.signal.clone()).collect(),
    };
    permitted(&exchange.permit).await;
    wire::send(&mut request, &subscribe).await?;
    let first = wire::receive(&mut updates).await?;
    Ok((Subscription { session, updates, _request: request }, first))
}

/// Gives up on a silent node early enough to find another before the peer counts as lost.
async fn follow(exchange: &Exchange, updates: &mut FrameReader) -> Result<Infallible, Ended> {
    let silence = LONGEST_SILENCE.min(exchange.plan.timeout / 4);
    loop {
        let update = timeout(silence, wire::receive(updates)).await;
        exchange.updated(update.map_err(|_| "its node fell silent")??);
    }
}

/// The link cuts a cluster that is no longer trusted, but not one that has lost this name.
async fn renamed(name: &str, cluster: ClusterId, port: &PeerPort) -> Result<Infallible, Ended> {
    while port.card(name).is_some_and(|card| card.cluster() == cluster) {
        sleep(CARD_POLL).await;
    }
    Err("the name now means another cluster".into())
}
