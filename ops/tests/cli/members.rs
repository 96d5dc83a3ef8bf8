//! Nodes and their certificates come and go while the cluster runs.

use crate::{
    harness::{Cluster, PROJECT, find, free_address, wait_for},
    runbook::{Runbook, await_alarm, await_log, await_rise, insist, names},
};
use bumpless_modbus::SimulatedDevice;
use std::fs;

#[test]
fn one_node_grows_to_a_pair_and_to_three_and_each_is_replaced_or_removed() {
    let (mut cluster, mut page) = (Cluster::with_project(1), Runbook::open("members.md"));
    let arbiter = SimulatedDevice::start().unwrap();
    page.swap("10.0.0.50:502", arbiter.address());
    cluster.run("set lic.sp 61").ok();

    page.run(&cluster, "member add b").ok();
    page.start_node(&mut cluster);
    let status = page.insist(&cluster, "--require-redundant");
    assert!(status.contains(&format!("Arbiter   {}", arbiter.address())), "{status}");
    page.run(&cluster, "member add c").ok();
    page.start_node(&mut cluster);
    cluster.settled();
    cluster.status_when("no arbiter", |status| status["arbiter"].is_null());

    cluster.run("maintenance c on").ok();
    cluster.kill("c");
    page.insist(&cluster, "member replace c");
    page.start_node(&mut cluster);
    page.insist(&cluster, "--require-redundant");
    cluster.settled();
    assert_eq!(find(&cluster.json("status")["nodes"], "name", "c").unwrap()["id"], 4);

    insist(&cluster, "switchover --to a");
    cluster.run("member remove a").fails(1, "a pair needs an arbiter");
    page.insist(&cluster, "member remove a");
    page.insist(&cluster, "--require-redundant");
    assert_eq!(names(&cluster.json("status")), ["b", "c"]);
    await_log(&cluster, "a", "a was removed from the cluster");

    // The two that remain are a true pair, and a pair keeps its arbiter when one is replaced.
    let master = cluster.settled();
    cluster.kill(&master);
    await_rise(&cluster, "ticks.out");
    insist(&cluster, &format!("member replace {master} --address {} --out later", free_address()));
    cluster.start_node(&format!("later/{master}"));
    let status = cluster.status_when("a pair", |status| status["redundant"] == true);
    assert_eq!(status["arbiter"]["address"], arbiter.address().to_string());
    assert_eq!(cluster.value("lic.sp"), 61.0);
    let journal = cluster.run("journal --after 0").ok();
    for line in ["adding node b (id 2)", "node b has caught up", "node a (id 1) was removed"] {
        assert!(journal.contains(line), "no {line:?} in {journal}");
    }
}

#[test]
fn a_founder_that_loses_its_data_rejoins_the_grown_cluster() {
    let mut cluster = Cluster::with_project(1);
    cluster.run("set lic.sp 62").ok();
    cluster.run(&format!("member add b={} c={}", free_address(), free_address())).ok();
    cluster.start_node("b");
    cluster.start_node("c");
    cluster.settled();

    ["a", "b", "c"].into_iter().for_each(|name| cluster.kill(name));
    fs::remove_dir_all(cluster.path("a/data")).unwrap();
    cluster.start_node("a");
    let status = cluster.status_when("an answer", |_| true);
    assert_eq!(names(&status), ["a", "b", "c"]);
    assert!(status["nodes"][0]["reason"].as_str().unwrap().contains("no log yet"), "{status}");
    cluster.start_node("b");
    cluster.start_node("c");
    cluster.settled();

    insist(&cluster, "member remove b c");
    assert_eq!(names(&cluster.json("status")), ["a"]);
    assert_eq!(cluster.value("lic.sp"), 62.0);
    await_rise(&cluster, "ticks.out");
}

