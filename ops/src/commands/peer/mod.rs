mod site;

use crate::{
    Context,
    context::block_on,
    output::{self, Table},
};
use anyhow::{Context as _, Result};
use bumpless_link::PeerCard;
use bumpless_node::folder::check_peer;
use serde_json::json;
use site::Site;
use std::path::{Path, PathBuf};

/// Introduce clusters to each other, so that they can exchange data
#[derive(clap::Args)]
#[command(after_help = "\
Without --here, these act on the running cluster that the profile names.

Examples:
  bumpless peer add boiler --here turbine-site --there boiler-site
  bumpless --profile turbine-site/admin peer add boiler --there boiler-site/admin
  bumpless --profile boiler-site/admin peer card --out boiler.card
  bumpless --profile turbine-site/admin peer add boiler --card boiler.card")]
pub(crate) struct Args {
    /// Act on the folders that `init` wrote here, or on one node's folder
    #[arg(long, global = true, value_name = "DIR")]
    here: Option<PathBuf>,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Know another cluster under a name and trust it, or bring its card up to date
    Add {
        /// What this cluster's projects call the other
        name: String,
        /// The other cluster, which is made to trust this one too: its `init` folder, or its admin
        /// profile if it is running
        #[arg(long, value_name = "DIR", required_unless_present = "card")]
        there: Option<PathBuf>,
        /// What the other cluster is to call this one [default: the name of this one's folder]
        #[arg(long = "as", value_name = "NAME", requires = "there")]
        own_name: Option<String>,
        /// The other cluster's card. That cluster must add this one's card in turn
        #[arg(long, value_name = "FILE", conflicts_with_all = ["there", "own_name"])]
        card: Option<PathBuf>,
    },
    /// Print this cluster's card, which holds no secret
    Card {
        /// Write it to this file instead
        #[arg(long, short, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// List the clusters that this one trusts
    List,
    /// Stop trusting a cluster
    Remove { name: String },
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    let here = match &args.here {
        Some(dir) => Site::folders(dir)?,
        None => Site::Running(context.client_of(context.load_profile()?)),
    };
    block_on(async {
        match args.action {
            Action::Add { name, there: Some(there), own_name, .. } => {
                introduce(&here, &Site::open(&there, context)?, &name, own_name, context).await
            }
            Action::Add { name, card, .. } => {
                let card = PeerCard::load(&card.unwrap_or_default())?;
                check_peer(here.card().await?.cluster(), &here.peers().await?, &name, &card)?;
                here.add(&name, &card).await?;
                let cluster = card.cluster();
                let sentence =
                    format!("{name} is cluster {cluster}. It must add this one's card too.");
                context.report(json!({ "name": name, "cluster": cluster }), &sentence)
            }
            Action::Card { out } => print_card(&here.card().await?, out.as_deref(), context),
            Action::List => list(&here, context).await,
            Action::Remove { name } => {
                here.remove(&name).await?;
                context.report(json!({ "removed": name }), &format!("{name} is no longer a peer."))
            }
        }
    })
}

/// Checks both sides before it changes either.
async fn introduce(
    here: &Site,
    there: &Site,
    name: &str,
    own_name: Option<String>,
    context: &Context,
) -> Result<()> {
    let (own, other) = (here.card().await?, there.card().await?);
    let (ours, theirs) = (here.peers().await?, there.peers().await?);
    check_peer(own.cluster(), &ours, name, &other)?;
    let fits = |name: &str| check_peer(other.cluster(), &theirs, name, &own);
    let known = theirs.iter().find(|(_, card)| card.cluster() == own.cluster());
    let own_name = own_name
        .or(known.map(|(name, _)| name.clone()))
        .or(here.folder_name().filter(|name| fits(name).is_ok()))
        .unwrap_or_else(|| own.cluster().to_string());
    fits(&own_name).context("in the other cluster")?;
    there.add(&own_name, &own).await.context("in the other cluster")?;
    here.add(name, &other).await?;
    context.report(
        json!({ "name": name, "cluster": other.cluster(), "known_there_as": own_name }),
        &format!("This cluster knows the other as {name}, and is known there as {own_name}."),
    )
}

fn print_card(card: &PeerCard, out: Option<&Path>, context: &Context) -> Result<()> {
    let (cluster, mut sentence) = (card.cluster(), card.to_text());
    let json = json!({ "cluster": cluster, "addresses": card.addresses(), "card": sentence });
    if let Some(file) = out {
        card.save(file)?;
        sentence = format!("{} is the card of cluster {cluster}.", file.display());
    }
    context.report(json, &sentence)
}

async fn list(here: &Site, context: &Context) -> Result<()> {
    let peers = here.peers().await?;
    if context.json {
        let entry = |(name, card): (&String, &PeerCard)| json!({ "name": name, "cluster": card.cluster(), "addresses": card.addresses() });
        return output::json(&peers.iter().map(entry).collect::<Vec<_>>());
    }
    let mut table = Table::new(["PEER", "CLUSTER", "ADDRESSES"]);
    for (name, card) in &peers {
        table.row([name, &card.cluster().to_string(), &card.addresses().join(", ")]);
    }
    Ok(table.print()?)
}
