use std::{collections::BTreeMap, io, sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use parking_lot::Mutex;
use tokio::time::sleep;

use crate::Disk;

const SECTOR_BYTES: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiskFault {
    /// No file can be created or grow.
    Full,
    /// Every change fails, and a write may have been made in part.
    Failing,
    /// Every change waits until the fault is lifted.
    Hung,
}

/// A clone is the same disk.
#[derive(Clone)]
pub struct MemoryDisk(Arc<Mutex<Platter>>);

struct Platter {
    random: fastrand::Rng,
    files: BTreeMap<String, Vec<u8>>,
    /// Writes that a power cut may undo, oldest first.
    unflushed: Vec<Undo>,
    mount: u64,
    latency: Duration,
    fault: Option<DiskFault>,
    flush_lies: bool,
    flushes: u64,
}

struct Undo {
    name: String,
    offset: usize,
    before: Vec<u8>,
}

impl MemoryDisk {
    pub fn new(seed: u64) -> Self {
        Self(Arc::new(Mutex::new(Platter {
            random: fastrand::Rng::with_seed(seed),
            files: BTreeMap::new(),
            unflushed: Vec::new(),
            mount: 0,
            latency: Duration::ZERO,
            fault: None,
            flush_lies: false,
            flushes: 0,
        })))
    }

    /// A handle for one run of a process. Calls on earlier ones never return.
    pub fn mount(&self) -> Arc<dyn Disk> {
        let mut platter = self.0.lock();
        platter.mount += 1;
        Arc::new(Mount { disk: self.clone(), number: platter.mount })
    }

    /// Unmounts. Of the unflushed writes some survive, one may be torn, and the rest are lost.
    pub fn power_cut(&self) {
        let platter = &mut *self.0.lock();
        platter.mount += 1;
        let whole = platter.random.usize(..=platter.unflushed.len());
        for (age, undo) in platter.unflushed.drain(..).enumerate().skip(whole).rev() {
            let Some(file) = platter.files.get_mut(&undo.name) else { continue };
            let random = &mut platter.random;
            let (kept, by_sector) = match random.u8(..3) {
                1 if age == whole => (random.usize(..=undo.before.len()), false),
                2 if age == whole => (0, true),
                _ => (0, false),
            };
            let mut lose = !by_sector || random.bool();
            for (at, byte) in (undo.offset..).zip(undo.before).skip(kept) {
                if by_sector && at % SECTOR_BYTES == 0 {
                    lose = random.bool();
                }
                if lose {
                    file[at] = byte;
                }
            }
        }
    }

    /// How long each change takes.
    pub fn set_latency(&self, latency: Duration) {
        self.0.lock().latency = latency;
    }

    pub fn set_fault(&self, fault: Option<DiskFault>) {
        self.0.lock().fault = fault;
    }

    /// Makes writes return unflushed, to show that a checker notices.
    pub fn set_flush_lies(&self, lies: bool) {
        self.0.lock().flush_lies = lies;
    }

    pub fn wipe(&self) {
        self.edit(BTreeMap::clear);
    }

    /// Looks at the files, or damages them.
    pub fn edit<T>(&self, edit: impl FnOnce(&mut BTreeMap<String, Vec<u8>>) -> T) -> T {
        let platter = &mut *self.0.lock();
        let output = edit(&mut platter.files);
        let files = &platter.files;
        platter.unflushed.retain(|undo| {
            files.get(&undo.name).is_some_and(|file| file.len() >= undo.offset + undo.before.len())
        });
        output
    }

    /// How many writes have been flushed.
    pub fn flushes(&self) -> u64 {
        self.0.lock().flushes
    }
}

struct Mount {
    disk: MemoryDisk,
    number: u64,
}

impl Mount {
    async fn with<T>(&self, act: impl FnOnce(&mut Platter) -> io::Result<T>) -> io::Result<T> {
        if self.disk.0.lock().mount != self.number {
            return std::future::pending().await;
        }
        act(&mut self.disk.0.lock())
    }

    async fn change(&self, act: impl FnOnce(&mut Platter) -> io::Result<()>) -> io::Result<()> {
        let latency = self.disk.0.lock().latency;
        if latency.is_zero() {
            tokio::task::yield_now().await
        } else {
            sleep(latency).await
        }
        while self.with(|platter| Ok(platter.fault == Some(DiskFault::Hung))).await? {
            sleep(Duration::from_millis(10)).await;
        }
        self.with(|platter| match platter.fault {
            Some(DiskFault::Failing) => Err(io::Error::other("input/output error")),
            _ => act(platter),
        })
        .await
    }
}

fn missing() -> io::Error {
    io::ErrorKind::NotFound.into()
}

#[async_trait]
impl Disk for Mount {
    async fn list(&self) -> io::Result<Vec<String>> {
        self.with(|platter| Ok(platter.files.keys().cloned().collect())).await
    }

    async fn read(&self, name: &str) -> io::Result<Bytes> {
        self.with(|platter| Ok(platter.files.get(name).ok_or_else(missing)?.clone().into())).await
    }

    async fn write(&self, name: &str, offset: u64, bytes: Bytes) -> io::Result<()> {
        let (offset, end) = (offset as usize, offset as usize + bytes.len());
        self.with(|platter| {
            let file = platter.files.get_mut(name).ok_or_else(missing)?;
            if end > file.len() && platter.fault == Some(DiskFault::Full) {
                return Err(io::ErrorKind::StorageFull.into());
            }
            file.resize(end.max(file.len()), 0);
            let before = file[offset..end].to_vec();
            file[offset..end].copy_from_slice(&bytes);
            if before != bytes {
                platter.unflushed.push(Undo { name: name.into(), offset, before });
            }
            Ok(())
        })
        .await?;
        self.change(|platter| {
            platter.flushes += 1;
            if !platter.flush_lies {
                platter.unflushed.retain(|undo| undo.name != name);
            }
            Ok(())
        })
        .await
    }

    async fn create(&self, name: &str, bytes: Bytes) -> io::Result<()> {
        self.change(|platter| {
            if platter.fault == Some(DiskFault::Full) {
                return Err(io::ErrorKind::StorageFull.into());
            }
            platter.unflushed.retain(|undo| undo.name != name);
            platter.files.insert(name.into(), bytes.to_vec());
            Ok(())
        })
        .await
    }

    async fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.change(|platter| {
            let file = platter.files.remove(from).ok_or_else(missing)?;
            platter.unflushed.retain(|undo| undo.name != from && undo.name != to);
            platter.files.insert(to.into(), file);
            Ok(())
        })
        .await
    }

    async fn remove(&self, name: &str) -> io::Result<()> {
        self.change(|platter| {
            platter.unflushed.retain(|undo| undo.name != name);
            platter.files.remove(name).map(drop).ok_or_else(missing)
        })
        .await
    }
}
