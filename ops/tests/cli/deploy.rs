//! What installing needs: `doctor`, `man`, `plant`, and the word with systemd.

use crate::harness::{Cluster, DEADLINE, Process, command, find, free_address, run, wait_for};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value as Json;
use std::{
    fs,
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    os::unix::net::UnixDatagram,
    process::Stdio,
    thread,
    time::Duration,
};

fn grade<'a>(report: &'a Json, check: &str) -> &'a Json {
    &find(&report["checks"], "check", check).unwrap()["grade"]
}

#[test]
fn doctor_advises_a_period_and_leaves_the_folder_as_it_was() {
    let mut cluster = Cluster::init(1, "");
    let report = cluster.json("doctor a --for 100ms");
    assert!(grade(&report, "ports") == "ok" && grade(&report, "certificate") == "ok", "{report}");
    assert!(report["scan_period_s"].as_f64() > report["flush"]["p99_s"].as_f64());
    assert_eq!(fs::read_dir(cluster.path("a")).unwrap().count(), 4);

    cluster.start_node("a");
    cluster.settled();
    assert!(cluster.run("doctor a --for 100ms").ok().contains("the node is running"));
}

#[test]
fn doctor_names_a_taken_port_and_a_wrong_certificate() {
    let cluster = Cluster::init(3, "");
    let address = &cluster.addresses["a"];
    let _taken = TcpListener::bind(address).unwrap();
    cluster.run("doctor a --for 100ms").fails(1, &format!("cannot listen on TCP {address}"));
    for file in ["cert.pem", "key.pem"] {
        fs::copy(cluster.path("a").join(file), cluster.path("b").join(file)).unwrap();
    }
    cluster.run("doctor b --for 100ms").fails(1, "the certificate is that of a");
    cluster.run("doctor admin").fails(1, "is not a node's folder");
    cluster.run("doctor --for 2h").fails(2, "--for");
}

#[test]
fn man_writes_a_page_for_each_command() {
    let scratch = tempfile::tempdir().unwrap();
    run(scratch.path(), "man pages").ok();
    let page = |name| fs::read_to_string(scratch.path().join("pages").join(name)).unwrap();
    assert!(page("bumpless.1").contains("bumpless\\-doctor(1)"));
    assert!(page("bumpless-user-issue.1").contains("\\-\\-role"));
}

#[test]
fn a_node_bound_elsewhere_tells_systemd_that_it_is_ready_alive_and_stopping() {
    let bind = free_address();
    let cluster = Cluster::init(1, &format!("--bind {bind}"));
    let socket = UnixDatagram::bind(cluster.path("notify")).unwrap();
    socket.set_read_timeout(Some(DEADLINE)).unwrap();
    let hear = |wanted: &str| {
        wait_for(wanted, || {
            let mut message = [0; 1024];
            let length = socket.recv(&mut message).unwrap();
            (message[..length].trim_ascii_end() == wanted.as_bytes()).then_some(())
        })
    };
    let mut node = command(cluster.dir(), "node a");
    node.env("NOTIFY_SOCKET", cluster.path("notify")).stderr(Stdio::null());
    let mut node = Process(node.env("WATCHDOG_USEC", "30000000").spawn().unwrap());
    hear("READY=1");
    TcpStream::connect(&bind).unwrap();
    hear("STATUS=master");
    hear("WATCHDOG=1");
    kill_process(Pid::from_child(&node.0), Signal::TERM).unwrap();
    hear("STOPPING=1");
    assert!(node.0.wait().unwrap().success());
}

/// Plays a master that writes the valve and each of these counts, for well over a second.
fn write_scans(plant: &str, valve_percent: f32, counts: std::ops::Range<u32>) {
    let mut stream = TcpStream::connect(plant).unwrap();
    for count in counts {
        let head = [0, 1, 0, 0, 0, 15, 1, 16, 0, 0, 0, 4, 8];
        let request = [&head[..], &valve_percent.to_be_bytes(), &count.to_be_bytes()].concat();
        stream.write_all(&request).unwrap();
        stream.read_exact(&mut [0; 12]).unwrap();
        thread::sleep(Duration::from_millis(25));
    }
}

#[test]
fn the_plant_tells_a_smooth_takeover_from_one_that_starts_afresh() {
    for (valve_percent, first, bumpless) in [(40.0, 1002, true), (0.0, 1, false)] {
        let (cluster, address) = (Cluster::init(1, ""), free_address());
        let plant = cluster.follow("admin", &format!("plant --listen {address}"));
        assert_eq!(plant.json()["address"], address);
        write_scans(&address, 40.0, 1001..1002);
        write_scans(&address, valve_percent, first..first + 50);
        let told = plant.json();
        assert!(told["event"] == "takeover" && told["verdict"]["bumpless"] == bumpless, "{told}");
    }
}
