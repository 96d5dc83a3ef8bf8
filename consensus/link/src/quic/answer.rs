//! The receiving end: connections that come in, and the calls on them.

use super::dial::GREETING_TIMEOUT;
use super::frames::{FrameReader, FrameWriter, framed};
use super::hello::{Purpose, Session, greet};
use super::{LinkError, pacing::Pacing, peers, port::Port, tuning::MEMBER_STREAM_LIMIT};
use crate::{CallError, Channel, MESSAGE_LIMIT_BYTES, NodeId};
use bytes::{Buf, Bytes};
use futures_util::future::{BoxFuture, FutureExt, Shared};
use parking_lot::Mutex;
use quinn::Endpoint;
use std::{collections::BTreeMap, sync::Arc, time::Instant};
use tokio::sync::{Semaphore, oneshot};

/// Handshakes under way on one socket. Past it, new ones are ignored, and their senders retry.
const HANDSHAKE_LIMIT: usize = 64;
/// Calls remembered for each caller and channel. Past it, the oldest is forgotten.
const REMEMBERED_LIMIT_CALLS: usize = 4096;

/// What precedes a request on its stream.
#[derive(Clone, Copy)]
pub(super) struct CallHead {
    pub channel: Channel,
    /// The number of links on which the call was sent.
    pub copies: u8,
    pub number: u64,
    /// The caller has finished with this channel's calls below this number.
    pub oldest_open: u64,
}

impl CallHead {
    pub fn encode(self) -> Vec<u8> {
        let numbers = [self.number, self.oldest_open].map(u64::to_be_bytes);
        [&[self.channel.number(), self.copies], numbers.as_flattened()].concat()
    }

    fn decode(bytes: [u8; 18]) -> Option<Self> {
        let mut rest = &bytes[..];
        Some(Self {
            channel: Channel::new(rest.get_u8())?,
            copies: rest.get_u8(),
            number: rest.get_u64(),
            oldest_open: rest.get_u64(),
        })
    }

    pub fn priority(self) -> i32 {
        -i32::from(self.channel.number())
    }
}

#[derive(Clone)]
pub(super) enum Outcome {
    Reply(Bytes),
    Busy,
    Dropped,
    TooLarge(u64),
}

impl Outcome {
    fn encode(self) -> (u8, Bytes) {
        match self {
            Self::Reply(body) => (0, body),
            Self::Busy => (1, Bytes::new()),
            Self::Dropped => (2, Bytes::new()),
            Self::TooLarge(bytes) => (3, bytes.to_be_bytes().to_vec().into()),
        }
    }

    pub fn decode(status: u8, mut body: Bytes) -> Self {
        match status {
            0 => Self::Reply(body),
            1 => Self::Busy,
            3 => body.try_get_u64().map_or(Self::Dropped, Self::TooLarge),
            _ => Self::Dropped,
        }
    }

    pub fn into_result(self) -> Result<Bytes, CallError> {
        match self {
            Self::Reply(body) => Ok(body),
            Self::Busy => Err(CallError::Busy),
            Self::Dropped => Err(CallError::Lost("the call was dropped".into())),
            Self::TooLarge(bytes) => Err(CallError::TooLarge(bytes as usize)),
        }
    }

    async fn of(answer: Option<oneshot::Receiver<Bytes>>) -> Self {
        let Some(answer) = answer else { return Self::Busy };
        match answer.await {
            Ok(body) if body.len() > MESSAGE_LIMIT_BYTES => Self::TooLarge(body.len() as u64),
            Ok(body) => Self::Reply(body),
            Err(_) => Self::Dropped,
        }
    }
}

type SharedOutcome = Shared<BoxFuture<'static, Outcome>>;

/// Calls of which a copy is still expected. The first copy is served and every copy is answered,
/// because the link that brought the first may fail before the reply.
#[derive(Default)]
pub(super) struct Copies(Mutex<BTreeMap<(NodeId, Channel), Caller>>);

#[derive(Default)]
struct Caller {
    boot: u64,
    oldest_open: u64,
    calls: BTreeMap<u64, (u8, SharedOutcome)>,
}

