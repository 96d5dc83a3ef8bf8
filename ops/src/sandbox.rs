//! A throwaway cluster of real node processes on loopback. Dropping it leaves nothing behind.

use anyhow::{Context, Result, ensure};
use bumpless_client::{Client, NodeAddress, Profile};
use bumpless_proto::v1::NodeRole;
use rustix::process::{Pid, Signal, kill_process};
use std::{
    collections::BTreeMap,
    fs::{self, File},
    net::{SocketAddr, TcpListener, UdpSocket},
    os::unix::process::CommandExt,
    path::PathBuf,
    process::{Child, Command, Stdio},
    time::Duration,
};
use tempfile::TempDir;
use tokio::time::{Instant, sleep};
use toml_edit::{Array, DocumentMut, value};

const SETTLE_PATIENCE: Duration = Duration::from_secs(60);
/// Below the ports that the kernel hands to outgoing connections, so that a killed node's is still
/// free when it starts again.
const PORTS: std::ops::Range<u16> = 10_000..30_000;

pub(crate) struct Sandbox {
    folder: TempDir,
    processes: BTreeMap<String, Child>,
    /// Where they listen.
    nodes: Vec<NodeAddress>,
}

impl Sandbox {
    /// `init_flags` go to `bumpless init`.
    pub fn launch(names: &[&str], init_flags: &[String]) -> Result<Self> {
        let reserved = names.iter().map(|_| reserve_port()).collect::<Result<Vec<_>>>()?;
        let addresses = Vec::from_iter(reserved.iter().map(|port| port.address));
        Self::launch_at(names, init_flags, reserved, &addresses)
    }

    /// The nodes listen on the `reserved` ports, and call each other at the `advertised` addresses.
    pub fn launch_at(
        names: &[&str],
        init_flags: &[String],
        reserved: Vec<ReservedPort>,
        advertised: &[SocketAddr],
    ) -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("bumpless-").tempdir()?;
        let mut sandbox = Self { folder, processes: BTreeMap::new(), nodes: Vec::new() };
        let mut init = own_command()?;
        init.arg("init").arg(sandbox.folder.path()).args(init_flags);
        for (name, address) in names.iter().zip(advertised) {
            init.arg("--node").arg(format!("{name}={address}"));
        }
        let done = init.output()?;
        ensure!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr).trim());
        for (name, port) in names.iter().zip(reserved) {
            sandbox.bind(name, port.address.to_string())?;
        }
        names.iter().try_for_each(|name| sandbox.start(name))?;
        Ok(sandbox)
    }

    fn bind(&mut self, name: &str, address: String) -> Result<()> {
        let path = self.folder.path().join(name).join("node.toml");
        let mut settings: DocumentMut = fs::read_to_string(&path)?.parse()?;
        settings["bind"] = value(Array::from_iter([&address]));
        self.nodes.push(NodeAddress { name: name.to_owned(), addresses: vec![address] });
        Ok(fs::write(path, settings.to_string())?)
    }

    pub fn profile(&self) -> Result<Profile> {
        let written = Profile::load(&self.folder.path().join("admin"))?;
        Ok(Profile { nodes: self.nodes.clone(), ..written })
    }

    /// Starts a node that is not running, or thaws a frozen one.
    pub fn start(&mut self, name: &str) -> Result<()> {
        if let Some(process) = self.processes.get_mut(name)
            && process.try_wait()?.is_none()
        {
            return self.signal(name, Signal::CONT);
        }
        let log = File::options().append(true).create(true).open(self.log(name))?;
        let mut node = own_command()?;
        node.args(["node", "--end-with-parent"]).arg(self.folder.path().join(name));
        self.processes.insert(name.to_owned(), node.stdout(Stdio::null()).stderr(log).spawn()?);
        Ok(())
    }

    pub fn kill(&mut self, name: &str) {
        if let Some(mut process) = self.processes.remove(name) {
            let _ = process.kill();
            let _ = process.wait();
        }
    }

    pub fn signal(&self, name: &str, signal: Signal) -> Result<()> {
        let process =
            self.processes.get(name).with_context(|| format!("node {name} is not running"))?;
        Ok(kill_process(Pid::from_child(process), signal)?)
    }

    pub fn has_ended(&mut self, name: &str) -> bool {
        self.processes.get_mut(name).is_none_or(|process| !matches!(process.try_wait(), Ok(None)))
    }

    pub fn has_logged(&self, name: &str, phrase: &str) -> bool {
        fs::read_to_string(self.log(name)).is_ok_and(|log| log.contains(phrase))
    }

    /// The master's name, once every node that runs now is master or standby.
    pub fn settled<'a>(
        &self,
        client: &'a Client,
    ) -> impl Future<Output = Result<String>> + use<'a> {
        let logs: Vec<_> = self.processes.keys().map(|name| self.log(name)).collect();
        let give_up = Instant::now() + SETTLE_PATIENCE;
        async move {
            loop {
                if let Ok(status) = client.status().await {
                    let ready = status
                        .nodes
                        .iter()
                        .filter(|node| matches!(node.role(), NodeRole::Master | NodeRole::Standby));
                    if let Some(master) =
                        status.master.clone().filter(|_| ready.count() == logs.len())
                    {
                        return Ok(master);
                    }
                }
                ensure!(
                    Instant::now() < give_up,
                    "the nodes did not form a cluster:{}",
                    last_lines(&logs)
                );
                sleep(Duration::from_millis(50)).await;
            }
        }
    }

    fn log(&self, name: &str) -> PathBuf {
        self.folder.path().join(format!("{name}.log"))
    }
}

fn last_lines(logs: &[PathBuf]) -> String {
    let last_line = |log| {
        let text = fs::read_to_string(log).unwrap_or_default();
        format!("\n{}", text.lines().next_back().unwrap_or("nothing was logged"))
    };
    logs.iter().map(last_line).collect()
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        let names: Vec<_> = self.processes.keys().cloned().collect();
        names.iter().for_each(|name| self.kill(name));
    }
}

/// In a process group of its own, so that Ctrl-C reaches only the parent, which cleans up.
fn own_command() -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.stdin(Stdio::null()).process_group(0);
    Ok(command)
}

/// A node takes a port on TCP and UDP, and the next on TCP.
pub(crate) struct ReservedPort {
    pub address: SocketAddr,
    udp: UdpSocket,
    _tcp: [TcpListener; 2],
}

impl ReservedPort {
    pub fn keep_udp(self) -> UdpSocket {
        self.udp
    }
}

pub(crate) fn reserve_port() -> Result<ReservedPort> {
    let reserve = |port: u16| {
        let [own, next] = [port, port + 1].map(|port| SocketAddr::from(([127, 0, 0, 1], port)));
        let tcp = [TcpListener::bind(own).ok()?, TcpListener::bind(next).ok()?];
        Some(ReservedPort { address: own, udp: UdpSocket::bind(own).ok()?, _tcp: tcp })
    };
    (0..1000).find_map(|_| reserve(fastrand::u16(PORTS))).context("no loopback port is free")
}

/// Ends on Ctrl-C, SIGTERM or a closed terminal. The signals are caught from this call on.
pub(crate) fn interruption() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let mut hangup = signal(SignalKind::hangup())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hangup.recv() => {}
        }
    })
}
