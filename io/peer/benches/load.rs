//! What 8 peers, each with 1,000 signals that all change every 100 ms, do to a 10 ms scan. The
//! peers run in this process too, so their work is included.
//!
//! `cargo bench -p bumpless-peer`

#![allow(dead_code, reason = "the tests use the rest of these modules")]

#[path = "../tests/peer/cluster.rs"]
mod cluster;
#[path = "../tests/peer/host.rs"]
mod host;

use bumpless_peer::Plan;
use bumpless_signal::Quality;
use cluster::{Cluster, Master, plan, real};
use std::time::{Duration, Instant};

const PEERS: [&str; 8] = ["a", "b", "c", "d", "e", "f", "g", "h"];
const SIGNALS: usize = 1000;
const PERIOD: Duration = Duration::from_millis(10);
const SCANS: u32 = 1000;

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let [median, p99, worst] =
        [50, 99, 100].map(|percent| times[(times.len() - 1) * percent / 100]);
    println!("{what:<28} median {median:>9.2?}  p99 {p99:>9.2?}  worst {worst:>9.2?}");
}

/// Each value is the time at which it was set, in seconds from `epoch`.
fn scan(mut master: Master, epoch: Instant) {
    let (mut lateness, mut cost, mut age, mut bad) = (vec![], vec![], vec![], 0);
    let start = Instant::now();
    for number in 1..=SCANS {
        let due = start + PERIOD * number;
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        let woke = Instant::now();
        master.scan();
        cost.push(woke.elapsed());
        lateness.push(woke - due);
        let inputs = &master.inputs[..PEERS.len() * SIGNALS];
        let oldest_s = inputs.iter().map(|input| input.value.to_real()).fold(f64::MAX, f64::min);
        age.push(epoch.elapsed() - Duration::from_secs_f64(oldest_s));
        bad += u32::from(inputs.iter().any(|input| input.quality != Quality::Good));
    }
    report("scan start, late by", lateness);
    report("driver's time in the scan", cost);
    report("age of the oldest value", age);
    println!("scans with a bad input       {bad} of {SCANS}");
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let epoch = Instant::now();
    let names: Vec<_> = (0..SIGNALS).map(|number| format!("loop{number}.out")).collect();
    let exports = plan(&format!("exports.read = {names:?}"));
    let (mut asks, mut peers) = (Plan::default(), Vec::new());
    for (number, peer_name) in PEERS.into_iter().enumerate() {
        for (index, name) in (number * SIGNALS..).zip(&names) {
            asks.add_input(index, peer_name, name);
        }
        let peer = Cluster::start(1, exports.clone()).await;
        let (state, names) = (peer.state.clone(), names.clone());
        tokio::spawn(async move {
            let mut ticks = tokio::time::interval(Duration::from_millis(100));
            loop {
                ticks.tick().await;
                let now = real(epoch.elapsed().as_secs_f64());
                state.signals.send_replace(names.iter().map(|name| (name.clone(), now)).collect());
            }
        });
        peers.push(peer);
    }
    let hub = Cluster::start(1, asks).await;
    hub.trust(&PEERS.into_iter().zip(peers.iter().map(Cluster::card)).collect::<Vec<_>>());
    peers.iter().for_each(|peer| peer.trust(&[("hub", hub.card())]));
    let mut master = hub.master(0, 1);
    let all_good = |master: &Master| {
        master.inputs[..PEERS.len() * SIGNALS].iter().all(|input| input.quality == Quality::Good)
    };
    master.scan_until("connected", all_good).await;
    tokio::task::spawn_blocking(move || scan(master, epoch)).await.unwrap();
}
