//! Where the milliseconds of a failover go, by the marks in the new master's log.

use super::{
    Args, Bench,
    failover::{Fault, strike},
    figures::{Times, heading},
};
use anyhow::{Context, Result};
use jiff::Timestamp;
use std::{
    path::Path,
    time::{Duration, Instant},
};

const STAGES: [&str; 7] = [
    "last output to the last word from the old master",
    "silence: the lease, and the timer's rounding",
    "asking whether it would win",
    "the vote: its own flush, then a voter's",
    "committing the first entry of its term",
    "committing and running the first scan",
    "the write reaching the device",
];
/// Each ends the stage after the one before, from the second on.
const MARKS: [&str; 5] = ["canvassing", "voting", "elected", "this node is master", "writing"];

pub fn run(binary: &Path, args: &Args) -> Result<()> {
    let mut bench = Bench::new(binary, args, 3)?;
    for node in bench.cluster.nodes.clone() {
        bench.cluster.environments.insert(node, vec![("BUMPLESS_LOG", "takeover=debug".into())]);
    }
    bench.start(0, "")?;
    let mut times = STAGES.map(|_| Times::default());
    for _ in 0..args.trials {
        let since = strike(&mut bench, Fault::Kill).with_context(|| bench.cluster.last_words())?;
        let fresh = bench.plant.fresh_since(since);
        let gap = fresh.windows(2).find(|pair| pair[0].connection != pair[1].connection);
        let gap = gap.context("the writer did not change")?;
        let mut logs = bench.cluster.nodes.iter().map(|node| bench.cluster.log(*node));
        let marks = logs.find_map(|log| marks_since(&log, since));
        let moments = [vec![gap[0].at], marks.context("no node took over")?, vec![gap[1].at]];
        for (stage, ends) in times.iter_mut().zip(moments.concat().windows(2)) {
            stage.0.push(ends[1].saturating_duration_since(ends[0]));
        }
    }
    heading("The master is killed: where the gap goes", &["Stage", "Median (ms)", "p95"]);
    for (name, stage) in STAGES.iter().zip(&times) {
        println!("| {name} | {} |", stage.show([50, 95], " | "));
    }
    Ok(())
}

/// When the old master was last heard, and then each of `MARKS`. `None` unless this node took over.
fn marks_since(log: &str, since: Instant) -> Option<Vec<Instant>> {
    let (now, wall) = (Instant::now(), Timestamp::now());
    let lines = log.lines().filter_map(|line| {
        let (stamp, text) = line.split_once(' ')?;
        let age = Duration::try_from(wall.duration_since(stamp.parse().ok()?)).ok()?;
        Some((now.checked_sub(age)?, text))
    });
    let mut lines = lines.filter(|(at, _)| *at >= since);
    let marks = MARKS.iter().map(|mark| lines.find(|(_, text)| text.contains(mark)));
    let marks: Vec<_> = marks.collect::<Option<_>>()?;
    let silence = Duration::from_micros(marks[0].1.split_once("silent_us=")?.1.parse().ok()?);
    Some([marks[0].0 - silence].into_iter().chain(marks.iter().map(|(at, _)| *at)).collect())
}
