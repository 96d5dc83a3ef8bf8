//! Two nodes and an arbiter.

use crate::{
    harness::{PROJECT, Process, command, find, wait_for},
    runbook::{Runbook, await_alarm, await_log, await_rise, insist},
};
use bumpless_modbus::{Register, SimulatedDevice};
use std::{fs, process::Stdio, thread, time::Duration};

fn partner(name: &str) -> &'static str {
    if name == "a" { "b" } else { "a" }
}

#[test]
fn a_pair_survives_either_node_and_a_blackout_but_never_runs_from_a_stale_one() {
    let (mut page, rack) = (Runbook::open("pair.md"), SimulatedDevice::start().unwrap());
    page.swap("10.0.0.50:502", rack.address());
    let mut cluster = page.init();
    page.start_node(&mut cluster);
    page.start_node(&mut cluster);
    let project = format!(
        "{PROJECT}[devices.rack]\nprotocol = \"modbus-tcp\"\naddress = \"{}\"\n\
         [outputs.lamp]\nfrom = \"knob.out\"\ndevice = \"rack\"\nformat = \"u16\"\nregister = ",
        rack.address()
    );
    cluster.apply(&format!("{project}\"holding:1015\""), "").fails(1, "the pair's arbiter record");
    fs::write(cluster.path("tank.toml"), format!("{project}\"holding:1016\"")).unwrap();
    page.run(&cluster, "apply").ok();
    page.insist(&cluster, "--require-redundant");
    let lamp_shows = |value| {
        wait_for("the output", || (rack.get(Register::holding(1016), 1) == [value]).then_some(()));
    };

    let stale = cluster.settled();
    let soloist = partner(&stale);
    cluster.kill(&stale);
    cluster.run("set knob.in1 7").ok();
    lamp_shows(7);
    await_alarm(&cluster, "system.redundancy", true);

    cluster.kill(soloist);
    cluster.start_node(&stale);
    let why = "its partner has run solo, so this node may have missed changes";
    cluster.status_when("the reason", |status| {
        find(&status["nodes"], "name", &stale).unwrap()["reason"] == why
    });
    // Three leases, in which it would have stood for election twice.
    thread::sleep(Duration::from_secs(3));
    let status = page.run(&cluster, "status").ok();
    assert!(status.starts_with("NO MASTER") && status.contains(why), "{status}");
    lamp_shows(7);
    cluster.start_node(soloist);
    insist(&cluster, "status --require-redundant");

    cluster.kill("a");
    cluster.kill("b");
    rack.restart();
    cluster.start_node("a");
    cluster.start_node("b");
    lamp_shows(7);
    insist(&cluster, "status --require-redundant");

    // A recovery shuts the old partner out through the arbiter, even if the two never meet.
    cluster.kill("a");
    cluster.kill("b");
    assert!(cluster.json("recover a --yes")["arbiter_fault"].is_null());
    cluster.start_node("b");
    cluster.status_when("the refusal", |status| status.to_string().contains("not part of"));
    cluster.start_node("a");
    await_log(&cluster, "b", "recovered from another node");
    cluster.run("set knob.in1 8").ok();
    lamp_shows(8);
}

#[test]
fn a_lost_arbiter_is_only_an_alarm_and_can_be_moved() {
    let (mut page, scratch) = (Runbook::open("arbiter.md"), tempfile::tempdir().unwrap());
    let words = page.take("arbiter arbiter-data");
    let start = || Process(command(scratch.path(), &words).stdout(Stdio::null()).spawn().unwrap());
    let stand_in = start();
    let mut cluster = page.init();
    cluster.start_node("a");
    cluster.start_node("b");
    cluster.apply(PROJECT, "").ok();
    insist(&cluster, "status --require-redundant");

    drop(stand_in);
    await_alarm(&cluster, "system.node.a.arbiter", true);
    assert!(page.run(&cluster, "alarms").ok().contains("the arbiter is lost"));
    await_rise(&cluster, "ticks.out");
    assert_eq!(cluster.json("status")["redundant"], false);
    insist(&cluster, "switchover");
    let stand_in = start();
    await_alarm(&cluster, "system.node.a.arbiter", false);
    insist(&cluster, "status --require-redundant");

    drop(stand_in);
    let rack = SimulatedDevice::start().unwrap();
    page.swap("10.0.0.51:502", rack.address());
    page.insist(&cluster, "member pair");
    page.insist(&cluster, "--require-redundant");
    let master = cluster.settled();
    cluster.kill(&master);
    assert_eq!(cluster.settled(), partner(&master));
    assert_ne!(rack.get(Register::holding(2000), 16), [0; 16]);
}
