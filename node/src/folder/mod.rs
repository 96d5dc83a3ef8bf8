//! One machine's folder: `node.toml`, its keys, and `data/`.

mod address;
mod consensus;
mod members;
mod peers;
mod render;
mod settings;
#[cfg(test)]
mod tests;

pub use address::Address;
pub use peers::{Peers, card_path, check_peer, read_peers};
pub use settings::{Arbiter, LogFormat, Member, Realtime, Settings, Timing};

use anyhow::{Context, Result, bail, ensure};
use bumpless_link::Credentials;
use std::{
    fs::{self, DirBuilder, File, TryLockError},
    io::Write,
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};

const SETTINGS_FILE: &str = "node.toml";
const DATA_FOLDER: &str = "data";
const LOCK_FILE: &str = "lock";

/// An open folder. No other process can open it until this is dropped.
#[derive(Debug)]
pub struct Folder {
    pub path: PathBuf,
    pub settings: Settings,
    pub credentials: Credentials,
    /// As the node last knew them.
    pub(crate) members: Vec<Member>,
    _lock: File,
}

impl Folder {
    /// Writes a new folder, which only its owner may enter. It must not exist yet.
    pub fn create(path: &Path, settings: &Settings, credentials: &Credentials) -> Result<()> {
        settings.validate()?;
        let write = || {
            DirBuilder::new().mode(0o700).create(path)?;
            let mut file = File::create_new(path.join(SETTINGS_FILE))?;
            file.write_all(render::render(settings).as_bytes())?;
            file.sync_all()
        };
        write().with_context(|| format!("cannot create {}", path.display()))?;
        Ok(credentials.save(path)?)
    }

    pub fn open(path: &Path) -> Result<Self> {
        let settings = Self::read_settings(path)?;
        let credentials = Self::read_credentials(path, &settings)?;
        let lock = lock(&Self::data_in(path))?;
        let members = Self::read_members(path)?;
        Ok(Self { path: path.to_owned(), settings, credentials, members, _lock: lock })
    }

    /// Reads the keys, which must be those of the node that `settings` describe.
    pub fn read_credentials(path: &Path, settings: &Settings) -> Result<Credentials> {
        let credentials = Credentials::load(path)?;
        let identity = credentials.identity();
        ensure!(
            identity.cluster == settings.cluster && identity.node_id() == Some(settings.id),
            "{}: the certificate is that of {} in cluster {}, but {SETTINGS_FILE} describes node \
             {} (id {}) in cluster {}",
            path.display(),
            identity.holder.name(),
            identity.cluster,
            settings.name,
            settings.id,
            settings.cluster,
        );
        Ok(credentials)
    }

    /// Whether `path` is a node's folder.
    pub fn is_one(path: &Path) -> bool {
        path.join(SETTINGS_FILE).is_file()
    }

    /// Reads and validates `node.toml` without taking the lock.
    pub fn read_settings(path: &Path) -> Result<Settings> {
        let file = path.join(SETTINGS_FILE);
        ensure!(
            !matches!(file.try_exists(), Ok(false)),
            "{} is not a node's folder: it has no {SETTINGS_FILE}. `bumpless init DIR` writes one \
             folder for each node, such as DIR/a",
            path.display()
        );
        let read = || Settings::parse(&bumpless_project::text::read(&file, None)?);
        read().with_context(|| file.display().to_string())
    }

    /// Everything that the node stores goes beneath this. The name `lock` is taken.
    pub fn data(&self) -> PathBuf {
        Self::data_in(&self.path)
    }

    pub fn data_in(path: &Path) -> PathBuf {
        path.join(DATA_FOLDER)
    }

    /// Whether a process has the folder open. Asking creates nothing.
    pub fn is_in_use(path: &Path) -> bool {
        File::open(Self::data_in(path).join(LOCK_FILE))
            .is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }
}

/// The kernel releases the lock however the process ends, so none is ever stale.
fn lock(data: &Path) -> Result<File> {
    let path = data.join(LOCK_FILE);
    let cannot = || format!("cannot lock {}", path.display());
    DirBuilder::new().recursive(true).mode(0o700).create(data).with_context(cannot)?;
    let mut file = File::options().append(true).create(true).open(&path).with_context(cannot)?;
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => {
            let holder = fs::read_to_string(&path).ok().and_then(|id| id.parse::<u32>().ok());
            let holder = holder.map_or("another process".into(), |id| format!("process {id}"));
            bail!("{} is in use by {holder}: this node is already running", data.display());
        }
        Err(TryLockError::Error(error)) => return Err(error).with_context(cannot),
    }
    // The id only improves the message above, so a full disk must not stop the node here.
    let _ = file.set_len(0).and_then(|()| write!(file, "{}", std::process::id()));
    Ok(file)
}
