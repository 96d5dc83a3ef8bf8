//! The latency of a call on loopback: plain, beside a bulk transfer, and just after a cut has healed.
//!
//! `cargo bench -p bumpless-link`

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/link/nodes.rs"]
mod nodes;

use bumpless_link::{Authority, Channel, Transport};
use bytes::Bytes;
use nodes::{Cable, Node};
use std::time::{Duration, Instant};
use tokio::time::timeout;

const HEARTBEAT: Duration = Duration::from_millis(5);

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let [median, p99, worst] =
        [50, 99, 100].map(|percent| times[(times.len() - 1) * percent / 100]);
    println!("{what:<36} median {median:>9.2?}  p99 {p99:>9.2?}  worst {worst:>9.2?}");
}

async fn calls(node: &Node) -> Vec<Duration> {
    let mut times = Vec::new();
    for _ in 0..1000 {
        let start = Instant::now();
        node.reaches(2).await;
        times.push(start.elapsed());
    }
    times
}

/// Sends heartbeats as Raft does, without waiting long for any, until one is answered.
async fn beat_until_answered(node: &Node) {
    let mut ticks = tokio::time::interval(HEARTBEAT);
    loop {
        ticks.tick().await;
        let beat = node.transport.call(2, Channel::RAFT, "beat".into());
        if let Ok(Ok(_)) = timeout(HEARTBEAT, beat).await {
            return;
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let authority = Authority::generate().unwrap();
    let (a, b) = (Node::of(&authority, 1).await, Node::of(&authority, 2).await);
    a.knows(&b);
    a.reaches(2).await;
    report("call", calls(&a).await);

    let mut chunks = b.transport.serve(Channel::SNAPSHOT);
    let bulk = async {
        let chunk = Bytes::from(vec![0; 1 << 20]);
        loop {
            let answer = async { chunks.recv().await.unwrap().reply.send(Bytes::new()) };
            let _ = tokio::join!(a.call(2, Channel::SNAPSHOT, chunk.clone()), answer);
        }
    };
    tokio::select! {
        times = calls(&a) => report("call beside a snapshot", times),
        () = bulk => {}
    }

    let cable = Cable::to(b.address()).await;
    a.knows_at(2, &[cable.address]);
    for cut_ms in [50, 600, 1500] {
        let mut times = Vec::new();
        for round in 0..7 {
            a.reaches(2).await;
            cable.cut(true, true);
            let _ =
                timeout(Duration::from_millis(cut_ms + round * 13), beat_until_answered(&a)).await;
            cable.cut(false, false);
            let start = Instant::now();
            beat_until_answered(&a).await;
            times.push(start.elapsed());
        }
        report(&format!("first answer after a {cut_ms} ms cut"), times);
    }
}
