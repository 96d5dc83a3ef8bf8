//! An alarm's life, on the system alarm for active forces.

use crate::harness::{Cluster, find, wait_for};

#[test]
fn an_alarm_is_listed_until_it_is_normal_and_acknowledged() {
    let cluster = Cluster::with_project(1);
    let follower = cluster.follow("admin", "alarms --follow");
    assert!(follower.json().is_array());

    cluster.run("force knob.out 1").ok();
    let about_forces =
        |key: &serde_json::Value| key.as_str().is_some_and(|key| key.contains("force"));
    let mut changes = std::iter::repeat_with(|| follower.json());
    let raised = changes.find(|event| about_forces(&event["alarm"]["key"])).unwrap();
    assert_eq!(raised["change"], "raised");
    let key = raised["alarm"]["key"].as_str().unwrap();
    let listed = || find(&cluster.json("alarms"), "key", key).cloned();
    assert!(cluster.run("alarms").ok().contains("active, UNACKNOWLEDGED"));

    cluster.run(&format!("shelve {key} --for 8d")).fails(1, "at most");
    cluster.run(&format!("shelve {key} --for 1h")).ok();
    assert_eq!(listed().unwrap()["shelved"], true);
    cluster.run(&format!("shelve {key} --end")).ok();

    cluster.run("unforce --all").ok();
    wait_for("the return to normal", || (listed().unwrap()["active"] == false).then_some(()));
    cluster.run("ack no-such-alarm").fails(1, "no-such-alarm");
    cluster.run(&format!("ack {key}")).ok();
    assert_eq!(listed(), None);
    cluster.run("ack --all").ok();

    let ours = changes.filter(|event| event["alarm"]["key"] == key).take(4);
    let told: Vec<_> = ours.map(|event| event["change"].clone()).collect();
    assert_eq!(told, ["shelved", "unshelved", "returned", "acknowledged"]);
}
