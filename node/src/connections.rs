//! Bounds the connections of the HTTP and gRPC ports. Idle ones would otherwise use up the file
//! descriptors that the log and the drivers need.

use futures_util::task::AtomicWaker;
use parking_lot::Mutex;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use std::{
    io,
    net::SocketAddr,
    pin::Pin,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll},
    time::{Duration, Instant},
};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
};
use tonic::transport::server::Connected;

/// A shell allows 1,024 open files, which is fewer than a large project's devices and clients.
pub(crate) fn raise_open_file_limit() {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
        tracing::warn!("the limit on open files stays as it is: {error}");
    }
}

/// When it is full, a newcomer takes the seat of the oldest connection that has made no call as a
/// user, or else of the one whose last call is oldest. So nobody can lock a user out.
pub struct BoundedListener {
    listener: TcpListener,
    most_connections: usize,
    /// Oldest first.
    seats: Vec<Weak<Seat>>,
}

#[derive(Default)]
pub struct Seat {
    last_call: Mutex<Option<Instant>>,
    evicted: AtomicBool,
    task: AtomicWaker,
}

impl Seat {
    pub(crate) fn note_call(&self) {
        *self.last_call.lock() = Some(Instant::now());
    }
}

/// Fails once it has lost its seat.
pub struct Connection {
    stream: TcpStream,
    seat: Arc<Seat>,
}

impl BoundedListener {
    pub fn new(listener: TcpListener, most_connections: usize) -> Self {
        Self { listener, most_connections, seats: Vec::new() }
    }

    async fn make_room(&mut self) {
        self.seats.retain(|seat| seat.strong_count() > 0);
        if self.seats.len() < self.most_connections {
            return;
        }
        let last_call = |seat: &Weak<Seat>| seat.upgrade().and_then(|seat| *seat.last_call.lock());
        let idlest = self.seats.iter().map(last_call).zip(0..).min();
        if let Some(seat) = idlest.and_then(|(_, place)| self.seats.remove(place).upgrade()) {
            seat.evicted.store(true, Ordering::Release);
            seat.task.wake();
        }
        // Its task closes the socket before a flood brings the next one.
        tokio::task::yield_now().await;
    }
}

impl axum::serve::Listener for BoundedListener {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        loop {
            let Ok((stream, client)) = self.listener.accept().await else {
                // Out of file descriptors, most likely: trying again at once would spin.
                tokio::time::sleep(Duration::from_millis(50)).await;
                continue;
            };
            let _ = stream.set_nodelay(true);
            self.make_room().await;
            let seat = Arc::default();
            self.seats.push(Arc::downgrade(&seat));
            return (Connection { stream, seat }, client);
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}

impl Connection {
    fn while_seated<T>(
        &mut self,
        task: &mut Context<'_>,
        poll: impl FnOnce(Pin<&mut TcpStream>, &mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        self.seat.task.register(task.waker());
        if self.seat.evicted.load(Ordering::Acquire) {
            return Poll::Ready(Err(io::ErrorKind::ConnectionAborted.into()));
        }
        poll(Pin::new(&mut self.stream), task)
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.while_seated(task, |stream, task| stream.poll_read(task, bytes))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.while_seated(task, |stream, task| stream.poll_write(task, bytes))
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.while_seated(task, AsyncWrite::poll_flush)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.while_seated(task, AsyncWrite::poll_shutdown)
    }
}

impl Connected for Connection {
    type ConnectInfo = Arc<Seat>;

    fn connect_info(&self) -> Arc<Seat> {
        self.seat.clone()
    }
}
