use super::{
    init::{ArbiterArgs, parse_node},
    user::{authority, date},
};
use crate::{
    Context,
    output::{self, Table},
};
use anyhow::{Context as _, Result, anyhow, bail, ensure};
use bumpless_client::{Client, Error};
use bumpless_link::{Authority, Identity, NODE_LIFETIME};
use bumpless_node::folder::{Address, Arbiter, Folder, Member, Settings, Timing};
use bumpless_proto::v1::{self, NodeStatus, member_service_client::MemberServiceClient};
use bumpless_signal::parse_duration;
use serde_json::json;
use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

/// Add, remove and replace nodes, and renew their certificates, without a stop
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless member add b=10.0.0.2:7400 --arbiter 10.0.0.50:502 --out plant
  bumpless member add b=10.0.0.2:7400 c=10.0.0.3:7400 --out plant
  bumpless member replace c --out spare
  bumpless member remove d")]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Write new nodes' folders. Each node gets its vote once it runs and has caught up
    Add {
        #[arg(required = true, value_name = "NAME=HOST:PORT[,HOST:PORT]", value_parser = parse_node)]
        nodes: Vec<(String, Vec<Address>)>,
        /// Where to write the folders, as DIR/NAME
        #[arg(long, short, value_name = "DIR", default_value = ".")]
        out: PathBuf,
        #[command(flatten)]
        arbiter: ArbiterArgs,
    },
    /// Remove nodes and lock them out for good. A master hands over first
    Remove {
        #[arg(required = true)]
        names: Vec<String>,
        #[command(flatten)]
        arbiter: ArbiterArgs,
    },
    /// Remove a node, and write a folder with a new key for its successor of the same name
    Replace {
        name: String,
        /// The successor's address, or its two [default: the same]
        #[arg(long, value_name = "HOST:PORT[,HOST:PORT]", value_delimiter = ',')]
        address: Vec<Address>,
        /// Where to write the folder, as DIR/NAME
        #[arg(long, short, value_name = "DIR", default_value = ".")]
        out: PathBuf,
    },
    /// Move a pair to another arbiter
    #[command(mut_arg("arbiter", |arbiter| arbiter.required(true)))]
    Pair {
        #[command(flatten)]
        arbiter: ArbiterArgs,
    },
    /// Give a running node a new certificate for the same key
    Renew {
        name: String,
        /// How long the certificate lasts [default: twenty years]
        #[arg(long, value_parser = parse_duration, value_name = "TIME")]
        valid_for: Option<Duration>,
    },
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    context.with_client(async |client| match args.action {
        Action::Add { nodes, out, arbiter } => {
            let request = v1::AddMembersRequest { arbiter: wire(&arbiter), ..Default::default() };
            add(client, nodes, request, &out, context).await
        }
        Action::Remove { names, arbiter } => {
            let nodes = client.status().await?.nodes;
            let ids =
                names.iter().map(|name| Ok(named(&nodes, name)?.id)).collect::<Result<_>>()?;
            client
                .remove_members(v1::RemoveMembersRequest { ids, arbiter: wire(&arbiter) })
                .await?;
            let sentence = format!("Removed and locked out: {}.", names.join(", "));
            context.report(json!({ "removed": names }), &sentence)
        }
        Action::Replace { name, mut address, out } => {
            let old = named(&client.status().await?.nodes, &name)?.clone();
            if address.is_empty() {
                address = parse_all(&old.addresses)?;
            }
            let request = v1::AddMembersRequest { replaces: Some(old.id), ..Default::default() };
            add(client, vec![(old.name, address)], request, &out, context).await
        }
        Action::Pair { arbiter } => {
            let arbiter = wire(&arbiter);
            let address = arbiter.clone().unwrap_or_default().address;
            client.set_arbiter(v1::SetArbiterRequest { arbiter }).await?;
            context.report(json!({ "arbiter": address }), &format!("The arbiter is {address}."))
        }
        Action::Renew { name, valid_for } => {
            renew(client, &name, valid_for.unwrap_or(NODE_LIFETIME), context).await
        }
    })
}

fn wire(arbiter: &ArbiterArgs) -> Option<v1::Arbiter> {
    arbiter.place().map(|Arbiter { address, unit, register }| v1::Arbiter {
        address: address.to_string(),
        unit: unit.into(),
        register: register.into(),
    })
}

fn parse_all(addresses: &[String]) -> Result<Vec<Address>> {
    addresses.iter().map(|address| address.parse().map_err(anyhow::Error::msg)).collect()
}

fn texts(addresses: &[Address]) -> Vec<String> {
    addresses.iter().map(Address::to_string).collect()
}

fn named<'a>(nodes: &'a [NodeStatus], name: &str) -> Result<&'a NodeStatus> {
    nodes.iter().find(|node| node.name.to_lowercase() == name.to_lowercase()).ok_or_else(|| {
        let names: Vec<_> = nodes.iter().map(|node| node.name.as_str()).collect();
        anyhow!("there is no node {name:?}: the members are {}", names.join(", "))
    })
}

