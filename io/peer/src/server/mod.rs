//! The serving side, on every node: admits a peer's master, and shuts out the one before it.

mod reads;
mod writes;

use crate::wire::{self, Ended, PERIODS, SIGNAL_LIMIT, Subscribe};
use crate::{Plan, plan::Exports};
use bumpless_io::Host;
use bumpless_link::{PeerPort, PeerSession};
use std::{collections::BTreeMap, convert::Infallible, sync::Arc, time::Duration};
use tokio::sync::{Semaphore, mpsc};
use tokio::{task::JoinSet, time::timeout};
use tokio_util::task::AbortOnDropHandle;

/// On one node, for each peer. A master needs one, and a few more while it looks for a node.
const SESSION_LIMIT: usize = 16;
const SUBSCRIBE_TIMEOUT: Duration = Duration::from_secs(5);
/// A fence holds the peer's generation above these bits, so it grows across a recovery too.
const TERM_BITS: u32 = 40;

/// Dropping it ends every session.
pub struct Server {
    _task: AbortOnDropHandle<()>,
}

impl Plan {
    /// Serves `[exports]` to every trusted peer, on the current tokio runtime.
    pub fn serve(&self, port: PeerPort, host: Arc<dyn Host>) -> Server {
        let task = tokio::spawn(accept(port.listen(), host, Arc::new(self.exports.clone())));
        Server { _task: AbortOnDropHandle::new(task) }
    }
}

async fn accept(
    mut sessions: mpsc::Receiver<PeerSession>,
    host: Arc<dyn Host>,
    exports: Arc<Exports>,
) {
    let (mut tasks, mut slots) = (JoinSet::new(), BTreeMap::new());
    while let Some(session) = sessions.recv().await {
        while tasks.try_join_next().is_some() {}
        let slots = slots.entry(session.cluster());
        let slots = slots.or_insert_with(|| Arc::new(Semaphore::new(SESSION_LIMIT)));
        let Ok(slot) = slots.clone().try_acquire_owned() else {
            session.refuse("too many sessions from one cluster");
            continue;
        };
        let (host, exports) = (host.clone(), exports.clone());
        tasks.spawn(async move {
            let Err(why) = serve(&session, &*host, &exports).await;
            tracing::debug!(peer = session.name(), "session ended: {why}");
            session.refuse(&why.0);
            drop(slot);
        });
    }
}

/// One peer's master, for as long as no later one has been heard from.
struct Caller<'a> {
    session: &'a PeerSession,
    host: &'a dyn Host,
    exports: &'a Exports,
    subscribe: Subscribe,
    fence_key: String,
    fence: u64,
}

impl Caller<'_> {
    fn check_term(&self) -> Result<(), Ended> {
        if self.host.cursor(&self.fence_key).is_some_and(|newest| newest > self.fence) {
            let term = self.subscribe.term;
            return Err(Ended(format!("term {term} is over: a later master has been heard from")));
        }
        Ok(())
    }
}

async fn serve(
    session: &PeerSession,
    host: &dyn Host,
    exports: &Exports,
) -> Result<Infallible, Ended> {
    let opening = async {
        let (updates, mut request) = session.accept().await?;
        let subscribe: Subscribe = wire::receive(&mut request).await?;
        Ok::<_, Ended>((updates, subscribe))
    };
    let opened = timeout(SUBSCRIBE_TIMEOUT, opening).await;
    let (mut updates, subscribe) = opened.map_err(|_| "no subscription came")??;
    if subscribe.reads.len().max(subscribe.writes.len()) > SIGNAL_LIMIT {
        return Err(Ended(format!("more than {SIGNAL_LIMIT} signals were asked for")));
    }
    let generation = u64::from(session.generation());
    if !PERIODS.contains(&subscribe.period)
        || subscribe.term >> TERM_BITS != 0
        || generation >> (u64::BITS - TERM_BITS) != 0
    {
        return Err("the period, term or generation is out of range".into());
    }
    if !host.is_current() {
        return Err("the node follows no master".into());
    }
    let fence = generation << TERM_BITS | subscribe.term;
    let fence_key = format!("peer.{}.term", session.cluster());
    let caller = Caller { session, host, exports, subscribe, fence_key, fence };
    if host.cursor(&caller.fence_key) < Some(fence) {
        let advanced = host.advance_cursor(&caller.fence_key, fence).await;
        advanced.map_err(|why| Ended(why.to_string()))?;
    }
    caller.check_term()?;
    tokio::select! {
        why = session.closed() => Err(why.into()),
        ended = reads::publish(&caller, &mut updates) => ended,
        ended = writes::apply(&caller) => ended,
    }
}
