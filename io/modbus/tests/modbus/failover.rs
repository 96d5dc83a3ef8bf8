//! What the driver owes to a change of master, and to an online change.

use crate::rig::*;
use bumpless_io::{Driver, Permit};
use bumpless_modbus::{Client, Register, SimulatedDevice};
use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};
use tokio::{io::AsyncReadExt, net::TcpListener, runtime::Handle};

#[tokio::test]
async fn a_new_master_writes_every_output_in_one_request_before_it_reads() {
    let device = SimulatedDevice::start().unwrap();
    device.set(Register::input(0), &[5]);
    let outputs = ["holding:0 format = 'u32'", "holding:2"];
    let mut rig = Rig::start(&rack(&device, PATIENT, &["input:0"], &outputs), &[0x10002, 3]);
    rig.until("the input", |inputs| {
        assert!([good(77), good(5)].contains(&inputs[0]), "it dipped to {:?}", inputs[0]);
        inputs[0] == good(5)
    })
    .await;
    let (write, read) = (device.take_writes().remove(0), device.take_reads().remove(0));
    assert_eq!((write.function, &write.words[..]), (16, &[1, 2, 3][..]));
    assert!(write.at < read.at);
    assert!(rig.inputs[Rig::REQUESTS].value.to_int() >= 79, "counts go on from the old master's");
}

#[tokio::test]
async fn nothing_is_sent_without_the_lease_and_only_the_newest_afterwards() {
    let device = SimulatedDevice::start().unwrap();
    let mut rig = Rig::start(&rack(&device, PATIENT, &[], &["holding:0"]), &[1]);
    until("the first write", || device.get(Register::holding(0), 1) == [1]).await;
    rig.lease.store(false, Ordering::SeqCst);
    for value in 2..20 {
        rig.write(&[value]);
        tokio::time::sleep(std::time::Duration::from_millis(1)).await;
    }
    rig.write(&[20]);
    rig.lease.store(true, Ordering::SeqCst);
    until("the newest", || device.get(Register::holding(0), 1) == [20]).await;
    assert!(device.writes().iter().all(|write| matches!(write.words[..], [1 | 20])));
}

#[tokio::test]
async fn the_last_check_of_the_lease_comes_after_the_request_is_made() {
    let device = SimulatedDevice::start().unwrap();
    let plan = plan(&rack(&device, PATIENT, &[], &["holding:0"]));
    let (checks, refused) =
        (std::sync::atomic::AtomicU32::new(0), Arc::new(AtomicBool::new(false)));
    let permit = Permit::new(1, {
        let refused = refused.clone();
        move || {
            // The session looks twice before it chooses a request.
            let holds = checks.fetch_add(1, Ordering::SeqCst) < 2;
            refused.fetch_or(!holds, Ordering::SeqCst);
            holds
        }
    });
    let mut client = Client::start(&Handle::current(), &plan, permit);
    client.write(&[good(1)]);
    until("a refusal", || refused.load(Ordering::SeqCst) && device.open_connections() == 0).await;
    assert_eq!(device.writes(), []);
}

#[tokio::test]
async fn dropping_the_driver_resets_its_connection() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let rig = Rig::start(&device_at("rack", &address, PATIENT, &[], &["holding:0"]), &[1]);
    let (mut stream, _) = listener.accept().await.unwrap();
    stream.read_exact(&mut [0; 12]).await.unwrap();
    drop(rig);
    let error = stream.read(&mut [0]).await.unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
}

#[tokio::test]
async fn a_one_connection_device_passes_to_the_next_master_without_a_bad_input() {
    let device = SimulatedDevice::start().unwrap();
    device.misbehave(|ways| ways.one_connection = true);
    let project = rack(&device, PATIENT, &["holding:0"], &["holding:0"]);
    let mut old = Rig::start(&project, &[1]);
    old.shows(&[good(1)]).await;
    let mut new = Rig::start(&project, &[2]);
    new.counts(Rig::ERRORS, 5).await;
    assert_eq!(new.inputs[0], good(77));
    drop(old);
    new.shows(&[good(2)]).await;
}

#[tokio::test]
async fn an_online_change_keeps_connections_and_follows_the_new_indices() {
    let [device, added] = [(); 2].map(|()| SimulatedDevice::start().unwrap());
    let kept = rack(&device, PATIENT, &["holding:0"], &["holding:0"]);
    let mut rig = Rig::start(&kept, &[1]);
    rig.shows(&[good(1)]).await;

    let first =
        device_at("first", &added.address().to_string(), PATIENT, &["holding:5"], &["holding:5"]);
    rig.client.replan(&plan(&(first + &kept)));
    rig.write(&[8, 2]);
    rig.shows(&[good(8), good(2)]).await;

    rig.client.replan(&plan(&rack(&device, PATIENT, &["holding:1"], &["holding:1"])));
    rig.write(&[3]);
    rig.shows(&[good(3)]).await;
    until("the removed device is let go", || added.open_connections() == 0).await;
    assert_eq!(device.get(Register::holding(0), 2), [2, 3]);
    assert!(device.writes().iter().all(|write| write.connection == 1));
}

#[tokio::test]
async fn a_probe_reads_only_the_devices_named_and_lets_go() {
    let [alive, refusing, other] = [(); 3].map(|()| SimulatedDevice::start().unwrap());
    refusing.misbehave(|ways| ways.refuses_connections = true);
    let devices = [("alive", &alive), ("refusing", &refusing), ("other", &other)];
    let mut plan = plan(
        &devices.map(|(name, _)| device_at(name, "plc:502", PATIENT, &["input:0"], &[])).concat(),
    );
    for (name, device) in devices {
        assert!(plan.redirect(name, device.address()));
    }
    assert_eq!(plan.probe(&["alive".into(), "refusing".into()]).await, ["alive"]);
    until("the connection closes", || alive.open_connections() == 0).await;
    assert_eq!((alive.take_reads().len(), other.take_reads().len()), (1, 0));
}
