//! The station on a node: its sockets, its clock and its ties to the replicated controller.

use crate::{
    Plan,
    asdu::Request,
    events::{self, Events},
    link::{Arrival, Link, LinkError},
    requests::{Command, Now},
    session::Session,
};
use bumpless_io::{Activity, Host, ScanImage, Serving, Write};
use futures_util::{FutureExt, future::BoxFuture};
use parking_lot::Mutex;
use std::{
    collections::{BTreeMap, VecDeque},
    io,
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    sync::{mpsc, watch},
    time::{sleep, sleep_until, timeout},
};

/// How often confirmed positions are replicated, and the node's health is looked at.
const HOUSEKEEPING: Duration = Duration::from_millis(100);
/// Further commands are refused while this many wait.
const MOST_COMMANDS: usize = 256;
/// A client that leaves this many answers unread is dropped.
const MOST_ANSWERS: usize = 4096;
/// Beyond this many, a client's position is left to the replicated cursor alone.
const MOST_REMEMBERED_CLIENTS: usize = 256;

struct Station {
    plan: Arc<Plan>,
    host: Arc<dyn Host>,
    events: watch::Sender<Events>,
    /// What each client has confirmed here, and whether that has been replicated.
    confirmed: Mutex<BTreeMap<IpAddr, (u64, bool)>>,
}

