//! Random faults. `BUMPLESS_SEEDS=100..200` runs other seeds than the first few.

use bumpless_link::testing::Conditions;
use tokio::runtime::{Builder, RngSeed};

use super::cluster::{Cluster, ms};
use crate::testing::DiskFault;

async fn storm(size: u64, seed: u64) -> Vec<u32> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut cluster = Cluster::running(size, seed).await;
    for _ in 0..3 {
        // Data may be lost on one node at a time, and only while the others hold it all.
        if size > 1 && random.u8(..3) == 0 {
            let id = random.u64(1..=size);
            cluster.kill(id);
            cluster.disk(id).wipe();
            cluster.run(ms(random.u64(..60))).await;
            cluster.start(id).await;
            cluster.settle().await;
        }
        let mut held_a_write = false;
        for _ in 0..12 {
            let (id, other) = (random.u64(1..=size), random.u64(1..=size));
            let id = cluster.master().filter(|_| random.bool()).unwrap_or(id);
            match random.u8(..16) {
                0 | 1 => cluster.kill(id),
                2 => cluster.kill_all(),
                3..=5 => cluster.start_all().await,
                6 => cluster.network.isolate(id),
                7 => cluster.network.cut(other, id),
                8 | 9 => cluster.network.heal(),
                10 => cluster.network.set_conditions(Conditions {
                    delay: ms(0)..=ms(random.u64(..8)),
                    loss: random.f64() * 0.1,
                    duplication: 0.05,
                }),
                11 => cluster.disk(id).set_latency(ms(random.u64(..12))),
                12 => {
                    let faults = [None, Some(DiskFault::Full), Some(DiskFault::Failing)];
                    cluster.disk(id).set_fault(faults[random.usize(..3)]);
                }
                13 => {
                    if let Some(node) = cluster.nodes.get(&id).map(|node| node.consensus.clone()) {
                        tokio::spawn(async move { node.transfer(None).await });
                    }
                }
                14 => cluster.arbiter.set_latency(ms(random.u64(..10))),
                _ => match random.u8(..4) {
                    0 => cluster.arbiter.blank(),
                    1 => cluster.arbiter.set_cut(id, random.bool()),
                    2 if !std::mem::replace(&mut held_a_write, true) => {
                        cluster.arbiter.hold_next_write()
                    }
                    _ => cluster.arbiter.deliver_held_write(),
                },
            }
            let longest = if random.bool() { 10 } else { 150 };
            cluster.run(ms(random.u64(..longest))).await;
        }
        cluster.network.heal();
        cluster.network.set_conditions(Conditions::default());
        cluster.arbiter.deliver_held_write();
        for id in 1..=size {
            cluster.disk(id).set_fault(None);
            cluster.disk(id).set_latency(ms(1));
            cluster.arbiter.set_cut(id, false);
        }
        cluster.start_all().await;
        cluster.settle().await;
    }
    assert!(cluster.nodes.keys().all(|id| cluster.view(*id).fault.is_none()), "seed {seed}");
    cluster.ledger.lock().states.values().copied().collect()
}

fn run(size: u64, seed: u64) -> Vec<u32> {
    let mut builder = Builder::new_current_thread();
    builder.enable_time().start_paused(true).rng_seed(RngSeed::from_bytes(&seed.to_le_bytes()));
    builder.build().unwrap().block_on(storm(size, seed))
}

fn run_seeds(size: u64, count: u64) {
    let chosen = std::env::var("BUMPLESS_SEEDS").unwrap_or(format!("0..{count}"));
    let (first, end) = chosen.split_once("..").expect("a range such as 0..100");
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        println!("seed {seed}");
        assert!(run(size, seed).len() > 10);
    }
}

#[test]
fn one_node() {
    run_seeds(1, 2);
}

#[test]
fn a_pair() {
    run_seeds(2, 2);
}

#[test]
fn three_nodes() {
    run_seeds(3, 1);
}

#[test]
fn five_nodes() {
    run_seeds(5, 1);
}

#[test]
fn a_seed_replays() {
    assert_eq!(run(3, 7), run(3, 7));
}
