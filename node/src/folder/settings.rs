//! What `node.toml` says.

use super::Address;
use anyhow::{Context, Result, bail, ensure};
use bumpless_link::{ClusterId, NodeId};
use bumpless_signal::{format_duration, parse_duration};
use serde::{Deserialize, Deserializer, de::Error};
use std::time::Duration;

pub(super) const FORMAT_VERSION: u32 = 1;
const MOST_MEMBERS: usize = 9;
const NAME_LIMIT_CHARS: usize = 32;
const MOST_CPUS: usize = 1024;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub name: String,
    pub id: NodeId,
    pub cluster: ClusterId,
    /// Set on a node added to a running cluster: it waits to be called, and never founds one.
    #[serde(default)]
    pub joins: bool,
    /// What to listen on, where that differs from this node's addresses among the members.
    #[serde(default)]
    pub bind: Vec<Address>,
    #[serde(default)]
    pub log_format: LogFormat,
    /// This node included. Once the cluster has formed, its own log says who belongs.
    pub members: Vec<Member>,
    pub arbiter: Option<Arbiter>,
    #[serde(default)]
    pub timing: Timing,
    #[serde(default)]
    pub realtime: Realtime,
    #[serde(rename = "version")]
    _version: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Member {
    pub name: String,
    pub id: NodeId,
    /// One for each independent link.
    pub addresses: Vec<Address>,
}

/// The Modbus TCP registers that give a pair its third vote.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Arbiter {
    pub address: Address,
    pub unit: u8,
    /// The wire address of the first holding register.
    #[serde(deserialize_with = "register")]
    pub register: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Timing {
    #[serde(deserialize_with = "duration")]
    pub heartbeat: Duration,
    #[serde(deserialize_with = "duration")]
    pub lease: Duration,
    #[serde(deserialize_with = "duration")]
    pub snapshot_interval: Duration,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Realtime {
    /// The `SCHED_FIFO` priority, from 1 to 99.
    pub priority: Option<u8>,
    /// The processors to pin the time-critical threads to. Empty means any.
    pub cpus: Vec<usize>,
    pub lock_memory: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            heartbeat: Duration::from_millis(5),
            lease: Duration::from_millis(20),
            snapshot_interval: Duration::from_secs(60),
        }
    }
}

impl Settings {
    /// The defaults for `me`, who must be one of `members`.
    pub fn new(cluster: ClusterId, me: &Member, members: Vec<Member>) -> Self {
        Self {
            name: me.name.clone(),
            id: me.id,
            cluster,
            joins: false,
            bind: Vec::new(),
            log_format: LogFormat::default(),
            members,
            arbiter: None,
            timing: Timing::default(),
            realtime: Realtime::default(),
            _version: FORMAT_VERSION,
        }
    }

    /// Where others reach this node.
    pub fn addresses(&self) -> &[Address] {
        self.members.iter().find(|member| member.id == self.id).map_or(&[], |me| &me.addresses)
    }

    /// Where this node listens: on UDP for QUIC, and on TCP for gRPC.
    pub fn listen(&self) -> &[Address] {
        if self.bind.is_empty() { self.addresses() } else { &self.bind }
    }

    pub(super) fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        // The version comes first, or a newer file would be blamed for its unknown keys.
        let Versioned { version } = toml::from_str(text)?;
        ensure!(
            version == FORMAT_VERSION,
            "this file has format version {version}, and this release reads version \
             {FORMAT_VERSION}"
        );
        let settings: Self = toml::from_str(text)?;
        settings.validate()?;
        Ok(settings)
    }

    pub fn validate(&self) -> Result<()> {
        validate_members(&self.members)?;
        ensure!(
            self.members.iter().any(|member| member.id == self.id && member.name == self.name),
            "this node ({:?}, id {}) is not among the members",
            self.name,
            self.id
        );
        match (self.members.len(), &self.arbiter) {
            (2, None) if !self.joins => bail!(
                "two nodes cannot tell a dead partner from a cut cable, so a pair needs an \
                 arbiter: a Modbus TCP device with a few spare holding registers"
            ),
            (count @ (1 | 3..), Some(_)) if !self.joins => {
                bail!("only a pair takes an arbiter, and this cluster has {count} node(s)")
            }
            (_, Some(arbiter)) => arbiter.validate(&self.members)?,
            (_, None) => {}
        }
        ensure!(self.bind.len() <= 2, "`bind` takes one or two addresses");
        self.bind.iter().try_for_each(leaves_room_for_http)?;
        self.timing.validate()?;
        self.realtime.validate()
    }
}

fn leaves_room_for_http(address: &Address) -> Result<()> {
    ensure!(address.port < u16::MAX, "{address}: a node also needs the next port, for /metrics");
    Ok(())
}

