use crate::harness::{Process, command, finish, wait_for};
use rustix::process::{Pid, Signal, kill_process};
use std::{fs, path::Path, process::Stdio};

/// How many processes have `scratch` in their command line.
fn nodes_in(scratch: &Path) -> usize {
    let lines = fs::read_dir("/proc")
        .unwrap()
        .filter_map(|entry| fs::read(entry.ok()?.path().join("cmdline")).ok());
    let wanted = format!("--end-with-parent\0{}", scratch.display());
    lines.filter(|line| String::from_utf8_lossy(line).contains(&wanted)).count()
}

fn leftovers(scratch: &Path) -> (usize, usize) {
    (nodes_in(scratch), fs::read_dir(scratch).unwrap().count())
}

#[test]
fn the_demo_fails_over_without_a_bump_and_leaves_nothing_behind() {
    let scratch = tempfile::tempdir().unwrap();
    let mut demo = command(scratch.path(), "demo --for 5s --lease 300ms --json");
    let verdict = finish(demo.env("TMPDIR", scratch.path())).json();
    assert_eq!((&verdict["bumpless"], &verdict["scans_undone"]), (&true.into(), &0.into()));
    assert_eq!(leftovers(scratch.path()), (0, 0));
}

#[test]
fn ctrl_c_leaves_nothing_behind() {
    let scratch = tempfile::tempdir().unwrap();
    let mut demo = command(scratch.path(), "demo --lease 1s");
    let mut demo =
        Process(demo.env("TMPDIR", scratch.path()).stdout(Stdio::null()).spawn().unwrap());
    wait_for("three nodes", || (nodes_in(scratch.path()) == 3).then_some(()));
    kill_process(Pid::from_child(&demo.0), Signal::INT).unwrap();
    assert!(demo.0.wait().unwrap().success());
    assert_eq!(leftovers(scratch.path()), (0, 0));
}
