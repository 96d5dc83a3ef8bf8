//! `bumpless-sim 0..10000` runs a range of seeds on every core. `bumpless-sim 4711` replays one,
//! and tells its faults.

use bumpless_sim::{Tally, storm};
use std::{
    ops::Range,
    process::ExitCode,
    sync::atomic::{AtomicU64, Ordering},
    thread,
};

fn main() -> ExitCode {
    let wanted = std::env::args().nth(1).unwrap_or_default();
    let range = wanted
        .split_once("..")
        .and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    let passed = match (wanted.parse(), range) {
        (Ok(seed), _) => replay(seed),
        (_, Some(seeds)) => sweep(seeds),
        _ => {
            eprintln!("usage: bumpless-sim SEED | FIRST..END");
            return ExitCode::from(2);
        }
    };
    ExitCode::from(u8::from(!passed))
}

fn replay(seed: u64) -> bool {
    let outcome = storm(seed, &mut |line| println!("{line}"));
    println!("{outcome:?}");
    outcome.is_ok()
}

fn sweep(seeds: Range<u64>) -> bool {
    let next = AtomicU64::new(seeds.start);
    let work = || {
        let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|seed| *seed < seeds.end);
        let run = |seed| {
            storm(seed, &mut drop).inspect_err(|cause| println!("seed {seed}: {cause}")).ok()
        };
        seeds.filter_map(run).collect::<Vec<_>>()
    };
    let passed: Vec<Tally> = thread::scope(|scope| {
        let workers: Vec<_> = (0..thread::available_parallelism().map_or(1, usize::from))
            .map(|_| scope.spawn(work))
            .collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap_or_default()).collect()
    });
    let sum = |part: fn(&Tally) -> u64| passed.iter().map(part).sum::<u64>();
    println!(
        "{} s simulated: {} outputs, {} failovers, {} acknowledged writes, {} projects, {} snapshots loaded",
        sum(|one| one.simulated_ms) / 1000,
        sum(|one| one.outputs),
        sum(|one| one.failovers),
        sum(|one| one.writes),
        sum(|one| one.projects),
        sum(|one| one.restores),
    );
    let failed = seeds.count() - passed.len();
    println!("{} passed, {failed} failed", passed.len());
    failed == 0
}
