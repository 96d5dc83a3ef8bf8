//! The planner against a scripted device, in virtual time.

use super::*;
use crate::{Exception, Plan};
use bumpless_project::{Bundle, Diagnostics, Project};
use bumpless_signal::Quality;

const MS: Duration = Duration::from_millis(1);

struct Bench {
    planner: Planner,
    now: Instant,
}

impl Bench {
    /// A point is its register, then perhaps one more key.
    fn new(keys: &str, inputs: &[&str], outputs: &[&str]) -> Self {
        let protocol = if keys.starts_with("protocol") { "" } else { "protocol = 'modbus-tcp'" };
        let mut text = format!("name = 't'\n[devices.d]\naddress = 'd:1'\n{protocol}\n{keys}\n");
        for (table, from, points) in [("inputs", "", inputs), ("outputs", "from = 0", outputs)] {
            for (n, point) in points.iter().enumerate() {
                let (register, keys) = point.split_once(' ').unwrap_or((point, ""));
                text += &format!(
                    "[{table}.{table}{n}]\ndevice = 'd'\nregister = '{register}'\n{from}\n{keys}\n"
                );
            }
        }
        let mut diagnostics = Diagnostics::new();
        let project = Project::load(&Bundle::from_text("t.toml", &text), &mut diagnostics);
        let plan = Plan::read(&project, &mut diagnostics);
        assert!(!diagnostics.has_errors(), "{diagnostics}");
        let now = Instant::now();
        let mut planner = Planner::new(plan.devices[0].device.clone(), now);
        planner.connected(true);
        Self { planner, now }
    }

    fn scan(&mut self, values: &[i64]) {
        self.planner.take_outputs(values.iter().map(|n| Sample::good(Scalar::Int(*n))), self.now);
    }

    /// Waits for the next request, which takes `time` and ends as `answer` says. Describes it.
    fn step(&mut self, time: Duration, answer: Result<u16, Error>) -> String {
        self.now = self.now.max(self.planner.due().unwrap());
        let job = self.planner.next(self.now).expect("what is due is there");
        let (text, count) = match &job {
            Job::Read { from, count, .. } => (format!("read {from}+{count}"), *count),
            Job::Fetch { from, .. } => (format!("fetch {from}"), 1),
            Job::Write(write) => (format!("write {} {:?}", write.to, write.words), 0),
        };
        let began = self.now;
        self.now += time;
        self.planner.finish(job, answer.map(|word| vec![word; count.into()]), began, self.now);
        text
    }

    fn steps(&mut self, count: usize) -> Vec<String> {
        (0..count).map(|_| self.step(MS, Ok(0))).collect()
    }

    /// What becomes of an input that was a good 77.
    fn input(&self, point: usize) -> (i64, Quality) {
        let mut sample = Sample::good(Scalar::Int(77));
        self.planner.update_input(point, &mut sample);
        (sample.value.to_int(), sample.quality)
    }
}

#[test]
fn neighbours_share_a_request_within_the_limits() {
    let points = ["input:0", "input:1 format = 'f32'", "input:5", "input:9", "coil:0", "holding:3"];
    let mut bench = Bench::new("max_gap = 2", &points, &[]);
    assert_eq!(
        bench.steps(4),
        ["read coil:0+1", "read input:0+6", "read input:9+1", "read holding:3+1"]
    );

    let many: Vec<_> = (0..70).map(|n| format!("holding:{} format = 'u32'", 2 * n)).collect();
    let many: Vec<_> = many.iter().map(String::as_str).collect();
    assert_eq!(Bench::new("", &many, &[]).steps(2), ["read holding:0+124", "read holding:124+16"]);
    let mut bench = Bench::new("", &[], &many);
    bench.scan(&[0; 70]);
    assert!(bench.steps(2)[1].starts_with("write holding:122 "));
    assert_eq!(Bench::new("max_registers = 5", &many, &[]).steps(1), ["read holding:0+4"]);
}

#[test]
fn outputs_go_first_then_on_change_then_at_each_refresh() {
    let mut bench = Bench::new("poll = '10s'", &["input:0"], &["coil:4", "holding:0", "holding:1"]);
    assert_eq!(bench.planner.next(bench.now), None);
    bench.scan(&[5, 6, 1]);
    assert_eq!(bench.steps(3), ["write coil:4 [1]", "write holding:0 [6, 1]", "read input:0+1"]);
    let started = bench.now;
    bench.scan(&[5, 6, 2]);
    assert_eq!(bench.steps(1), ["write holding:1 [2]"]);
    assert_eq!(bench.now, started + MS);
    assert_eq!(bench.steps(2), ["write coil:4 [1]", "write holding:0 [6, 2]"]);
    assert_eq!(bench.now, started + MS * 999);
}

#[test]
fn outputs_that_always_change_starve_neither_each_other_nor_the_inputs() {
    let mut bench = Bench::new("poll = '1ms'", &["input:0"], &["holding:0", "holding:9"]);
    let mut kinds = Vec::new();
    for n in 0..8 {
        bench.scan(&[n, n]);
        kinds.push(bench.step(MS * 20, Ok(0)).split(' ').nth(1).unwrap().to_owned());
    }
    let round = ["holding:0", "holding:9", "input:0+1", "input:0+1"];
    assert_eq!(kinds, [round, round].concat());
}

