use std::{path::Path, sync::Arc, time::Duration};

use bytes::Bytes;
use openraft::{
    EntryPayload, StorageError,
    storage::RaftLogStorage,
    testing::log::{StoreBuilder, Suite},
};
use tokio::{sync::mpsc, task::JoinSet};

use super::{
    header::{STORAGE_FORMAT, header},
    *,
};
use crate::{
    FileDisk, MachineTask, Since, StartError,
    machine::Feeder,
    read_recording,
    testing::MemoryDisk,
    types::{Data, log_id},
};

async fn open(disk: Arc<dyn Disk>) -> (JoinSet<()>, Store) {
    let loaded = load(&*disk).await.unwrap();
    assert_eq!(loaded.damage, None);
    let retention = Retention { segment_bytes: 2048, ..Retention::default() };
    let store = Store::new(disk, retention, Arc::new(Lease::new()));
    let (writer, mut tasks) = (store.open(loaded).await, JoinSet::new());
    tasks.spawn(async { match writer.run().await {} });
    (tasks, store)
}

fn entry(index: u64, bytes: usize) -> Entry {
    Entry { log_id: log_id(1, index), payload: EntryPayload::Normal(Data(vec![7; bytes].into())) }
}

/// Three segments in use, and a spare.
async fn fill(disk: Arc<dyn Disk>) {
    let (_tasks, mut store) = open(disk).await;
    store.save_vote(&Vote::new(1, 2)).await.unwrap();
    for index in 0..60 {
        store.push([entry(index, 60)], None);
        store.flushed().await.unwrap();
    }
}

struct Builder;

impl StoreBuilder<Types, Store, Feeder, JoinSet<()>> for Builder {
    async fn build(&self) -> Result<(JoinSet<()>, Store, Feeder), StorageError<Types>> {
        let (mut tasks, store) = open(MemoryDisk::new(0).mount()).await;
        let (sender, mut machine) = mpsc::channel(1);
        tasks.spawn(async move {
            while let Some(task) = machine.recv().await {
                match task {
                    MachineTask::Apply { reply, .. } | MachineTask::Snapshot { reply } => {
                        drop(reply.send(Bytes::new()));
                    }
                    MachineTask::Restore { reply, .. } => drop(reply.send(Ok(()))),
                    MachineTask::Skip { .. } => {}
                }
            }
        });
        Ok((tasks, store.clone(), Feeder::new(store, sender)))
    }
}

#[tokio::test(start_paused = true)]
async fn passes_the_suite_of_openraft() {
    Suite::test_all(Builder).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_power_cut_loses_nothing_acknowledged_and_is_never_taken_for_damage() {
    for seed in 0..20 {
        let (disk, mut random) = (MemoryDisk::new(seed), fastrand::Rng::with_seed(seed));
        disk.set_latency(Duration::from_millis(2));
        let mut acknowledged = None;
        for _ in 0..15 {
            let (_tasks, store) = open(disk.mount()).await;
            assert!(store.last() >= acknowledged, "seed {seed}");
            let time = Duration::from_millis(random.u64(..12));
            let write = async {
                for index in store.last().map_or(0, |id| id.index + 1).. {
                    let largest = if random.bool() { 30 } else { 3000 };
                    store.push([entry(index, random.usize(..largest))], None);
                    store.flushed().await.unwrap();
                    acknowledged = store.last();
                }
            };
            tokio::time::timeout(time, write).await.unwrap_err();
            disk.power_cut();
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_flipped_bit_anywhere_in_a_frame_is_damage() {
    let disk = MemoryDisk::new(0);
    fill(disk.mount()).await;
    let last = segment::name(2);
    let used = disk.edit(|files| files[&last].iter().rposition(|byte| *byte != 0).unwrap());
    for at in (0..60).chain(used - 200..=used) {
        let flip = || disk.edit(|files| files.get_mut(&last).unwrap()[at] ^= 1 << (at % 8));
        flip();
        let damage = load(&*disk.mount()).await.unwrap().damage;
        assert!(damage.is_some_and(|damage| damage.starts_with(&last)), "byte {at}");
        flip();
    }
}

#[tokio::test(start_paused = true)]
async fn a_missing_or_shortened_file_is_damage() {
    for (lost, shortened) in [(0..1, 3), (1..2, 3), (2..3, 3), (2..4, 3), (0..3, 3), (0..0, 2)] {
        let disk = MemoryDisk::new(0);
        fill(disk.mount()).await;
        disk.edit(|files| {
            lost.clone().for_each(|number| drop(files.remove(&segment::name(number))));
            if lost.is_empty() {
                files.get_mut(&segment::name(shortened)).unwrap().truncate(100);
            }
        });
        assert!(load(&*disk.mount()).await.unwrap().damage.is_some(), "{lost:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_newer_format_is_refused_by_name() {
    for (name, magic) in [(segment::name(1), b"BPLG"), (image::name(5), b"BPSN")] {
        let disk = MemoryDisk::new(0);
        fill(disk.mount()).await;
        disk.edit(|files| files.insert(name.clone(), header(magic, STORAGE_FORMAT + 1, 18)));
        let Err(StartError::NewerFormat { file, found, .. }) = load(&*disk.mount()).await else {
            panic!("{name} was not refused");
        };
        assert_eq!((file, found), (name, STORAGE_FORMAT + 1));
    }
}

#[tokio::test]
async fn real_files_are_truncated_purged_and_read_back() {
    let folder = tempfile::tempdir().unwrap();
    let disk = || Arc::new(FileDisk::open(folder.path().join("data")).unwrap());
    let shared = disk();
    fill(shared.clone()).await;
    // Behind whatever the first writer had begun.
    shared.list().await.unwrap();
    let (_tasks, mut store) = open(shared).await;
    let meta =
        crate::types::SnapshotMeta { last_log_id: Some(log_id(1, 40)), ..Default::default() };
    store.save_image(Arc::new(Image::new(meta, [].into(), b"state").await)).await;
    store.truncate_after(Some(log_id(1, 49))).await.unwrap();
    store.purge(log_id(1, 40)).await.unwrap();
    store.flushed().await.unwrap();
    while folder.path().join("data").join(segment::name(0)).exists() {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
    let loaded = load(&*disk()).await.unwrap();
    assert_eq!((loaded.damage, loaded.log.standing.vote), (None, Some((1, 2))));
    assert_eq!(Vec::from_iter(loaded.log.entries.into_keys()), Vec::from_iter(41..50));
    assert_eq!(loaded.image.unwrap().state, "state");
}

/// Every later release must read this folder, which one node of a pair wrote.
#[tokio::test]
async fn reads_the_first_format() {
    let disk =
        FileDisk::open(Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/format-1")).unwrap();
    let loaded = load(&disk).await.unwrap();
    assert_eq!((&loaded.damage, loaded.log.standing.solo), (&None, Some(0)));
    let pairing = crate::pair::Pairing::of(loaded.membership().unwrap()).unwrap();
    assert_eq!((pairing.seats, pairing.place.register), ([1, 2], 1000));
    let recording = read_recording(&disk, Since::Oldest).await.unwrap();
    assert_eq!(recording.snapshot.unwrap().1.len(), 4);
    assert!(recording.entries.len() > 20);
    assert!(recording.entries.iter().all(|entry| entry.data.starts_with(b"1 1 ")));
}
