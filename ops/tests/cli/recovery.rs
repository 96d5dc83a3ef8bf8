//! Backups, and going on from one survivor.

use crate::{
    harness::{Cluster, run, wait_for},
    runbook::{Runbook, await_log, await_rise, names},
};
use std::fs;

#[test]
fn a_survivor_goes_on_alone_and_the_old_members_cannot_come_back() {
    let (mut cluster, mut page) = (Cluster::with_project(3), Runbook::open("recover.md"));
    cluster.run("set lic.sp 11").ok();
    await_rise(&cluster, "ticks.out");
    cluster.status_when("a level log", |status| status["nodes"][0]["lag_entries"] == 0);
    cluster.run("recover a --yes").fails(1, "already running");
    cluster.kill("a");
    cluster.run("set lic.sp 12").ok();
    wait_for("a roll call", || {
        cluster.run("recover a --dry-run").err.contains("still running").then_some(())
    });
    cluster.kill("b");
    cluster.kill("c");

    let plan = page.run(&cluster, "--dry-run").ok();
    assert!(plan.contains("s old: scan ") && plan.contains("for good: b, c"), "{plan}");
    cluster.run("recover a").fails(1, "add --yes");
    let done = cluster.json(&page.take("recover plant/a --yes"));
    assert!(done["age_s"].as_f64() > Some(0.0), "{done}");
    cluster.run("recover a --yes").fails(1, "just start it");
    page.start_node(&mut cluster);
    assert_eq!(cluster.settled(), "a");
    assert_eq!(cluster.value("lic.sp"), 11.0);
    let journal = page.run(&cluster, "journal").ok();
    assert!(journal.contains(&format!("recovered from a at scan {}", done["scan"])), "{journal}");

    for name in ["b", "c"] {
        cluster.start_node(name);
        await_log(&cluster, name, "recovered from another node");
        cluster.kill(name);
    }
    cluster.run("recover b --yes").fails(1, "recovered from another node");

    page.swap("10.0.0.2:7400", &cluster.addresses["b"]);
    page.swap("10.0.0.3:7400", &cluster.addresses["c"]);
    assert_eq!(cluster.json(&page.take("member add"))["nodes"][0]["id"], 4);
    page.start_node(&mut cluster);
    page.start_node(&mut cluster);
    page.insist(&cluster, "--require-redundant");
    assert_eq!(names(&cluster.json("status")), ["a", "b", "c"]);
}

#[test]
fn a_backup_brings_back_project_tuning_and_state_here_or_in_a_new_cluster() {
    let (old, new, mut page) =
        (Cluster::with_project(1), Cluster::start(3), Runbook::open("backup.md"));
    new.run("backup empty.backup").fails(1, "no project is running");
    old.run("set lic.kp 3.5").ok();
    old.run("force knob.out 9").ok();
    // The count jumps, so that only a restored state can explain it.
    old.run("set ticks.in2 1000000").ok();
    wait_for("the jump", || (old.value("ticks.out").as_f64() > Some(1e6)).then_some(()));
    old.run("set ticks.in2 0").ok();
    old.run("set lic.sp 44").ok();
    let count = old.value("ticks.out");
    page.run(&old, "backup").ok();
    old.run("backup tank.backup").fails(1, "--overwrite");
    assert!(page.run(&old, "--dry-run").ok().contains("with forces on knob.out"));

    page.swap("new-plant/admin", new.path("admin").display());
    run(old.dir(), &page.take("new-plant/admin restore")).ok();
    let values = new.json("get ticks.out lic.kp knob.out");
    assert_eq!((&values["ticks.out"]["value"], &values["lic.kp"]["value"]), (&count, &3.5.into()));
    assert_eq!(values["knob.out"]["forced"], true);
    new.run("pull --out pulled").ok();
    let pulled = fs::read_to_string(new.path("pulled/tank.toml")).unwrap();
    assert!(pulled.contains("kp = 3.5") && pulled.contains("# the operator's"), "{pulled}");
    assert!(new.run("journal").ok().contains("restored from a backup of tank"));

    old.run("set lic.sp 45").ok();
    let good = fs::read(old.path("tank.backup")).unwrap();
    let changed = |at: usize| [&good[..at], &[good[at] + 1], &good[at + 1..]].concat();
    let format_at = good.iter().position(|byte| *byte == 1).unwrap();
    let text_at = good.windows(4).rposition(|word| word == b"tank").unwrap();
    for (bytes, cause) in [
        (changed(text_at), "damaged"),
        (good[..good.len() - 1].to_vec(), "damaged"),
        (good[..format_at].to_vec(), "damaged"),
        (changed(format_at), "has format 2"),
        (Vec::new(), "not a Bumpless backup"),
    ] {
        fs::write(old.path("bad.backup"), bytes).unwrap();
        old.run("restore bad.backup --yes").fails(1, cause);
    }
    old.run("restore tank.backup").fails(1, "add --yes");
    assert_eq!(old.value("lic.sp"), 45.0);
    page.run(&old, "--yes").ok();
    assert_eq!(old.value("lic.sp"), 44.0);
}
