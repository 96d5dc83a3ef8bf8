//! Alarms and the journal.

use super::{
    Answer, Api, Caller, POLL, answer, event_view,
    streams::{SIGN_OF_LIFE, Source, Stream, Subscriber},
};
use bumpless_proto::v1::{
    self, Topic, acknowledge_request::Target, event_service_server::EventService,
};
use bumpless_replication::{Action, Alarm, Event};
use std::{cmp::Reverse, sync::Arc, time::Duration};
use tokio::time::{Instant, sleep};
use tonic::{Request, Status};

const USUAL_PAGE_EVENTS: usize = 100;
const BATCH_EVENTS: usize = 500;

/// A bit for each topic.
#[derive(Clone, Copy)]
struct Filter(u32);

impl Filter {
    fn new(topics: &[i32]) -> Result<Self, Status> {
        let all = if topics.is_empty() { u32::MAX } else { 0 };
        topics.iter().try_fold(Self(all), |Self(bits), topic| match Topic::try_from(*topic) {
            Ok(topic) => Ok(Self(bits | 1 << topic as u32)),
            Err(_) => Err(Status::invalid_argument(format!("the topic {topic} is unknown"))),
        })
    }

    fn passes(self, event: &Event) -> bool {
        self.0 & 1 << event_view::topic(&event.kind) as u32 != 0
    }
}

struct Tail {
    filter: Filter,
    position: u64,
    quiet_until: Instant,
}

impl Source for Tail {
    type Message = v1::WatchEventsResponse;

    async fn next(&mut self, subscriber: &Subscriber) -> Result<Self::Message, Status> {
        loop {
            subscriber.check().await?;
            let events = self.advance(&subscriber.api).await?;
            if !events.is_empty() || Instant::now() >= self.quiet_until {
                self.quiet_until = Instant::now() + SIGN_OF_LIFE;
                return Ok(Self::Message { events, sequence: self.position });
            }
            sleep(POLL).await;
        }
    }
}

impl Tail {
    async fn advance(&mut self, api: &Api) -> Result<Vec<v1::Event>, Status> {
        let after = self.position;
        if api.last_event() <= after {
            return Ok(Vec::new());
        }
        let batch: Vec<Arc<Event>> = api
            .read(move |machine| machine.events_after(after).take(BATCH_EVENTS).cloned().collect())
            .await?;
        if let Some(first) = batch.first().filter(|first| first.sequence > after + 1) {
            let (wanted, oldest) = (after + 1, first.sequence);
            return Err(Status::out_of_range(format!(
                "event {wanted} has left the journal, whose oldest is {oldest}"
            )));
        }
        self.position = batch.last().map_or(after, |last| last.sequence);
        let wanted = batch.iter().filter(|event| self.filter.passes(event));
        Ok(wanted.map(|event| event_view::event(event)).collect())
    }
}

impl Api {
    fn last_event(&self) -> u64 {
        self.controller.summary().borrow().last_event
    }
}

#[tonic::async_trait]
impl EventService for Api {
    type WatchEventsStream = Stream<v1::WatchEventsResponse>;

    async fn list_alarms(
        &self,
        _: Request<v1::ListAlarmsRequest>,
    ) -> Answer<v1::ListAlarmsResponse> {
        let stale = self.until_current().await.is_err();
        let (mut alarms, sequence, now_ns): (Vec<Alarm>, _, _) = self
            .read(|machine| {
                (machine.alarms().cloned().collect(), machine.last_event(), machine.clock().time_ns)
            })
            .await?;
        alarms.sort_by_key(|alarm| {
            (alarm.shelved_until_ns.is_some(), alarm.priority, Reverse(alarm.raised_unix_ns))
        });
        let view = |alarm: Alarm| v1::Alarm {
            shelved_for_ms: alarm.shelved_until_ns.unwrap_or(0).saturating_sub(now_ns) / 1_000_000,
            ..event_view::alarm(alarm)
        };
        answer(v1::ListAlarmsResponse {
            alarms: alarms.into_iter().map(view).collect(),
            sequence,
            stale,
        })
    }

    async fn acknowledge(
        &self,
        request: Request<v1::AcknowledgeRequest>,
    ) -> Answer<v1::AcknowledgeResponse> {
        let (caller, request) = Caller::of(request)?;
        let key = match request.target {
            Some(Target::Key(key)) => Some(key),
            Some(Target::All(true)) => None,
            _ => return Err(Status::invalid_argument("name an alarm, or ask for all")),
        };
        self.submit(&caller, &request.request_id, Action::Acknowledge(key)).await?;
        answer(v1::AcknowledgeResponse {})
    }

    async fn shelve(&self, request: Request<v1::ShelveRequest>) -> Answer<v1::ShelveResponse> {
        let (caller, request) = Caller::of(request)?;
        let action =
            Action::Shelve { key: request.key, time: Duration::from_millis(request.for_ms) };
        self.submit(&caller, &request.request_id, action).await?;
        answer(v1::ShelveResponse {})
    }

    async fn read_journal(
        &self,
        request: Request<v1::ReadJournalRequest>,
    ) -> Answer<v1::ReadJournalResponse> {
        let request = request.into_inner();
        let filter = Filter::new(&request.topics)?;
        let limit = if request.limit == 0 { USUAL_PAGE_EVENTS } else { request.limit as usize };
        let after = request.after_sequence;
        // Without a master, what this node has is still true, and it is when the journal is wanted.
        let _ = self.until_current().await;
        let found = self.read(move |machine| {
            let wanted =
                machine.events_after(after.unwrap_or(0)).filter(|event| filter.passes(event));
            let events: Vec<Arc<Event>> = match after {
                Some(_) => wanted.take(limit).cloned().collect(),
                None => wanted.rev().take(limit).cloned().collect(),
            };
            (events, machine.last_event())
        });
        let (mut events, sequence) = found.await?;
        events.sort_by_key(|event| event.sequence);
        let events = events.iter().map(|event| event_view::event(event)).collect();
        answer(v1::ReadJournalResponse { events, sequence })
    }

    async fn watch_events(
        &self,
        request: Request<v1::WatchEventsRequest>,
    ) -> Answer<Self::WatchEventsStream> {
        let (caller, request) = Caller::of(request)?;
        let filter = Filter::new(&request.topics)?;
        let subscriber = self.subscribe(caller).await?;
        let position = request.after_sequence.unwrap_or_else(|| self.last_event());
        self.reach("event", position, |summary| summary.last_event).await?;
        answer(subscriber.stream(Tail { filter, position, quiet_until: Instant::now() }))
    }
}
