//! A node loses one of its two links, or its way to the field. Relays stand in for the cables.

use crate::{
    harness::{Cluster, PROJECT, free_address, wait_for},
    runbook::{Runbook, await_alarm, await_rise, insist},
};
use bumpless_modbus::{Register, SimulatedDevice};
use std::{
    collections::{BTreeMap, btree_map::Entry},
    fs,
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};
use tokio::{
    net::{TcpListener, TcpStream, UdpSocket},
    runtime::Runtime,
    sync::watch,
};

/// Carries datagrams from `front` to `back`, and their answers, unless the cable is `cut`.
async fn relay(front: String, back: String, cut: watch::Receiver<bool>) {
    let front = Arc::new(UdpSocket::bind(front).await.unwrap());
    let (mut callers, mut datagram) = (BTreeMap::new(), vec![0; 1 << 16]);
    while let Ok((size, caller)) = front.recv_from(&mut datagram).await {
        if let Entry::Vacant(place) = callers.entry(caller) {
            let onward = Arc::new(UdpSocket::bind("127.0.0.1:0").await.unwrap());
            place.insert(onward.clone());
            let (front, cut, mut answer) = (front.clone(), cut.clone(), datagram.clone());
            tokio::spawn(async move {
                while let Ok(size) = onward.recv(&mut answer).await {
                    if !*cut.borrow() {
                        let _ = front.send_to(&answer[..size], caller).await;
                    }
                }
            });
        }
        if !*cut.borrow() {
            let _ = callers[&caller].send_to(&datagram[..size], &back).await;
        }
    }
}

#[test]
fn losing_either_link_is_an_alarm_and_no_failover() {
    let (mut page, runtime) = (Runbook::open("two-links.md"), Runtime::new().unwrap());
    let mut cluster = page.init();
    let cables = [watch::Sender::new(false), watch::Sender::new(false)];
    let mut fronts = BTreeMap::new();
    for (network, cable) in cables.iter().enumerate() {
        for host in 1..=3 {
            let (front, back) =
                (free_address(), page.address(&format!("10.{network}.0.{host}:7400")));
            runtime.spawn(relay(front.clone(), back.clone(), cable.subscribe()));
            fronts.insert(back, front);
        }
    }
    for (name, host) in ["a", "b", "c"].into_iter().zip(1..) {
        let own = [0, 1].map(|network| page.address(&format!("10.{network}.0.{host}:7400")));
        let file = cluster.path(name).join("node.toml");
        let text = fs::read_to_string(&file).unwrap();
        let text = fronts.iter().fold(text, |text, (back, front)| text.replace(back, front));
        fs::write(file, format!("bind = {own:?}\n{text}")).unwrap();
        cluster.start_node(name);
    }
    cluster.apply(PROJECT, "").ok();
    cluster.settled();
    let failovers = cluster.json("status")["failovers"].clone();

    let (status, alarms) = (page.take("status"), page.take("alarms"));
    for (network, cable) in cables.iter().enumerate() {
        cable.send_replace(true);
        let lost = &fronts[&page.address(&format!("10.{network}.0.2:7400"))];
        await_alarm(&cluster, "system.node.a.link", true);
        for words in [&status, &alarms] {
            wait_for("the address", || {
                let text = cluster.run(words).ok();
                text.lines()
                    .any(|line| line.contains("a has lost") && line.contains(lost))
                    .then_some(())
            });
        }
        await_rise(&cluster, "ticks.out");
        insist(&cluster, "status --require-redundant");
        cable.send_replace(false);
        for name in ["a", "b", "c"] {
            await_alarm(&cluster, &format!("system.node.{name}.link"), false);
        }
    }
    assert_eq!(cluster.json("status")["failovers"], failovers);
}

