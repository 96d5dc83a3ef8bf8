//! The handle through which everything else uses the log.

use std::sync::Arc;

use bumpless_link::{NodeId, Transport};
use bytes::Bytes;
use futures_util::future::BoxFuture;
use openraft::{errors::ClientWriteError, impls::ProgressResponder};
use tokio::{
    sync::{mpsc, watch},
    time::{Instant, sleep},
};

use crate::{
    Arbiter, ArbiterPlace, Candidacy, ChangeError, Disk, ENTRY_LIMIT_BYTES, MachineTask, Member,
    ProposeError, Recording, Settings, Since, StartError, View, admission, handover, membership,
    node::Node, offline, shipping, store, supervisor, types::Data,
};

/// Cheap to clone, and usable from any thread. Dropping the last clone stops the node.
#[derive(Clone)]
pub struct Consensus(Arc<Owner>);

struct Owner(Arc<Node>);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.halt();
    }
}

impl Consensus {
    /// Reads the store and returns, waiting for neither the machine nor other nodes. The node runs
    /// on the current runtime, which should do nothing slow. It serves the transport's `RAFT`,
    /// `CLUSTER` and `SNAPSHOT` channels, and keeps its member list and lock-outs.
    ///
    /// `arbiter` is used only while the cluster is a pair.
    // Boxed, or each caller would compile all of Raft again as part of this future.
    #[inline(never)]
    pub fn start(
        settings: Settings,
        transport: Arc<dyn Transport>,
        disk: Arc<dyn Disk>,
        arbiter: Option<Arc<dyn Arbiter>>,
        machine: mpsc::Sender<MachineTask>,
    ) -> BoxFuture<'static, Result<Self, StartError>> {
        Box::pin(async move {
            settings.check()?;
            let loaded = store::load(&*disk).await?;
            admission::check(&settings, &loaded, arbiter.is_some())?;
            let node = Arc::new(Node::new(settings, transport, disk, arbiter));
            admission::introduce(&node, &loaded);
            tokio::spawn(supervisor::run(node.clone(), loaded, machine));
            Ok(Self(Arc::new(Owner(node))))
        })
    }

    fn node(&self) -> &Arc<Node> {
        &self.0.0
    }

    pub fn id(&self) -> NodeId {
        self.node().me
    }

    /// The term in which this node, and no other, may act as master at this instant. Its machine
    /// has been through every entry of earlier terms. Lock-free.
    ///
    /// A lease may lapse and come back in the same term.
    pub fn lease(&self) -> Option<u64> {
        self.node().lease.held()
    }

    pub fn view(&self) -> watch::Receiver<View> {
        self.node().view.subscribe()
    }

    /// Returns the entry's index and this node's machine's reply, once it is on a quorum's disks
    /// and applied here. Entries enter the log in the order in which these futures are first
    /// polled. It gives up with `Unknown` when the term ends, or after 50 leases without one.
    pub async fn propose(&self, term: u64, data: Bytes) -> Result<(u64, Bytes), ProposeError> {
        let node = self.node();
        if data.len() > ENTRY_LIMIT_BYTES {
            return Err(ProposeError::TooLarge(data.len()));
        }
        let raft = node.raft().filter(|_| self.lease() == Some(term));
        let raft = raft.ok_or(ProposeError::NotLeader)?;
        let started = Instant::now();
        let (responder, mut outcome) = ProgressResponder::complete_only();
        let write = raft.write(Data(data)).with_leader(term).responder(responder);
        write.await.map_err(|_| ProposeError::Unknown)?;
        let mut view = self.view();
        let outcome = tokio::select! {
            biased;
            outcome = &mut outcome => outcome.ok(),
            () = node.stop.cancelled() => None,
            // After a planned handover the entry is usually committed by the successor at once.
            () = async {
                let _ = view.wait_for(|view| view.term > term).await;
                sleep(node.timing.lease).await;
            } => None,
            () = node.long_without_lease() => None,
        };
        match outcome {
            Some(Ok(done)) => {
                node.commit_seconds.record(started.elapsed());
                Ok((done.log_id.index, done.data))
            }
            Some(Err(ClientWriteError::ForwardToLeader(_))) => Err(ProposeError::NotLeader),
            _ => Err(ProposeError::Unknown),
        }
    }

    /// Hands the lead to `to`, or to the best placed node, and returns who leads now. A refusal
    /// leaves the lease alone; otherwise the lease of this term is gone before anything is sent.
    pub async fn transfer(&self, to: Option<NodeId>) -> Result<NodeId, ChangeError> {
        let begun = handover::begin(self.node(), to, Candidacy::Ready)?;
        handover::finish(self.node(), begun).await
    }

    /// The node that [`Self::transfer`] would hand over to now, or why it would refuse.
    pub fn successor(&self, to: Option<NodeId>) -> Result<NodeId, ChangeError> {
        handover::successor(self.node(), to, Candidacy::Ready)
    }

    /// A node starts as [`Candidacy::Ready`]. A leader that is less hands over when it can.
    pub fn set_candidacy(&self, candidacy: Candidacy) {
        let node = self.node();
        node.live.lock().candidacy = candidacy;
        node.lease.bar(candidacy == Candidacy::Barred);
        node.wake.notify_one();
    }

    /// Stores a snapshot of everything applied so far, and returns its index.
    #[cfg(test)]
    pub(crate) async fn snapshot_now(&self) -> Result<u64, ChangeError> {
        Ok(shipping::snapshot_now(self.node()).await?.index())
    }

    /// Replaces this node's machine state with that of node `from`: the machine is sent a
    /// `Restore` and then, again, the entries after it. The result is stored as a snapshot.
    pub async fn reload(&self, from: NodeId) -> Result<(), ChangeError> {
        shipping::reload(self.node(), from).await
    }

    /// A stored snapshot and the committed entries after it.
    pub async fn recording(&self, since: Since) -> Result<Recording, StartError> {
        offline::record(self.node(), since).await
    }

    /// Adds a node that is sent the log but does not vote, or changes a member's name or addresses.
    pub async fn add_learner(&self, member: Member) -> Result<(), ChangeError> {
        membership::add_learner(self.node(), member).await
    }

    /// Makes learners voters; refused until they have caught up. If that leaves two voters,
    /// `arbiter` makes them a pair. A pair that grows drops its arbiter.
    pub async fn promote(
        &self,
        learners: &[NodeId],
        arbiter: Option<ArbiterPlace>,
    ) -> Result<(), ChangeError> {
        membership::change(self.node(), learners, None, arbiter).await
    }

    /// Removes a voter or learner other than this node, and locks it out for good.
    pub async fn remove(&self, id: NodeId) -> Result<(), ChangeError> {
        membership::change(self.node(), &[], Some(id), None).await
    }

    /// Removes `old` and promotes the learner `new`. A pair stays a pair.
    pub async fn replace(&self, old: NodeId, new: NodeId) -> Result<(), ChangeError> {
        membership::change(self.node(), &[new], Some(old), None).await
    }

    /// The nodes that are locked out.
    pub fn removed(&self) -> Vec<NodeId> {
        self.node().removed()
    }

    /// Stops at once, as a crash would. It does not hand over.
    pub fn abort(&self) {
        self.node().halt();
    }

    /// Like [`Self::abort`], and waits until the node's tasks have ended.
    pub async fn shutdown(&self) {
        self.abort();
        self.node().stopped.cancelled().await;
    }
}
