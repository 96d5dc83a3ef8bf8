//! Puts a peer's writes into the log.

use super::Caller;
use crate::EventWrite;
use crate::wire::{self, BATCH_LIMIT_EVENTS, Ended, Writes, Written, clipped, finite};
use bumpless_io::{Write, WriteError};
use bumpless_signal::Sample;
use std::{collections::BTreeSet, convert::Infallible, time::Duration};
use tokio::time::{Instant, sleep_until};

/// Bounds the share of the log that one peer can take.
const SHORTEST_INTERVAL: Duration = Duration::from_millis(5);
const NOT_EXPORTED: &str = "it is not exported for writing";

type Refusals = Vec<(u32, String)>;

/// The cluster is between masters.
struct Unavailable;

pub(super) async fn apply(caller: &Caller<'_>) -> Result<Infallible, Ended> {
    let (mut replies, mut requests) = caller.session.accept().await?;
    let mut suspects = BTreeSet::new();
    loop {
        let Writes { events, values } = wire::receive(&mut requests).await?;
        let next = Instant::now() + SHORTEST_INTERVAL;
        let count = caller.subscribe.writes.len();
        if events.len() > BATCH_LIMIT_EVENTS
            || values.len() > count
            || values.iter().any(|(place, _)| *place as usize >= count)
        {
            return Err("the writes do not fit the subscription".into());
        }
        caller.check_term()?;
        let both = async {
            let refused_events = caller.write_events(events).await?;
            let refused_values = caller.write_values(values, &mut suspects).await?;
            Ok::<_, Unavailable>(Written::Done { refused_events, refused_values })
        };
        let written = both.await.unwrap_or(Written::Retry);
        caller.check_term()?;
        wire::send(&mut replies, &written).await?;
        sleep_until(next).await;
    }
}

impl Caller<'_> {
    /// The reason, if it was refused.
    async fn write(
        &self,
        values: Vec<(String, Sample)>,
        request_id: Option<String>,
    ) -> Result<Option<String>, Unavailable> {
        let write = Write { values, origin: format!("peer {}", self.session.name()), request_id };
        match self.host.write_fenced(write, &self.fence_key, self.fence).await {
            Ok(()) => Ok(None),
            Err(WriteError::Refused(why)) if self.check_term().is_ok() => Ok(Some(clipped(&why))),
            Err(_) => Err(Unavailable),
        }
    }

    /// The cursor skips old events for ever. The request id covers those that acted just before a
    /// failure, when the cursor had yet to follow.
    async fn write_events(&self, events: Vec<EventWrite>) -> Result<Refusals, Unavailable> {
        let key = format!("peer.{}.{}.events", self.session.cluster(), self.session.generation());
        let done = self.host.cursor(&key);
        let (mut refused, mut newest) = (Vec::new(), None);
        for (place, EventWrite { sequence, signal, sample }) in (0..).zip(events) {
            if Some(sequence) <= done {
                continue;
            }
            if !self.exports.write.contains_key(&signal) {
                refused.push((place, NOT_EXPORTED.into()));
                continue;
            }
            let id = format!("{key}.{sequence}");
            let refusal = self.write(vec![(signal, finite(sample))], Some(id)).await?;
            // A refusal may be the fence's, seen here before the fence itself is. Then the next
            // master will send the event again, and must not find it skipped.
            match refusal {
                Some(why) => refused.push((place, why)),
                None => newest = Some(sequence),
            }
        }
        if let Some(newest) = newest {
            self.host.advance_cursor(&key, newest).await.map_err(|_| Unavailable)?;
        }
        Ok(refused)
    }

    /// A write is refused whole, so a refused one is halved until the culprits stand alone. They
    /// become `suspects`, which travel apart so that the rest take one entry again.
    async fn write_values(
        &self,
        mut values: Vec<(u32, Sample)>,
        suspects: &mut BTreeSet<u32>,
    ) -> Result<Refusals, Unavailable> {
        let name = |place: u32| &self.subscribe.writes[place as usize];
        let hidden = values.extract_if(.., |value| !self.exports.write.contains_key(name(value.0)));
        let mut refused: Refusals = hidden.map(|(place, _)| (place, NOT_EXPORTED.into())).collect();
        let doubtful: Vec<_> = values.extract_if(.., |(place, _)| suspects.remove(place)).collect();
        let mut groups = vec![&doubtful[..], &values[..]];
        while let Some(group) = groups.pop() {
            if group.is_empty() {
                continue;
            }
            let named = group.iter().map(|&(place, sample)| (name(place).clone(), finite(sample)));
            match (self.write(named.collect(), None).await?, group) {
                (None, _) => {}
                (Some(why), &[(place, _)]) => {
                    suspects.insert(place);
                    refused.push((place, why));
                }
                (Some(_), _) => groups.extend(<[_; 2]>::from(group.split_at(group.len() / 2))),
            }
        }
        Ok(refused)
    }
}
