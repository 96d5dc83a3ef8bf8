//! Reads a folder without changing it, and judges what it finds.

use std::{
    collections::{BTreeSet, VecDeque},
    io,
    sync::Arc,
};

use bumpless_signal::codec;
use bytes::Bytes;
use openraft::{EntryPayload, LogIdOptionExt};

use super::{
    Image, Log, Standing,
    header::{self, HEADER_BYTES, STORAGE_FORMAT, Unreadable},
    image, segment,
};
use crate::{Disk, StartError, types::Membership};

const SET_ASIDE: &str = "damaged-";

/// Where writing goes on.
#[derive(Default)]
pub(super) struct Tail {
    /// Each segment that holds frames, with the highest index in it.
    pub used: VecDeque<(u64, u64)>,
    pub number: u64,
    pub offset: usize,
    /// The number of the first segment that does not exist yet, and the sizes of those from `number`.
    pub absent: u64,
    pub sizes: VecDeque<usize>,
    /// Segment `number` without its torn frame.
    pub mended: Option<Bytes>,
}

#[derive(Default)]
pub(crate) struct Loaded {
    /// After damage: whatever could be read.
    pub log: Log,
    /// The newest sound snapshot.
    pub image: Option<Arc<Image>>,
    pub snapshots: BTreeSet<u64>,
    /// Something acknowledged may be missing.
    pub damage: Option<String>,
    /// Files have been set aside here before, so this is no new node.
    pub scarred: bool,
    /// The files to set aside before writing.
    pub(super) spoiled: Vec<String>,
    pub(super) tail: Tail,
}

fn numbers(files: &[String], prefix: &str, name: fn(u64) -> String) -> BTreeSet<u64> {
    let number =
        |file: &String| file.strip_prefix(prefix)?.parse().ok().filter(|n| name(*n) == *file);
    files.iter().filter_map(number).collect()
}

fn cause(file: &str, problem: Unreadable) -> Result<String, StartError> {
    match problem {
        Unreadable::Newer(found) => {
            Err(StartError::NewerFormat { file: file.into(), found, known: STORAGE_FORMAT })
        }
        Unreadable::Damaged(cause) => Ok(format!("{file} is damaged: {cause}")),
    }
}

pub(crate) async fn read_image(disk: &dyn Disk, index: u64) -> Result<Image, StartError> {
    let name = image::name(index);
    match Image::parse(disk.read(&name).await?).await {
        Ok(image) if image.index() == index => Ok(image),
        Ok(_) => Err(StartError::Damaged(format!("{name} holds another snapshot"))),
        Err(problem) => Err(StartError::Damaged(cause(&name, problem)?)),
    }
}

pub(crate) async fn load(disk: &dyn Disk) -> Result<Loaded, StartError> {
    let files = disk.list().await?;
    let segments = numbers(&files, "log-", segment::name);
    let snapshots = numbers(&files, "snapshot-", image::name);
    let scarred = files.iter().any(|file| file.starts_with(SET_ASIDE));
    let mut loaded = Loaded { scarred, ..Loaded::default() };
    loaded.tail.number = segments.first().copied().unwrap_or(0);
    loaded.tail.absent = loaded.tail.number;
    loaded.tail.offset = HEADER_BYTES;
    for &number in &segments {
        loaded.add_segment(number, &disk.read(&segment::name(number)).await?)?;
    }
    let mut bad_snapshot = None;
    for &index in &snapshots {
        match read_image(disk, index).await {
            Ok(image) => {
                loaded.snapshots.insert(index);
                loaded.image = Some(Arc::new(image));
            }
            Err(StartError::Damaged(cause)) => {
                tracing::warn!("{cause}");
                loaded.spoiled.push(image::name(index));
                bad_snapshot = Some(cause);
            }
            Err(error) => return Err(error),
        }
    }

    let first = loaded.log.purged.next_index();
    let no_records = loaded.tail.used.is_empty();
    if no_records && (!snapshots.is_empty() || segments.first().is_some_and(|first| *first > 0)) {
        loaded.note("the log files are missing".into());
    } else if loaded.tail.number == loaded.tail.absent && !no_records {
        loaded.note(format!("{} is missing", segment::name(loaded.tail.number)));
    } else if !loaded.log.entries.keys().copied().eq((first..).take(loaded.log.entries.len())) {
        loaded.note("a log file is missing".into());
    } else if loaded.snapshot_next_index() < first {
        loaded
            .note(bad_snapshot.unwrap_or("the snapshot that the log begins at is missing".into()));
    }
    if loaded.damage.is_some() {
        let segments = segments.into_iter().map(segment::name);
        loaded.spoiled = segments.chain(snapshots.into_iter().map(image::name)).collect();
    }
    Ok(loaded)
}