/// Whether `process` made the connection from `caller` to `gate`. On loopback nothing else tells.
fn is_from(process: u32, caller: SocketAddr, gate: SocketAddr) -> bool {
    let table = fs::read_to_string("/proc/net/tcp").unwrap();
    let has_port = |field: &str, end: SocketAddr| field.ends_with(&format!(":{:04X}", end.port()));
    let rows = table.lines().map(|row| row.split_whitespace().collect::<Vec<_>>());
    let mut sockets = rows.filter(|row| has_port(row[1], caller) && has_port(row[2], gate));
    let Some(socket) = sockets.next().map(|row| format!("socket:[{}]", row[9])) else {
        return false;
    };
    let files = fs::read_dir(format!("/proc/{process}/fd")).into_iter().flatten().flatten();
    files.flat_map(|file| fs::read_link(file.path())).any(|target| target.as_os_str() == &*socket)
}

/// Lets only the `admitted` processes through to the device.
async fn gate(listener: TcpListener, device: SocketAddr, admitted: watch::Receiver<Vec<u32>>) {
    let gate = listener.local_addr().unwrap();
    while let Ok((mut near, caller)) = listener.accept().await {
        let mut admitted = admitted.clone();
        tokio::spawn(async move {
            let found = admitted.borrow().iter().copied().find(|id| is_from(*id, caller, gate));
            let Some(process) = found else { return };
            let mut far = TcpStream::connect(device).await.unwrap();
            tokio::select! {
                _ = tokio::io::copy_bidirectional(&mut near, &mut far) => {}
                _ = admitted.wait_for(|ids| !ids.contains(&process)) => {}
            }
        });
    }
}

#[test]
fn a_master_without_its_field_hands_over_only_to_a_node_that_has_it() {
    let (cluster, mut page) = (Cluster::start(3), Runbook::open("field-loss.md"));
    let (rack, runtime) = (SimulatedDevice::start().unwrap(), Runtime::new().unwrap());
    rack.set(Register::input(0), &[500]);
    let admitted = watch::Sender::new(vec![cluster.process_id("a")]);
    let listener = runtime.block_on(TcpListener::bind(free_address())).unwrap();
    let address = listener.local_addr().unwrap();
    runtime.spawn(gate(listener, rack.address(), admitted.subscribe()));
    insist(&cluster, "switchover --to a");
    let project = format!(
        "{PROJECT}[devices.rack]\nprotocol = \"modbus-tcp\"\naddress = \"{address}\"\n\
         [inputs.level]\ndevice = \"rack\"\nregister = \"input:0\"\nformat = \"u16\"\n\
         [blocks.dips]\ntype = \"script\"\nlevel = \"level\"\nsource = '''\n\
         VAR_INPUT level : REAL; END_VAR VAR_OUTPUT count : INT; END_VAR VAR last : REAL; END_VAR\n\
         IF level < last THEN count := count + 1; END_IF; last := level;'''"
    );
    cluster.apply(&project, "").ok();
    let level_is = |value: f64, quality: &str| {
        wait_for("the level", || {
            let level = &cluster.json("get level")["level"];
            (level["value"].as_f64() == Some(value) && level["quality"] == quality).then_some(())
        });
    };
    level_is(500.0, "good");

    admitted.send_replace(Vec::new());
    level_is(500.0, "bad");
    // Longer than the two seconds after which it would hand over.
    std::thread::sleep(Duration::from_secs(3));
    assert!(!cluster.run("journal").ok().contains("no field device"));

    rack.set(Register::input(0), &[600]);
    admitted.send_replace(vec![cluster.process_id("c")]);
    level_is(600.0, "good");
    assert_eq!(cluster.settled(), "c");
    assert_eq!(cluster.value("dips.count"), 0);
    let (journal, why) =
        (page.take("journal"), "a handed mastership over because it reaches no field");
    wait_for(why, || cluster.run(&journal).ok().contains(why).then_some(()));

    page.run(&cluster, "maintenance a on").ok();
    page.swap("10.2.0.10:502", rack.address());
    assert!(page.insist(&cluster, "device read").contains("600"));
    page.run(&cluster, "maintenance a off").ok();
}
