//! A few holding registers that survive a power cut, for a pair with no device to lend them.

use super::{Query, Registers, converse};
use crate::{Exception, Table};
use async_trait::async_trait;
use bumpless_io::{Admission, Network, Serving};
use parking_lot::Mutex;
use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Write},
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

/// The last byte is the version of the format.
const MAGIC: &[u8; 8] = b"BUMPARB1";
const FILE_NAME: &str = "registers";
/// Of registers that are not zero: room for dozens of pairs.
const MOST_STORED: usize = 4096;

/// By unit and address. A register that is absent holds zero.
type Values = BTreeMap<(u8, u16), u16>;

/// Serves holding registers, of any unit, kept in `folder`. A write is answered once it is on disk.
pub async fn serve_arbiter(
    address: SocketAddr,
    folder: &Path,
    allow: Option<Vec<Network>>,
) -> io::Result<Serving> {
    let store = Store::open(folder)
        .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", folder.display())))?;
    let arbiter = Arc::new(Arbiter(Arc::new(Mutex::new(store))));
    let admission = Admission { allow, max_connections: 64, evict_after: Duration::from_secs(5) };
    Serving::start(address, admission, async {}, move |stream, client, activity| {
        converse(arbiter.clone(), stream, client, activity)
    })
    .await
}

struct Arbiter(Arc<Mutex<Store>>);

#[async_trait]
impl Registers for Arbiter {
    async fn answer(&self, _: SocketAddr, unit: u8, query: Query) -> Result<Vec<u16>, Exception> {
        let store = self.0.clone();
        tokio::task::spawn_blocking(move || store.lock().answer(unit, query))
            .await
            .unwrap_or(Err(Exception::DEVICE_FAILURE))
    }
}

struct Store {
    folder: PathBuf,
    values: Values,
    _lock: File,
}

impl Store {
    fn open(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let lock = File::create(folder.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            fs::TryLockError::WouldBlock => io::Error::other("another arbiter uses this folder"),
            fs::TryLockError::Error(error) => error,
        })?;
        let values = match fs::read(folder.join(FILE_NAME)) {
            Ok(bytes) => decode(&bytes).ok_or_else(|| {
                io::Error::other(format!(
                    "`{FILE_NAME}` is damaged or from a later release; move it away to start \
                     blank, and the pair's master will write its record again"
                ))
            })?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => Values::new(),
            Err(error) => return Err(error),
        };
        let store = Self { folder: folder.to_owned(), values, _lock: lock };
        // Better to learn now than during a failover that the disk cannot be written.
        store.save(&store.values)?;
        Ok(store)
    }

    fn answer(&mut self, unit: u8, query: Query) -> Result<Vec<u16>, Exception> {
        if query.register.table != Table::Holding {
            return Err(Exception::ILLEGAL_FUNCTION);
        }
        let keys = query.span().map(|address| (unit, address as u16));
        let Some(words) = query.written else {
            return Ok(keys.map(|key| self.values.get(&key).copied().unwrap_or(0)).collect());
        };
        let mut values = self.values.clone();
        values.extend(keys.zip(words));
        values.retain(|_, word| *word != 0);
        if values.len() > MOST_STORED {
            return Err(Exception::ILLEGAL_ADDRESS);
        }
        if values != self.values {
            self.save(&values).map_err(|error| {
                tracing::error!(%error, "cannot store the arbiter's registers");
                Exception::DEVICE_FAILURE
            })?;
            self.values = values;
        }
        Ok(Vec::new())
    }

    fn save(&self, values: &Values) -> io::Result<()> {
        let mut bytes = MAGIC.to_vec();
        for ((unit, address), word) in values {
            bytes.push(*unit);
            bytes.extend([address.to_be_bytes(), word.to_be_bytes()].as_flattened());
        }
        bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
        let draft = self.folder.join("registers.new");
        let mut file = File::create(&draft)?;
        file.write_all(&bytes)?;
        file.sync_data()?;
        fs::rename(draft, self.folder.join(FILE_NAME))?;
        File::open(&self.folder)?.sync_all()
    }
}

fn decode(bytes: &[u8]) -> Option<Values> {
    let (body, checksum) = bytes.split_last_chunk()?;
    let (entries, rest) = body.strip_prefix(MAGIC)?.as_chunks();
    let entry = |&[unit, a, b, c, d]: &[u8; 5]| {
        ((unit, u16::from_be_bytes([a, b])), u16::from_be_bytes([c, d]))
    };
    (rest.is_empty() && crc32fast::hash(body) == u32::from_be_bytes(*checksum))
        .then(|| entries.iter().map(entry).collect())
}
