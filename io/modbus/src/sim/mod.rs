//! A Modbus device on a real socket, for the demo and for tests.

mod connection;
mod output;

pub use output::WiredOutput;

use crate::{Layout, Register};
use bumpless_signal::Scalar;
use parking_lot::Mutex;
use std::{
    collections::VecDeque,
    io,
    net::SocketAddr,
    sync::Arc,
    thread::JoinHandle,
    time::{Duration, Instant},
};
use tokio::{net::TcpListener, sync::oneshot, task::AbortHandle};

/// The record keeps this many reads and as many writes; the oldest give way.
const RECORD_LIMIT: usize = 200_000;

/// A request that the device carried out.
#[derive(Clone, Debug, PartialEq)]
pub struct Access {
    pub at: Instant,
    /// Connections are numbered from 1 as they are accepted.
    pub connection: u64,
    pub unit: u8,
    pub function: u8,
    pub register: Register,
    /// What was written or read. A coil is 0 or 1.
    pub words: Vec<u16>,
}

/// Ways of real devices. The default is to have none.
#[derive(Clone, Debug, Default)]
pub struct Misbehaviour {
    /// Takes requests, and neither acts nor answers.
    pub silent: bool,
    /// Closes each new connection at once.
    pub refuses_connections: bool,
    /// Closes a new connection while another is open.
    pub one_connection: bool,
    /// Before every reply.
    pub delay: Duration,
    /// Before the next reply only.
    pub delay_once: Option<Duration>,
    /// Sends replies a byte at a time.
    pub in_pieces: bool,
    /// This many replies get a wrong transaction id (in RTU, a wrong checksum) and wrong data.
    pub wrong_replies: u32,
    /// Requests that touch these get exception 2.
    pub holes: Vec<Register>,
    /// These function codes get exception 1.
    pub missing_functions: Vec<u8>,
    /// Longer requests get exception 3.
    pub longest_request: Option<usize>,
    /// Ignores a request that comes sooner after the last reply.
    pub needs_pause: Duration,
    /// Never answer, like units behind a gateway that are switched off.
    pub dead_units: Vec<u8>,
    /// Every request gets this exception.
    pub exception: Option<crate::Exception>,
}

struct State {
    /// Indexed by `Table`. Every unit shows the same registers.
    tables: [Vec<u16>; 4],
    misbehaviour: Misbehaviour,
    reads: VecDeque<Access>,
    writes: VecDeque<Access>,
    connections: Vec<AbortHandle>,
    accepted: u64,
    last_reply: Option<Instant>,
}

impl State {
    fn registers(&mut self, from: Register, count: usize) -> &mut [u16] {
        &mut self.tables[from.table as usize][from.span(count)]
    }

    fn open_connections(&mut self) -> usize {
        self.connections.retain(|task| !task.is_finished());
        self.connections.len()
    }
}

/// Runs on a thread of its own until dropped, so that its time stamps are its own too.
pub struct SimulatedDevice {
    address: SocketAddr,
    state: Arc<Mutex<State>>,
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl SimulatedDevice {
    /// Modbus TCP on a free port of 127.0.0.1.
    pub fn start() -> io::Result<Self> {
        Self::start_at(([127, 0, 0, 1], 0).into())
    }

    pub fn start_at(address: SocketAddr) -> io::Result<Self> {
        Self::listen(address, false)
    }

    /// RTU frames over TCP, on a free port of 127.0.0.1.
    pub fn start_rtu() -> io::Result<Self> {
        Self::listen(([127, 0, 0, 1], 0).into(), true)
    }

    fn listen(address: SocketAddr, rtu: bool) -> io::Result<Self> {
        let listener = std::net::TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        let state = Arc::new(Mutex::new(State {
            tables: std::array::from_fn(|_| vec![0; 1 << 16]),
            misbehaviour: Misbehaviour::default(),
            reads: VecDeque::new(),
            writes: VecDeque::new(),
            connections: Vec::new(),
            accepted: 0,
            last_reply: None,
        }));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = {
            let _inside = runtime.enter();
            TcpListener::from_std(listener)?
        };
        let (stop, stopped) = oneshot::channel();
        let accept = connection::accept(listener, state.clone(), rtu);
        let thread =
            std::thread::Builder::new().name("simulated device".into()).spawn(move || {
                runtime.spawn(accept);
                let _ = runtime.block_on(stopped);
            })?;
        Ok(Self { address, state, thread: Some((stop, thread)) })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn set(&self, from: Register, words: &[u16]) {
        self.state.lock().registers(from, words.len()).copy_from_slice(words);
    }

    pub fn get(&self, from: Register, count: usize) -> Vec<u16> {
        self.state.lock().registers(from, count).to_vec()
    }

    /// Stores a value as a point with this layout would read it.
    pub fn set_value(&self, layout: &Layout, value: Scalar) {
        let mut state = self.state.lock();
        let registers = state.registers(layout.register, layout.width());
        for (register, word) in registers.iter_mut().zip(layout.encode(value)) {
            *register = *register & !layout.mask() | word;
        }
    }

    pub fn value(&self, layout: &Layout) -> Option<Scalar> {
        layout.decode(&self.get(layout.register, layout.width()))
    }

    /// The writes since the last `take_writes`, oldest first.
    pub fn writes(&self) -> Vec<Access> {
        self.state.lock().writes.iter().cloned().collect()
    }

    pub fn take_writes(&self) -> Vec<Access> {
        std::mem::take(&mut self.state.lock().writes).into()
    }

    pub fn take_reads(&self) -> Vec<Access> {
        std::mem::take(&mut self.state.lock().reads).into()
    }

    pub fn open_connections(&self) -> usize {
        self.state.lock().open_connections()
    }

    pub fn misbehave(&self, change: impl FnOnce(&mut Misbehaviour)) {
        change(&mut self.state.lock().misbehaviour);
    }

    /// As after a power cut: connections close, and coils and holding registers are zero.
    pub fn restart(&self) {
        let mut state = self.state.lock();
        state.connections.drain(..).for_each(|task| task.abort());
        state.registers(Register::coil(0), 1 << 16).fill(0);
        state.registers(Register::holding(0), 1 << 16).fill(0);
    }
}

impl Drop for SimulatedDevice {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
