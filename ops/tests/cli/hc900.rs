//! The HC900's platform blocks, against running clusters.

use crate::harness::{Cluster, find, free_address, run, wait_for};
use serde_json::Value as Json;

#[track_caller]
fn wait_until(cluster: &Cluster, signal: &str, wanted: impl Into<Json>) {
    let wanted = wanted.into();
    wait_for(&format!("{signal} to be {wanted}"), || {
        (cluster.value(signal) == wanted).then_some(())
    });
}

#[test]
fn status_and_alarm_groups_follow_the_cluster() {
    let cluster = Cluster::start(1);
    let project = format!(
        r#"
        devices.absent = {{ protocol = "modbus-tcp", address = "{}" }}
        inputs.door = {{ device = "absent", register = "discrete:0" }}
        blocks.rack = {{ type = "hc900.RACK", devices = ["absent"] }}
        blocks.group = {{ type = "hc900.ALMGR", in1 = "rack.mod1_fail", message1 = "Module lost" }}
        blocks.status = {{ type = "hc900.ASYS" }}
        "#,
        free_address()
    );
    cluster.apply(&project, "").ok();
    wait_until(&cluster, "status.alm_unack", true);
    assert_eq!(["status.mstr_fail", "status.hwok"].map(|name| cluster.value(name)), [true, false]);
    let alarms = cluster.json("alarms");
    assert_eq!(find(&alarms, "key", "group.in1").unwrap()["message"], "Module lost");

    wait_until(&cluster, "system.alarms_unacknowledged.group", 1.0);
    cluster.run("ack group.in1").ok();
    wait_until(&cluster, "group.unack", false);
    assert_eq!(cluster.value("group.activ"), true);
}

#[test]
fn peer_blocks_read_and_write_another_cluster() {
    let [mut here, mut there] = [(); 2].map(|()| Cluster::init(1, ""));
    run(
        here.dir(),
        &format!("peer add boiler --as turbine --here . --there {}", there.dir().display()),
    )
    .ok();
    for cluster in [&mut here, &mut there] {
        cluster.start_node("a");
        cluster.settled();
    }
    let boiler = r#"
        exports = { read = ["steam.wsp", "steam.manual"], write = ["steam.lsp", "steam.tune_set"] }
        blocks.steam = { type = "hc900.PID", lsp = 40 }
    "#;
    let turbine = r#"
        blocks.pde = { type = "hc900.PDE", peer = "boiler", source1 = "steam.wsp", failsafe1 = 7, dest1 = "steam.lsp", wr1 = 55 }
        blocks.pdr = { type = "hc900.PDR", target = "pde", source1 = "steam.manual" }
        blocks.pdw = { type = "hc900.PDW", target = "pde", dest1 = "steam.tune_set", wr1 = 1.6 }
        peers.boiler.timeout = "10s"
    "#;
    there.apply(boiler, "").ok();
    here.apply(turbine, "").ok();
    wait_until(&here, "pde.rd1", 40.0);
    wait_until(&here, "pdr.rd1", 1.0);

    here.run("set pde.ev1 true").ok();
    wait_until(&here, "pde.rd1", 55.0);
    here.run("set pdw.ev1 true").ok();
    wait_until(&there, "steam.tune_set", 2);

    there.kill("a");
    wait_until(&here, "pde.no_conn", true);
    assert_eq!(here.value("pde.rd1"), 7.0);
}
