//! Every interleaving of two seats with crashes, a late write, a blanked arbiter and the lease.
//!
//! The seats are the production code. Raft and time are reduced to what they guarantee. A call to
//! the arbiter is one action, since a crash or lost reply in the middle of it is the same as one
//! before or after.

#![cfg(test)]

#[path = "../../src/pair/seat.rs"]
#[expect(dead_code, reason = "what only the status report uses")]
mod seat;

use stateright::{Checker, HasDiscoveries, Model, Property};

use crate::seat::{COPIES, Cell, Need, Phase, Seat, Step};

/// Each leaves out one rule, to show that the checker would notice.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    OneCopy,
    BlankIsLowered,
    ReleaseUnconfirmed,
    RestartForgetsSolo,
    RestartForgetsPromise,
}

/// Whose acknowledgement the lease rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Lease {
    None,
    Partner,
    Arbiter,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Node {
    seat: Seat,
    stored_solo: bool,
    cells: [Cell; COPIES],
    leads: bool,
    follows: bool,
    lease: Lease,
    /// It will not vote, not even for itself.
    promised: bool,
    /// The partner has committed entries that this node lacks.
    stale: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct World {
    nodes: [Node; 2],
    /// Who was elected last.
    newest: usize,
    /// A write that was given up on: node, copy and content. It may land at any time.
    late: Option<(usize, usize, Cell)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Done,
    Failed,
    Late,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Step { alone: bool, outcome: Outcome },
    Steer(Need),
    WinByArbiter,
    WinByPartner,
    Heartbeat,
    Replicate,
    CommitAlone,
    LeaseEnds,
    PromiseEnds,
    Crash,
    LateWriteLands,
    Blank,
}

/// The two halves are quick to check apart, and meet in the property "one solo".
#[derive(Clone, Copy, Debug, PartialEq)]
enum Scope {
    /// Every fault of the arbiter, with seats that claim and release at will.
    Arbiter,
    /// Elections and leases, with an arbiter that works.
    Lease,
    Both,
}

struct Pair(Option<Flaw>, Scope);

impl Pair {
    fn has(&self, flaw: Flaw) -> bool {
        self.0 == Some(flaw)
    }

    fn as_read(&self, cells: [Cell; COPIES]) -> [Cell; COPIES] {
        match self.0 {
            Some(Flaw::OneCopy) => [cells[0]; COPIES],
            Some(Flaw::BlankIsLowered) if cells == [Cell::Invalid; COPIES] => {
                [Cell::Lowered; COPIES]
            }
            _ => cells,
        }
    }

    fn step(&self, world: &mut World, id: usize, alone: bool, outcome: Outcome) -> Option<()> {
        let partner = self.as_read(world.nodes[1 - id].cells);
        let me = &mut world.nodes[id];
        let cell = |raised| if raised { Cell::Raised } else { Cell::Lowered };
        match (me.seat.next(if alone { Need::Alone } else { Need::Nothing }), outcome) {
            (Step::Store { solo }, Outcome::Done) => {
                me.stored_solo = solo;
                me.seat.stored();
            }
            (Step::Read, Outcome::Done) => me.seat.read(me.cells, partner),
            (Step::Write { copy, raised }, Outcome::Done) => {
                me.cells[copy] = cell(raised);
                me.seat.wrote();
            }
            (Step::Write { copy, raised }, Outcome::Late) if world.late.is_none() => {
                world.late = Some((id, copy, cell(raised)));
                me.seat.failed();
            }
            (Step::Read | Step::Write { .. }, Outcome::Failed) => me.seat.failed(),
            _ => return None,
        }
        Some(())
    }
}

impl Model for Pair {
    type State = World;
    type Action = (usize, Action);

    fn init_states(&self) -> Vec<World> {
        let node = |first| Node {
            seat: Seat::new(first, false),
            stored_solo: false,
            cells: [if self.1 == Scope::Lease { Cell::Lowered } else { Cell::Invalid }; COPIES],
            leads: false,
            follows: false,
            lease: Lease::None,
            promised: false,
            stale: false,
        };
        vec![World { nodes: [node(true), node(false)], newest: 0, late: None }]
    }

    fn actions(&self, world: &World, actions: &mut Vec<Self::Action>) {
        for id in 0..2 {
            let (me, other) = (&world.nodes[id], &world.nodes[1 - id]);
            let mut offer = |allowed, action| {
                if allowed {
                    actions.push((id, action));
                }
            };
            let phase = me.seat.phase();
            let undecided = matches!(phase, Phase::Paired | Phase::Claiming);
            let faulty = self.1 != Scope::Lease;
            for outcome in [Outcome::Done, Outcome::Failed, Outcome::Late] {
                let possible = faulty || outcome == Outcome::Done;
                offer(possible, Action::Step { alone: true, outcome });
                offer(possible && undecided, Action::Step { alone: false, outcome });
            }
            offer(true, Action::Crash);
            offer(id == 0 && world.late.is_some(), Action::LateWriteLands);
            offer(id == 0 && faulty, Action::Blank);
            if self.1 == Scope::Arbiter {
                offer(!undecided, Action::Steer(Need::Follow));
                continue;
            }
            let (current, may_stand) = (me.leads && world.newest == id, !me.leads && !me.promised);
            let confirmed = other.follows && !other.stale && me.lease != Lease::Arbiter;
            let confirmed = confirmed || self.has(Flaw::ReleaseUnconfirmed);
            offer(phase == Phase::Closing, Action::Steer(Need::Alone));
            offer(!undecided && me.leads, Action::Steer(Need::Together));
            offer(!undecided && me.leads && confirmed, Action::Steer(Need::Confirmed));
            offer(!undecided && me.follows, Action::Steer(Need::Follow));
            offer(may_stand && me.seat.is_alone(), Action::WinByArbiter);
            offer(may_stand && !me.stale && !other.promised, Action::WinByPartner);
            offer(current, Action::Heartbeat);
            offer(current && other.stale, Action::Replicate);
            offer(me.leads && me.seat.is_alone(), Action::CommitAlone);
            offer(me.lease != Lease::None, Action::LeaseEnds);
            offer(me.promised && other.lease != Lease::Partner, Action::PromiseEnds);
        }
    }

    fn next_state(&self, before: &World, (id, action): Self::Action) -> Option<World> {
        let mut world = *before;
        let [first, second] = &mut world.nodes;
        let (me, other) = if id == 0 { (first, second) } else { (second, first) };
        match action {
            Action::Step { alone, outcome } => self.step(&mut world, id, alone, outcome)?,
            Action::Steer(need) => me.seat.steer(need),
            Action::WinByArbiter => (me.leads, me.follows, world.newest) = (true, false, id),
            Action::WinByPartner => {
                (me.leads, me.follows, world.newest) = (true, false, id);
                (other.leads, other.follows, other.lease) = (false, false, Lease::None);
            }
            Action::Heartbeat | Action::Replicate => {
                (other.leads, other.follows, other.lease) = (false, true, Lease::None);
                (me.lease, other.promised) = (Lease::Partner, true);
                other.stale &= action == Action::Heartbeat;
            }
            Action::CommitAlone => (me.lease, other.stale) = (Lease::Arbiter, true),
            Action::LeaseEnds => me.lease = Lease::None,
            Action::PromiseEnds => me.promised = false,
            Action::Crash => {
                me.stored_solo &= !self.has(Flaw::RestartForgetsSolo);
                me.seat = Seat::new(id == 0, me.stored_solo);
                (me.leads, me.follows, me.lease) = (false, false, Lease::None);
                me.promised = self.1 != Scope::Arbiter && !self.has(Flaw::RestartForgetsPromise);
            }
            Action::LateWriteLands => {
                let (node, copy, cell) = world.late.take()?;
                world.nodes[node].cells[copy] = cell;
            }
            Action::Blank => {
                (me.cells, other.cells) = ([Cell::Invalid; COPIES], [Cell::Invalid; COPIES])
            }
        }
        (world != *before).then_some(world)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        let mut properties = vec![
            Property::always("one solo", |_, world: &World| {
                let [a, b] = &world.nodes;
                !(a.stored_solo || a.seat.is_alone()) || !(b.stored_solo || b.seat.is_alone())
            }),
            Property::always("one master", |_, world: &World| {
                let [a, b] = &world.nodes;
                a.lease == Lease::None || b.lease == Lease::None
            }),
            Property::always("a master misses nothing", |_, world: &World| {
                let [a, b] = &world.nodes;
                (a.lease == Lease::None || !a.stale) && (b.lease == Lease::None || !b.stale)
            }),
            Property::sometimes("seat 0 goes solo", |_, world: &World| world.nodes[0].stored_solo),
            Property::sometimes("seat 1 goes solo", |_, world: &World| world.nodes[1].stored_solo),
        ];
        if self.1 != Scope::Arbiter {
            properties
                .push(Property::sometimes("a live master is replaced", |_, world: &World| {
                    world.nodes[0].leads && world.nodes[1].lease == Lease::Arbiter
                }));
        }
        properties
    }
}

/// `BUMPLESS_MODEL=both` checks the two halves together, which takes minutes.
#[test]
fn the_pair_never_has_two_masters_or_a_stale_one() {
    let together = std::env::var("BUMPLESS_MODEL").is_ok_and(|scope| scope == "both");
    for &scope in if together { &[Scope::Both][..] } else { &[Scope::Arbiter, Scope::Lease] } {
        let checker = Pair(None, scope).checker().spawn_bfs().join();
        println!("{scope:?}: {} states", checker.unique_state_count());
        checker.assert_properties();
    }
}

#[test]
fn the_checker_finds_each_rule_necessary() {
    for (flaw, scope, property) in [
        (Flaw::OneCopy, Scope::Arbiter, "one solo"),
        (Flaw::BlankIsLowered, Scope::Arbiter, "one solo"),
        (Flaw::ReleaseUnconfirmed, Scope::Lease, "a master misses nothing"),
        (Flaw::RestartForgetsSolo, Scope::Lease, "a master misses nothing"),
        (Flaw::RestartForgetsPromise, Scope::Lease, "one master"),
    ] {
        let until = HasDiscoveries::AnyOf([property].into());
        let checker = Pair(Some(flaw), scope).checker().finish_when(until).spawn_bfs().join();
        println!("{flaw:?}: {} states", checker.unique_state_count());
        assert!(checker.discovery(property).is_some(), "{flaw:?} went unnoticed");
    }
}
