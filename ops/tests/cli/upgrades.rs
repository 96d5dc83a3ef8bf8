//! Working on one node at a time, and data that another release stored.

use crate::{
    harness::{Cluster, PROJECT, find, wait_for},
    runbook::{Runbook, await_alarm, await_rise, insist},
};
use std::{
    collections::BTreeMap,
    env, fs,
    path::{Path, PathBuf},
};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/stored");
const BACKUP: &str = "tank.backup";
const ALARM: &str = "[blocks.high]\ntype = \"alarm\"\nin = false\nmessage = \"level high\"\n";

fn take_out_and_bring_back(cluster: &mut Cluster, page: &mut Runbook) {
    insist(cluster, "switchover --to a");
    page.insist(cluster, "--require-redundant");
    page.run(cluster, "maintenance a on").ok();
    cluster
        .status_when("another master", |status| status["master"] == "b" || status["master"] == "c");
    cluster.kill("a");
    await_rise(cluster, "ticks.out");
    page.start_node(cluster);
    cluster.status_when("a in maintenance", |status| {
        status["nodes"][0]["reason"] == "it is in maintenance"
    });
    page.run(cluster, "maintenance a off").ok();
    page.insist(cluster, "--require-redundant");
}

#[test]
fn nodes_are_serviced_and_upgraded_one_at_a_time() {
    let mut cluster = Cluster::with_project(3);
    take_out_and_bring_back(&mut cluster, &mut Runbook::open("maintenance.md"));
    let mut page = Runbook::open("upgrade.md");
    page.run(&cluster, "backup").ok();
    take_out_and_bring_back(&mut cluster, &mut page);
    wait_for("each node's release", || {
        (cluster.run("status").ok().matches(concat!(" ", env!("CARGO_PKG_VERSION"), " ")).count()
            == 3)
            .then_some(())
    });
}

fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|file| file.unwrap().path());
    paths.map(|path| (path.file_name().unwrap().into(), fs::read(path).unwrap())).collect()
}

/// Fills a node with one of everything, and keeps its log and a backup in `folder`. Log files are
/// mostly zeros written in advance, which are left out.
fn store(folder: &Path) {
    let mut cluster = Cluster::init(1, "--snapshot-interval 300ms");
    cluster.start_node("a");
    cluster.apply(PROJECT, "").ok();
    cluster.apply(&format!("{PROJECT}{ALARM}"), "").ok();
    for words in ["set lic.kp 3.5", "force knob.out 9", "set high.in true"] {
        cluster.run(words).ok();
    }
    await_alarm(&cluster, "high", true);
    await_alarm(&cluster, "system.forces", true);
    cluster.run("ack high").ok();
    let snapshots = || {
        let names = fs::read_dir(cluster.path("a/data/log"))
            .unwrap()
            .flatten()
            .map(|file| file.file_name());
        names.filter(|name| name.to_string_lossy().starts_with("snapshot-")).max()
    };
    let before = snapshots();
    wait_for("a snapshot", || (snapshots() > before).then_some(()));
    cluster.run("set lic.sp 44").ok();
    cluster.run(&format!("backup {BACKUP}")).ok();
    cluster.kill("a");

    fs::create_dir_all(folder.join("log")).unwrap();
    fs::copy(cluster.path(BACKUP), folder.join(BACKUP)).unwrap();
    for (name, mut bytes) in files(&cluster.path("a/data/log")) {
        if name.to_string_lossy().starts_with("log-") {
            bytes.truncate(bytes.iter().rposition(|byte| *byte != 0).unwrap() + 1);
        }
        fs::write(folder.join("log").join(name), bytes).unwrap();
    }
}

/// A new one-node cluster with the stored log, each file at the size that its header gives.
fn unpack(folder: &Path) -> Cluster {
    let cluster = Cluster::init(1, "");
    fs::create_dir_all(cluster.path("a/data/log")).unwrap();
    for (name, mut bytes) in files(&folder.join("log")) {
        if name.to_string_lossy().starts_with("log-") {
            bytes.resize(u64::from_le_bytes(bytes[6..14].try_into().unwrap()) as usize, 0);
        }
        fs::write(cluster.path("a/data/log").join(name), bytes).unwrap();
    }
    cluster
}

fn check_values(cluster: &Cluster) {
    let values = cluster.json("get lic.kp lic.sp knob.out ticks.out");
    assert!(values["lic.kp"]["value"] == 3.5 && values["lic.sp"]["value"] == 44.0, "{values}");
    assert!(values["knob.out"]["value"] == 9.0 && values["knob.out"]["forced"] == true, "{values}");
    await_rise(cluster, "ticks.out");
}

fn open(folder: &Path) {
    println!("opening {}", folder.display());
    let mut cluster = unpack(folder);
    cluster.start_node("a");
    assert_eq!(cluster.json("revisions").to_string().matches("\"tank\"").count(), 2);
    check_values(&cluster);
    // The counter has gone up by one in every scan that there ever was.
    let update = cluster.follow("admin", "watch ticks.out").json();
    assert_eq!(update["values"]["ticks.out"]["value"].as_f64(), update["scan"].as_f64());
    let alarms = cluster.json("alarms");
    let alarm = find(&alarms, "key", "high").unwrap();
    assert!(alarm["active"] == true && alarm["acknowledged"] == true, "{alarm}");
    let journal = cluster.json("journal --after 0");
    assert_eq!(find(&journal, "signal", "lic.kp").unwrap()["to"], 3.5);

    cluster.run("unforce --all").ok();
    cluster.run("set lic.kp 1").ok();
    fs::copy(folder.join(BACKUP), cluster.path(BACKUP)).unwrap();
    cluster.run(&format!("restore {BACKUP} --yes")).ok();
    check_values(&cluster);
}

/// `BUMPLESS_STORE_AS=NAME` keeps what this release stores, as `stored/NAME`.
#[test]
fn what_this_and_every_earlier_release_stored_is_opened() {
    let scratch = tempfile::tempdir().unwrap();
    let kept = env::var_os("BUMPLESS_STORE_AS").map(|name| Path::new(STORED).join(name));
    let fresh = kept.unwrap_or(scratch.path().join("fresh"));
    assert!(!fresh.exists(), "{} exists, and stored data is never changed", fresh.display());
    store(&fresh);
    open(&fresh);
    let stored: Vec<_> = fs::read_dir(STORED).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!stored.is_empty());
    stored.iter().for_each(|folder| open(folder));
}

#[test]
fn newer_data_is_refused_and_left_untouched() {
    let any = fs::read_dir(STORED).unwrap().next().unwrap().unwrap().path();
    for kind in ["log-", "snapshot-"] {
        let cluster = unpack(&any);
        let log = cluster.path("a/data/log");
        let of_kind = |(name, _): &(PathBuf, _)| name.to_string_lossy().starts_with(kind);
        let (name, mut bytes) = files(&log).into_iter().find(of_kind).unwrap();
        bytes[4..6].copy_from_slice(&999_u16.to_le_bytes());
        let checksum = crc32fast::hash(&bytes[..14]);
        bytes[14..18].copy_from_slice(&checksum.to_le_bytes());
        fs::write(log.join(&name), bytes).unwrap();

        let before = files(&log);
        let refusal = format!("{} is in storage format 999", name.display());
        cluster.run("node a").fails(1, &refusal);
        cluster.run("recover a --yes").fails(1, &refusal);
        assert!(files(&log) == before, "the folder was changed");
    }
}
