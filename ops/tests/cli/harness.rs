//! Runs the binary, and clusters of it that end with the test.

use bumpless_client::{Client, Profile};
use serde_json::Value as Json;
use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, File},
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};
use tempfile::TempDir;

/// Only a failing test waits this long.
pub const DEADLINE: Duration = Duration::from_secs(120);

pub const TIMING: &str = "--heartbeat 50ms --lease 1s";

/// A counter, a knob to write, and a controller.
pub const PROJECT: &str = r#"name = "tank"

[tasks.main]
period = "50ms"

[blocks.ticks]
type = "add"
in1 = "ticks.out"
in2 = 1

[blocks.knob]
type = "add"
in1 = 0 # the operator's
in2 = 0

[blocks.lic]
type = "pid"
pv = "knob.out"
sp = 50
kp = 2.0
ti = "30s"
"#;

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Outcome {
    /// Standard output, of a command that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:#?}");
        self.out
    }

    #[track_caller]
    pub fn json(self) -> Json {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn fails(self, code: i32, cause: &str) {
        assert!(self.code == Some(code) && self.err.contains(cause), "no {cause:?} in {self:#?}");
    }
}

/// `bumpless` with these space-separated words, in `dir`.
pub fn command(dir: &Path, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bumpless"));
    command.current_dir(dir).args(words.split_whitespace()).stdin(Stdio::null());
    command.env_remove("BUMPLESS_PROFILE").env("BUMPLESS_RETRY_FOR", "60s");
    command
}

pub fn finish(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

pub fn run(dir: &Path, words: &str) -> Outcome {
    finish(&mut command(dir, words))
}

#[track_caller]
pub fn wait_for<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = check() {
            return found;
        }
        assert!(start.elapsed() < DEADLINE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(100));
    }
}

/// An address that no other test has. Only Linux routes all of 127.0.0.0/8.
pub fn free_address() -> String {
    let [x, y, z] = [(); 3].map(|()| fastrand::u8(1..255));
    format!("127.{x}.{y}.{z}:{}", fastrand::u16(20_000..30_000))
}

/// A process that is killed when this is dropped.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A running command whose output is read a line at a time.
pub struct Follower {
    pub process: Process,
    lines: mpsc::Receiver<String>,
}

impl Follower {
    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.lines.recv_timeout(DEADLINE).expect("another line")).unwrap()
    }
}

/// Nodes `a`, `b`... with their folders and the profile `admin` in one scratch folder.
pub struct Cluster {
    running: BTreeMap<String, Process>,
    frozen: Vec<String>,
    pub addresses: BTreeMap<String, String>,
    scratch: TempDir,
}

impl Cluster {
    /// Writes the folders, with timing that a loaded machine can keep, and starts nothing.
    pub fn init(nodes: usize, flags: &str) -> Self {
        let names = ('a'..).take(nodes);
        let nodes: String =
            names.map(|name| format!(" --node {name}={}", free_address())).collect();
        Self::init_with(&format!("init . {nodes} {TIMING} {flags}"))
    }

