//! History and the flight recorder.

use crate::harness::{Cluster, PROJECT, run, wait_for};
use serde_json::Value as Json;
use std::fs;

fn column(sheet: &Json, column: usize) -> Vec<f64> {
    sheet["rows"].as_array().unwrap().iter().map(|row| row[column].as_f64().unwrap()).collect()
}

fn ticks(cluster: &Cluster) -> f64 {
    cluster.json("get ticks.out")["ticks.out"]["value"].as_f64().unwrap()
}

fn run_on(cluster: &Cluster, scans: f64) -> f64 {
    let until = ticks(cluster) + scans;
    wait_for("more scans", || Some(ticks(cluster)).filter(|ticks| *ticks >= until))
}

#[test]
fn a_node_that_was_away_fills_its_history_from_another() {
    let mut cluster = Cluster::init(3, "--snapshot-interval 100ms");
    ["a", "b", "c"].iter().for_each(|name| cluster.start_node(name));
    let away = cluster.settled();
    cluster
        .apply(&format!("{PROJECT}\n[history]\nsignals = ['ticks.out']\nperiod = '50ms'"), "")
        .ok();
    let before = run_on(&cluster, 20.0);
    cluster.kill(&away);
    // Long enough for the log to be cut, so that the node comes back by snapshot.
    let after = run_on(&cluster, 80.0);
    cluster.start_node(&away);
    cluster.settled();
    cluster.run(&format!("switchover --to {away}")).ok();
    wait_for("a history with no hole", || {
        let counts = column(&cluster.json("history ticks.out"), 1);
        (before as u32..=after as u32).all(|count| counts.contains(&count.into())).then_some(())
    });
    assert_eq!(cluster.run("history").ok(), "ticks.out\n");
    assert!(
        cluster
            .run("history ticks.out --quality")
            .ok()
            .starts_with("time,ticks.out,ticks.out:quality\n20")
    );
    cluster.run("history tick.out").fails(1, "did you mean `ticks.out`");
}

#[test]
fn a_recording_replays_exactly_and_shows_how_a_changed_project_would_answer() {
    let mut cluster = Cluster::with_project(1);
    run_on(&cluster, 5.0);
    cluster.run("set knob.in1 7").ok();
    let live = cluster.json("get ticks.out lic.out");
    run_on(&cluster, 15.0);
    cluster.run("record all.rec").ok();
    cluster.run("record all.rec").fails(1, "already exists");
    let short = cluster.json("record end.rec --last 200ms")["scans"].as_u64().unwrap();
    cluster.kill("a");
    let offline = |words: &str| run(cluster.dir(), words);
    offline("record stopped.rec --from a").ok();

    let replayed = offline("replay all.rec --record ticks.out,lic.out --json");
    assert!(
        replayed.err.contains("The state matched all") && !replayed.err.contains("all 0"),
        "{replayed:?}"
    );
    let replayed = replayed.json();
    let scan = live["ticks.out"]["value"].as_f64().unwrap() as usize;
    assert_eq!(replayed["rows"][scan - 1][2], live["lic.out"]["value"]);
    let end = column(&offline("replay end.rec --record ticks.out --json").json(), 1);
    assert!((1..=4).contains(&short) && end.len() as u64 == short);
    assert!(
        column(&offline("replay stopped.rec --record ticks.out --json").json(), 1).len() > scan
    );

    fs::write(cluster.path("new.toml"), PROJECT.replace("in2 = 0", "in2 = 100")).unwrap();
    let compared =
        offline("replay all.rec --record knob.out --project new.toml --svg both.svg --json").json();
    assert_eq!(compared["columns"][2], "knob.out:new");
    let (recorded, changed) = (column(&compared, 1), column(&compared, 2));
    assert_eq!([recorded[0], changed[0], recorded[scan], changed[scan]], [0.0, 100.0, 7.0, 107.0]);

    offline("replay all.rec --record nope").fails(1, "nope");
    let bytes = fs::read(cluster.path("all.rec")).unwrap();
    fs::write(cluster.path("cut.rec"), &bytes[..bytes.len() / 2]).unwrap();
    offline("replay cut.rec").fails(1, "the recording is damaged");
    offline("replay new.toml").fails(1, "not a Bumpless recording");
    offline("replay /dev/zero").fails(1, "a recording is under 512 MiB");
}