impl Copies {
    /// `None` for a call that its caller has finished with.
    fn serve_once(
        &self,
        session: &Session,
        head: CallHead,
        deliver: impl FnOnce() -> Option<oneshot::Receiver<Bytes>>,
    ) -> Option<SharedOutcome> {
        let mut callers = self.0.lock();
        let caller = callers.entry((session.node, head.channel)).or_default();
        if caller.boot != session.hello.boot {
            *caller = Caller { boot: session.hello.boot, ..Caller::default() };
        }
        caller.oldest_open = caller.oldest_open.max(head.oldest_open);
        while caller.calls.first_key_value().is_some_and(|(number, _)| {
            *number < caller.oldest_open || caller.calls.len() > REMEMBERED_LIMIT_CALLS
        }) {
            caller.calls.pop_first();
        }
        if head.number < caller.oldest_open {
            return None;
        }
        let first = || (head.copies, Outcome::of(deliver()).boxed().shared());
        let (expected, outcome) = caller.calls.remove(&head.number).unwrap_or_else(first);
        if expected > 1 {
            caller.calls.insert(head.number, (expected - 1, outcome.clone()));
        }
        Some(outcome)
    }
}

pub(super) async fn listen(port: Arc<Port>, endpoint: Endpoint) {
    let handshakes = Arc::new(Semaphore::new(HANDSHAKE_LIMIT));
    let mut pacing = Pacing::default();
    while let Some(incoming) = endpoint.accept().await {
        // When busy, a sender first proves its address, so forged ones cannot fill the slots.
        if handshakes.available_permits() < HANDSHAKE_LIMIT / 2
            && !incoming.remote_address_validated()
        {
            let _ = incoming.retry();
            continue;
        }
        let turn = pacing.admit(incoming.remote_address(), Instant::now());
        let Some(slot) = turn.zip(handshakes.clone().try_acquire_owned().ok()) else {
            incoming.ignore();
            continue;
        };
        let (shared, from) = (port.clone(), incoming.remote_address());
        port.spawn(async move {
            let open = async {
                greet(&shared, incoming.await.map_err(LinkError::from_causes)?, None).await
            };
            let opened = tokio::time::timeout(GREETING_TIMEOUT, open).await;
            drop(slot);
            match opened.map_err(LinkError::from_causes).flatten() {
                Ok(session) if session.purpose == Purpose::Member => serve(shared, session).await,
                Ok(session) => peers::hand_over(&shared, session),
                Err(why) => tracing::debug!(%from, "no session: {why}"),
            }
        });
    }
}

async fn serve(port: Arc<Port>, session: Arc<Session>) {
    session.connection.set_max_concurrent_bi_streams(MEMBER_STREAM_LIMIT.into());
    let remote = port.remotes.lock().get(&session.node).cloned();
    if let Some(remote) = remote {
        remote.heard(&session);
    }
    while let Ok(streams) = session.connection.accept_bi().await {
        let (writer, reader) = framed(streams);
        tokio::spawn(answer(port.clone(), session.clone(), writer, reader));
    }
}

/// A call that fails is reset, which is all that its caller needs to know.
async fn answer(
    port: Arc<Port>,
    session: Arc<Session>,
    mut writer: FrameWriter,
    mut reader: FrameReader,
) -> Option<()> {
    let head = CallHead::decode(reader.head().await.ok()?)?;
    let body = reader.receive(MESSAGE_LIMIT_BYTES).await.ok()?;
    reader.finish();
    // Data that was received before a cut can still be read after it.
    if session.connection.close_reason().is_some() {
        return None;
    }
    let deliver = || port.inboxes.deliver(session.node, head.channel, body);
    let outcome = port.copies.serve_once(&session, head, deliver)?;
    let (status, reply) = tokio::select! {
        biased;
        outcome = outcome => outcome.encode(),
        () = writer.abandoned() => return None,
    };
    writer.set_priority(head.priority());
    writer.send_with_head(&[status], reply).await.ok()?;
    writer.finish();
    Some(())
}
