use super::*;
use crate::{CallError, Channel, Member, Transport};
use bytes::Bytes;
use tokio::time::{Instant, sleep};

fn join(network: &Network, id: NodeId) -> Arc<SimTransport> {
    let node = network.join(id);
    node.set_members([1, 2].map(|id| Member { id, addresses: vec![format!("n{id}:1")] }).into());
    node
}

fn echo(node: &SimTransport) -> Arc<Mutex<Vec<Bytes>>> {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let (mut calls, log) = (node.serve(Channel::RAFT), heard.clone());
    tokio::spawn(async move {
        while let Some(call) = calls.recv().await {
            log.lock().push(call.body.clone());
            let _ = call.reply.send(call.body);
        }
    });
    heard
}

async fn ping(node: &SimTransport) -> Result<Bytes, CallError> {
    node.call(2, Channel::RAFT, "ping".into()).await
}

fn paused() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap()
}

/// Each node on a runtime of its own, stepped a millisecond at a time.
fn rough_run(seed: u64) -> (Vec<(bool, Duration)>, usize) {
    let network = Network::new(seed);
    let delay = Duration::ZERO..=Duration::from_millis(9);
    network.set_conditions(Conditions { delay, loss: 0.05, duplication: 0.3 });
    let (runtimes, caller) = ([paused(), paused()], join(&network, 1));
    let heard = runtimes[1].block_on(async { echo(&join(&network, 2)) });
    let calls = runtimes[0].spawn(async move {
        let (start, mut trace) = (Instant::now(), Vec::new());
        for _ in 0..40 {
            trace.push((ping(&caller).await.is_ok(), start.elapsed()));
        }
        trace
    });
    while !calls.is_finished() {
        for runtime in &runtimes {
            runtime.block_on(async { sleep(Duration::from_millis(1)).await });
        }
    }
    let heard = heard.lock().len();
    (runtimes[0].block_on(calls).unwrap(), heard)
}

#[test]
fn a_seed_replays_across_separate_runtimes() {
    let (trace, heard) = rough_run(7);
    assert!(trace.iter().any(|call| call.0) && trace.iter().any(|call| !call.0));
    assert!(heard > trace.len(), "some requests arrive twice");
    assert_eq!(rough_run(7), (trace.clone(), heard));
    assert_ne!(rough_run(8).0, trace);
}

#[tokio::test(start_paused = true)]
async fn a_one_way_cut_delivers_the_request_and_loses_the_reply() {
    let network = Network::new(1);
    let (caller, heard) = (join(&network, 1), echo(&join(&network, 2)));
    network.cut(2, 1);
    assert!(matches!(ping(&caller).await, Err(CallError::Lost(_))));
    assert!(matches!(ping(&caller).await, Err(CallError::Unreachable(_))));
    assert_eq!(heard.lock().len(), 1);
    assert!(!caller.health()[0].links[0].is_up());
    network.mend(2, 1);
    assert_eq!(ping(&caller).await.unwrap(), "ping");
}

#[tokio::test(start_paused = true)]
async fn a_restart_ends_the_earlier_run_and_a_removed_node_is_refused() {
    let network = Network::new(1);
    let (old, callee) = (join(&network, 1), join(&network, 2));
    assert_eq!(ping(&old).await, Err(CallError::Busy));
    echo(&callee);
    let new = join(&network, 1);
    assert!(ping(&old).await.is_err());
    assert!(ping(&new).await.is_ok());
    callee.lock_out(&[1]);
    assert!(matches!(ping(&new).await, Err(CallError::Unreachable(_))));
}
