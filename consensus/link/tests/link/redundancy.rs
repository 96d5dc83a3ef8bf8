use crate::nodes::*;
use bumpless_link::*;
use bytes::Bytes;
use std::collections::BTreeSet;
use std::time::Instant;

async fn cabled(links: usize) -> (Node, Node, Vec<Cable>) {
    let authority = Authority::generate().unwrap();
    let a = Node::start(credentials(&authority, 1), &vec![ANY_PORT; links]).await;
    let b = Node::start(credentials(&authority, 2), &vec![ANY_PORT; links]).await;
    let mut cables = Vec::new();
    for address in b.transport.local_addresses() {
        cables.push(Cable::to(address).await);
    }
    a.knows_at(2, &cables.iter().map(|cable| cable.address).collect::<Vec<_>>());
    a.links_become(&vec![true; links]).await;
    (a, b, cables)
}

/// Makes numbered calls, of which the other side must hear none twice. On a machine that stalls,
/// a link may time out by itself, so a round in which one did is tried again.
async fn calls_pass_while_both_links_seem_up(a: &Node, cables: &[Cable], cuts: [[bool; 2]; 2]) {
    static NUMBER: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
    let start = Instant::now();
    loop {
        cables.iter().for_each(|cable| cable.cut(false, false));
        a.links_become(&[true, true]).await;
        cables.iter().zip(cuts).for_each(|(cable, [there, back])| cable.cut(there, back));
        let mut answered = 0;
        for _ in 0..5 {
            let number = NUMBER.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            let body = Bytes::from(number.to_string());
            let reply = a.transport.call(2, Channel::RAFT, body.clone()).await;
            answered += usize::from(reply == Ok(body));
        }
        if answered == 5 && a.links().iter().all(LinkHealth::is_up) {
            return;
        }
        pause(start, "calls that do not wait for a link to time out").await;
    }
}

#[tokio::test]
async fn losing_either_link_delays_no_call_and_doubles_none() {
    let (a, b, cables) = cabled(2).await;
    let (whole, cut, mute) = ([false, false], [true, true], [false, true]);
    for cuts in [[whole, whole], [cut, whole], [mute, whole], [whole, mute], [whole, cut]] {
        calls_pass_while_both_links_seem_up(&a, &cables, cuts).await;
    }
    let heard = b.heard.lock().unwrap().clone();
    assert_eq!(heard.iter().collect::<BTreeSet<_>>().len(), heard.len());

    a.links_become(&[true, false]).await;
    a.reaches(2).await;
    cables[1].cut(false, false);
    a.links_become(&[true, true]).await;
}

#[tokio::test]
async fn a_partition_fails_calls_until_it_heals() {
    let (a, _b, cables) = cabled(1).await;
    cables[0].cut(true, true);
    assert!(a.transport.call(2, Channel::RAFT, "lost".into()).await.is_err());
    let refused = a.transport.call(2, Channel::RAFT, "refused".into()).await;
    assert!(matches!(refused, Err(CallError::Unreachable(_))));
    cables[0].cut(false, false);
    a.reaches(2).await;
}

#[tokio::test]
async fn a_node_that_dials_in_with_a_new_boot_id_ends_its_old_sessions() {
    let (a, b, _cables) = cabled(1).await;
    // The first run still answers keep-alives, so only the boot id can end this call.
    let mut calls = b.transport.serve(Channel::NODE);
    let restart = async {
        let _held = calls.recv().await;
        let restarted = Node::start(b.credentials.clone(), &[ANY_PORT]).await;
        restarted.knows(&a);
        std::future::pending::<()>().await;
    };
    tokio::select! {
        outcome = a.transport.call(2, Channel::NODE, "".into()) => assert!(outcome.is_err()),
        () = restart => {}
        () = tokio::time::sleep(std::time::Duration::from_secs(90)) => panic!("the call hangs"),
    }
}

#[tokio::test]
async fn a_restarted_caller_is_not_taken_for_its_earlier_run() {
    let (_, a, b) = pair().await;
    for _ in 0..3 {
        a.reaches(2).await;
    }
    let credentials = a.credentials.clone();
    drop(a);
    let restarted = Node::start(credentials, &[ANY_PORT]).await;
    restarted.knows(&b);
    restarted.links_become(&[true]).await;
    restarted.reaches(2).await;
}
