use bumpless_modbus::{Endpoint, Error, Register, RegisterClient, SimulatedDevice, serve_arbiter};
use std::{net::SocketAddr, time::Duration};

fn client(address: SocketAddr, unit: u8) -> RegisterClient {
    RegisterClient::new(Endpoint::Tcp(address.to_string()), unit, Duration::from_secs(60))
}

#[tokio::test]
async fn the_arbiter_keeps_its_registers_and_refuses_a_damaged_or_shared_folder() {
    let folder = tempfile::tempdir().unwrap();
    let start = || serve_arbiter("127.0.0.1:0".parse().unwrap(), folder.path(), None);
    let arbiter = start().await.unwrap();
    client(arbiter.address(), 1).write(1000, &[1, 0, 3]).await.unwrap();
    assert!(start().await.err().unwrap().to_string().contains("another arbiter"));
    arbiter.stop().await;

    // A connection's task holds the folder until the runtime has dropped it.
    let lock = std::fs::File::open(folder.path().join("lock")).unwrap();
    crate::rig::until("the folder is free", || lock.try_lock().is_ok()).await;
    lock.unlock().unwrap();
    let arbiter = start().await.unwrap();
    for (unit, words) in [(1, [0, 1, 0, 3]), (2, [0; 4])] {
        assert_eq!(
            client(arbiter.address(), unit).read(Register::holding(999), 4).await.unwrap(),
            words
        );
    }

    let other = tempfile::tempdir().unwrap();
    let mut bytes = std::fs::read(folder.path().join("registers")).unwrap();
    bytes[10] ^= 1;
    std::fs::write(other.path().join("registers"), &bytes).unwrap();
    let refusal = serve_arbiter("127.0.0.1:0".parse().unwrap(), other.path(), None).await;
    assert!(refusal.err().unwrap().to_string().contains("damaged"));
    assert_eq!(std::fs::read(other.path().join("registers")).unwrap(), bytes);
}

#[tokio::test]
async fn a_cancelled_call_leaves_no_reply_for_the_next_and_a_restart_goes_unnoticed() {
    let device = SimulatedDevice::start().unwrap();
    device.set(Register::input(0), &[10, 11]);
    device.misbehave(|ways| ways.delay_once = Some(Duration::from_secs(600)));
    let mut client = client(device.address(), 1);
    tokio::select! {
        early = client.read(Register::input(0), 1) => panic!("{early:?}"),
        () = crate::rig::until("the request arrives", || !device.take_reads().is_empty()) => {}
    }
    assert_eq!(client.read(Register::input(1), 1).await, Ok(vec![11]));
    device.restart();
    assert_eq!(client.write(0, &[1]).await, Ok(()));
    assert!(matches!(client.read(Register::input(65535), 2).await, Err(Error::Oversized { .. })));
}
