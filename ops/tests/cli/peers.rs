//! Two real clusters, introduced in each of the three ways.

use crate::{
    harness::{Cluster, find, free_address, run, wait_for},
    runbook::{await_rise, insist},
};
use std::fs;

const BOILER: &str = include_str!("../../../examples/two-clusters/boiler.toml");
const TURBINE: &str = include_str!("../../../examples/two-clusters/turbine.toml");

const TICKS: &str = "[blocks.ticks]\ntype = \"add\"\nin1 = \"ticks.out\"\nin2 = 1\n";
const INBOX: &str = "[blocks.inbox]\ntype = \"add\"\nin1 = 0\nin2 = 0\n";

/// Reads the boiler's count as a point and through the vendor's block, writes its own count and
/// an event there, and counts the scans in which a reading has turned bad or fail-safe.
const EXCHANGE: &str = r#"
[inputs.count]
peer = "boiler"
signal = "ticks.out"
on_loss = -1

[outputs.own_count]
from = "ticks.out"
peer = "boiler"
signal = "inbox.in1"

[blocks.pde]
type = "hc900.PDE"
peer = "boiler"
read_period = "250ms"
source1 = "ticks.out"
failsafe1 = -1

[blocks.pdw]
type = "hc900.PDW"
target = "pde"
dest1 = "inbox.in2"
ev1 = false
wr1 = "ticks.out"

[blocks.guard]
type = "script"
point = "count"
vendor = "pde.rd1"
source = '''
VAR_INPUT point : REAL; vendor : REAL; END_VAR
VAR_OUTPUT armed : BOOL; faults : INT; END_VAR
IF is_good(point) AND is_good(vendor) AND point > 0 AND vendor > 0 THEN
  armed := TRUE;
ELSIF armed THEN
  faults := faults + 1;
END_IF;
'''
"#;

fn load(turbine: &Cluster, boiler: &Cluster, timeout: &str) {
    let exports = BOILER
        .replace("read = [", "read = [\"ticks.out\", ")
        .replace("write = [", "write = [\"inbox.in1\", \"inbox.in2\", ");
    boiler.apply(&format!("{exports}{TICKS}{INBOX}"), "").ok();
    let patience = format!("[peers.boiler]\ntimeout = \"{timeout}\"\n");
    turbine.apply(&format!("{TURBINE}{TICKS}{EXCHANGE}{patience}"), "").ok();
}

#[track_caller]
fn assert_exchange(turbine: &Cluster, boiler: &Cluster) {
    wait_for("the link", || (turbine.value("pde.no_conn") == false).then_some(()));
    await_rise(turbine, "count");
    await_rise(turbine, "pde.rd1");
    await_rise(boiler, "inbox.in1");
    let before = boiler.value("inbox.in2").as_f64();
    turbine.run("set pdw.ev1 true").ok();
    wait_for("the event", || (boiler.value("inbox.in2").as_f64() > before).then_some(()));
    turbine.run("set pdw.ev1 false").ok();
    await_rise(turbine, "ticks.out");
}

#[test]
fn reads_and_writes_carry_on_through_a_failover_on_each_side_and_a_recovery() {
    let (mut turbine, mut boiler) = (Cluster::init(3, ""), Cluster::init(3, ""));
    run(turbine.dir(), &format!("peer add boiler --here . --there {}", boiler.dir().display()))
        .ok();
    for name in ["a", "b", "c"] {
        turbine.start_node(name);
        boiler.start_node(name);
    }
    // Far above the default, as the lease is.
    load(&turbine, &boiler, "60s");
    assert_exchange(&turbine, &boiler);
    await_rise(&turbine, "steam");
    assert_eq!(turbine.value("guard.armed"), true);

    // Any of the boiler's nodes may be the one that serves, so each goes in turn.
    for name in ["a", "b", "c"] {
        boiler.settled();
        boiler.kill(name);
        assert_exchange(&turbine, &boiler);
        boiler.start_node(name);
    }
    let first = turbine.settled();
    turbine.kill(&first);
    assert_exchange(&turbine, &boiler);
    assert_eq!(turbine.value("guard.faults"), 0);

    // The boiler sees terms that the recovered node will not have reached.
    insist(&turbine, "switchover");
    insist(&turbine, "switchover");
    assert_exchange(&turbine, &boiler);
    ["a", "b", "c"].into_iter().filter(|name| *name != first).for_each(|name| turbine.kill(name));
    turbine.run(&format!("recover {first} --yes")).ok();
    turbine.start_node(&first);
    boiler.run("set inbox.in2 0").ok();
    assert_exchange(&turbine, &boiler);
}

#[test]
fn running_clusters_are_introduced_by_profile_or_by_card_and_parted() {
    let (turbine, boiler) = (Cluster::start(1), Cluster::start(1));
    load(&turbine, &boiler, "3s");
    let there = boiler.path("admin");
    turbine.run(&format!("peer add boiler --there {} --as turbine", there.display())).ok();
    assert_exchange(&turbine, &boiler);
    assert!(boiler.run("journal").ok().contains("peer turbine"));

    boiler.run("peer remove turbine").ok();
    boiler.run("peer remove turbine").fails(1, "there is no peer");
    assert_eq!(boiler.json("peer list"), serde_json::json!([]));
    wait_for("the fail-safe", || (turbine.value("count") == -1.0).then_some(()));
    wait_for("the guard", || (turbine.value("guard.faults") != 0).then_some(()));

    let card = turbine.run("peer card").ok();
    assert!(!card.contains("PRIVATE"), "{card}");
    fs::write(boiler.path("turbine.card"), format!("\u{feff}{}", card.replace('\n', "\r\n")))
        .unwrap();
    boiler.run("peer add turbine --card turbine.card").ok();
    assert_exchange(&turbine, &boiler);
}

#[test]
fn a_card_in_a_folder_reaches_nodes_that_are_added_later() {
    let (mut turbine, boiler, other) =
        (Cluster::init(1, ""), Cluster::init(1, ""), Cluster::init(1, ""));
    let card = boiler.path("boiler.card");
    run(boiler.dir(), "peer card --here . --out boiler.card").ok();
    turbine.run(&format!("peer add boiler --here a --card {}", card.display())).ok();
    for (words, cause) in [
        (format!("boiler --here . --there {}", other.dir().display()), "another cluster"),
        (format!("../x --here . --there {}", other.dir().display()), "cannot name a peer"),
        ("me --here . --there .".into(), "its own peer"),
        ("x --here admin --there .".into(), "holds no node's folder"),
        ("x --here . --card a/node.toml".into(), "not a peer card"),
    ] {
        turbine.run(&format!("peer add {words}")).fails(1, cause);
    }
    assert!(!other.path("a/peers").exists());

    turbine.start_node("a");
    let (b, c) = (free_address(), free_address());
    turbine.run(&format!("member add b={b} c={c}")).ok();
    turbine.start_node("b");
    turbine.start_node("c");
    turbine.settled();
    insist(&turbine, "member remove a c");
    let peers = turbine.json("peer list");
    assert_eq!(find(&peers, "name", "boiler").unwrap()["addresses"][0], boiler.addresses["a"]);
    let own = turbine.run("peer card").ok();
    assert!(own.contains(&format!("[{b:?}]")) && own.contains("removed_nodes = [1, 3]"), "{own}");
}
