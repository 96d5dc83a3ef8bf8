use crate::{journal::JOURNAL_CAPACITY, *};
use bumpless_engine::Library;
use bumpless_project::Bundle;
use bumpless_signal::{Reading, Sample, Scalar, Value};
use std::time::Duration;

const COUNTER: &str = r#"
[tasks.main]
period = "100ms"
[inputs.step]
[blocks.ticks]
type = "add"
in1 = "ticks.out"
in2 = "step"
[blocks.knob]
type = "add"
in1 = 1
in2 = 2
"#;
const PERIOD_NS: u64 = 100_000_000;

fn library() -> Library {
    Library::new(&[bumpless_native::BLOCKS])
}

struct Log(Machine);

impl Log {
    fn running(project: &str) -> Self {
        let mut log = Self(Machine::new(library()));
        assert_eq!(log.activate(project, |_| ()), Ok(1));
        log
    }

    fn push(&mut self, entry: &Entry) -> Applied {
        let entry = Entry::decode(&entry.encode()).unwrap();
        self.0.apply(self.0.index() + 1, &entry).unwrap()
    }

    fn ask_as(&mut self, id: &str, action: Action) -> Outcome {
        let request =
            Request { id: RequestId::new("op", id), author: "op".into(), wall_unix_ns: 0, action };
        match self.push(&Entry::Request(request)) {
            Applied::Answered(outcome) => outcome,
            other => panic!("{other:?}"),
        }
    }

    fn ask(&mut self, action: Action) -> Outcome {
        self.ask_as(&self.0.index().to_string(), action)
    }

    fn activate(&mut self, project: &str, terms: impl FnOnce(&mut Activation)) -> Outcome {
        let package = Package { bundle: Bundle::from_text("p.toml", project).into(), state: None };
        let upload = Upload::of(&package).unwrap();
        for chunk in upload.entries() {
            self.push(&chunk);
            self.push(&chunk);
        }
        let mut activation = Activation {
            upload: upload.id(),
            base_revision: self.0.revision(),
            confirm_within: None,
            returns_to: None,
            only_on_probation: false,
        };
        terms(&mut activation);
        self.ask(Action::Activate(activation))
    }

    fn frame(&self, step: f64) -> Entry {
        let Clock { scan, time_ns, .. } = self.0.clock();
        Entry::Frame(Frame {
            scan: scan + 1,
            revision: self.0.revision(),
            time_ns: time_ns + PERIOD_NS,
            wall_unix_ns: 0,
            utc_offset_s: 0,
            warm: false,
            inputs: vec![(0, Sample::good(Scalar::Real(step)))],
            checkpoint: None,
        })
    }

    fn scan(&mut self, step: f64) {
        assert_eq!(self.push(&self.frame(step)), Applied::Scanned);
    }

    fn get(&self, name: &str) -> f64 {
        let engine = self.0.engine().unwrap();
        engine.sample(engine.resolve(name).unwrap()).value.to_real()
    }

    fn stand(&mut self, keys: &[&str]) {
        let condition =
            |key: &&str| Condition { key: key.to_string(), priority: 2, message: "m".into() };
        self.push(&Entry::Conditions {
            wall_unix_ns: 0,
            standing: keys.iter().map(condition).collect(),
        });
    }

    fn alarms(&self) -> Vec<(bool, bool, bool)> {
        self.0
            .alarms()
            .map(|alarm| (alarm.active, alarm.acknowledged, alarm.shelved_until_ns.is_some()))
            .collect()
    }
}

fn write(values: &[(&str, f64)]) -> Action {
    Action::Write(
        values
            .iter()
            .map(|(name, value)| (name.to_string(), Reading::good(Value::Real(*value))))
            .collect(),
    )
}

#[test]
fn a_repeated_frame_scans_once() {
    let mut log = Log::running(COUNTER);
    let frame = log.frame(5.0);
    assert_eq!((log.push(&frame), log.push(&frame)), (Applied::Scanned, Applied::Quietly));
    assert_eq!(log.get("ticks.out"), 5.0);
}

#[test]
fn a_frame_made_for_the_old_project_scans_without_its_inputs() {
    let mut log = Log::running(COUNTER);
    log.scan(1.0);
    let stale = log.frame(100.0);
    log.activate(&format!("[inputs.other]\n{COUNTER}"), |_| ()).unwrap();
    assert_eq!(log.push(&stale), Applied::Scanned);
    assert_eq!((log.get("ticks.out"), log.get("other")), (2.0, 0.0));
}

#[test]
fn a_retried_write_acts_once_even_across_a_snapshot() {
    let mut log = Log::running(COUNTER);
    log.ask_as("first", write(&[("knob.in1", 7.0)])).unwrap();
    log.ask(write(&[("knob.in1", 8.0)])).unwrap();
    let mut log =
        Log(Snapshot::decode(&log.0.capture().encode()).unwrap().restore(library()).unwrap());
    assert_eq!(log.ask_as("first", write(&[("knob.in1", 7.0)])), Ok(1));
    assert_eq!(log.get("knob.in1"), 8.0);
    let journalled =
        log.0.events_after(0).filter(|event| matches!(event.kind, EventKind::Written { .. }));
    assert_eq!(journalled.count(), 2);
}

