//! Changing the project of a running cluster.

use crate::harness::{Cluster, PROJECT, command, find, wait_for};
use bumpless_proto::v1::{ApplyRequest, DescribeRequest, ProjectFile};
use std::{
    fs,
    io::{BufRead, BufReader, Write},
    process::Stdio,
};
use tonic::Code;

fn with_extra_block() -> String {
    format!("{PROJECT}\n[blocks.extra]\ntype = \"add\"\nin1 = 1\nin2 = 2\n")
}

#[test]
fn a_change_is_shown_applied_pulled_and_rolled_back() {
    let cluster = Cluster::with_project(1);
    cluster.run("set knob.in1 7").ok();

    cluster.apply(&PROJECT.replace("\"pid\"", "\"pdi\""), "").fails(1, "tank.toml:17");
    let wrong: String =
        (0..500).map(|n| format!("[blocks.\"насос{n}\"]\ntype = \"pdi\"\n")).collect();
    cluster.apply(&format!("{PROJECT}{wrong}"), "").fails(1, "`bumpless check` shows every error");
    cluster.run("apply absent.toml").fails(1, "absent.toml");
    cluster.apply(&with_extra_block(), "--expect-revision 0").fails(1, "revision 1");
    assert!(cluster.apply(&with_extra_block(), "--dry-run").ok().contains("+ block extra"));
    cluster.run("get extra.out").fails(1, "extra");

    assert_eq!(cluster.apply(&with_extra_block(), "--json").json()["revision"], 2);
    wait_for("the new block to run", || (cluster.value("extra.out") == 3.0).then_some(()));
    // In automatic the controller moves `man_out` itself, and no two pulls would be alike.
    cluster.run("set lic.manual true").ok();
    let pulled = cluster.run("pull").ok();
    assert!(pulled.contains("in1 = 7") && pulled.contains("# the operator's"), "{pulled}");
    assert_eq!(cluster.run("pull --revision 1").ok(), PROJECT);
    cluster.run("pull --revision 9").fails(1, "revision 9");
    cluster.run("pull --out .").fails(1, "--overwrite");
    cluster.run("pull --out copy").ok();
    assert_eq!(fs::read_to_string(cluster.path("copy/tank.toml")).unwrap(), pulled);

    assert_eq!(cluster.json("rollback")["revision"], 3);
    cluster.run("get extra.out").fails(1, "extra");
    assert_eq!(cluster.value("knob.in1"), 7.0);
    let revisions = cluster.json("revisions");
    assert!(revisions[2]["returns_to"] == 1 && revisions[2]["running"] == true, "{revisions}");
    cluster.run("rollback --to 9").fails(1, "revision 9");
}

#[test]
fn a_change_that_asks_is_shown_first_and_needs_a_yes_to_what_was_shown() {
    let cluster = Cluster::with_project(1);
    fs::write(cluster.path("more.toml"), with_extra_block()).unwrap();
    let ask = |meanwhile: &dyn Fn(), answer: &str| {
        let mut command = command(cluster.dir(), "--profile admin apply more.toml --ask");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert!(lines.next().unwrap().unwrap().starts_with("+ block extra"));
        meanwhile();
        child.stdin.take().unwrap().write_all(answer.as_bytes()).unwrap();
        child.wait().unwrap().code()
    };
    assert_eq!(ask(&|| (), "no\n"), Some(1));
    let another_change = || drop(cluster.apply(&format!("{PROJECT}# later"), "").ok());
    assert_eq!(ask(&another_change, "yes\n"), Some(1));
    cluster.run("get extra.out").fails(1, "extra");
    assert_eq!(ask(&|| (), "yes\n"), Some(0));
    cluster.run("get extra.out").ok();
}

#[test]
fn a_revision_on_trial_stays_only_if_confirmed() {
    let cluster = Cluster::with_project(1);
    cluster.apply(&with_extra_block(), "--confirm-within 1h").ok();
    assert_eq!(cluster.json("status")["project"]["probation"]["reverts_to"], 1);
    assert_eq!(cluster.json("confirm")["revision"], 2);
    assert!(cluster.json("status")["project"]["probation"].is_null());

    cluster.apply(PROJECT, "--confirm-within 1s").ok();
    cluster.status_when("the revert", |status| status["project"]["revision"] == 4);
    cluster.run("get extra.out").ok();
    assert!(find(&cluster.json("journal"), "kind", "confirmed").is_some());
}

#[tokio::test]
async fn of_two_applies_at_once_one_is_refused_and_a_repeated_one_acts_once() {
    let cluster = Cluster::with_project(1);
    let client = cluster.client("admin");
    let request = |id: &str| ApplyRequest {
        request_id: id.into(),
        files: vec![ProjectFile { name: "tank.toml".into(), text: format!("# {id}\n{PROJECT}") }],
        expected_revision: Some(1),
        ..Default::default()
    };
    let (winner, refusal) =
        match tokio::join!(client.apply(request("x")), client.apply(request("y"))) {
            (Ok(_), Err(refusal)) => ("x", refusal),
            (Err(refusal), Ok(_)) => ("y", refusal),
            both => panic!("{both:?}"),
        };
    assert_eq!(refusal.code, Code::Aborted);
    assert_eq!(client.apply(request(winner)).await.unwrap().revision, 2);

    let strategy = client.describe(DescribeRequest {}).await.unwrap();
    assert_eq!(strategy.revision, 2);
    let lic = strategy.blocks.iter().find(|block| block.name == "lic").unwrap();
    let pin = |name: &str| lic.pins.iter().find(|pin| pin.name == name).unwrap();
    assert_eq!((lic.r#type.as_str(), pin("pv").source.as_deref()), ("pid", Some("knob.out")));
    assert!(pin("sp").writable && !pin("pv").writable && pin("out").output);
}
