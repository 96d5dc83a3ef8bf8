//! Copies what this node's archive lacks from the other nodes', a minute at a time, newest first.

use super::History;
use anyhow::{Context, Result};
use bumpless_control::Controller;
use bumpless_history::{Minute, Spans};
use bumpless_link::{Channel, NodeId, Transport};
use bumpless_signal::codec;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::{sync::Arc, time::Duration};
use tokio::{
    task::spawn_blocking,
    time::{sleep, timeout},
};

const ROUND: Duration = Duration::from_secs(5);
/// Each minute copied is a flush, on the disk that the log also waits for.
const PACE: Duration = Duration::from_millis(50);
const PATIENCE: Duration = Duration::from_secs(10);

/// New variants go last.
#[derive(Serialize, Deserialize)]
enum Ask {
    Spans,
    Minute(i64),
}

pub(super) async fn serve(history: Arc<History>, transport: Arc<dyn Transport>) {
    let mut requests = transport.serve(Channel::HISTORY);
    while let Some(request) = requests.recv().await {
        let (Some(archive), Ok(ask)) = (history.archive(), codec::decode(&request.body)) else {
            continue;
        };
        let read = spawn_blocking(move || match ask {
            Ask::Spans => archive.stored().map(|spans| codec::encode(&spans)),
            Ask::Minute(number) => archive.export(number).map(|minute| codec::encode(&minute)),
        });
        if let Ok(Ok(answer)) = read.await {
            let _ = request.reply.send(answer.into());
        }
    }
}

pub(super) async fn from_others(
    history: Arc<History>,
    controller: Controller,
    transport: Arc<dyn Transport>,
) {
    loop {
        sleep(ROUND).await;
        if history.planned().is_none() || !controller.is_current() {
            continue;
        }
        for other in transport.health() {
            if let Err(error) = copy(&history, &*transport, other.id).await {
                tracing::debug!("no history from node {}: {error:#}", other.id);
            }
        }
    }
}

async fn copy(history: &Arc<History>, transport: &dyn Transport, from: NodeId) -> Result<()> {
    let theirs: Arc<Spans> = Arc::new(ask(transport, from, Ask::Spans).await?);
    let mut copied = None;
    loop {
        let (archive, plan) = history.planned().context("nothing is archived")?;
        let (own, theirs) = (archive.clone(), theirs.clone());
        let wanted = spawn_blocking(move || own.wanted_from(&theirs)).await??;
        // The same minute again means that the other node has lost it meanwhile.
        let Some(number) = wanted.filter(|number| copied.replace(*number) != Some(*number)) else {
            return Ok(());
        };
        let minute: Minute = ask(transport, from, Ask::Minute(number)).await?;
        history.check_room()?;
        spawn_blocking(move || archive.import(minute, &plan)).await??;
        sleep(PACE).await;
    }
}

async fn ask<T: DeserializeOwned>(transport: &dyn Transport, node: NodeId, ask: Ask) -> Result<T> {
    let answer =
        timeout(PATIENCE, transport.call(node, Channel::HISTORY, codec::encode(&ask).into()))
            .await??;
    Ok(codec::decode(&answer)?)
}