#[test]
fn a_batch_with_one_refused_write_changes_nothing() {
    let mut log = Log::running(COUNTER);
    assert!(log.ask(write(&[("knob.in1", 7.0), ("ticks.in1", 1.0)])).is_err());
    assert_eq!(log.get("knob.in1"), 1.0);
}

#[test]
fn a_deposed_peer_master_is_refused() {
    let mut log = Log::running(COUNTER);
    log.push(&Entry::Cursor { key: "peer".into(), position: 5 });
    let values = vec![("knob.in1".to_owned(), Reading::good(Value::Int(3)))];
    let from = |term| Action::PeerWrite {
        values: values.clone(),
        cursor: "peer".into(),
        term,
        continuous: true,
    };
    assert!(matches!(log.ask(from(4)), Err(Refusal::Conflict(_))));
    assert_eq!((log.ask(from(5)), log.get("knob.in1")), (Ok(1), 3.0));
}

#[test]
fn of_two_changes_from_one_revision_the_second_is_refused() {
    let mut log = Log::running(COUNTER);
    let padded = |in2| format!("# {}\n{}", "x".repeat(50_000), COUNTER.replace("in2 = 2", in2));
    assert_eq!(log.activate(&padded("in2 = 3"), |terms| terms.base_revision = 1), Ok(2));
    assert!(matches!(
        log.activate(&padded("in2 = 4"), |terms| terms.base_revision = 1),
        Err(Refusal::Conflict(_))
    ));
    assert_eq!(log.get("knob.in2"), 3.0);
}

#[test]
fn a_rollback_brings_back_the_tuning_that_the_change_overwrote() {
    let mut log = Log::running(COUNTER);
    log.ask(write(&[("knob.in1", 10.0), ("knob.in2", 20.0)])).unwrap();
    log.activate(&COUNTER.replace("in2 = 2", "in2 = 3"), |_| ()).unwrap();
    assert_eq!((log.get("knob.in1"), log.get("knob.in2")), (10.0, 3.0));
    log.ask(write(&[("knob.in1", 11.0)])).unwrap();
    log.activate(COUNTER, |terms| terms.returns_to = Some(1)).unwrap();
    assert_eq!((log.get("knob.in1"), log.get("knob.in2")), (11.0, 20.0));
}

#[test]
fn a_confirmation_that_comes_first_cancels_the_revert() {
    let mut log = Log::running(COUNTER);
    let changed = COUNTER.replace("in2 = 2", "in2 = 3");
    log.activate(&changed, |terms| terms.confirm_within = Some(Duration::from_secs(1))).unwrap();
    assert_eq!(log.0.probation(), Some(Probation { reverts_to: 1, deadline_ns: 1_000_000_000 }));
    assert!(matches!(log.activate(COUNTER, |_| ()), Err(Refusal::Precondition(_))));
    log.ask(Action::Confirm).unwrap();
    let revert = log
        .activate(COUNTER, |terms| (terms.returns_to, terms.only_on_probation) = (Some(1), true));
    assert!(revert.is_err());
    assert_eq!(log.get("knob.in2"), 3.0);
}

#[test]
fn an_alarm_is_listed_until_it_is_normal_acknowledged_and_unshelved() {
    let mut log = Log::running(COUNTER);
    log.stand(&["hot"]);
    log.stand(&[]);
    assert_eq!(log.alarms(), [(false, false, false)]);
    log.ask(Action::Shelve { key: "HOT".into(), time: Duration::from_millis(200) }).unwrap();
    log.stand(&["hot"]);
    log.ask(Action::Acknowledge(None)).unwrap();
    log.scan(0.0);
    assert_eq!(log.alarms(), [(true, true, true)]);
    log.scan(0.0);
    assert_eq!(log.alarms(), [(true, true, false)]);
    log.stand(&[]);
    assert_eq!(log.alarms(), []);
    assert!(matches!(log.ask(Action::Acknowledge(Some("hot".into()))), Err(Refusal::NotFound(_))));
}

#[test]
fn the_journal_is_bounded_and_keeps_counting() {
    let mut log = Log::running(COUNTER);
    for _ in 0..JOURNAL_CAPACITY + 5 {
        log.ask(Action::Note(String::new())).unwrap();
    }
    assert_eq!(log.0.events_after(0).count(), JOURNAL_CAPACITY);
    assert_eq!(log.0.events_after(JOURNAL_CAPACITY as u64).count(), 6);
}

#[test]
fn damaged_and_newer_data_is_refused() {
    let mut bytes = Log::running(COUNTER).0.capture().encode();
    bytes[40] ^= 1;
    assert!(matches!(Snapshot::decode(&bytes), Err(Unreadable::Damaged(_))));
    bytes[4] = 2;
    assert!(matches!(Snapshot::decode(&bytes), Err(Unreadable::Newer { found: 2, .. })));
    assert_eq!(Entry::decode(&[1, 200]), Err(Incapable::NewerEntry));
}

#[test]
fn the_diff_names_a_moved_register() {
    let program = |register| {
        let text =
            format!("[devices.rack]\n[inputs.level]\ndevice = 'rack'\nregister = '{register}'");
        Package { bundle: Bundle::from_text("p.toml", &text).into(), state: None }
            .compile(&library())
            .unwrap()
            .program
    };
    let diff = program("input:1").changes_from(Some(&program("input:0")));
    assert_eq!(diff.to_string(), "~ key inputs.level.register: input:0 -> input:1\n");
}
