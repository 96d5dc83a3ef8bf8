//! Reading, writing, forcing and watching values.

use super::{
    Answer, Api, Caller, answer, at_most, failure,
    streams::{SIGN_OF_LIFE, Source, Stream, Subscriber},
};
use bumpless_engine::{Layout, SignalId};
use bumpless_proto::v1::{self, signal_service_server::SignalService, unforce_request::Target};
use bumpless_replication::{Action, Clock, Refusal};
use bumpless_signal::{Quality, Reading, Value};
use std::{sync::Arc, time::Duration};
use tokio::time::{Instant, sleep_until};
use tonic::{Request, Status};

const MOST_READ: usize = 10_000;
const MOST_WRITTEN: usize = 1000;
const NAME_LIMIT_BYTES: usize = 4096;

/// Names, looked up off the scan thread once for each revision.
struct Selection {
    names: Vec<String>,
    layout: Arc<Layout>,
    ids: Arc<[Option<SignalId>]>,
}

/// A signal's reading, and whether it is forced. `None` if the project no longer has it.
type Held = Option<(Reading, bool)>;

impl Selection {
    async fn new(api: &Api, names: Vec<String>, must_exist: bool) -> Result<Self, Status> {
        at_most(names.len(), MOST_READ, "names")?;
        let layout = api.read(|machine| Some(machine.engine()?.layout().clone())).await?;
        let layout = layout.ok_or_else(|| failure(Refusal::no_project()))?;
        let resolve = |name: &String| {
            at_most(name.len(), NAME_LIMIT_BYTES, "bytes in a name")?;
            if !must_exist {
                return Ok(layout.find(name));
            }
            layout
                .resolve(name)
                .map(Some)
                .map_err(|error| failure(Refusal::NotFound(error.to_string())))
        };
        let ids = names.iter().map(resolve).collect::<Result<_, _>>()?;
        Ok(Self { names, layout, ids })
    }

    async fn read(&mut self, api: &Api) -> Result<(Vec<Held>, Clock), Status> {
        loop {
            let (layout, ids) = (self.layout.clone(), self.ids.clone());
            let found = api.read(move |machine| {
                let engine = machine.engine()?;
                if !Arc::ptr_eq(engine.layout(), &layout) {
                    return Some(Err(engine.layout().clone()));
                }
                let held =
                    |id: &Option<SignalId>| id.map(|id| (engine.read(id), engine.is_forced(id)));
                Some(Ok((ids.iter().map(held).collect(), machine.clock())))
            });
            match found.await?.ok_or_else(|| failure(Refusal::no_project()))? {
                Ok(values) => return Ok(values),
                Err(layout) => {
                    self.ids = self.names.iter().map(|name| layout.find(name)).collect();
                    self.layout = layout;
                }
            }
        }
    }
}

fn signal(name: &str, held: Held) -> v1::Signal {
    let gone = || (Reading { value: Value::Int(0), quality: Quality::Bad }, false);
    let (reading, forced) = held.unwrap_or_else(gone);
    v1::Signal { forced, ..v1::Signal::new(name, reading) }
}

fn to_write(signal: v1::Signal) -> Result<(String, Reading), Status> {
    at_most(signal.name.len(), NAME_LIMIT_BYTES, "bytes in a name")?;
    match signal.reading() {
        Ok(reading) => Ok((signal.name, reading)),
        Err(error) => Err(failure(Refusal::Invalid(format!("{}: {error}", signal.name)))),
    }
}

struct Changes {
    selection: Selection,
    interval: Duration,
    due: Instant,
    /// What the client has, and since when it has heard nothing.
    sent: Option<(Vec<Held>, Instant)>,
}

impl Source for Changes {
    type Message = v1::WatchValuesResponse;