fn validate_members(members: &[Member]) -> Result<()> {
    ensure!(
        (1..=MOST_MEMBERS).contains(&members.len()),
        "a cluster has 1 to {MOST_MEMBERS} nodes, not {}",
        members.len()
    );
    let mut taken: Vec<(&Address, &str)> = Vec::new();
    for (index, member) in members.iter().enumerate() {
        let name = &member.name;
        member.validate().with_context(|| format!("node {name:?}"))?;
        for earlier in &members[..index] {
            // Names become folders, and some file systems ignore case.
            let same_name = earlier.name.to_lowercase() == name.to_lowercase();
            ensure!(!same_name, "two nodes are named {name:?}");
            ensure!(earlier.id != member.id, "two nodes have the id {}", member.id);
        }
        for address in &member.addresses {
            let clashes = |other: &Address| {
                other.host == address.host && other.port.abs_diff(address.port) < 2
            };
            if let Some((other, owner)) = taken.iter().find(|(other, _)| clashes(other)) {
                bail!(
                    "{address} of node {name} clashes with {other} of node {owner}: each address \
                     takes its port and the next"
                );
            }
            taken.push((address, name));
        }
    }
    Ok(())
}

impl Member {
    fn validate(&self) -> Result<()> {
        let name = &self.name;
        ensure!(
            name.starts_with(char::is_alphanumeric)
                && name.chars().count() <= NAME_LIMIT_CHARS
                && name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_'),
            "a name is 1 to {NAME_LIMIT_CHARS} letters, digits, `-` and `_`, and begins with a \
             letter or digit"
        );
        ensure!(!name.eq_ignore_ascii_case("admin"), "that is the name of the client profile");
        ensure!((1..=u64::from(u32::MAX)).contains(&self.id), "an id is from 1 to {}", u32::MAX);
        ensure!((1..=2).contains(&self.addresses.len()), "a node has one or two addresses");
        for address in &self.addresses {
            ensure!(
                address.names_one_machine(),
                "the others cannot dial {address}: give the machine's own address, and use `bind` \
                 in node.toml to listen on another"
            );
            leaves_room_for_http(address)?;
        }
        Ok(())
    }
}

impl Arbiter {
    /// Reads `holding:1000`.
    pub fn parse_register(text: &str) -> Result<u16, String> {
        let (table, number) = text.split_once(':').unwrap_or_default();
        let holding = table.trim().eq_ignore_ascii_case("holding");
        number.trim().parse().ok().filter(|_| holding).ok_or_else(|| {
            format!("{text:?} is not a holding register: write one such as \"holding:1000\"")
        })
    }

    fn validate(&self, members: &[Member]) -> Result<()> {
        let address = &self.address;
        ensure!(address.names_one_machine(), "the nodes cannot dial the arbiter at {address}");
        let mut of_nodes = members.iter().flat_map(|member| &member.addresses);
        ensure!(
            !of_nodes.any(|own| own == address || own.http() == *address),
            "the arbiter's address {address} is also a node's"
        );
        Ok(())
    }
}

impl Timing {
    fn validate(&self) -> Result<()> {
        let ms = Duration::from_millis;
        for (name, time, least, most) in [
            ("heartbeat", self.heartbeat, ms(1), ms(10_000)),
            ("lease", self.lease, self.heartbeat.saturating_mul(3), ms(60_000)),
            ("snapshot interval", self.snapshot_interval, ms(100), ms(3_600_000)),
        ] {
            ensure!(
                (least..=most).contains(&time) && time.subsec_nanos() % 1_000_000 == 0,
                "the {name} is {}: it must be whole milliseconds from {}{} to {}",
                format_duration(time),
                format_duration(least),
                if name == "lease" { " (three heartbeats)" } else { "" },
                format_duration(most),
            );
        }
        Ok(())
    }
}

impl Realtime {
    fn validate(&self) -> Result<()> {
        let priority = self.priority.unwrap_or(1);
        ensure!((1..=99).contains(&priority), "a priority is from 1 to 99, not {priority}");
        ensure!(self.cpus.iter().all(|cpu| *cpu < MOST_CPUS), "`cpus` are below {MOST_CPUS}");
        Ok(())
    }
}

fn duration<'de, D: Deserializer<'de>>(from: D) -> Result<Duration, D::Error> {
    parse_duration(&String::deserialize(from)?).map_err(D::Error::custom)
}

fn register<'de, D: Deserializer<'de>>(from: D) -> Result<u16, D::Error> {
    Arbiter::parse_register(&String::deserialize(from)?).map_err(D::Error::custom)
}
