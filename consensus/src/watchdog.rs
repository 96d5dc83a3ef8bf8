//! Decides when to stand for election. It has no clock and does no I/O.

use std::time::Duration;

use tokio::time::Instant;

use crate::{Candidacy, Timing};

/// How many leases later than a ready node the others stand.
const RELUCTANT_LEASES: u32 = 2;
const BARRED_LEASES: u32 = 3;
/// A leader that gets no answers is heeded for this many leases, then ignored for some.
const HEEDED_LEASES: u128 = 3;
const IGNORED_LEASES: u128 = 6;
/// Stalls excused in one silence: a node that is always late must still elect.
const EXCUSES: u32 = 2;

#[derive(Default)]
pub(crate) struct Watchdog {
    heard: Option<Instant>,
    /// When the supervisor means to run next.
    alarm: Option<Instant>,
    /// The term of a leader that says it has no quorum, and when it began to say so.
    unanswered: Option<(u64, Instant)>,
    silence: Silence,
}

/// Forgotten whenever a leader is heard.
#[derive(Default)]
struct Silence {
    since: Option<Instant>,
    stalls: u32,
    draining_until: Option<Instant>,
    /// When this node first told a candidate that it would vote for it.
    endorsed: Option<Instant>,
    /// A candidate's log was behind this node's.
    outran: bool,
    /// The last term with an open election, when it was seen to open, and how many came before.
    election: Option<(u64, Instant, u32)>,
    stood: Option<Instant>,
}

pub(crate) struct Outlook {
    /// This node's place among the voters other than the last leader.
    pub rank: u32,
    pub offer: Candidacy,
    /// The term in which this node has voted without a winner yet.
    pub open_term: Option<u64>,
    pub flush: Duration,
}

impl Watchdog {
    pub fn heard(&self) -> Option<Instant> {
        self.heard
    }

    /// Whether to heed this leader. One whose calls arrive while its answers are lost would
    /// otherwise keep everyone from electing another.
    pub fn hear(&mut self, now: Instant, term: u64, quorate: bool, timing: Timing) -> bool {
        self.unanswered = self.unanswered.filter(|(known, _)| !quorate && *known == term);
        if !quorate {
            let (_, since) = self.unanswered.get_or_insert((term, now));
            let leases = (now - *since).as_nanos() / timing.lease.as_nanos();
            if leases % (HEEDED_LEASES + IGNORED_LEASES) >= HEEDED_LEASES {
                return false;
            }
        }
        self.heard = Some(now);
        self.silence = Silence { since: Some(now), ..Silence::default() };
        true
    }

    pub fn set_alarm(&mut self, at: Instant) {
        self.alarm = Some(at);
    }

    /// After a stall of its own, a node gives the leader's calls time to be read from the socket,
    /// and the leader, which may have stalled too, time to send one.
    pub fn is_draining(&mut self, now: Instant, timing: Timing) -> bool {
        let late = self.alarm.take_if(|alarm| now > *alarm + timing.lease / 5).is_some();
        if late && self.silence.stalls < EXCUSES {
            self.silence.stalls += 1;
            self.silence.draining_until = Some(now + timing.heartbeat * 2);
        }
        self.silence.draining_until.is_some_and(|until| now < until)
    }

    pub fn canvassed(&mut self, now: Instant, endorsed: bool, candidate_behind: bool) {
        if endorsed {
            self.silence.endorsed.get_or_insert(now);
        }
        self.silence.outran |= candidate_behind;
    }

    /// When to stand next, if at all.
    pub fn due(&mut self, now: Instant, outlook: &Outlook, timing: Timing) -> Option<Instant> {
        let silence = &mut self.silence;
        let since = *silence.since.get_or_insert(now);
        if let Some(term) = outlook.open_term
            && silence.election.is_none_or(|(known, ..)| known != term)
        {
            silence.election = Some((term, now, silence.election.map_or(0, |(.., n)| n + 1)));
        }
        let leases = match outlook.offer {
            Candidacy::Ready => 1,
            Candidacy::Reluctant => 1 + RELUCTANT_LEASES,
            Candidacy::Barred if silence.outran => 1 + BARRED_LEASES,
            Candidacy::Barred => return None,
        };
        let round = (timing.heartbeat + outlook.flush) * 2;
        let ranked = [
            Some(since + timing.lease * leases),
            silence.draining_until,
            silence.endorsed.map(|at| at + round),
            silence.election.map(|(_, at, earlier)| at + round * (1 << earlier.min(5))),
        ];
        let first = ranked.into_iter().flatten().max()? + timing.heartbeat * outlook.rank;
        let hopeless = now > since + timing.lease * 10;
        let pause = if hopeless { timing.lease } else { timing.heartbeat / 5 };
        Some(first).max(silence.stood.map(|at| at + pause))
    }

    /// Returns whether it had already stood in this silence.
    pub fn stood(&mut self, now: Instant) -> bool {
        self.silence.stood.replace(now).is_some()
    }
}
