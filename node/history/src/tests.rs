use crate::{Archive, Plan, StoreError};
use bumpless_project::{Bundle, Diagnostics, Project};
use bumpless_signal::{Quality, Sample, Scalar};
use std::{ops::Range, time::Duration};
use tempfile::TempDir;

const STEP: Duration = Duration::from_secs(1);
const START_S: i64 = 1_800_000_000;

fn read_plan(history: &str) -> (Option<Plan>, Diagnostics) {
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(
        &Bundle::from_text("p.toml", &format!("[inputs.x]\n[history]\n{history}")),
        &mut diagnostics,
    );
    let judge = |name: &str| if name == "x" { Ok(()) } else { Err(format!("no `{name}`")) };
    (Plan::read(&project, judge, &mut diagnostics), diagnostics)
}

struct Node {
    archive: Archive,
    plan: Plan,
    folder: TempDir,
}

impl Node {
    fn new(history: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let archive = Archive::open(&folder.path().join("history")).unwrap();
        Self { archive, plan: read_plan(history).0.unwrap(), folder }
    }

    fn record(&self, seconds: Range<i64>, value: impl Fn(i64) -> f64) {
        for second in seconds {
            self.archive.record(
                &self.plan,
                STEP,
                (START_S + second) * 1000,
                &[Sample::good(Scalar::Real(value(second)))],
            );
            if second % 100 == 99 {
                self.archive.flush(&self.plan).unwrap();
            }
        }
    }

    fn read(&self, seconds: Range<i64>, limit: usize) -> Vec<(i64, f64, Quality)> {
        let series = self.archive.query(
            "x",
            (START_S + seconds.start) * 1000,
            (START_S + seconds.end) * 1000,
            limit,
            true,
        );
        series
            .unwrap()
            .points
            .iter()
            .map(|point| (point.unix_ms / 1000 - START_S, point.value, point.quality))
            .collect()
    }
}

#[test]
fn a_deadband_keeps_only_real_moves_and_a_query_begins_with_the_held_value() {
    let node = Node::new("signals = [{ signal = 'x', deadband = 1.0 }]");
    node.record(0..50, |second| second as f64 / 16.0);
    let good = Quality::Good;
    assert_eq!(
        node.read(5..50, 100),
        [(5, 0.0, good), (17, 17.0 / 16.0, good), (34, 34.0 / 16.0, good)]
    );
}

#[test]
fn thinning_keeps_spikes_and_an_unthinned_query_pages() {
    let node = Node::new("signals = ['x']");
    node.record(0..650, |second| {
        [(333, 500.0), (640, -500.0)]
            .iter()
            .find(|spike| spike.0 == second)
            .map_or((second % 7) as f64, |spike| spike.1)
    });
    let thinned = node.read(0..650, 30);
    assert!(thinned.len() <= 30 && thinned.is_sorted_by_key(|point| point.0));
    assert!(
        thinned.contains(&(333, 500.0, Quality::Good))
            && thinned.contains(&(640, -500.0, Quality::Good))
    );
    let page = node.archive.query("x", 0, i64::MAX, 400, false).unwrap();
    assert_eq!((page.points.len(), page.continues_ms), (400, Some((START_S + 400) * 1000)));
}

#[test]
fn a_hole_shows_as_bad_until_it_is_filled_from_another_node() {
    let (away, other) = (Node::new("signals = ['x']"), Node::new("signals = ['x']"));
    other.record(0..300, |second| second as f64);
    away.record(0..70, |second| second as f64);
    away.record(200..250, |second| second as f64);
    assert_eq!(
        away.read(69..200, 1000),
        [(69, 69.0, Quality::Good), (69, 69.0, Quality::Bad), (200, 200.0, Quality::Good)]
    );
    let mut copied = 0;
    while let Some(minute) = away.archive.wanted_from(&other.archive.stored().unwrap()).unwrap() {
        away.archive.import(other.archive.export(minute).unwrap(), &away.plan).unwrap();
        copied += 1;
    }
    assert_eq!((copied, away.read(0..249, 1000)), (3, other.read(0..249, 1000)));
}

#[test]
fn retention_goes_by_recorded_time_and_what_it_removed_is_not_wanted_back() {
    let (node, other) = (Node::new("signals = ['x']\nkeep = '2min'"), Node::new("signals = ['x']"));
    [&node, &other].iter().for_each(|node| node.record(0..600, |second| second as f64));
    node.record(90_000_099..90_000_100, |_| 0.0);
    assert_eq!(node.read(0..600, 1000)[0], (420, 420.0, Quality::Good));
    assert_eq!(node.archive.wanted_from(&other.archive.stored().unwrap()).unwrap(), None);
}

#[test]
fn the_file_stays_within_its_size() {
    let mut node = Node::new("signals = ['x']");
    node.plan.signals = (0..40).map(|number| format!("x{number}")).collect();
    node.plan.deadbands = vec![0.0; 40];
    node.plan.max_size_bytes = 4 << 20;
    for second in 0..9000 {
        node.archive.record(
            &node.plan,
            STEP,
            (START_S + second) * 1000,
            &[Sample::good(Scalar::Int(second)); 40],
        );
        if second % 200 == 199 {
            node.archive.flush(&node.plan).unwrap();
        }
    }
    assert!(node.archive.extent().unwrap().unwrap().0 > START_S * 1000);
    assert!(
        node.folder.path().join("history").metadata().unwrap().len() <= node.plan.max_size_bytes
    );
}

#[test]
fn what_was_flushed_is_there_after_a_restart_and_a_foreign_file_is_damage() {
    let node = Node::new("signals = ['x']");
    node.record(0..100, |second| second as f64);
    let (before, path) = (node.read(0..99, 1000), node.folder.path().join("history"));
    drop(node.archive);
    let node = Node { archive: Archive::open(&path).unwrap(), ..node };
    assert_eq!((before.len(), node.read(0..99, 1000)), (100, before.clone()));
    drop(node.archive);
    std::fs::write(&path, [7; 8192]).unwrap();
    assert!(matches!(Archive::open(&path), Err(StoreError::Damaged(_))));
}

#[test]
fn every_slip_in_the_table_is_reported() {
    let report =
        read_plan("signals = ['y', 'x', 'x', 5, { signal = 'x', dedband = 1 }]\nkeep = '1s'")
            .1
            .to_string();
    for sign in ["no `y`", "listed twice", "is no signal", "deadband", "keep"] {
        assert!(report.contains(sign), "no {sign:?} in {report}");
    }
}