#[derive(Debug, thiserror::Error)]
enum Ending {
    #[error(transparent)]
    Link(#[from] LinkError),
    #[error(transparent)]
    Socket(#[from] io::Error),
    #[error("the client asks faster than it acknowledges")]
    Flooded,
}

fn cursor_key(client: IpAddr) -> String {
    format!("iec104 {client}")
}

impl Plan {
    pub async fn start(&self, ip: IpAddr, host: Arc<dyn Host>) -> io::Result<Serving> {
        let (plan, signals) = (Arc::new(self.clone()), events::watched(self));
        // Room for a long stall of this task, within some tens of megabytes.
        let capacity = (2_000_000 / signals.len().max(1)).min(4096);
        let mut images = host.watch(signals, capacity);
        let mut events = Events::new(plan.clone());
        if let Ok(image) = images.try_recv() {
            events.observe(&image);
        }
        let (events, confirmed) = (watch::Sender::new(events), Mutex::default());
        let station = Arc::new(Station { plan, host, events, confirmed });
        let background = {
            let station = station.clone();
            async move {
                tokio::join!(station.follow(images), station.replicate_positions());
            }
        };
        let address = SocketAddr::new(ip, self.port);
        Serving::start(
            address,
            self.admission.clone(),
            background,
            move |stream, client, activity| {
                let connection = Connection::new(station.clone(), client.ip().to_canonical());
                connection.run(stream, activity).map(move |ending| match ending {
                    Ok(()) => tracing::debug!(%client, "an IEC 104 client left"),
                    Err(why) => tracing::info!(%client, %why, "closed an IEC 104 connection"),
                })
            },
        )
        .await
    }
}

impl Station {
    async fn follow(&self, mut images: mpsc::Receiver<ScanImage>) {
        while let Some(image) = images.recv().await {
            self.events.send_modify(|events| events.observe(&image));
        }
    }

    async fn replicate_positions(&self) {
        loop {
            sleep(HOUSEKEEPING).await;
            let known = self.confirmed.lock().clone();
            for (&client, &(position, _)) in known.iter().filter(|(_, (_, done))| !done) {
                if self.host.advance_cursor(&cursor_key(client), position).await.is_ok() {
                    let mut confirmed = self.confirmed.lock();
                    confirmed.entry(client).and_modify(|entry| entry.1 = entry.0 == position);
                    if confirmed.len() > MOST_REMEMBERED_CLIENTS {
                        confirmed.retain(|_, (_, done)| !*done);
                    }
                }
            }
            let slowest = known.keys().map(|client| self.position_of(*client)).min();
            let waiting = self.events.borrow().count_after(slowest.unwrap_or(0));
            for (class, count) in ["discrete", "analog"].into_iter().zip(waiting) {
                metrics::gauge!("bumpless_iec104_unconfirmed_events", "class" => class)
                    .set(count as f64);
            }
        }
    }

    fn position_of(&self, client: IpAddr) -> u64 {
        let here = self.confirmed.lock().get(&client).map(|(position, _)| *position);
        here.max(self.host.cursor(&cursor_key(client))).unwrap_or(0)
    }

    fn confirm(&self, client: IpAddr, position: u64) {
        let mut confirmed = self.confirmed.lock();
        let entry = confirmed.entry(client).or_default();
        *entry = (*entry).max((position, false));
    }
}

struct Connection {
    station: Arc<Station>,
    client: IpAddr,
    link: Link,
    session: Session,
    /// Carried out one after another, in the order in which they came.
    commands: VecDeque<BoxFuture<'static, (Request, bool)>>,
    cyclic_at: Instant,
}

fn now() -> Instant {
    tokio::time::Instant::now().into_std()
}

impl Connection {
    fn new(station: Arc<Station>, client: IpAddr) -> Self {
        let link = Link::new(station.plan.link, now());
        let session = Session::new(station.plan.clone(), 0);
        Self { station, client, link, session, commands: VecDeque::new(), cyclic_at: now() }
    }

    async fn run(mut self, mut stream: TcpStream, activity: Activity) -> Result<(), Ending> {
        let mut scans = self.station.events.subscribe();
        let mut buffer = [0; 1024];
        loop {
            let wake = self.link.deadline().min(now() + HOUSEKEEPING);
            let command = async {
                match self.commands.front_mut() {
                    Some(command) => command.await,
                    None => std::future::pending().await,
                }
            };
            tokio::select! {
                read = stream.read(&mut buffer) => match read? {
                    0 => return Ok(()),
                    count => self.link.handle_bytes(&buffer[..count]),
                },
                (request, is_durable) = command => {
                    self.commands.pop_front();
                    self.session.conclude(&request, is_durable);
                }
                _ = scans.changed() => {}
                () = sleep_until(wake.into()) => {}
            }
            self.receive(&activity)?;
            self.link.handle_time(now())?;
            self.transmit();
            let bytes = self.link.take_outgoing();
            let written = timeout(self.station.plan.link.t1, stream.write_all(&bytes)).await;
            written.map_err(|_| LinkError::Timeout)??;
        }
    }

    fn receive(&mut self, activity: &Activity) -> Result<(), Ending> {
        while let Some(arrival) = self.link.poll_arrival(now())? {
            activity.touch();
            if let Some(position) = self.link.take_confirmed() {
                self.station.confirm(self.client, position);
            }
            match arrival {
                Arrival::Control => {}
                // Read only now: a client keeps stopped connections to the other nodes in reserve.
                Arrival::Started => {
                    let plan = &self.station.plan;
                    self.session =
                        Session::new(plan.clone(), self.station.position_of(self.client));
                    self.cyclic_at = now() + plan.cyclic.unwrap_or_default();
                }
                Arrival::Asdu(bytes) => {
                    self.request(Request::parse(bytes).ok_or(LinkError::Malformed)?)
                }
            }
        }
        if self.session.answers.len() > MOST_ANSWERS { Err(Ending::Flooded) } else { Ok(()) }
    }

    fn request(&mut self, request: Request) {
        self.note_health();
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let now = Now { instant: now(), unix_ms: since_epoch.as_millis() as i64 };
        let command = self.session.handle(request, &self.station.events.borrow(), now);
        let Some(Command { signal, value, request }) = command else { return };
        if self.commands.len() >= MOST_COMMANDS {
            return self.session.conclude(&request, false);
        }
        let write = Write::one(&signal, value, format!("iec104 {}", self.client));
        let host = self.station.host.clone();
        self.commands.push_back(Box::pin(async move {
            let result = host.write(write).await;
            let failed = |error: &_| tracing::info!(signal, %error, "an IEC 104 command failed");
            (request, result.inspect_err(failed).is_ok())
        }));
    }

    fn note_health(&mut self) {
        let current = self.station.host.is_current();
        let events = self.station.events.borrow();
        self.session.set_stale(!(current && events.is_ready()), &events);
    }

    fn transmit(&mut self) {
        if !self.link.is_started() {
            return;
        }
        self.note_health();
        let (events, now) = (self.station.events.borrow(), now());
        if let Some(period) = self.station.plan.cyclic.filter(|_| now >= self.cyclic_at) {
            self.cyclic_at = (self.cyclic_at + period).max(now);
            self.session.report_cyclic(&events);
        }
        while self.link.can_send()
            && let Some((unit, position)) = self.session.poll_unit(&events)
        {
            self.link.send(&unit, position, now);
        }
    }
}
