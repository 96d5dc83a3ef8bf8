use super::*;
use crate::commands::chaos::rewrite::rewrite;
use bumpless_modbus::{Access, Register};
use bumpless_project::{Bundle, Diagnostics, Project};
use bumpless_replication::{
    Action, Activation, Checkpoint, Entry, Frame, Package, Request, RequestId, Upload,
};
use std::time::{Duration, Instant};

/// The valve is ten times the number of the scan.
const PROJECT: &str = r#"
tasks.main.period = "100ms"
devices.rack = { protocol = "modbus-tcp", address = "rack.invalid:502" }
blocks.ramp = { type = "add", in1 = "ramp.out", in2 = 10 }
outputs.valve = { from = "ramp.out", device = "rack", register = "holding:4" }
"#;
const PERIOD_NS: u64 = 100_000_000;

/// A reference, and a log of nine scans in which the frames carry `hash`.
fn start(hash: Option<u64>) -> (Reference, Recording) {
    let bundle = Bundle::from_text("p.toml", PROJECT);
    let project = Project::load(&bundle, &mut Diagnostics::new());
    let rewritten = rewrite(bundle, &project).unwrap();
    let package = Package { bundle: rewritten.bundle.clone().into(), state: None };
    let upload = Upload::of(&package).unwrap();
    let action = Action::Activate(Activation {
        upload: upload.id(),
        base_revision: 0,
        confirm_within: None,
        returns_to: None,
        only_on_probation: false,
    });
    let request =
        Request { id: RequestId::new("op", "1"), author: "op".into(), wall_unix_ns: 0, action };
    let frames = (1..=9).map(|scan| {
        Entry::Frame(Frame {
            scan,
            revision: 1,
            time_ns: scan * PERIOD_NS,
            wall_unix_ns: (scan * PERIOD_NS) as i64,
            utc_offset_s: 0,
            warm: false,
            inputs: Vec::new(),
            checkpoint: hash.map(|hash| Checkpoint { scan: scan - 1, hash }),
        })
    });
    let entries = upload.entries().chain([Entry::Request(request)]).chain(frames);
    let entries = (1..).zip(entries.map(|entry| entry.encode())).collect();
    (Reference::new(&rewritten), Recording { snapshot: None, entries })
}

/// Each write is its connection, the scan after which it arrived, and the valve's value.
fn received(writes: &[(u64, u64, u16)]) -> Vec<Received> {
    let one = |&(connection, scan, value)| {
        let (at, register, words) = (Instant::now(), Register::holding(3), vec![7, value]);
        let write = Access { at, connection, unit: 1, function: 16, register, words };
        Received { device: 0, unix_ns: (scan * PERIOD_NS + 1) as i64, write }
    };
    writes.iter().map(one).collect()
}

fn verdict(writes: &[(u64, u64, u16)]) -> Result<u64> {
    let (mut reference, log) = start(None);
    reference.check(log, received(writes)).map(|()| reference.compared)
}

#[test]
fn writes_may_skip_repeat_lag_or_be_stale() {
    assert_eq!(verdict(&[(1, 1, 10), (1, 4, 30), (2, 5, 30), (2, 6, 60), (1, 7, 40)]).unwrap(), 5);
}

#[test]
fn a_value_that_is_wrong_early_or_undone_fails() {
    for writes in [[(1, 1, 10), (1, 2, 21)], [(1, 1, 10), (1, 2, 30)], [(1, 3, 30), (2, 4, 20)]] {
        let failure = verdict(&writes).unwrap_err().to_string();
        assert!(failure.contains("`valve`, which is not what the reference"), "{failure}");
    }
}

#[test]
fn a_write_is_judged_once_the_log_has_passed_it() {
    let (mut reference, log) = start(None);
    let mut early = log.clone();
    early.entries.truncate(log.entries.len() - 4);
    reference.check(early, received(&[(1, 2, 20), (1, 7, 70), (1, 8, 81)])).unwrap();
    assert_eq!(reference.compared, 1);
    assert!(reference.check(log, Vec::new()).is_err());
    assert_eq!(reference.compared, 2);
}

#[test]
fn a_masters_hash_that_is_not_the_references_fails() {
    let (mut reference, log) = start(Some(1));
    let failure = format!("{:#}", reference.check(log, Vec::new()).unwrap_err());
    assert!(failure.contains("not the one that the master had"), "{failure}");
}

#[test]
fn writes_from_entries_that_the_nodes_dropped_are_counted_apart() {
    let (mut reference, log) = start(None);
    let end = log.last(Duration::from_millis(400), library()).unwrap();
    reference.check(end, received(&[(1, 2, 20), (1, 5, 50), (1, 7, 70)])).unwrap();
    assert_eq!((reference.compared, reference.passed_over), (2, 1));
}
