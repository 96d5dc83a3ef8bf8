//! How often one caller may begin a handshake.
//!
//! A caller dials every 100 ms until one attempt succeeds. A node too busy to finish that many would
//! time out on all of them, and so stay too busy for ever.

use std::{
    net::SocketAddr,
    sync::{Arc, Weak},
    time::{Duration, Instant},
};

/// Doubled for each handshake that the caller has under way.
const PAUSE: Duration = Duration::from_millis(100);

/// Held while a handshake is under way.
pub(super) type Turn = Arc<()>;

#[derive(Default)]
pub(super) struct Pacing(Vec<(SocketAddr, Instant, Weak<()>)>);

impl Pacing {
    pub fn admit(&mut self, caller: SocketAddr, now: Instant) -> Option<Turn> {
        self.0.retain(|(.., turn)| turn.strong_count() > 0);
        let begun = || self.0.iter().filter(|(from, ..)| *from == caller).map(|(_, at, _)| *at);
        let pause = PAUSE.saturating_mul(2u32.saturating_pow(begun().count() as u32));
        if begun().any(|at| now < at + pause) {
            return None;
        }
        let turn = Turn::default();
        self.0.push((caller, now, Arc::downgrade(&turn)));
        Some(turn)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unfinished_handshakes_slow_only_their_own_caller() {
        let (mut pacing, start) = (Pacing::default(), Instant::now());
        let mut admit = |port, ms| {
            pacing.admit(([127, 0, 0, 1], port).into(), start + Duration::from_millis(ms))
        };
        let turns = Vec::from_iter((0..15).filter_map(|n| Some((n * 100, admit(1, n * 100)?))));
        assert_eq!(Vec::from_iter(turns.iter().map(|(ms, _)| *ms)), [0, 200, 600, 1400]);
        assert!(admit(2, 1400).is_some());
        drop(turns);
        assert!(admit(1, 1400).is_some());
    }
}
