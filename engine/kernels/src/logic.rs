//! Edges, latches, counters and comparisons with memory.

use serde::{Deserialize, Serialize};

/// Its previous value starts as false, so an input that is true in the first scan has risen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Edge {
    pub previous: bool,
}

impl Edge {
    /// Whether the input rose, and whether it fell. Call one of these methods once a scan.
    #[inline]
    pub fn step(&mut self, input: bool) -> (bool, bool) {
        let was = std::mem::replace(&mut self.previous, input);
        (input && !was, was && !input)
    }

    #[inline]
    pub fn rose(&mut self, input: bool) -> bool {
        self.step(input).0
    }

    #[inline]
    pub fn fell(&mut self, input: bool) -> bool {
        self.step(input).1
    }

    /// An edge of one of the chosen kinds.
    #[inline]
    pub fn either(&mut self, input: bool, rising: bool, falling: bool) -> bool {
        let (rose, fell) = self.step(input);
        (rising && rose) || (falling && fell)
    }
}

/// Stores `now`, and says whether it differs from what was stored.
#[inline]
pub fn changed<T: PartialEq>(previous: &mut T, now: T) -> bool {
    let differs = *previous != now;
    *previous = now;
    differs
}

#[inline]
pub fn set_dominant(was: bool, set: bool, reset: bool) -> bool {
    set || (was && !reset)
}

#[inline]
pub fn reset_dominant(was: bool, set: bool, reset: bool) -> bool {
    !reset && (set || was)
}

/// One step up, down or (with both or neither) nowhere. A count never moves further beyond a
/// limit, but is not pulled inside one either.
#[inline]
pub fn count(now: i64, up: bool, down: bool, lo: i64, hi: i64) -> i64 {
    match (up, down) {
        (true, false) if now < hi => now + 1,
        (false, true) if now > lo => now - 1,
        _ => now,
    }
}

/// What a value exactly on a threshold does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OnThreshold {
    /// Sets at `>=` the limit, clears at `<` the limit less the band.
    Sets,
    /// Sets at `>`, clears at `<=`.
    Clears,
    /// Sets at `>`, clears at `<`.
    Holds,
}

/// A switch that sets above `set_at` and clears below `clear_at`. Setting wins if they cross.
#[inline]
pub fn above(was: bool, x: f64, set_at: f64, clear_at: f64, tie: OnThreshold) -> bool {
    let set = x > set_at || (tie == OnThreshold::Sets && x == set_at);
    let clear = x < clear_at || (tie == OnThreshold::Clears && x == clear_at);
    set_dominant(was, set, clear)
}

/// The mirror image of [`above`].
#[inline]
pub fn below(was: bool, x: f64, set_at: f64, clear_at: f64, tie: OnThreshold) -> bool {
    above(was, -x, -set_at, -clear_at, tie)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    Down,
    #[default]
    Still,
    Up,
}

impl Direction {
    /// Up when `x` is above `zone`, down when it is below `-zone`.
    #[inline]
    pub fn of(x: f64, zone: f64) -> Self {
        if x > zone {
            Self::Up
        } else if x < -zone {
            Self::Down
        } else {
            Self::Still
        }
    }

    /// As [`of`](Self::of), but a direction lasts until `x` is `hysteresis` back inside the zone.
    #[inline]
    pub fn next(self, x: f64, zone: f64, hysteresis: f64) -> Self {
        match Self::of(x, zone) {
            Self::Still if self == Self::Up && x > zone - hysteresis => self,
            Self::Still if self == Self::Down && x < hysteresis - zone => self,
            fresh => fresh,
        }
    }

    #[inline]
    pub fn sign(self) -> f64 {
        match self {
            Self::Down => -1.0,
            Self::Still => 0.0,
            Self::Up => 1.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_input_true_at_first_has_risen() {
        let mut edge = Edge::default();
        let seen = [true, true, false].map(|level| edge.step(level));
        assert_eq!(seen, [(true, false), (false, false), (false, true)]);
    }

    #[test]
    fn thresholds_settle_ties_three_ways() {
        use OnThreshold::*;
        let ties = [Sets, Clears, Holds];
        assert_eq!(ties.map(|tie| above(false, 10.0, 10.0, 8.0, tie)), [true, false, false]);
        assert_eq!(ties.map(|tie| above(true, 8.0, 10.0, 8.0, tie)), [true, false, true]);
        assert_eq!(ties.map(|tie| below(true, 10.0, 8.0, 10.0, tie)), [true, false, true]);
    }

    #[test]
    fn a_direction_outlasts_its_zone_by_the_hysteresis() {
        use Direction::*;
        let mut now = Still;
        let seen = [1.5, 2.5, 1.5, 1.0, -3.0, -1.5].map(|x| {
            now = now.next(x, 2.0, 1.0);
            now
        });
        assert_eq!(seen, [Still, Up, Up, Still, Down, Down]);
    }

    #[test]
    fn a_count_rests_at_its_limits() {
        assert_eq!(count(i64::MAX, true, false, 0, i64::MAX), i64::MAX);
        assert_eq!(count(9, false, true, 0, 5), 8);
        assert_eq!(count(3, true, true, 0, 5), 3);
    }
}
