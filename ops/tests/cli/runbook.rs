//! Takes a test's commands from a page of `docs/runbooks`, and moves them onto loopback.

use crate::harness::{Cluster, Outcome, TIMING, find, free_address, wait_for};
use serde_json::Value as Json;
use std::{
    collections::{BTreeMap, VecDeque},
    fs,
    path::Path,
    thread,
};

/// Dropping it with a command left over fails the test.
pub struct Runbook {
    commands: VecDeque<String>,
    swaps: BTreeMap<String, String>,
}

impl Runbook {
    pub fn open(page: &str) -> Self {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/runbooks");
        let text = fs::read_to_string(folder.join(page)).unwrap().replace("\\\n", " ");
        let blocks = text.split("```sh").skip(1).map(|rest| rest.split_once("```").unwrap().0);
        let lines = blocks.flat_map(str::lines).map(str::trim).filter(|line| !line.is_empty());
        let commands = lines.map(|line| line.strip_prefix("bumpless ").expect(line).to_owned());
        Self { commands: commands.collect(), swaps: [("plant".into(), ".".into())].into() }
    }

    pub fn swap(&mut self, on_page: &str, actual: impl ToString) {
        self.swaps.insert(on_page.to_owned(), actual.to_string());
    }

    /// What stands for one of the page's addresses.
    pub fn address(&mut self, on_page: &str) -> String {
        self.swaps.entry(on_page.to_owned()).or_insert_with(free_address).clone()
    }

    fn translate(&mut self, piece: &str) -> String {
        let word = piece.trim_end_matches([' ', '=', ',']);
        let is_address = word.starts_with(|c: char| c.is_ascii_digit()) && word.contains('.');
        let actual = match self.swaps.get(word) {
            Some(actual) => actual.clone(),
            None if is_address && word.contains(':') => self.address(word),
            None if is_address => "127.0.0.1".to_owned(),
            None => word.strip_prefix("plant/").unwrap_or(word).to_owned(),
        };
        actual + &piece[word.len()..]
    }

    /// The page's next command, which must contain `expected`.
    #[track_caller]
    pub fn take(&mut self, expected: &str) -> String {
        let command = self.commands.pop_front().expect("another command on the page");
        assert!(command.contains(expected), "the page says {command:?}, not {expected:?}");
        command.split_inclusive([' ', '=', ',']).map(|piece| self.translate(piece)).collect()
    }

    #[track_caller]
    pub fn run(&mut self, cluster: &Cluster, expected: &str) -> Outcome {
        cluster.run(&self.take(expected))
    }

    /// Repeats a command that is rightly refused until the cluster is ready for it.
    #[track_caller]
    pub fn insist(&mut self, cluster: &Cluster, expected: &str) -> String {
        insist(cluster, &self.take(expected))
    }

    #[track_caller]
    pub fn init(&mut self) -> Cluster {
        Cluster::init_with(&format!("{} {TIMING}", self.take("init")))
    }

    #[track_caller]
    pub fn start_node(&mut self, cluster: &mut Cluster) {
        let command = self.take("node ");
        cluster.start_node(command.strip_prefix("node ").unwrap());
    }
}

impl Drop for Runbook {
    fn drop(&mut self) {
        assert!(thread::panicking() || self.commands.is_empty(), "not run: {:?}", self.commands);
    }
}

#[track_caller]
pub fn insist(cluster: &Cluster, words: &str) -> String {
    let mut refusal = String::new();
    wait_for(words, || {
        let outcome = cluster.run(words);
        if outcome.err != refusal {
            println!("{words}: {}", outcome.err);
            refusal = outcome.err;
        }
        (outcome.code == Some(0)).then_some(outcome.out)
    })
}

/// Waits for an alarm to be active, or not to be.
#[track_caller]
pub fn await_alarm(cluster: &Cluster, key: &str, active: bool) {
    wait_for(key, || {
        let alarms = cluster.json("alarms");
        let is_active = find(&alarms, "key", key).is_some_and(|alarm| alarm["active"] == true);
        (is_active == active).then_some(())
    });
}

/// Waits for a number to rise, as a count of scans does while the cluster controls.
#[track_caller]
pub fn await_rise(cluster: &Cluster, signal: &str) {
    let before = cluster.value(signal).as_f64();
    wait_for(signal, || (cluster.value(signal).as_f64() > before).then_some(()));
}

#[track_caller]
pub fn await_log(cluster: &Cluster, node: &str, text: &str) {
    let log = cluster.path(&format!("{node}.log"));
    wait_for(text, || fs::read_to_string(&log).unwrap().contains(text).then_some(()));
}

pub fn names(status: &Json) -> Vec<&str> {
    status["nodes"].as_array().unwrap().iter().map(|node| node["name"].as_str().unwrap()).collect()
}
