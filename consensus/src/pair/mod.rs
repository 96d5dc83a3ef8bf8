//! Two nodes, each of which answers for a virtual third voter as the arbiter allows.

mod record;
mod seat;
mod steering;

use std::{sync::Arc, time::Duration};

use bumpless_link::NodeId;
use openraft::raft::VoteResponse;
use parking_lot::Mutex;
use record::Record;
pub use record::{ARBITER_REGISTERS, Arbiter, ArbiterPlace};
use seat::{COPIES, Need, Phase, Seat, Seen, Step};
use steering::Steering;
use tokio::{
    sync::Notify,
    time::{Instant, timeout},
};

use crate::{
    PairView,
    node::Node,
    store::Lineage,
    types::{Membership, Metrics, Party, Types, VIRTUAL_BASE, Vote},
};

/// Any reply would extend the lease, and no reply would keep Raft from purging its log, so while
/// paired the virtual voter holds each call this long and then fails it.
const HOLD: Duration = Duration::from_millis(100);
const IDLE_POLL: Duration = Duration::from_millis(100);
/// While the partner's flag is in the way.
const EAGER_POLL: Duration = Duration::from_millis(20);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pairing {
    pub voter: NodeId,
    pub place: ArbiterPlace,
    pub seats: [NodeId; 2],
}

impl Pairing {
    pub fn of(membership: &Membership) -> Option<Self> {
        membership.nodes().find_map(|(&voter, party)| match party {
            Party::Arbiter { place, seats } => {
                Some(Self { voter, place: place.clone(), seats: *seats })
            }
            Party::Node(_) => None,
        })
    }

    fn number(&self) -> u16 {
        (self.voter - VIRTUAL_BASE) as u16
    }

    fn partner(&self, me: NodeId) -> NodeId {
        self.seats[usize::from(self.seats[0] == me)]
    }
}

#[derive(Default)]
pub(crate) struct Pair {
    seated: Mutex<Option<Seated>>,
    /// There is a step to take.
    work: Notify,
    /// The seat has gone solo.
    alone: Notify,
}

struct Seated {
    pairing: Pairing,
    seat: Seat,
    need: Need,
    steering: Steering,
    read_fault: Option<String>,
    write_fault: Option<String>,
}

impl Pair {
    /// Runs `act` if this node sits in that virtual voter's pairing.
    fn with<T>(&self, voter: NodeId, act: impl FnOnce(&mut Seated) -> T) -> Option<T> {
        let mut seated = self.seated.lock();
        let seated = seated.as_mut().filter(|seated| seated.pairing.voter == voter)?;
        let (before, need) = (seated.seat, seated.need);
        let output = act(seated);
        if seated.seat.is_alone() && !before.is_alone() {
            self.alone.notify_waiters();
        }
        let releasing = |seat: Seat| seat.phase() == Phase::Releasing;
        if (seated.need == Need::Alone) != (need == Need::Alone)
            || releasing(seated.seat) && !releasing(before)
        {
            self.work.notify_one();
        }
        Some(output)
    }

    async fn until_alone(&self, voter: NodeId) {
        loop {
            let alone = self.alone.notified();
            if self.with(voter, |seated| seated.seat.is_alone()) == Some(true) {
                return;
            }
            alone.await;
        }
    }
}

pub(crate) fn take_seat(node: &Node, pairing: Option<Pairing>) {
    *node.pair.seated.lock() = pairing.map(|pairing| Seated {
        seat: Seat::new(
            pairing.seats[0] == node.me,
            node.store.standing().solo == Some(pairing.number()),
        ),
        pairing,
        need: Need::Nothing,
        steering: Steering::default(),
        read_fault: None,
        write_fault: None,
    });
}

/// Returns when to steer again.
pub(crate) fn steer(node: &Node, metrics: &Metrics, now: Instant) -> Option<Instant> {
    let voter = node.pair.seated.lock().as_ref()?.pairing.voter;
    node.pair.with(voter, |seated| {
        let partner = seated.pairing.partner(node.me);
        let alarm;
        (seated.need, alarm) =
            seated.steering.judge(node, metrics, partner, seated.seat.phase(), now);
        seated.seat.steer(seated.need);
        alarm
    })?
}

