//! The failover, judged only from what the plant received.

use super::plant::Output;
use serde::Serialize;
use std::time::{Duration, Instant};

/// Scans that a dying master may have committed but not written.
const MOST_SKIPPED: i64 = 3;
/// Less than any real valve resolves.
const MOST_BUMP_PERCENT: f64 = 0.1;
/// The valve's own pace is taken from this long before the kill, over spans of `PACE_SPAN`.
const PACE_WINDOW: Duration = Duration::from_millis(400);
const PACE_SPAN: Duration = Duration::from_millis(50);
/// An output is up to a poll and a scan older than its arrival.
const INPUT_AGE: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Verdict {
    /// The longest time without a fresh output.
    pub gap_ms: f64,
    /// The valve's largest single step.
    pub step_percent: f64,
    /// How much of a step the valve's pace before the kill does not explain.
    pub bump_percent: f64,
    pub scans_skipped: i64,
    pub scans_undone: i64,
    pub bumpless: bool,
}

/// `None` until outputs have resumed after `killed`.
pub(super) fn judge(outputs: &[Output], killed: Instant) -> Option<Verdict> {
    let (before, after) = outputs.split_at(outputs.partition_point(|output| output.at < killed));
    let last_before = before.last()?;
    // The dying master's last write may arrive just after the kill.
    after.iter().find(|output| output.count > last_before.count + 2)?;
    measure(outputs, killed)
}

/// Over all that came after `killed`. `None` if nothing came before it.
pub(crate) fn measure(outputs: &[Output], killed: Instant) -> Option<Verdict> {
    let before = &outputs[..outputs.partition_point(|output| output.at < killed)];
    let last_before = before.last()?;
    let pace = pace_percent_per_s(before, killed);
    let (mut gap, mut advanced) = (Duration::ZERO, last_before.at);
    let (mut step_percent, mut bump_percent, mut scans_skipped, mut scans_undone) =
        (0.0, 0.0, 0, 0);
    for pair in outputs[before.len() - 1..].windows(2) {
        let (old, new) = (pair[0], pair[1]);
        let (scans, step) = (
            i64::from(new.count) - i64::from(old.count),
            (new.valve_percent - old.valve_percent).abs(),
        );
        if scans > 0 {
            gap = gap.max(new.at - std::mem::replace(&mut advanced, new.at));
        }
        step_percent = step.max(step_percent);
        // The new master's first scans still use the inputs from before the gap.
        bump_percent = (step - pace * (gap + INPUT_AGE).as_secs_f64()).max(bump_percent);
        (scans_skipped, scans_undone) = (scans_skipped.max(scans - 1), scans_undone.max(-scans));
    }
    let bumpless =
        bump_percent <= MOST_BUMP_PERCENT && scans_skipped <= MOST_SKIPPED && scans_undone == 0;
    Some(Verdict {
        gap_ms: gap.as_secs_f64() * 1e3,
        step_percent,
        bump_percent,
        scans_skipped,
        scans_undone,
        bumpless,
    })
}

fn pace_percent_per_s(before: &[Output], killed: Instant) -> f64 {
    let recent = &before
        [before.partition_point(|output| output.at + PACE_WINDOW < killed).saturating_sub(1)..];
    let pace_from = |old: &Output| {
        let new = recent.iter().find(|new| new.at >= old.at + PACE_SPAN)?;
        Some((new.valve_percent - old.valve_percent).abs() / (new.at - old.at).as_secs_f64())
    };
    recent.iter().filter_map(pace_from).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A valve that ramps at 10 %/s, with a 30 ms gap at the kill.
    fn verdict(spoil: impl Fn(&mut Output)) -> Option<Verdict> {
        let start = Instant::now();
        let output = |count: u32| {
            let ms = 10 * count + if count > 50 { 20 } else { 0 };
            let mut output = Output {
                at: start + Duration::from_millis(ms.into()),
                connection: 1,
                valve_percent: f64::from(ms) / 100.0,
                count,
            };
            if count > 50 {
                spoil(&mut output);
            }
            output
        };
        judge(&(0..100).map(output).collect::<Vec<_>>(), start + Duration::from_millis(505))
    }

    #[test]
    fn a_valve_that_keeps_its_pace_is_bumpless() {
        let verdict = verdict(|_| ()).unwrap();
        assert_eq!((verdict.gap_ms, verdict.bump_percent, verdict.bumpless), (30.0, 0.0, true));
    }

    #[test]
    fn a_jump_or_a_count_that_goes_back_or_skips_is_a_bump() {
        assert!(!verdict(|output| output.valve_percent += 1.0).unwrap().bumpless);
        assert!(!verdict(|output| output.count -= 2).unwrap().bumpless);
        assert!(!verdict(|output| output.count += 4).unwrap().bumpless);
        assert_eq!(verdict(|output| output.count = 50), None);
    }
}
