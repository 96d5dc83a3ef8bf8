//! The options that every command takes.

use bumpless_client::{Client, DEFAULT_PATIENCE, Profile};
use bumpless_signal::parse_duration;
use std::{path::PathBuf, time::Duration};

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub(crate) struct Context {
    /// The client profile of a cluster, such as the `admin` folder that `init` wrote
    #[arg(long, global = true, env = "BUMPLESS_PROFILE", value_name = "DIR")]
    pub profile: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// How long to keep trying while the cluster is unavailable [default: 8s]
    #[arg(long, global = true, env = "BUMPLESS_RETRY_FOR", value_name = "TIME")]
    #[arg(value_parser = parse_duration)]
    retry_for: Option<Duration>,
}

impl Context {
    pub fn load_profile(&self) -> anyhow::Result<Profile> {
        let missing = "name the cluster with --profile DIR/admin, or set BUMPLESS_PROFILE";
        Ok(Profile::load(self.profile.as_ref().ok_or_else(|| Usage(missing.into()))?)?)
    }

    pub fn client_of(&self, profile: Profile) -> Client {
        Client::new(profile).with_patience(self.retry_for.unwrap_or(DEFAULT_PATIENCE))
    }

    /// Runs `work` against the cluster that the profile names.
    pub fn with_client<T>(
        &self,
        work: impl AsyncFnOnce(&Client) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        block_on(work(&self.client_of(self.load_profile()?)))
    }

    /// Prints a short result in the form that was asked for.
    pub fn report(&self, json: serde_json::Value, sentence: &str) -> anyhow::Result<()> {
        if self.json {
            return crate::output::json(&json);
        }
        Ok(say!("{}", crate::output::printable_lines(sentence))?)
    }
}

/// An error that ends the program with status 2. Every other ends it with 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Usage(pub String);

/// A failure whose cause the command has printed itself.
#[derive(Debug, thiserror::Error)]
#[error("the command failed")]
pub(crate) struct Reported;

/// Runs the asynchronous part of a command on this thread.
pub(crate) fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(work);
    // A name look-up that hangs must not hold the exit back.
    runtime.shutdown_background();
    outcome
}
