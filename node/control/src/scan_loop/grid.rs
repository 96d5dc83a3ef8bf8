//! The cluster's monotonic time on this node's clock, and when scans fall due on it.
//!
//! Every node keeps the estimate, so a new master goes on along the old one's grid.

use std::time::Duration;
use tokio::time::Instant;

/// The estimate may slip by one part in this many, to follow a master whose clock is slower.
const SLIP: u64 = 100;

#[derive(Default)]
pub(super) struct Grid {
    /// A moment here, and the cluster's time then.
    anchor: Option<(Instant, u64)>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Next {
    At(Instant),
    /// The latest point of the grid that has passed, which is `step` after the last scan's.
    Due {
        step: Duration,
        missed: u64,
        late: Duration,
    },
    /// After an outage, or when this node cannot know how long ago the last scan was.
    Restart,
}

impl Grid {
    pub fn time_ns(&self, now: Instant) -> Option<u64> {
        self.anchor.map(|(at, time_ns)| time_ns + now.duration_since(at).as_nanos() as u64)
    }

    pub fn forget(&mut self) {
        self.anchor = None;
    }

    pub fn set(&mut self, now: Instant, time_ns: u64) {
        self.anchor = Some((now, time_ns));
    }

    /// A live master's frame arrived, `step_ns` after its last. The least delayed frame tells most.
    pub fn observe(&mut self, now: Instant, time_ns: u64, step_ns: u64) {
        let slipped_ns =
            self.time_ns(now).map_or(0, |now_ns| now_ns.saturating_sub(step_ns / SLIP));
        self.set(now, slipped_ns.max(time_ns));
    }

    pub fn next(&self, now: Instant, last_ns: u64, period: Duration, outage: Duration) -> Next {
        let Some(now_ns) = self.time_ns(now) else { return Next::Restart };
        let period_ns = period.as_nanos() as u64;
        let due_ns = last_ns + period_ns;
        match now_ns.checked_sub(due_ns) {
            None => Next::At(now + Duration::from_nanos(due_ns - now_ns)),
            Some(late_ns) if Duration::from_nanos(late_ns) > outage => Next::Restart,
            Some(late_ns) => Next::Due {
                step: Duration::from_nanos(now_ns - late_ns % period_ns - last_ns),
                missed: late_ns / period_ns,
                late: Duration::from_nanos(late_ns % period_ns),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    fn ms(count: u64) -> Duration {
        Duration::from_millis(count)
    }

    #[test]
    fn missed_scans_make_one_late_scan_on_the_grid_and_an_outage_a_restart() {
        let (start, mut grid) = (Instant::now(), Grid::default());
        let next = |grid: &Grid, after| grid.next(start + ms(after), 500 * MS, ms(10), ms(1000));
        assert_eq!(next(&grid, 0), Next::Restart);
        grid.set(start, 500 * MS);
        assert_eq!(next(&grid, 4), Next::At(start + ms(10)));
        assert_eq!(next(&grid, 37), Next::Due { step: ms(30), missed: 2, late: ms(7) });
        assert_eq!(next(&grid, 1011), Next::Restart);
    }

    #[test]
    fn the_estimate_ignores_a_delayed_frame_and_follows_a_slower_master() {
        let (start, mut grid) = (Instant::now(), Grid::default());
        grid.observe(start, 0, 10 * MS);
        grid.observe(start + ms(60), 10 * MS, 10 * MS);
        assert_eq!(grid.time_ns(start + ms(60)), Some(60 * MS - MS / 10));
        for scan in 7..2000 {
            grid.observe(start + Duration::from_micros(scan * 10_050), scan * 10 * MS, 10 * MS);
        }
        assert_eq!(grid.time_ns(start + Duration::from_micros(1999 * 10_050)), Some(19_990 * MS));
    }
}
