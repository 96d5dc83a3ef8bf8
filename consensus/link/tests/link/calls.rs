use crate::nodes::*;
use bumpless_link::*;
use bytes::Bytes;
use futures_util::future::join_all;
use std::time::Instant;

#[tokio::test]
async fn a_call_names_its_caller_and_carries_any_size() {
    let (_, a, b) = pair().await;
    for length in [0, 1, 1200, 1 << 20] {
        let body: Bytes = (0..length).map(|at: u32| (at % 251) as u8).collect();
        assert_eq!(a.call(2, Channel::RAFT, body.clone()).await.unwrap(), body);
        assert_eq!(b.heard.lock().unwrap().last(), Some(&(1, body)));
    }
    assert_eq!(a.links()[0].protocol, 1);
}

#[tokio::test]
async fn each_failure_is_told_apart() {
    let (_, a, b) = pair().await;
    let huge = Bytes::from(vec![0; MESSAGE_LIMIT_BYTES + 1]);
    let too_large = Err(CallError::TooLarge(huge.len()));
    assert_eq!(a.call(2, Channel::RAFT, huge.clone()).await, too_large);
    assert_eq!(a.call(2, Channel::NODE, Bytes::new()).await, Err(CallError::Busy));
    let stranger = a.transport.call(9, Channel::RAFT, Bytes::new()).await;
    assert!(matches!(stranger, Err(CallError::Unreachable(_))));

    let mut calls = b.transport.serve(Channel::NODE);
    tokio::spawn(async move {
        while let Some(call) = calls.recv().await {
            if call.body == "huge" {
                let _ = call.reply.send(huge.clone());
            }
        }
    });
    assert_eq!(a.call(2, Channel::NODE, "huge".into()).await, too_large);
    assert!(matches!(a.call(2, Channel::NODE, "drop".into()).await, Err(CallError::Lost(_))));
}

#[tokio::test]
async fn a_full_channel_refuses_calls_and_holds_up_no_other() {
    let (_, a, b) = pair().await;
    let unread = b.transport.serve(Channel::SNAPSHOT);
    let stuck = join_all((0..QUEUE_LIMIT_CALLS).map(|_| a.call(2, Channel::SNAPSHOT, "".into())));
    let others = async {
        let start = Instant::now();
        while unread.len() < QUEUE_LIMIT_CALLS {
            pause(start, "a full queue").await;
        }
        assert_eq!(a.call(2, Channel::SNAPSHOT, "".into()).await, Err(CallError::Busy));
        a.reaches(2).await;
    };
    tokio::select! {
        _ = stuck => panic!("unread calls were answered"),
        () = others => {}
    }
}

#[tokio::test]
async fn the_server_learns_that_a_call_was_abandoned() {
    let (_, a, b) = pair().await;
    let mut calls = b.transport.serve(Channel::NODE);
    let call = tokio::select! {
        _ = a.call(2, Channel::NODE, "".into()) => panic!("nobody answered"),
        call = calls.recv() => call.unwrap(),
    };
    let start = Instant::now();
    while !call.reply.is_closed() {
        a.reaches(2).await;
        pause(start, "the abandonment").await;
    }
}

#[tokio::test]
async fn a_member_is_found_by_name() {
    let (_, a, b) = pair().await;
    let addresses = vec![format!("localhost:{}", b.address().port())];
    a.transport.set_members(vec![Member { id: 2, addresses }]);
    a.reaches(2).await;
}

#[tokio::test]
async fn a_port_in_use_is_named() {
    let (_, a, _b) = pair().await;
    let bind = vec![a.address().to_string()];
    let settings = QuicSettings { credentials: a.credentials.clone(), bind };
    let error = QuicTransport::start(settings).await.err().unwrap().to_string();
    assert!(error.starts_with(&format!("cannot listen on UDP {}", a.address())), "{error}");
}

#[test]
fn addresses_are_checked() {
    for good in ["192.0.2.1:7400", "[::1]:1", "plc-a.example:7400"] {
        assert_eq!(check_address(good), Ok(()));
    }
    for bad in ["", "a", "a:0", "a:70000", "0.0.0.0:1", "::1:5", "10.0.0.256:1", "a b:1", ":1"] {
        assert!(check_address(bad).is_err(), "{bad}");
    }
}
