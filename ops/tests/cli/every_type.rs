use crate::harness::{Cluster, free_address};
use bumpless_library::testing::every_type_project;
use serde_json::Value as Json;

/// Waits until all three nodes have hashed a scan after `scan`, and holds them to one hash.
fn in_lockstep_after(cluster: &Cluster, scan: u64) -> u64 {
    let hashes = |status: &Json| -> Vec<Json> {
        status["nodes"].as_array().unwrap().iter().map(|node| node["state_hash"].clone()).collect()
    };
    let scan_of = |status: &Json| status["project"]["scan"].as_u64().unwrap_or(0);
    let status = cluster.status_when("three hashes", |status| {
        status["redundant"] == true
            && scan_of(status) > scan
            && hashes(status).iter().all(Json::is_string)
    });
    assert!(hashes(&status).windows(2).all(|pair| pair[0] == pair[1]), "{status:#}");
    scan_of(&status)
}

#[test]
fn a_project_with_every_block_type_fails_over_with_equal_hashes() {
    // Snapshots are frequent, so that a restarted node also goes through one.
    let mut cluster = Cluster::init(3, "--snapshot-interval 100ms");
    ["a", "b", "c"].iter().for_each(|name| cluster.start_node(name));
    cluster.settled();
    cluster.apply(&every_type_project("100ms", &free_address()), "").ok();
    let mut scan = in_lockstep_after(&cluster, 20);
    for _ in 0..2 {
        let master = cluster.settled();
        cluster.kill(&master);
        cluster.settled();
        cluster.start_node(&master);
        cluster.settled();
        scan = in_lockstep_after(&cluster, scan + 30);
    }
    let journal = cluster.run("journal --last 10000").ok();
    assert!(!journal.contains("has failed"), "{journal}");
    for name in ["a", "b", "c"] {
        let log = std::fs::read_to_string(cluster.path(&format!("{name}.log"))).unwrap();
        assert!(!log.contains("diverged"), "{log}");
    }
    // A fourth engine, offline, is held to every hash that a master announced.
    cluster.run("record every.rec").ok();
    cluster.run("replay every.rec --record swing.out").ok();
}