/// Carries out the seat's steps.
pub(crate) async fn attend(node: Arc<Node>, pairing: Pairing) {
    let (pair, voter) = (&node.pair, pairing.voter);
    let own = usize::from(pairing.seats[0] != node.me);
    // The seat may have been made from a standing that is not on disk yet.
    let _ = node.store.flushed().await;
    let mut pause = None;
    while let Some(step) = pair.with(voter, |seated| seated.seat.next(seated.need)) {
        if let Some(pause) = pause.take().filter(|_| step == Step::Read) {
            let _ = timeout(pause, pair.work.notified()).await;
            continue;
        }
        let record = Record {
            arbiter: node.arbiter.as_deref(),
            place: &pairing.place,
            lineage: node.store.standing().lineage,
            pairing: pairing.number(),
        };
        match step {
            Step::Store { solo } => {
                node.store.amend(|standing| standing.solo = solo.then_some(pairing.number()));
                if node.store.flushed().await.is_err() {
                    return;
                }
                pair.with(voter, |seated| seated.seat.stored());
                let news = if solo { "going on without the partner" } else { "paired again" };
                tracing::info!("{news}");
            }
            Step::Write { copy, raised } => {
                let fault = record.write(own, copy, raised).await.err();
                pause = fault.is_some().then_some(EAGER_POLL);
                pair.with(voter, |seated| {
                    if fault.is_some() {
                        seated.seat.failed()
                    } else {
                        seated.seat.wrote()
                    }
                    seated.write_fault = fault;
                });
            }
            Step::Read => {
                let cells = record.read().await;
                pause = pair.with(voter, |seated| {
                    match &cells {
                        Ok(cells) => seated.seat.read(cells[own], cells[1 - own]),
                        Err(_) => seated.seat.failed(),
                    }
                    seated.read_fault = cells.err();
                    let in_the_way = seated.seat.seen() != Seen::Lowered && !seated.seat.is_alone();
                    if in_the_way { EAGER_POLL } else { IDLE_POLL }
                });
            }
        }
        node.wake.notify_one();
    }
}

/// The store's vote is read under the seat's lock, as it is when the seat is released.
fn is_alone(node: &Node, voter: NodeId, vote: Vote) -> Result<(), String> {
    let alone = |seated: &mut Seated| seated.seat.is_alone() && node.store.vote() == Some(vote);
    if node.pair.with(voter, alone) == Some(true) { Ok(()) } else { Err("not solo".into()) }
}

pub(crate) async fn acknowledge(
    node: &Node,
    voter: NodeId,
    vote: Vote,
    durable: bool,
) -> Result<(), String> {
    let _ = timeout(HOLD, node.pair.until_alone(voter)).await;
    if durable {
        // The virtual voter has no disk, so it vouches only for what is on this node's.
        node.store.flushed().await.map_err(|error| error.to_string())?;
    }
    is_alone(node, voter, vote)
}

/// The claim is made here, so that a node that cannot win never raises its term.
pub(crate) async fn pre_vote(node: &Node, voter: NodeId) -> Result<(), String> {
    node.pair.with(voter, |seated| seated.steering.stood(Instant::now()));
    node.wake.notify_one();
    timeout(HOLD, node.pair.until_alone(voter)).await.map_err(|_| "not solo".into())
}

pub(crate) fn vote(node: &Node, voter: NodeId, vote: Vote) -> Result<VoteResponse<Types>, String> {
    is_alone(node, voter, vote).map(|()| VoteResponse::new(vote, None, true))
}

pub(crate) fn view(node: &Node) -> Option<PairView> {
    let seated = node.pair.seated.lock();
    let Seated { pairing, seat, read_fault, write_fault, .. } = seated.as_ref()?;
    let solo = matches!(seat.phase(), Phase::Solo | Phase::Closing | Phase::Releasing);
    let arbiter_fault = read_fault.as_ref().or(write_fault.as_ref()).cloned();
    let blocked = match seat.seen() {
        Seen::Replaced => Some("the arbiter now serves a pair that this node is not part of"),
        Seen::NotYet => Some("the arbiter has not been read yet"),
        _ if solo => None,
        _ if arbiter_fault.is_some() => Some("the arbiter cannot be reached"),
        Seen::Raised => Some("its partner has run solo, so this node may have missed changes"),
        Seen::Blank => Some("the arbiter's record is blank, so its partner may have run solo"),
        Seen::Lowered | Seen::Unreachable => None,
    };
    Some(PairView {
        place: pairing.place.clone(),
        solo,
        arbiter_fault,
        blocked: blocked.map(Into::into),
    })
}

/// Checks that an arbiter answers, before a pair is made to depend on it.
pub(crate) async fn probe(node: &Node, place: &ArbiterPlace) -> Result<(), String> {
    let (arbiter, lineage) = (node.arbiter.as_deref(), Lineage::default());
    Record { arbiter, place, lineage, pairing: 0 }.read().await.map(drop)
}

/// Marks every cell as belonging to a later pairing than any.
pub(crate) async fn retire(
    arbiter: Option<&dyn Arbiter>,
    place: &ArbiterPlace,
    lineage: Lineage,
) -> Result<(), String> {
    let record = Record { arbiter, place, lineage, pairing: u16::MAX };
    for cell in 0..2 * COPIES {
        record.write(cell / COPIES, cell % COPIES, true).await?;
    }
    Ok(())
}
