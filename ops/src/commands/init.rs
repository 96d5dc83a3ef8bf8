use crate::{
    Context,
    output::{self, Table},
};
use anyhow::{Context as _, Result, ensure};
use bumpless_client::{NodeAddress, Profile};
use bumpless_link::{Authority, NODE_LIFETIME, Role, USER_LIFETIME};
use bumpless_node::folder::{Address, Arbiter, Folder, Member, Settings, Timing};
use bumpless_signal::parse_duration;
use serde_json::json;
use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    time::Duration,
};

const ADMIN: &str = "admin";

/// Create a cluster's folders: one for each node, and the administrator's profile
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless init plant --node a=10.0.0.1:7400 --node b=10.0.0.2:7400 --node c=10.0.0.3:7400
  bumpless init plant --node a=10.0.0.1:7400,10.1.0.1:7400 --node b=10.0.0.2:7400,10.1.0.2:7400 \\
      --arbiter 10.0.0.50:502")]
pub(crate) struct Args {
    /// Where to write them. Nothing in it is overwritten
    dir: PathBuf,
    /// A node and its address, or its two addresses on independent networks
    #[arg(long = "node", required = true, value_name = "NAME=HOST:PORT[,HOST:PORT]")]
    #[arg(value_parser = parse_node)]
    nodes: Vec<(String, Vec<Address>)>,
    /// What every node listens on instead of its own address, as in containers
    #[arg(long, value_name = "HOST:PORT")]
    bind: Option<Address>,
    #[command(flatten)]
    arbiter: ArbiterArgs,
    /// How often the master calls its standbys [default: 5ms]
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    heartbeat: Option<Duration>,
    /// How long a silent master is waited for [default: 20ms, or four heartbeats]
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    lease: Option<Duration>,
    /// How often the state is saved, so that the log can be cut [default: 1min]
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    snapshot_interval: Option<Duration>,
}

#[derive(clap::Args)]
pub(super) struct ArbiterArgs {
    /// The Modbus TCP device that holds a pair's third vote
    #[arg(long, value_name = "HOST:PORT")]
    arbiter: Option<Address>,
    /// The arbiter's Modbus unit
    #[arg(long, requires = "arbiter", default_value_t = 1, value_name = "UNIT")]
    arbiter_unit: u8,
    /// The first of the arbiter's spare registers
    #[arg(long, requires = "arbiter", default_value = "holding:1000", value_name = "REGISTER")]
    #[arg(value_parser = Arbiter::parse_register)]
    arbiter_register: u16,
}

impl ArbiterArgs {
    pub fn place(&self) -> Option<Arbiter> {
        let (unit, register) = (self.arbiter_unit, self.arbiter_register);
        self.arbiter.clone().map(|address| Arbiter { address, unit, register })
    }
}

pub(super) fn parse_node(text: &str) -> Result<(String, Vec<Address>), String> {
    let (name, addresses) =
        text.split_once('=').ok_or("write NAME=HOST:PORT, such as a=10.0.0.1:7400")?;
    Ok((name.to_owned(), addresses.split(',').map(str::parse).collect::<Result<_, _>>()?))
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let authority = Authority::generate()?;
    let nodes = plan(&args, &authority);
    nodes.iter().try_for_each(Settings::validate)?;
    write(&args.dir, &nodes, &authority)?;

    let profile = args.dir.join(ADMIN);
    let folder = |node: &Settings| args.dir.join(&node.name).display().to_string();
    if context.json {
        let node = |node: &Settings| json!({ "name": node.name, "addresses": addresses(node), "folder": folder(node) });
        return output::json(&json!({
            "cluster": authority.cluster(),
            "nodes": nodes.iter().map(node).collect::<Vec<_>>(),
            "profile": profile.display().to_string(),
        }));
    }
    say!("Created cluster {}. Move each node's folder to its machine.\n", authority.cluster())?;
    let mut table = Table::new(["NODE", "ADDRESS", "START IT WITH"]);
    for node in &nodes {
        let start = format!("bumpless node {}", folder(node));
        table.row([&node.name, &addresses(node).join(", "), &start]);
    }
    table.print()?;
    say!("\nThen: bumpless --profile {} status", profile.display())?;
    Ok(say!("That profile holds the only copy of the authority's key: keep it safe.")?)
}

fn plan(args: &Args, authority: &Authority) -> Vec<Settings> {
    let member = |((name, addresses), id)| Member { name, id, addresses };
    let members: Vec<_> = args.nodes.iter().cloned().zip(1..).map(member).collect();
    let usual = Timing::default();
    let heartbeat = args.heartbeat.unwrap_or(usual.heartbeat);
    let timing = Timing {
        heartbeat,
        lease: args.lease.unwrap_or(heartbeat.saturating_mul(4).max(usual.lease)),
        snapshot_interval: args.snapshot_interval.unwrap_or(usual.snapshot_interval),
    };
    let settings = |me| {
        let mut settings = Settings::new(authority.cluster(), me, members.clone());
        settings.timing = timing;
        settings.bind.extend(args.bind.clone());
        settings.arbiter = args.arbiter.place();
        settings
    };
    members.iter().map(settings).collect()
}

fn addresses(node: &Settings) -> Vec<String> {
    node.addresses().iter().map(Address::to_string).collect()
}

/// Builds everything aside first, so that a failure leaves no half of a cluster behind.
fn write(dir: &Path, nodes: &[Settings], authority: &Authority) -> Result<()> {
    // The profile moves first: of two runs at once, the second fails there with nothing moved.
    let names = || [ADMIN].into_iter().chain(nodes.iter().map(|node| node.name.as_str()));
    for path in names().map(|name| dir.join(name)) {
        let free = path.symlink_metadata().is_err();
        ensure!(free, "{} already exists, and `init` overwrites nothing", path.display());
    }
    let cannot = || format!("cannot write to {}", dir.display());
    fs::create_dir_all(dir).with_context(cannot)?;
    let draft = tempfile::tempdir_in(dir).with_context(cannot)?;
    for node in nodes {
        let keys = authority.issue_node(node.id, &node.name, &addresses(node), NODE_LIFETIME)?;
        Folder::create(&draft.path().join(&node.name), node, &keys)?;
    }
    let address =
        |node: &Settings| NodeAddress { name: node.name.clone(), addresses: addresses(node) };
    let profile = Profile {
        path: draft.path().join(ADMIN),
        nodes: nodes.iter().map(address).collect(),
        credentials: authority.issue_user(ADMIN, Role::Admin, USER_LIFETIME)?,
    };
    profile.create()?;
    authority.save(&profile.path)?;
    for name in names() {
        fs::rename(draft.path().join(name), dir.join(name)).with_context(cannot)?;
    }
    File::open(dir).and_then(|dir| dir.sync_all()).with_context(cannot)
}
