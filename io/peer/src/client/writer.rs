//! Sends events at once, and outputs on change but at most once a period.

use super::{exchange::Exchange, session::permitted};
use crate::wire::{self, Ended, Writes, Written};
use bumpless_link::PeerSession;
use std::{convert::Infallible, time::Duration};
use tokio::time::{Instant, sleep, timeout_at};

/// Every output is sent this often, which undoes any other write to its signal.
const REFRESH: Duration = Duration::from_secs(1);
const RETRY: Duration = Duration::from_millis(20);

pub(super) async fn keep_writing(
    exchange: &Exchange,
    session: &PeerSession,
) -> Result<Infallible, Ended> {
    let (mut requests, mut replies) = session.open().await?;
    let mut confirmed = Vec::new();
    let (mut next_period, mut next_refresh) = (Instant::now(), Instant::now());
    loop {
        permitted(&exchange.permit).await;
        let now = Instant::now();
        if now >= next_refresh {
            confirmed.clear();
            next_refresh = now + REFRESH.max(exchange.plan.period);
        }
        let outputs = (now >= next_period).then(|| exchange.outputs());
        let values: Vec<_> = (0..)
            .zip(outputs.iter().flatten().copied())
            .filter(|(place, sample)| confirmed.get(*place as usize) != Some(sample))
            .filter_map(|(place, sample)| Some((place, sample?)))
            .collect();
        let (events, next_event) = exchange.unconfirmed_events();
        if values.is_empty() && events.is_empty() {
            let wake = if now < next_period { next_period } else { next_refresh };
            let _ = timeout_at(wake, exchange.work.notified()).await;
            continue;
        }
        let writes = Writes { events, values };
        if !exchange.permit.holds() {
            continue;
        }
        wire::send(&mut requests, &writes).await?;
        match wire::receive(&mut replies).await? {
            Written::Done { refused_events, refused_values } => {
                exchange.events_written(&writes.events, next_event, refused_events);
                exchange.outputs_written(&writes.values, refused_values);
                if let Some(outputs) = outputs.filter(|_| !writes.values.is_empty()) {
                    confirmed = outputs;
                    next_period = now + exchange.plan.period;
                }
            }
            // Any part of it may have acted, so nothing that was confirmed is known to stand.
            Written::Retry => {
                confirmed.clear();
                sleep(RETRY).await;
            }
        }
    }
}
