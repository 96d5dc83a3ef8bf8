//! Publishes the exported signals that a peer subscribed to.

use super::Caller;
use crate::wire::{self, Ended, KEEP_ALIVE, Update};
use bumpless_link::FrameWriter;
use std::convert::Infallible;
use tokio::time::{Instant, sleep_until};

/// Only the newest image matters.
const WAITING_IMAGES: usize = 2;
const STOPPED: &str = "the project stopped or changed";

pub(super) async fn publish(
    caller: &Caller<'_>,
    updates: &mut FrameWriter,
) -> Result<Infallible, Ended> {
    let (places, names): (Vec<u32>, Vec<String>) = (0..)
        .zip(caller.subscribe.reads.iter().cloned())
        .filter(|(_, name)| caller.exports.read.contains_key(name))
        .unzip();
    let mut images = caller.host.watch(names, WAITING_IMAGES);
    let mut newest = images.recv().await.ok_or(STOPPED)?.samples;
    let mut sent = Vec::new();
    let (mut next_change, mut next_keep_alive) = (Instant::now(), Instant::now());
    loop {
        let unsent = newest != sent;
        let due = if unsent { next_change.min(next_keep_alive) } else { next_keep_alive };
        tokio::select! {
            biased;
            () = sleep_until(due) => {}
            image = images.recv() => {
                newest = image.ok_or(STOPPED)?.samples;
                continue;
            }
        }
        while let Ok(image) = images.try_recv() {
            newest = image.samples;
        }
        caller.check_term()?;
        let now = Instant::now();
        next_keep_alive = now + KEEP_ALIVE;
        // Silence rather than stale values. If it lasts, the peer moves to another node.
        if !caller.host.is_current() {
            next_change = next_change.max(next_keep_alive);
            continue;
        }
        let mut changes = Vec::new();
        if now >= next_change && newest != sent {
            for (at, (&place, sample)) in places.iter().zip(&newest).enumerate() {
                if sent.get(at) != Some(sample) {
                    changes.push((place, *sample));
                }
            }
            sent.clone_from(&newest);
            next_change = now + caller.subscribe.period;
        }
        wire::send(updates, &Update(changes)).await?;
    }
}