/// The settings of each new node.
async fn plan(
    client: &Client,
    nodes: Vec<(String, Vec<Address>)>,
    replaces: Option<u64>,
) -> Result<Vec<Settings>> {
    let next = client.next_member_id(v1::NextMemberIdRequest {}).await?;
    let mut members = Vec::new();
    for v1::Member { id, name, addresses } in next.members {
        if Some(id) != replaces {
            members.push(Member { name, id, addresses: parse_all(&addresses)? });
        }
    }
    let staying = members.len();
    ensure!(staying > 0, "a cluster's only node cannot be replaced: add nodes, then remove it");
    let joining = nodes.into_iter().zip(next.id..);
    members.extend(joining.map(|((name, addresses), id)| Member { name, id, addresses }));
    let [heartbeat, lease, snapshot_interval] =
        [next.heartbeat_ms, next.lease_ms, next.snapshot_interval_ms].map(Duration::from_millis);
    let cluster = client.profile().credentials.identity().cluster;
    let settings = |me| {
        let mut settings = Settings::new(cluster, me, members.clone());
        (settings.joins, settings.timing) = (true, Timing { heartbeat, lease, snapshot_interval });
        settings.validate().map(|()| settings)
    };
    members[staying..].iter().map(settings).collect()
}

/// Writes the folders aside, for the caller to move.
fn draft(nodes: &[Settings], authority: &Authority, out: &Path) -> Result<tempfile::TempDir> {
    for path in nodes.iter().map(|node| out.join(&node.name)) {
        let is_free = path.symlink_metadata().is_err();
        ensure!(is_free, "{} already exists: move it away, or use --out", path.display());
    }
    let draft = fs::create_dir_all(out).and_then(|()| tempfile::tempdir_in(out));
    let draft = draft.with_context(|| format!("cannot write to {}", out.display()))?;
    for node in nodes {
        let addresses = texts(node.addresses());
        let keys = authority.issue_node(node.id, &node.name, &addresses, NODE_LIFETIME)?;
        Folder::create(&draft.path().join(&node.name), node, &keys)?;
    }
    Ok(draft)
}

async fn add(
    client: &Client,
    nodes: Vec<(String, Vec<Address>)>,
    mut request: v1::AddMembersRequest,
    out: &Path,
    context: &Context,
) -> Result<()> {
    let authority = authority(client.profile())?;
    let nodes = plan(client, nodes, request.replaces).await?;
    let draft = draft(&nodes, &authority, out)?;
    let member = |node: &Settings| v1::Member {
        id: node.id,
        name: node.name.clone(),
        addresses: texts(node.addresses()),
    };
    request.members = nodes.iter().map(member).collect();
    let members = request.members.clone();
    let outcome = client.add_members(request).await;
    // Without an answer the nodes may have been added, and then their keys are needed.
    if outcome.as_ref().err().is_none_or(Error::is_transient) {
        for Settings { name, .. } in &nodes {
            fs::rename(draft.path().join(name), out.join(name))?;
        }
    }
    match outcome {
        Err(error) if error.is_transient() => bail!(
            "{error}\nThe new folders in {} are kept: use them if `bumpless status` lists their \
             nodes, and delete them if not",
            out.display()
        ),
        outcome => outcome?,
    };

    let folder = |member: &v1::Member| out.join(&member.name).display().to_string();
    if context.json {
        let node = |node: &v1::Member| json!({ "name": node.name, "id": node.id, "addresses": node.addresses, "folder": folder(node) });
        return output::json(&json!({ "nodes": members.iter().map(node).collect::<Vec<_>>() }));
    }
    say!("Move each folder to its machine. A node gets its vote once it has caught up.\n")?;
    let mut table = Table::new(["NODE", "ADDRESS", "START IT WITH"]);
    for member in &members {
        let start = format!("bumpless node {}", folder(member));
        table.row([&member.name, &member.addresses.join(", "), &start]);
    }
    Ok(table.print()?)
}

async fn renew(client: &Client, name: &str, lifetime: Duration, context: &Context) -> Result<()> {
    let authority = authority(client.profile())?;
    let node = named(&client.status().await?.nodes, name)?.clone();
    let mut failures = Vec::new();
    for address in &node.addresses {
        let mut service = MemberServiceClient::new(client.channel_to(address)?);
        let old = match service.get_certificate(v1::GetCertificateRequest {}).await {
            Ok(answer) => answer.into_inner().certificate_pem,
            Err(status) => {
                failures.push(format!("{address}: {}", Error::from(status)));
                continue;
            }
        };
        // A node that was removed may still run at its successor's address.
        let holder = Identity::from_pem(&old)?;
        ensure!(holder.node_id() == Some(node.id), "another node than {name} is at {address}");
        let certificate_pem = authority.renew(&old, lifetime)?;
        let Identity { serial, expires_unix_s, .. } = Identity::from_pem(&certificate_pem)?;
        let request = v1::SetCertificateRequest { certificate_pem };
        service.set_certificate(request).await.map_err(Error::from)?;
        let (until, old_serial) = (date(expires_unix_s), holder.serial);
        return context.report(
            json!({ "name": node.name, "expires": until, "serial": serial, "old_serial": old_serial }),
            &format!("{name} has certificate {serial} until {until}, in place of {old_serial}."),
        );
    }
    bail!(
        "{name} cannot be reached ({}): renew a copy of its cert.pem with `bumpless user renew DIR`",
        failures.join("; ")
    )
}