    async fn next(&mut self, subscriber: &Subscriber) -> Result<Self::Message, Status> {
        loop {
            let quiet_until = self.sent.as_ref().map_or(self.due, |(_, at)| *at + SIGN_OF_LIFE);
            sleep_until(self.due.min(quiet_until)).await;
            subscriber.check().await?;
            let now = Instant::now();
            let (values, clock) = self.selection.read(&subscriber.api).await?;
            let (mut known, _) = self.sent.take().unwrap_or((Vec::new(), now));
            let mut signals = Vec::new();
            if now >= self.due {
                self.due = now + self.interval;
                let all = self.selection.names.iter().zip(&values).enumerate();
                let changed = all.filter(|(at, (_, held))| known.get(*at) != Some(held));
                signals = changed.map(|(_, (name, held))| signal(name, held.clone())).collect();
                known = values;
            }
            if signals.is_empty() && now < quiet_until {
                self.sent = Some((known, quiet_until - SIGN_OF_LIFE));
                continue;
            }
            self.sent = Some((known, now));
            return Ok(Self::Message {
                signals,
                scan: clock.scan,
                time_unix_ns: clock.wall_unix_ns,
            });
        }
    }
}

#[tonic::async_trait]
impl SignalService for Api {
    type WatchValuesStream = Stream<v1::WatchValuesResponse>;

    async fn get(&self, request: Request<v1::GetRequest>) -> Answer<v1::GetResponse> {
        let masterless = self.until_current().await.err();
        let stale = masterless.is_some();
        // A node that is behind cannot say that a signal or a project does not exist.
        let selection = Selection::new(self, request.into_inner().names, true).await;
        let mut selection = selection.map_err(|refusal| masterless.unwrap_or(refusal))?;
        let (mut values, clock) = selection.read(self).await?;
        for (reading, _) in values.iter_mut().flatten().filter(|_| stale) {
            reading.quality = reading.quality.max(Quality::Uncertain);
        }
        let signals =
            selection.names.iter().zip(values).map(|(name, held)| signal(name, held)).collect();
        answer(v1::GetResponse {
            signals,
            scan: clock.scan,
            time_unix_ns: clock.wall_unix_ns,
            stale,
        })
    }

    async fn set(&self, request: Request<v1::SetRequest>) -> Answer<v1::SetResponse> {
        let (caller, request) = Caller::of(request)?;
        at_most(request.signals.len(), MOST_WRITTEN, "signals in one write")?;
        if request.signals.is_empty() {
            return Err(Status::invalid_argument("no signal is given"));
        }
        let values = request.signals.into_iter().map(to_write).collect::<Result<_, _>>()?;
        self.submit(&caller, &request.request_id, Action::Write(values)).await?;
        answer(v1::SetResponse {})
    }

    async fn force(&self, request: Request<v1::ForceRequest>) -> Answer<v1::ForceResponse> {
        let (caller, request) = Caller::of(request)?;
        let given = request.signal.ok_or_else(|| Status::invalid_argument("no signal is given"))?;
        let (signal, reading) = to_write(given)?;
        self.submit(&caller, &request.request_id, Action::Force { signal, reading }).await?;
        answer(v1::ForceResponse {})
    }

    async fn unforce(&self, request: Request<v1::UnforceRequest>) -> Answer<v1::UnforceResponse> {
        let (caller, request) = Caller::of(request)?;
        let name = match request.target {
            Some(Target::Name(name)) => Some(name),
            Some(Target::All(true)) => None,
            _ => return Err(Status::invalid_argument("name a signal, or ask for all")),
        };
        at_most(name.as_ref().map_or(0, String::len), NAME_LIMIT_BYTES, "bytes in a name")?;
        self.submit(&caller, &request.request_id, Action::Unforce(name)).await?;
        answer(v1::UnforceResponse {})
    }

    async fn watch_values(
        &self,
        request: Request<v1::WatchValuesRequest>,
    ) -> Answer<Self::WatchValuesStream> {
        let (caller, request) = Caller::of(request)?;
        let subscriber = self.subscribe(caller).await?;
        self.reach("scan", request.min_scan, |summary| summary.clock.scan).await?;
        // On resuming, a name may be one that a revision has removed since the stream began.
        let selection = Selection::new(self, request.names, request.min_scan == 0).await?;
        let interval_ms = if request.interval_ms == 0 { 100 } else { request.interval_ms.max(10) };
        let interval = Duration::from_millis(interval_ms.into());
        answer(subscriber.stream(Changes { selection, interval, due: Instant::now(), sent: None }))
    }
}