impl Loaded {
    fn note(&mut self, damage: String) {
        self.damage.get_or_insert(damage);
    }

    fn add_segment(&mut self, number: u64, file: &[u8]) -> Result<(), StartError> {
        let name = segment::name(number);
        let size = match header::check(segment::MAGIC, file) {
            Ok(size) => size,
            Err(problem) => {
                self.note(cause(&name, problem)?);
                file.len()
            }
        };
        if number != self.tail.absent {
            self.note(format!("{} is missing", segment::name(self.tail.absent)));
        }
        self.tail.absent = number + 1;
        let scan = segment::scan(number, file);
        if let Some(offset) = scan.damaged_at {
            self.note(format!("{name} is damaged at byte {offset}"));
        }
        if (scan.torn || !scan.payloads.is_empty()) && number != self.tail.number {
            self.note(format!("{} ends early", segment::name(self.tail.number)));
        }
        let mut highest = 0;
        for payload in &scan.payloads {
            if let Err(cause) = self.replay(payload) {
                self.note(format!("{name} is damaged: {cause}"));
            }
            highest = highest.max(self.log.last().map_or(0, |id| id.index));
        }
        if !scan.payloads.is_empty() {
            self.tail.used.push_back((number, highest));
        }
        if scan.end >= size {
            self.tail.number = number + 1;
            return Ok(());
        }
        self.tail.sizes.push_back(size);
        if number == self.tail.number {
            self.tail.offset = scan.end;
            self.tail.mended = scan.torn.then(|| {
                let mut sound = file[..scan.end].to_vec();
                sound.resize(size, 0);
                sound.into()
            });
        }
        Ok(())
    }

    fn replay(&mut self, mut payload: &[u8]) -> Result<(), String> {
        while !payload.is_empty() {
            let record;
            (record, payload) = codec::decode_prefix(payload).map_err(|error| error.to_string())?;
            self.log.replay(record)?;
        }
        Ok(())
    }

    pub fn snapshot_next_index(&self) -> u64 {
        self.image.as_ref().map_or(0, |image| image.index() + 1)
    }

    /// It belongs to a cluster, and remembers all that it ever acknowledged since it did.
    pub fn is_sound(&self) -> bool {
        self.damage.is_none() && self.log.standing != Standing::default()
    }

    pub fn membership(&self) -> Option<&Membership> {
        let later = self.log.entries.range(self.snapshot_next_index()..);
        let newest = later.rev().find_map(|(_, entry)| match &entry.payload {
            EntryPayload::Membership(membership) => Some(membership),
            _ => None,
        });
        newest.or(self.image.as_ref().map(|image| image.meta.last_membership.membership()))
    }

    /// Forgets what a damaged store held, but for the files to set aside.
    pub fn discard_if_damaged(self) -> Self {
        if self.damage.is_none() {
            return self;
        }
        let tail = Tail { offset: HEADER_BYTES, ..Tail::default() };
        Self { spoiled: self.spoiled, tail, ..Self::default() }
    }
}

pub(super) async fn set_aside(disk: &dyn Disk, spoiled: &[String]) -> io::Result<()> {
    if spoiled.is_empty() {
        return Ok(());
    }
    let files = disk.list().await?;
    let mut prefixes = (1..).map(|round| format!("{SET_ASIDE}{round}-"));
    let unused = prefixes.find(|prefix| !files.iter().any(|file| file.starts_with(prefix)));
    let prefix = unused.unwrap_or_default();
    for name in spoiled.iter().filter(|name| files.contains(name)) {
        disk.rename(name, &format!("{prefix}{name}")).await?;
        tracing::warn!("set {name} aside as {prefix}{name}");
    }
    Ok(())
}
