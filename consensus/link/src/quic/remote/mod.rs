//! Calls to one member. Each goes out on every link at once and the first reply wins, so losing a
//! link costs no time at all.

mod link;

use super::answer::{CallHead, Outcome};
use super::{LinkError, frames::framed, hello::Session, port::Port};
use crate::{CallError, Channel, MESSAGE_LIMIT_BYTES, MemberHealth, NodeId, QUEUE_LIMIT_CALLS};
use bytes::Bytes;
use futures_util::future::select_ok;
use link::Link;
use parking_lot::Mutex;
use std::collections::BTreeSet;
use std::sync::{Arc, atomic::Ordering};

pub(super) struct Remote {
    id: NodeId,
    links: Mutex<Vec<Link>>,
    /// The numbers of the calls under way, by channel. The limit on them keeps one channel from
    /// taking the streams that another needs.
    open_calls: [Mutex<BTreeSet<u64>>; Channel::COUNT],
}

struct OpenCall<'a>(&'a Mutex<BTreeSet<u64>>, u64);

impl Drop for OpenCall<'_> {
    fn drop(&mut self) {
        self.0.lock().remove(&self.1);
    }
}

impl Remote {
    pub fn new(id: NodeId) -> Arc<Self> {
        Arc::new(Self { id, links: Mutex::default(), open_calls: Default::default() })
    }

    /// A link whose address stays keeps its session.
    pub fn set_addresses(&self, port: &Arc<Port>, addresses: Vec<String>) {
        let mut links = self.links.lock();
        let mut old = std::mem::take(&mut *links);
        for (number, address) in addresses.into_iter().enumerate() {
            links.push(match old.iter().position(|link| link.is(number, &address)) {
                Some(kept) => old.swap_remove(kept),
                None => Link::start(port, self.id, number, address),
            });
        }
    }

    pub fn refresh(&self) {
        self.links.lock().iter().for_each(Link::refresh);
    }

    /// The member has dialled in, which tells whether our own sessions to it are out of date.
    pub fn heard(&self, incoming: &Session) {
        for link in &*self.links.lock() {
            match link.session() {
                Ok(ours) if ours.hello.boot != incoming.hello.boot => {
                    ours.connection.close(0u32.into(), b"the node restarted");
                }
                Ok(ours) if ours.identity.serial == incoming.identity.serial => {}
                _ => link.refresh(),
            }
        }
    }

    pub fn health(&self) -> MemberHealth {
        MemberHealth { id: self.id, links: self.links.lock().iter().map(Link::health).collect() }
    }

    pub async fn call(
        &self,
        port: &Port,
        channel: Channel,
        body: Bytes,
    ) -> Result<Bytes, CallError> {
        let sessions = self.sessions()?;
        let open_calls = &self.open_calls[usize::from(channel.number())];
        let head = {
            let mut open = open_calls.lock();
            if open.len() >= QUEUE_LIMIT_CALLS {
                return Err(CallError::Busy);
            }
            let number = port.next_call.fetch_add(1, Ordering::Relaxed);
            let oldest_open = open.first().copied().unwrap_or(number);
            open.insert(number);
            CallHead { channel, copies: sessions.len() as u8, number, oldest_open }
        };
        let _open = OpenCall(open_calls, head.number);
        let copies = sessions.iter().map(|session| Box::pin(send(session, head, body.clone())));
        match select_ok(copies).await {
            Ok((outcome, _slower)) => outcome.into_result(),
            Err(why) => Err(CallError::Lost(why.0)),
        }
    }

    fn sessions(&self) -> Result<Vec<Arc<Session>>, CallError> {
        let (mut sessions, mut fault) = (Vec::new(), None);
        for link in &*self.links.lock() {
            match link.session() {
                Ok(session) => sessions.push(session),
                Err(why) => fault = fault.or(Some(why.0)),
            }
        }
        if sessions.is_empty() {
            return Err(CallError::Unreachable(fault.unwrap_or("it has no address".into())));
        }
        Ok(sessions)
    }
}

async fn send(session: &Session, head: CallHead, body: Bytes) -> Result<Outcome, LinkError> {
    let streams = session.connection.open_bi().await.map_err(LinkError::from_causes)?;
    let (mut writer, mut reader) = framed(streams);
    writer.set_priority(head.priority());
    writer.send_with_head(&head.encode(), body).await?;
    writer.end();
    let [status] = reader.head().await?;
    let outcome = Outcome::decode(status, reader.receive(MESSAGE_LIMIT_BYTES).await?);
    writer.finish();
    reader.finish();
    Ok(outcome)
}
