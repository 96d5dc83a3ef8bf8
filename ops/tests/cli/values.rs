//! Reading, writing, forcing and watching.

use crate::harness::{Cluster, PROJECT, find, wait_for};
use serde_json::json;

#[test]
fn a_write_is_checked_journalled_and_acts_once() {
    let mut cluster = Cluster::start(1);
    cluster.run("get lic.sp").fails(1, "no project");
    cluster.apply(PROJECT, "").ok();
    wait_for("a good value", || {
        (cluster.json("get lic.sp") == json!({"lic.sp": {"value": 50.0, "quality": "good"}}))
            .then_some(())
    });

    cluster.run("set lic.sp -1.5e1 --request-id first").ok();
    cluster.run("set lic.ti 1.5min").ok();
    assert_eq!((cluster.value("lic.sp"), cluster.value("lic.ti")), (json!(-15.0), json!(90.0)));
    cluster.run("set lic.sp 60").ok();
    cluster.run("set lic.sp -1.5e1 --request-id first").ok();
    assert_eq!(cluster.value("lic.sp"), 60.0);

    cluster.run("get lic.spp").fails(1, "lic.spp");
    cluster.run("set lic.pv 1").fails(1, "wired");
    for wrong in ["lic.sp fifty", "lic.sp NaN", "lic.ti -5s"] {
        cluster.run(&format!("set {wrong}")).fails(1, "lic.");
    }

    let journal = cluster.json("journal --topic changes --last 1");
    let [event] = &journal.as_array().unwrap()[..] else { panic!("{journal}") };
    let told = ["author", "signal", "from", "to"].map(|key| event[key].clone());
    assert_eq!(told, [json!("admin"), json!("lic.sp"), json!(-15.0), json!(60.0)]);
    assert!(cluster.run("journal").ok().contains("lic.sp set from -15 to 60"));

    cluster.kill("a");
    cluster.start_node("a");
    cluster.settled();
    assert_eq!(cluster.value("lic.sp"), 60.0);
}

#[test]
fn a_force_holds_and_shows_until_it_is_released() {
    let cluster = Cluster::with_project(1);
    cluster.run("force knob.out 42").ok();
    wait_for("the force to reach the wire's reader", || {
        (cluster.value("lic.pv") == 42.0).then_some(())
    });
    assert_eq!(cluster.json("get knob.out")["knob.out"]["forced"], true);
    assert_eq!(cluster.json("status")["forces"]["knob.out"]["value"], 42.0);
    assert!(cluster.run("status").ok().contains("knob.out = 42"));

    cluster.run("unforce").fails(2, "--all");
    cluster.run("unforce knob.out").ok();
    wait_for("the wire's own value", || (cluster.value("lic.pv") == 0.0).then_some(()));
    cluster.run("force knob.out 1 --quality bad").ok();
    assert_eq!(cluster.json("get knob.out")["knob.out"]["quality"], "bad");
    cluster.run("unforce --all").ok();
    assert_eq!(cluster.json("status")["forces"], json!({}));
    assert!(find(&cluster.json("journal"), "kind", "unforced").is_some());
}

#[test]
fn watch_prints_everything_once_and_then_what_changes() {
    let cluster = Cluster::with_project(1);
    cluster.run("watch nothing.here").fails(1, "nothing");
    cluster.run("journal --after 99999 --follow").fails(1, "in the future");
    assert!(cluster.run("watch lic.sp --for 0s").ok().contains("lic.sp  50"));

    let watch = cluster.follow("admin", "watch lic.sp lic.kp --every 10ms");
    assert_eq!(watch.json()["values"].as_object().unwrap().len(), 2);
    cluster.run("set lic.sp 7").ok();
    assert_eq!(watch.json()["values"], json!({"lic.sp": {"value": 7.0, "quality": "good"}}));
}
