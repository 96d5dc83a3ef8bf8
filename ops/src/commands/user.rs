use crate::{
    Context,
    context::block_on,
    output::{self, Table},
    view,
};
use anyhow::{Context as _, Result, ensure};
use bumpless_client::{Client, Profile};
use bumpless_link::{Authority, Credentials, Identity, NODE_LIFETIME, Role, USER_LIFETIME};
use bumpless_proto::v1::{
    ListUsersRequest, RegisterUserRequest, RevokeUserRequest, User, revoke_user_request::Target,
};
use bumpless_signal::parse_duration;
use serde_json::json;
use std::{
    path::{Path, PathBuf},
    time::Duration,
};

/// Issue, list, renew and revoke users' certificates
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  bumpless user issue night-shift --role operator --out night-shift
  bumpless user renew night-shift
  bumpless user revoke night-shift")]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a profile for a user. Needs the authority's key, which is in `init`'s admin profile
    Issue {
        name: String,
        /// viewer, operator (values, modes, alarms), engineer (projects, forces) or admin
        #[arg(long)]
        role: Role,
        /// The new profile's folder [default: the user's name]
        #[arg(long, short, value_name = "DIR")]
        out: Option<PathBuf>,
        /// How long the certificate lasts [default: five years]
        #[arg(long, value_parser = parse_duration, value_name = "TIME")]
        valid_for: Option<Duration>,
    },
    /// List the certificates that the cluster knows
    List,
    /// Give a profile, or a node's folder, a new cert.pem for the same key
    Renew {
        /// The folder, or a copy of its cert.pem in one [default: the profile in use]
        dir: Option<PathBuf>,
        /// How long the certificate lasts [default: five years, or twenty for a node]
        #[arg(long, value_parser = parse_duration, value_name = "TIME")]
        valid_for: Option<Duration>,
    },
    /// Lock a user out, on every node and at once
    Revoke {
        /// Every certificate of this user
        #[arg(required_unless_present = "serial")]
        name: Option<String>,
        /// Only the certificate with this serial number
        #[arg(long, conflicts_with = "name")]
        serial: Option<String>,
    },
}

pub(crate) fn run(args: Args, context: &Context) -> Result<()> {
    match args.action {
        Action::Issue { name, role, out, valid_for } => {
            let path = out.unwrap_or_else(|| name.clone().into());
            issue(&name, role, path, valid_for.unwrap_or(USER_LIFETIME), context)
        }
        Action::List => context.with_client(async |client| {
            print(&client.list_users(ListUsersRequest {}).await?.users, context)
        }),
        Action::Renew { dir, valid_for } => renew(dir, valid_for, context),
        Action::Revoke { name, serial } => context.with_client(async |client| {
            let target = name.map(Target::Name).or(serial.map(Target::Serial));
            let request = RevokeUserRequest { target };
            print(&client.revoke_user(request).await?.revoked, context)
        }),
    }
}

pub(super) fn authority(profile: &Profile) -> Result<Authority> {
    Authority::load(&profile.path)
        .context("this needs the authority's key, which is in the admin profile that `init` wrote")
}

async fn register(client: &Client, certificate_pem: &str) -> Result<User> {
    let request = RegisterUserRequest { certificate_pem: certificate_pem.into() };
    Ok(client.register_user(request).await?.user.unwrap_or_default())
}

fn issue(
    name: &str,
    role: Role,
    path: PathBuf,
    lifetime: Duration,
    context: &Context,
) -> Result<()> {
    context.with_client(async |client| {
        let own = client.profile();
        let credentials = authority(own)?.issue_user(name, role, lifetime)?;
        ensure!(path.symlink_metadata().is_err(), "{} already exists", path.display());
        // Listed first: a certificate that the cluster has not heard of is hard to revoke.
        let user = register(client, credentials.certificate_pem()).await?;
        let nodes = [own.nodes.clone(), own.learned()].concat();
        let folder = path.display().to_string();
        Profile { path, nodes, credentials }.create()?;
        let mut json = entry(&user);
        json["profile"] = folder.clone().into();
        let until = date(user.expires_unix_s);
        context.report(json, &format!("{folder} is the profile of {name}, {role} until {until}."))
    })
}

fn renew(dir: Option<PathBuf>, lifetime: Option<Duration>, context: &Context) -> Result<()> {
    let mut profile = context.load_profile()?;
    let dir = dir.unwrap_or_else(|| profile.path.clone());
    let file = dir.join("cert.pem");
    let old =
        bumpless_project::text::read(&file, None).with_context(|| file.display().to_string())?;
    let holder = Identity::from_pem(&old).with_context(|| file.display().to_string())?;
    let usual = if holder.node_id().is_some() { NODE_LIFETIME } else { USER_LIFETIME };
    let new = authority(&profile)?.renew(&old, lifetime.unwrap_or(usual))?;
    let name = holder.holder.name();
    if holder.node_id().is_none() {
        if holder.serial == profile.credentials.identity().serial {
            // The old one may have expired, and no longer open the door.
            profile.credentials = profile.credentials.with_certificate(&new)?;
        }
        let client = context.client_of(profile);
        block_on(async {
            let revoked = register(&client, &old).await?.revoked;
            ensure!(!revoked, "the certificate of {name} is revoked: issue one with a new key");
            register(&client, &new).await
        })?;
    }
    replace_certificate(&dir, &new)?;
    let until = date(Identity::from_pem(&new)?.expires_unix_s);
    let restart =
        if holder.node_id().is_some() { " The node takes it up from its own folder." } else { "" };
    let sentence = format!("{} of {name} now lasts until {until}.{restart}", file.display());
    context.report(json!({ "name": name, "expires": until }), &sentence)
}

fn replace_certificate(dir: &Path, certificate_pem: &str) -> Result<()> {
    if dir.join("key.pem").exists() {
        return Ok(Credentials::load(dir)?.with_certificate(certificate_pem)?.save(dir)?);
    }
    let file = dir.join("cert.pem");
    std::fs::write(&file, certificate_pem).with_context(|| file.display().to_string())
}

pub(super) fn date(unix_s: i64) -> String {
    view::time(unix_s.saturating_mul(1_000_000_000)).chars().take_while(|c| *c != 'T').collect()
}

fn entry(user: &User) -> serde_json::Value {
    json!({
        "name": user.name,
        "role": view::word(user.role().as_str_name()),
        "serial": user.serial,
        "expires": date(user.expires_unix_s),
        "revoked": user.revoked,
    })
}

fn print(users: &[User], context: &Context) -> Result<()> {
    if context.json {
        return output::json(&users.iter().map(entry).collect::<Vec<_>>());
    }
    let mut table = Table::new(["USER", "ROLE", "SERIAL", "EXPIRES"]);
    for user in users {
        let expires = if user.revoked { "revoked".into() } else { date(user.expires_unix_s) };
        table.row([&user.name, &view::word(user.role().as_str_name()), &user.serial, &expires]);
    }
    Ok(table.print()?)
}
