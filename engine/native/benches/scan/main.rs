//! What the engine costs at 1,000, 10,000 and 100,000 blocks: `cargo bench -p bumpless-native`.
//!
//! Criterion samples whatever is quick, loading and online changes are repeated a few times, and a
//! table at the end gives the medians.

mod field;
mod meter;
mod straight;

use bumpless_engine::Engine;
use criterion::Criterion;
use field::{InBlocks, InRust};
use meter::{median_s, sampled_s, timed, weighed};
use std::time::Duration;

const SIZES: [usize; 3] = [1_000, 10_000, 100_000];
const ADDED_BLOCKS: usize = 5_000;
const REPEATS: usize = 3;

/// A row for each figure, with a column for each size.
#[derive(Default)]
struct Report(Vec<(String, Vec<f64>)>);

impl Report {
    fn add(&mut self, name: &str, figure: f64) {
        match self.0.iter_mut().find(|(known, _)| known == name) {
            Some((_, row)) => row.push(figure),
            None => self.0.push((name.to_owned(), vec![figure])),
        }
    }

    fn print(&self, sizes: &[usize]) {
        println!("{:46}{}", "blocks", sizes.iter().map(|n| format!("{n:12}")).collect::<String>());
        for (name, row) in &self.0 {
            println!("{name:46}{}", row.iter().map(|x| format!("{x:12.2}")).collect::<String>());
        }
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_millis(1500))
        .sample_size(15)
        .nresamples(10_000)
        .configure_from_args();
    // `cargo test --benches` only tries it out.
    let sizes = if std::env::args().any(|word| word == "--bench") { &SIZES } else { &SIZES[..1] };
    field::assert_versions_agree();
    let mut report = Report::default();
    for &blocks in sizes {
        mix(&mut criterion, &mut report, blocks);
        chain(&mut criterion, &mut report, blocks);
    }
    criterion.final_summary();
    report.print(sizes);
}

fn mix(criterion: &mut Criterion, report: &mut Report, blocks: usize) {
    let mut in_blocks = InBlocks::new(load(report, "mix", &field::vessels_text(blocks), blocks));
    let mut in_rust = InRust::new(blocks);
    in_blocks.scan();
    let ((), heap) = weighed(|| (0..100).for_each(|_| in_blocks.scan()));
    report.add("mix: allocations in 100 scans", heap.allocations as f64);
    assert_eq!(heap.allocations, 0, "a steady scan allocates");

    let scan_s = sampled_s(criterion, &format!("scan/{blocks}"), || in_blocks.scan());
    let straight_s = sampled_s(criterion, &format!("straight/{blocks}"), || in_rust.scan());
    report.add("mix: scan, ms", scan_s * 1e3);
    report.add("mix: scan, ns a block", scan_s * 1e9 / blocks as f64);
    report.add("mix: straight Rust, ns a block", straight_s * 1e9 / blocks as f64);
    report.add("mix: scan over straight Rust", scan_s / straight_s);

    let engine = &in_blocks.engine;
    let hash_s = sampled_s(criterion, &format!("hash/{blocks}"), || engine.hash());
    let save_s = sampled_s(criterion, &format!("save/{blocks}"), || engine.save());
    report.add("mix: hash, ms", hash_s * 1e3);
    report.add("mix: save, ms", save_s * 1e3);
    report.add("mix: snapshot, bytes a block", engine.save().len() as f64 / blocks as f64);
    grow(report, engine, blocks);
}

/// An online change. Only `adopt` and the scan after it run on the scan thread.
fn grow(report: &mut Report, running: &Engine, blocks: usize) {
    let grown = field::load(&field::vessels_text(blocks + ADDED_BLOCKS));
    let state = running.save();
    let (mut adoptions, mut first_scans) = (Vec::new(), Vec::new());
    for _ in 0..REPEATS {
        let mut old = Engine::new(running.layout().clone());
        old.restore(&state).expect("it is its own snapshot");
        let mut new = Engine::new(grown.layout().clone());
        new.prepare(old.layout());
        adoptions.push(timed(|| new.adopt(&mut old)).1);
        first_scans.push(timed(|| field::scan(&mut new)).1);
    }
    report.add(&format!("mix: adopt with {ADDED_BLOCKS} added, ms"), median_s(adoptions) * 1e3);
    report.add("mix: the scan after that, ms", median_s(first_scans) * 1e3);
}

fn chain(criterion: &mut Criterion, report: &mut Report, blocks: usize) {
    let mut engine = load(report, "chain", &field::chain_text(blocks), blocks);
    field::scan(&mut engine);
    let end = engine.sample(engine.resolve("b1.out").expect("the chain has an end"));
    assert_eq!(end.value.to_real(), blocks as f64, "one scan runs the whole chain");
    let scan_s = sampled_s(criterion, &format!("chain/{blocks}"), || field::scan(&mut engine));
    report.add("chain: scan, ns a block", scan_s * 1e9 / blocks as f64);
}

/// From the project's text to an engine that is ready to scan.
fn load(report: &mut Report, name: &str, text: &str, blocks: usize) -> Engine {
    let mut times: Vec<_> = (1..REPEATS).map(|_| timed(|| field::load(text)).1).collect();
    let ((engine, heap), time) = timed(|| weighed(|| field::load(text)));
    times.push(time);
    report.add(&format!("{name}: load, ms"), median_s(times) * 1e3);
    report.add(&format!("{name}: memory, bytes a block"), heap.held_bytes as f64 / blocks as f64);
    let peak = heap.peak_bytes as f64 / blocks as f64;
    report.add(&format!("{name}: peak while loading, bytes a block"), peak);
    engine
}
