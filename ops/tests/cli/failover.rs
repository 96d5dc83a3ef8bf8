//! The client while masters die, freeze and hand over.

use crate::harness::{Cluster, find, wait_for};
use std::fs;

#[test]
fn streams_lose_and_double_nothing_through_a_kill_and_a_freeze() {
    let mut cluster = Cluster::with_project(3);
    let journal = cluster.follow("admin", "journal --after 0 --follow");
    let watch = cluster.follow("admin", "watch ticks.out");
    assert_eq!(journal.json()["sequence"], 1);
    let mut last = watch.json();

    cluster.run("set knob.in1 1").ok();
    let killed = cluster.settled();
    cluster.kill(&killed);
    cluster.run("set knob.in1 2").ok();
    cluster.start_node(&killed);
    let frozen = cluster.settled();
    cluster.freeze(&frozen);
    cluster.run("set knob.in1 3").ok();

    let mut written = Vec::new();
    for sequence in 2.. {
        let event = journal.json();
        assert_eq!(event["sequence"], sequence);
        written.extend(event["to"].as_f64());
        if written.len() == 3 {
            break;
        }
    }
    assert_eq!(written, [1.0, 2.0, 3.0]);

    let count = |update: &serde_json::Value| update["values"]["ticks.out"]["value"].as_f64();
    let now = cluster.value("ticks.out").as_f64();
    while count(&last) < now {
        let next = watch.json();
        assert!(next["scan"].as_u64() >= last["scan"].as_u64(), "{last} then {next}");
        assert!(count(&next) >= count(&last), "{last} then {next}");
        last = next;
    }

    cluster.settled();
    let text = wait_for("the reason", || {
        Some(cluster.run("status").out).filter(|out| out.starts_with("NOT"))
    });
    assert!(text.contains(&format!("{frozen} is offline")), "{text}");
    cluster.thaw(&frozen);
    cluster.status_when("redundancy", |status| status["redundant"] == true);
}

#[test]
fn mastership_moves_when_asked_and_avoids_a_node_in_maintenance() {
    let cluster = Cluster::with_project(3);
    cluster.run("switchover --to z").fails(1, "z");
    // A standby on a loaded machine may fall behind for a moment, and is then rightly refused.
    let switch = |flags: &str| {
        wait_for("a switchover", || {
            let outcome = cluster.run(&format!("switchover {flags} --json"));
            (outcome.code == Some(0)).then(|| outcome.json()["master"].as_str().unwrap().to_owned())
        })
    };
    let first = cluster.settled();
    let second = switch("");
    assert_ne!(second, first);
    assert_eq!(switch(&format!("--to {first}")), first);
    let status = cluster.status_when("the record", |status| status["failovers"][0]["to"] == *first);
    assert_eq!(status["failovers"][0]["from"], *second);

    cluster.run("maintenance z on").fails(1, "z");
    cluster.run(&format!("maintenance {first} on")).ok();
    let status = cluster.status_when("another master", |status| {
        status["master"].is_string() && status["master"] != *first
    });
    assert_eq!(find(&status["nodes"], "name", &first).unwrap()["maintenance"], true);
    cluster.run(&format!("switchover --to {first}")).fails(1, "maintenance");
    cluster.run(&format!("maintenance {first} off")).ok();
    cluster.settled();
}

#[test]
fn a_profile_learns_the_other_members_and_a_lone_node_admits_to_old_values() {
    let mut cluster = Cluster::with_project(3);
    let only_a = format!(
        "version = 1\n[[nodes]]\nname = \"a\"\naddresses = [{:?}]\n",
        cluster.addresses["a"]
    );
    fs::write(cluster.path("admin/profile.toml"), only_a).unwrap();
    cluster.settled();
    cluster.kill("a");
    cluster.run("set lic.sp 12").ok();

    let master = cluster.settled();
    cluster.kill(if master == "b" { "c" } else { "b" });
    let status = cluster.status_when("no master", |status| status["master"].is_null());
    assert_eq!(status["redundant"], false);
    let outcome = wait_for("old values", || {
        Some(cluster.run("get lic.sp --json")).filter(|outcome| outcome.err.contains("no master"))
    });
    let reading = &outcome.json()["lic.sp"];
    assert!(reading["value"] == 12.0 && reading["quality"] != "good", "{reading}");
    cluster.run("set lic.sp 13 --retry-for 0s").fails(1, "master");
}
