//! Folders, and what needs no running cluster.

use crate::harness::{Cluster, command, finish, run};
use std::{fs, os::unix::fs::PermissionsExt};

#[test]
fn keys_are_private_and_only_the_admin_profile_holds_the_authority() {
    let cluster = Cluster::init(3, "");
    let mode = |name: &str| fs::metadata(cluster.path(name)).unwrap().permissions().mode() & 0o777;
    for folder in ["a", "b", "c", "admin"] {
        assert_eq!((mode(folder), mode(&format!("{folder}/key.pem"))), (0o700, 0o600));
        assert_eq!(cluster.path(folder).join("ca-key.pem").exists(), folder == "admin");
    }
    assert_eq!(mode("admin/ca-key.pem"), 0o600);
    assert_eq!(fs::read_dir(cluster.dir()).unwrap().count(), 4);
}

#[test]
fn init_overwrites_nothing() {
    let cluster = Cluster::init(1, "");
    let key = fs::read(cluster.path("admin/ca-key.pem")).unwrap();
    run(cluster.dir(), "init . --node z=127.0.0.1:7400").fails(1, "already exists");
    assert_eq!(fs::read(cluster.path("admin/ca-key.pem")).unwrap(), key);
    assert!(!cluster.path("z").exists());
}

#[test]
fn a_refused_init_names_the_cause_and_writes_nothing() {
    let scratch = tempfile::tempdir().unwrap();
    let (a, b) = ("--node a=127.0.0.1:7400", "--node b=127.0.0.2:7400");
    for (flags, code, cause) in [
        (String::new(), 2, "--node"),
        ("--node a".into(), 2, "NAME=HOST:PORT"),
        ("--node a=127.0.0.1".into(), 2, "HOST:PORT"),
        ("--node ../a=127.0.0.1:7400".into(), 1, "a name is"),
        ("--node admin=127.0.0.1:7400".into(), 1, "client profile"),
        (format!("{a} {b}"), 1, "needs an arbiter"),
        (format!("{a} --arbiter 127.0.0.1:502"), 1, "only a pair"),
        (format!("{a} {b} --arbiter 127.0.0.1:502 --arbiter-register coil:1"), 2, "holding"),
        (format!("{a} {b} --node a=127.0.0.3:7400"), 1, "two nodes are named"),
        (format!("{a} {b} --node c=127.0.0.1:7401"), 1, "clashes"),
        (format!("{a} --lease 5ms"), 1, "three heartbeats"),
    ] {
        run(scratch.path(), &format!("init plant {flags}")).fails(code, cause);
        assert!(!scratch.path().join("plant").exists(), "{flags}");
    }
}

#[test]
fn a_missing_profile_folder_or_cluster_is_explained() {
    let cluster = Cluster::init(1, "");
    run(cluster.dir(), "status").fails(2, "--profile");
    run(cluster.dir(), "node admin").fails(1, "not a node's folder");
    cluster.run_as("a", "status").fails(1, "not a client profile");
    cluster.run("get x --retry-for 0s").fails(1, &cluster.addresses["a"]);
    finish(command(cluster.dir(), "status").env("BUMPLESS_PROFILE", "admin"))
        .fails(1, "no node answers");
}

#[test]
fn a_node_runs_from_files_saved_as_utf16_and_refuses_a_second_process() {
    let mut cluster = Cluster::init(1, "");
    for name in ["a/node.toml", "admin/profile.toml"] {
        let text = fs::read_to_string(cluster.path(name)).unwrap().replace('\n', "\r\n");
        let bytes: Vec<_> =
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        fs::write(cluster.path(name), bytes).unwrap();
    }
    cluster.start_node("a");
    cluster.settled();
    run(cluster.dir(), "node a").fails(1, "already running");
    assert_eq!(cluster.settled(), "a");
    assert!(cluster.run("status").ok().starts_with("NO"));
    cluster.run("status --require-redundant").fails(1, "not redundant");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let scratch = tempfile::tempdir().unwrap();
    assert!(run(scratch.path(), "completions bash").ok().contains("switchover"));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let outcome = finish(command(scratch.path(), "completions bash").stdout(writer));
    assert_eq!((outcome.code, outcome.err.as_str()), (Some(0), ""));
}
