//! Decides when one node of a pair may go on alone. It has no clock and does no I/O: the model
//! checker runs this very code.
//!
//! Each node has a flag in the arbiter. To go solo it raises its own, and then reads the other's
//! as lowered. It lowers its own only once the partner holds everything. A flag is kept in two
//! cells, written one after the other, and counts as lowered only if both say so; a write that
//! was given up on and lands late can therefore not lower it.

pub(super) const COPIES: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Cell {
    /// Blank, torn, or someone else's.
    Invalid,
    Lowered,
    Raised,
    /// Written for a later pairing, or by a recovery.
    Later,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Need {
    Nothing,
    /// It leads and the partner is silent, or it stands for election.
    Alone,
    /// It leads, and the partner keeps up.
    Together,
    /// It leads, and the partner holds all that it had, and has promised, since it began closing.
    Confirmed,
    /// The partner leads, and therefore holds everything.
    Follow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    Paired,
    Claiming,
    /// It has won, and is storing that.
    Winning,
    Solo,
    /// Still solo on record, but it waits for the partner's acknowledgements again.
    Closing,
    /// It is storing that it is no longer solo.
    Releasing,
}

/// What the last call showed of the partner's flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Seen {
    NotYet,
    Unreachable,
    Blank,
    Raised,
    Lowered,
    /// This pairing is over.
    Replaced,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Step {
    /// Read all four cells in one call.
    Read,
    Write {
        copy: usize,
        raised: bool,
    },
    /// Flush to the node's own disk.
    Store {
        solo: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Seat {
    /// When both claim at once, the first seat persists and the second withdraws.
    first: bool,
    phase: Phase,
    /// The cells known to have been written with the flag as it should be.
    written: usize,
    seen: Seen,
}

impl Seat {
    pub fn new(first: bool, stored_solo: bool) -> Self {
        let phase = if stored_solo { Phase::Solo } else { Phase::Paired };
        Self { first, phase, written: 0, seen: Seen::NotYet }
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn seen(&self) -> Seen {
        self.seen
    }

    /// Whether the virtual voter votes for this node and acknowledges its calls.
    pub fn is_alone(&self) -> bool {
        self.phase == Phase::Solo && !matches!(self.seen, Seen::NotYet | Seen::Replaced)
    }

    /// May be called at any time, even while a step is under way.
    pub fn steer(&mut self, need: Need) {
        self.phase = match (self.phase, need) {
            (Phase::Solo | Phase::Closing, Need::Follow) => Phase::Releasing,
            // Without the arbiter it could not go solo again, so it stays so.
            (Phase::Solo, Need::Together) if self.is_reachable() => Phase::Closing,
            (Phase::Closing, Need::Confirmed) => Phase::Releasing,
            (Phase::Closing, Need::Alone | Need::Nothing) => Phase::Solo,
            (phase, _) => phase,
        };
    }

    /// The next step, to be asked for only once the one before has ended.
    pub fn next(&mut self, need: Need) -> Step {
        match self.phase {
            Phase::Winning => return Step::Store { solo: true },
            Phase::Releasing => return Step::Store { solo: false },
            Phase::Paired if need == Need::Alone && self.seen == Seen::Lowered => {
                self.flip(Phase::Claiming);
            }
            Phase::Claiming if need != Need::Alone => self.flip(Phase::Paired),
            _ => {}
        }
        if self.written < COPIES && self.is_reachable() {
            Step::Write { copy: self.written, raised: self.phase != Phase::Paired }
        } else {
            Step::Read
        }
    }

    pub fn stored(&mut self) {
        match self.phase {
            Phase::Winning => self.phase = Phase::Solo,
            _ => self.flip(Phase::Paired),
        }
    }

    pub fn wrote(&mut self) {
        self.written += 1;
    }

    /// A read or write failed. A write may still take effect.
    pub fn failed(&mut self) {
        if self.seen != Seen::Replaced {
            self.seen = Seen::Unreachable;
        }
    }

    pub fn read(&mut self, own: [Cell; COPIES], partner: [Cell; COPIES]) {
        let any = |cell| partner.contains(&cell);
        self.seen = if self.seen == Seen::Replaced || any(Cell::Later) || own.contains(&Cell::Later)
        {
            Seen::Replaced
        } else if any(Cell::Raised) {
            Seen::Raised
        } else if any(Cell::Invalid) {
            Seen::Blank
        } else {
            Seen::Lowered
        };
        let flag = if self.phase == Phase::Paired { Cell::Lowered } else { Cell::Raised };
        if own != [flag; COPIES] {
            self.written = 0;
        }
        if self.phase == Phase::Claiming {
            if self.seen == Seen::Lowered && self.written == COPIES {
                self.phase = Phase::Winning;
            } else if self.seen != Seen::Lowered && !self.first {
                self.flip(Phase::Paired);
            }
        }
    }

    fn flip(&mut self, phase: Phase) {
        (self.phase, self.written) = (phase, 0);
    }

    fn is_reachable(&self) -> bool {
        matches!(self.seen, Seen::Blank | Seen::Raised | Seen::Lowered)
    }
}