#[test]
fn a_change_that_cannot_work_is_refused_and_leaves_nothing_behind() {
    let cluster = Cluster::start(1);
    let (device, free, own) =
        (SimulatedDevice::start().unwrap(), free_address(), &cluster.addresses["a"]);
    let rack = device.address();
    let project = format!(
        "{PROJECT}[devices.rack]\nprotocol = \"modbus-tcp\"\naddress = \"{rack}\"\n\
         [outputs.valve]\nfrom = \"lic.out\"\ndevice = \"rack\"\nregister = \"holding:1003\"\nformat = \"u16\""
    );
    cluster.apply(&project, "").ok();
    for (words, cause) in [
        (format!("add b={free}"), "a pair needs an arbiter"),
        (format!("add b={free} --arbiter {}", free_address()), "the arbiter cannot be read"),
        (format!("add b={free} --arbiter {rack}"), "`valve` would write to the pair's arbiter"),
        (format!("add b={free} --arbiter {rack} --arbiter-register holding:65530"), "65520"),
        (format!("add b={free} c={} --arbiter {rack}", free_address()), "only a pair"),
        (format!("add b={own}"), "clashes"),
        (format!("add A={free} --out other"), "two nodes are named"),
        (format!("add ../b={free}"), "a name is"),
        (format!("pair --arbiter {rack}"), "only a pair"),
        ("remove z".into(), "the members are a"),
        ("remove a".into(), "no node"),
        ("replace a --out other".into(), "only node cannot be replaced"),
    ] {
        cluster.run(&format!("member {words}")).fails(1, cause);
    }
    cluster.run("user issue eng --role engineer").ok();
    for words in ["member remove a", "peer remove x"] {
        cluster.run_as("eng", words).fails(1, "needs the role admin");
    }
    assert!(!cluster.path("b").exists());
    assert_eq!(names(&cluster.json("status")), ["a"]);
}

#[test]
fn a_node_takes_a_new_certificate_without_a_restart() {
    let (cluster, mut page) = (Cluster::with_project(3), Runbook::open("certificates.md"));
    let warns =
        |status: &serde_json::Value| status["warnings"].to_string().contains("expires within");
    cluster.run("member renew a --valid-for 1d").ok();
    cluster.status_when("the warning", warns);
    let renewed = cluster.json(&page.take("member renew a"));
    cluster.status_when("no warning", |status| !warns(status));

    // Once it has expired, gRPC refuses it, which shows that gRPC presents it. Links carry on.
    cluster.run("member renew b --valid-for 5s").ok();
    let expired = "[[nodes]]\nname = \"b\"\naddresses = ";
    cluster.run("user issue at-b --role admin").ok();
    let profile = format!("version = 1\n{expired}[{:?}]\n", cluster.addresses["b"]);
    fs::write(cluster.path("at-b/profile.toml"), profile).unwrap();
    let ask_b = || {
        let _ = fs::remove_file(cluster.path("at-b/learned.toml"));
        cluster.run_as("at-b", "status")
    };
    wait_for("expiry", || ask_b().err.contains("certificate has expired").then_some(()));
    fs::create_dir(cluster.path("from-b")).unwrap();
    fs::copy(cluster.path("b/cert.pem"), cluster.path("from-b/cert.pem")).unwrap();
    page.run(&cluster, "user renew").ok();
    fs::copy(cluster.path("c/cert.pem"), cluster.path("b/cert.pem")).unwrap();
    await_alarm(&cluster, "system.node.b.folder", true);
    fs::copy(cluster.path("from-b/cert.pem"), cluster.path("b/cert.pem")).unwrap();
    wait_for("the renewal", || (ask_b().code == Some(0)).then_some(()));

    page.swap("OLD-SERIAL", renewed["old_serial"].as_str().unwrap());
    page.run(&cluster, "user revoke").ok();
    insist(&cluster, "switchover --to a");
    let in_use = cluster.json("member renew c")["serial"].as_str().unwrap().to_owned();
    cluster.run(&format!("user revoke --serial {in_use}")).ok();
    await_log(&cluster, "c", "c has a revoked certificate");
    cluster.run("member renew c").ok();
    cluster.settled();
}