#[test]
fn quick_refusals_are_retried_fast_and_spoil_inputs_only_after_the_timeout() {
    let mut bench = Bench::new("", &["input:0", "input:1 on_loss = 5"], &[]);
    let (started, refused) = (bench.now, Error::Unreachable("refused".into()));
    while !bench.planner.is_lost() {
        assert_eq!(bench.input(0), (77, Quality::Good));
        bench.now = bench.planner.due().unwrap();
        bench.planner.unreachable(&refused, bench.now, bench.now);
        assert_eq!(bench.planner.due(), Some(bench.now + FAST_RETRY));
    }
    assert_eq!(bench.now - started, MS * 500);
    assert_eq!([bench.input(0), bench.input(1)], [(77, Quality::Bad), (5, Quality::Bad)]);
}

#[test]
fn a_dead_unit_gets_a_tenth_of_a_shared_line() {
    let neighbour =
        "[devices.e]\nprotocol = 'modbus-tcp'\naddress = 'd:1'\nshare_connection = true";
    let mut bench = Bench::new(&format!("share_connection = true\n{neighbour}"), &["input:0"], &[]);
    for _ in 0..2 {
        bench.step(MS * 500, Err(Error::Timeout));
    }
    assert_eq!(bench.planner.due(), Some(bench.now + MS * 4500));
}

#[test]
fn a_request_that_is_ignored_spoils_only_its_own_points() {
    let mut bench = Bench::new("", &["input:0", "input:9"], &[]);
    for _ in 0..2 {
        assert_eq!(bench.step(MS * 500, Err(Error::Timeout)), "read input:0+1");
        assert_eq!(bench.step(MS, Ok(3)), "read input:9+1");
    }
    assert_eq!(bench.steps(3), ["read input:9+1"; 3]);
    assert_eq!([bench.input(0), bench.input(1)], [(77, Quality::Bad), (0, Quality::Good)]);
}

#[test]
fn on_rtu_the_reply_after_a_timeout_is_not_believed() {
    let mut bench = Bench::new("protocol = 'modbus-rtu-over-tcp'", &["input:0", "input:9"], &[]);
    bench.step(MS * 500, Err(Error::Timeout));
    assert_eq!(bench.step(MS, Ok(1)), "read input:9+1");
    assert_eq!(bench.input(1), (77, Quality::Good));
    assert!(bench.planner.due().unwrap() > bench.now + MS * 1000);
    assert_eq!(bench.step(MS, Ok(2)), "read input:9+1");
    assert_eq!(bench.input(1), (2, Quality::Good));
}

#[test]
fn bits_that_are_no_outputs_are_read_and_written_back() {
    let mut bench = Bench::new("", &[], &["holding:7 bit = 0", "holding:7 bits = [4, 7]"]);
    bench.scan(&[0, 3]);
    assert_eq!(bench.step(MS, Ok(0x80f1)), "fetch holding:7");
    assert_eq!(bench.steps(1), [format!("write holding:7 [{}]", 0x8030)]);
}

#[test]
fn a_bad_output_holds_takes_its_safe_value_or_is_written() {
    let points = ["holding:0", "holding:2 on_bad = 9", "holding:4 on_bad = 'write'"];
    let mut bench = Bench::new("", &[], &points);
    let bad = [Sample::bad(Scalar::Int(1)); 3];
    bench.planner.take_outputs(bad.into_iter(), bench.now);
    assert_eq!(
        bench.steps(3),
        ["write holding:2 [9]", "write holding:4 [1]", "write holding:2 [9]"]
    );
    bench.scan(&[5, 5, 5]);
    bench.steps(3);
    bench.planner.take_outputs(bad.into_iter(), bench.now);
    bench.planner.connected(true);
    assert_eq!(
        bench.steps(3),
        ["write holding:4 [1]", "write holding:0 [5]", "write holding:2 [9]"]
    );
    let faults = bench.planner.faults(bench.now + MS * 9000).unwrap();
    assert_eq!(faults[0].message, "device d: outputs held for bad quality: outputs0");
}

#[test]
fn a_busy_device_is_asked_again_and_not_taken_for_a_hole() {
    let mut bench = Bench::new("", &["input:0", "input:1"], &[]);
    bench.step(MS, Err(Error::Exception(Exception::BUSY)));
    assert_eq!(bench.input(0), (77, Quality::Good));
    assert_eq!(bench.steps(1), ["read input:0+2"]);
}

#[test]
fn the_heartbeat_beats_only_while_scans_come() {
    let mut bench = Bench::new("heartbeat = 'coil:0'", &[], &[]);
    for expected in ["write coil:0 [1]", "write coil:0 [0]"] {
        bench.scan(&[0]);
        assert_eq!(bench.steps(1), [expected]);
        bench.now += MS * 100;
    }
    assert_eq!(bench.steps(2), ["write coil:0 [0]"; 2]);
}
