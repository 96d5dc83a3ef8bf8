//! Node processes, made by `bumpless init` and started by `bumpless node`.

use super::{PATIENCE, RUNTIME, plant::ARBITER_ADDRESS, tool, wait_for};
use anyhow::{Context, Result, ensure};
use bumpless_client::{Client, Profile};
use bumpless_consensus::{FileDisk, Recording, Since, read_recording};
use bumpless_proto::v1::{
    ApplyRequest, GetStatusRequest, GetStatusResponse, NodeRole, ProjectFile, SwitchoverRequest,
    cluster_service_client::ClusterServiceClient,
};
use rustix::process::{Pid, Signal, kill_process};
use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsString,
    fmt,
    fs::{self, File},
    net::Ipv4Addr,
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};
use tempfile::TempDir;

pub const PORT: u16 = 7400;

/// `a`, `b`... of the cluster at `site`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node {
    pub site: u8,
    pub number: u8,
}

impl Node {
    pub fn address(self, link: u8) -> Ipv4Addr {
        Ipv4Addr::new(127, self.site, link, 11 + self.number)
    }

    /// Its process runs in this group, by which the packet filter knows its TCP connections.
    pub fn group(self) -> u32 {
        60_000 + u32::from(self.number)
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", char::from(b'a' + self.number))
    }
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub site: u8,
    pub nodes: u8,
    pub links: u8,
}

impl Shape {
    pub const fn of(nodes: u8) -> Self {
        Self { site: 1, nodes, links: 1 }
    }
}

/// Killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, signal: Signal) -> Result<()> {
        Ok(kill_process(Pid::from_child(&self.0), signal)?)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Cluster {
    pub nodes: Vec<Node>,
    pub client: Client,
    /// Added to a node's environment when it next starts.
    pub environments: BTreeMap<Node, Vec<(&'static str, OsString)>>,
    binary: PathBuf,
    running: BTreeMap<Node, Process>,
    folder: TempDir,
}

impl Cluster {
    /// Starts nothing. `flags` go to `bumpless init`.
    pub fn init(binary: &Path, shape: Shape, flags: &[&str]) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let nodes =
            Vec::from_iter((0..shape.nodes).map(|number| Node { site: shape.site, number }));
        let mut words: Vec<OsString> = vec!["init".into(), folder.path().into()];
        words.extend(flags.iter().map(Into::into));
        for node in &nodes {
            let links = (1..=shape.links).map(|link| format!("{}:{PORT}", node.address(link)));
            words.push(format!("--node={node}={}", Vec::from_iter(links).join(",")).into());
        }
        if shape.nodes == 2 {
            words.push(format!("--arbiter={ARBITER_ADDRESS}").into());
        }
        tool(binary, &words)?;
        let client = Client::new(Profile::load(&folder.path().join("admin"))?);
        let (environments, running) = Default::default();
        let (client, binary) = (client.with_patience(PATIENCE), binary.to_owned());
        Ok(Self { nodes, client, environments, binary, running, folder })
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn data(&self, node: Node) -> PathBuf {
        self.folder().join(format!("{node}/data"))
    }

    /// Of `log-` or `snapshot-` files, oldest first.
    pub fn stored(&self, node: Node, prefix: &str) -> Vec<PathBuf> {
        let files = fs::read_dir(self.data(node).join("log")).into_iter().flatten().flatten();
        let wanted = files.filter(|file| file.file_name().to_string_lossy().starts_with(prefix));
        Vec::from_iter(BTreeSet::from_iter(wanted.map(|file| file.path())))
    }

    pub fn recording(&self, node: Node, since: Since) -> Result<Recording> {
        let folder = self.data(node).join("log");
        ensure!(folder.is_dir(), "{node} has no log");
        Ok(RUNTIME.block_on(read_recording(&FileDisk::open(folder)?, since))?)
    }

    /// From then on, this node brings an empty one up to date by snapshot.
    pub fn wait_until_log_is_cut(&self, node: Node) -> Result<()> {
        wait_for("the log to be cut", || {
            (self.stored(node, "snapshot-").len() >= 4).then_some(())?;
            self.recording(node, Since::Oldest).ok()?.snapshot.map(drop)
        })
    }

    /// Replaces the line of `node.toml` that sets `key`, or shows it in a comment.
    pub fn configure(&self, node: Node, key: &str, value: &str) -> Result<()> {
        let path = self.folder().join(format!("{node}/node.toml"));
        let (text, start) = (fs::read_to_string(&path)?, format!("{key} = "));
        let old = text.lines().find(|line| line.trim_start_matches("# ").starts_with(&start));
        let old = old.with_context(|| format!("node.toml has no `{key}`"))?;
        Ok(fs::write(path, text.replacen(old, &format!("{start}{value}"), 1))?)
    }

    pub fn start(&mut self, node: Node) -> Result<()> {
        let log = File::options().append(true).create(true).open(self.log_path(node))?;
        // Linux shares the processors out by session, and a real node has a machine to itself.
        let child = Command::new("setsid")
            .arg(&self.binary)
            .arg("node")
            .arg(self.folder().join(node.to_string()))
            .envs(self.environments.get(&node).cloned().unwrap_or_default())
            .gid(node.group())
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(log)
            .spawn()?;
        self.running.insert(node, Process(child));
        Ok(())
    }

    pub fn start_stopped(&mut self) -> Result<()> {
        let stopped = self.nodes.iter().copied().filter(|node| !self.running.contains_key(node));
        Vec::from_iter(stopped).into_iter().try_for_each(|node| self.start(node))
    }

    /// All at the same moment.
    pub fn kill(&mut self, nodes: &[Node]) -> Result<()> {
        nodes.iter().try_for_each(|node| self.signal(*node, Signal::KILL))?;
        self.running.retain(|node, _| !nodes.contains(node));
        Ok(())
    }

    pub fn terminate(&mut self, node: Node) -> Result<()> {
        self.signal(node, Signal::TERM)?;
        let mut process = self.running.remove(&node).context("no such node")?;
        let status = wait_for("the node to stop", || process.0.try_wait().ok()?)?;
        ensure!(status.success(), "after SIGTERM, {node} ended with {status}");
        Ok(())
    }

    pub fn wipe(&mut self, node: Node) -> Result<()> {
        self.kill(&[node])?;
        Ok(fs::remove_dir_all(self.data(node))?)
    }

    pub fn signal(&self, node: Node, signal: Signal) -> Result<()> {
        self.process(node)?.signal(signal)
    }

    pub fn process(&self, node: Node) -> Result<&Process> {
        self.running.get(&node).with_context(|| format!("{node} is not running"))
    }

    pub fn others(&self, node: Node) -> Vec<Node> {
        self.nodes.iter().copied().filter(|other| *other != node).collect()
    }

    /// The master, once every node that runs is master or standby.
    pub fn settle(&self) -> Result<Node> {
        let mut last = String::new();
        let master = wait_for("every node to be master or standby", || {
            let status = RUNTIME.block_on(self.status());
            let status = status.inspect_err(|error| last = error.to_string()).ok()?;
            last = status.problems.join("; ");
            let with_role = |role| {
                let named = status.nodes.iter().filter(move |node| node.role() == role);
                named.filter_map(|it| self.running.keys().find(|node| node.to_string() == it.name))
            };
            let ready = with_role(NodeRole::Standby).count() + 1 == self.running.len();
            with_role(NodeRole::Master).next().copied().filter(|_| ready)
        });
        master.with_context(|| format!("the cluster did not settle ({last})"))
    }

    /// The master's view. Looking for the master takes a TLS handshake with every node, which would
    /// disturb a measurement if it were done each time.
    pub async fn status(&self) -> Result<GetStatusResponse> {
        let asked = self.client.call(|channel| {
            Box::pin(async {
                ClusterServiceClient::new(channel).get_status(GetStatusRequest {}).await
            })
        });
        let status = asked.await?;
        if status.master.as_ref() == Some(&status.answered_by) {
            return Ok(status);
        }
        Ok(self.client.status().await?)
    }

    /// A standby that has just stalled is refused for a moment.
    pub fn switch_over(&self, to: Node) -> Result<()> {
        let request = SwitchoverRequest { to: Some(to.to_string()), from: None };
        let mut refusal = String::new();
        let done = wait_for("a switchover", || {
            let answer = RUNTIME.block_on(self.client.switchover(request.clone()));
            answer.map_err(|error| refusal = error.to_string()).ok()
        });
        done.map(drop).context(refusal)
    }

    /// Gives the new revision.
    pub fn apply(&self, text: String) -> impl Future<Output = Result<u64>> + use<> {
        let (client, name) = (self.client.clone(), "project.toml".to_owned());
        let request =
            ApplyRequest { files: vec![ProjectFile { name, text }], ..Default::default() };
        async move { Ok(client.apply(request).await?.revision) }
    }

    pub fn log(&self, node: Node) -> String {
        fs::read_to_string(self.log_path(node)).unwrap_or_default()
    }

    /// For the report of a failure.
    pub fn last_words(&self) -> String {
        let of = |node: &Node| {
            let log = self.log(*node);
            let lines = log.lines().skip(log.lines().count().saturating_sub(8));
            String::from_iter(lines.map(|line| format!("\n    {node}: {line}")))
        };
        self.nodes.iter().map(of).collect()
    }

    fn log_path(&self, node: Node) -> PathBuf {
        self.folder().join(format!("{node}.log"))
    }
}