    /// Runs this `init` command, whose folder is `.`.
    pub fn init_with(words: &str) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let made = run(scratch.path(), &format!("{words} --json")).json();
        let text = |json: &Json| json.as_str().unwrap().to_owned();
        let nodes = made["nodes"].as_array().unwrap().iter();
        let addresses =
            nodes.map(|node| (text(&node["name"]), text(&node["addresses"][0]))).collect();
        Self { running: BTreeMap::new(), frozen: Vec::new(), addresses, scratch }
    }

    /// A settled cluster with no project.
    pub fn start(nodes: usize) -> Self {
        let mut cluster = Self::init(nodes, "");
        cluster.addresses.clone().keys().for_each(|name| cluster.start_node(name));
        cluster.settled();
        cluster
    }

    /// A settled cluster that runs [`PROJECT`], from `tank.toml`.
    pub fn with_project(nodes: usize) -> Self {
        let cluster = Self::start(nodes);
        cluster.apply(PROJECT, "").ok();
        cluster
    }

    pub fn dir(&self) -> &Path {
        self.scratch.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir().join(name)
    }

    /// The node is known by the last part of its folder's path.
    pub fn start_node(&mut self, folder: &str) {
        let name = folder.rsplit('/').next().unwrap();
        let log = self.path(&format!("{name}.log"));
        let log = File::options().append(true).create(true).open(log).unwrap();
        let child = command(self.dir(), &format!("node {folder}")).stderr(log).spawn().unwrap();
        self.running.insert(name.to_owned(), Process(child));
    }

    pub fn process_id(&self, name: &str) -> u32 {
        self.running[name].0.id()
    }

    pub fn kill(&mut self, name: &str) {
        self.running.remove(name).expect("a running node");
    }

    pub fn freeze(&mut self, name: &str) {
        self.signal(name, rustix::process::Signal::STOP);
        self.frozen.push(name.to_owned());
    }

    pub fn thaw(&mut self, name: &str) {
        self.signal(name, rustix::process::Signal::CONT);
        self.frozen.retain(|frozen| frozen != name);
    }

    fn signal(&self, name: &str, signal: rustix::process::Signal) {
        let process = rustix::process::Pid::from_child(&self.running[name].0);
        rustix::process::kill_process(process, signal).unwrap();
    }

    /// Runs a command as the administrator.
    pub fn run(&self, words: &str) -> Outcome {
        self.run_as("admin", words)
    }

    pub fn run_as(&self, profile: &str, words: &str) -> Outcome {
        run(self.dir(), &format!("--profile {profile} {words}"))
    }

    #[track_caller]
    pub fn json(&self, words: &str) -> Json {
        self.run(&format!("{words} --json")).json()
    }

    #[track_caller]
    pub fn value(&self, name: &str) -> Json {
        self.json(&format!("get {name}"))[name]["value"].clone()
    }

    pub fn apply(&self, project: &str, flags: &str) -> Outcome {
        fs::write(self.path("tank.toml"), project).unwrap();
        self.run(&format!("apply tank.toml {flags}"))
    }

    pub fn follow(&self, profile: &str, words: &str) -> Follower {
        let mut command = command(self.dir(), &format!("--profile {profile} {words} --json"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|l| sender.send(l))
        });
        Follower { process: Process(child), lines }
    }

    pub fn client(&self, profile: &str) -> Client {
        Client::new(Profile::load(&self.path(profile)).unwrap()).with_patience(DEADLINE)
    }

    /// The first status that `wanted` accepts.
    #[track_caller]
    pub fn status_when(&self, what: &str, wanted: impl Fn(&Json) -> bool) -> Json {
        wait_for(what, || serde_json::from_str(&self.run("status --json").out).ok().filter(&wanted))
    }

    /// The master, once exactly the nodes that run are master or standby.
    #[track_caller]
    pub fn settled(&self) -> String {
        let live =
            |name: &str| self.running.contains_key(name) && !self.frozen.contains(&name.into());
        let status = self.status_when("a settled cluster", |status| {
            let fits = |node: &Json| {
                let ready = node["role"] == "master" || node["role"] == "standby";
                ready == live(node["name"].as_str().unwrap())
            };
            status["master"].is_string() && status["nodes"].as_array().unwrap().iter().all(fits)
        });
        status["master"].as_str().unwrap().to_owned()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let names: BTreeSet<_> = self.addresses.keys().chain(self.running.keys()).collect();
        for name in names.into_iter().filter(|_| thread::panicking()) {
            let log = fs::read_to_string(self.path(&format!("{name}.log"))).unwrap_or_default();
            let lines: Vec<_> = log.lines().collect();
            println!("--- {name}.log\n{}", lines[lines.len().saturating_sub(20)..].join("\n"));
        }
    }
}

/// The entry of a JSON list whose `key` is `value`.
pub fn find<'a>(list: &'a Json, key: &str, value: &str) -> Option<&'a Json> {
    list.as_array().unwrap().iter().find(|entry| entry[key] == value)
}
