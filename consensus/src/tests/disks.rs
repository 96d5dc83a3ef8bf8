use tokio::time::Instant;

use super::cluster::{Cluster, fold, ms};
use crate::{DiskState, NodeId, Recording, Since, StartError, read_recording, testing::DiskFault};

fn files(cluster: &Cluster, id: NodeId, prefix: &str) -> Vec<String> {
    cluster.disk(id).edit(|files| files.keys().filter(|f| f.starts_with(prefix)).cloned().collect())
}

fn spoil(cluster: &Cluster, id: NodeId, names: &[String]) {
    cluster.disk(id).edit(|files| names.iter().for_each(|f| files.get_mut(f).unwrap()[30] ^= 1));
}

#[tokio::test(start_paused = true)]
async fn a_commit_costs_one_flush_and_the_folder_stays_small() {
    let mut cluster = Cluster::running(3, 1).await;
    let count =
        |cluster: &Cluster| (cluster.disk(2).flushes(), cluster.ledger.lock().outputs.len() as u64);
    let before = count(&cluster);
    cluster.run(ms(3000)).await;
    let (flushes, commits) = (count(&cluster).0 - before.0, count(&cluster).1 - before.1);
    assert!(flushes.abs_diff(commits) <= 1, "{flushes} {commits}");
    assert!(files(&cluster, 2, "log-").len() <= 4);
    assert!(files(&cluster, 2, "snapshot-").len() <= 3);
    cluster.kill_all();
    cluster.start_all().await;
    cluster.settle().await;
}

#[tokio::test(start_paused = true)]
async fn a_node_rejoins_by_a_large_snapshot_without_stalling_frames() {
    let mut cluster = Cluster::stopped(3, 1);
    cluster.snapshot_bytes = 300_000;
    cluster.start_all().await;
    let away = cluster.other_than(&[cluster.settle().await]);
    cluster.kill(away);
    let start = Instant::now();
    cluster.run(ms(1000)).await;
    cluster.start(away).await;
    cluster.settle().await;
    assert!(cluster.nodes[&away].machine.lock().restores > 0);
    assert!(cluster.gap_since(start) <= ms(12));
}

#[tokio::test(start_paused = true)]
async fn a_damaged_store_is_set_aside_and_fetched_again() {
    let mut cluster = Cluster::running(3, 1).await;
    for (round, prefix) in [(1, "log-"), (2, "snapshot-")] {
        cluster.run(ms(600)).await;
        cluster.kill(2);
        let spoiled = files(&cluster, 2, prefix);
        spoil(&cluster, 2, &spoiled);
        cluster.start(2).await;
        assert!(cluster.view(2).waiting.unwrap().contains("is damaged"));
        cluster.settle().await;
        assert_eq!(files(&cluster, 2, &format!("damaged-{round}-{prefix}")).len(), spoiled.len());
    }
}

#[tokio::test(start_paused = true)]
async fn a_sole_node_gets_past_one_bad_snapshot_but_refuses_a_bad_log() {
    let mut cluster = Cluster::running(1, 1).await;
    cluster.run(ms(700)).await;
    cluster.kill(1);
    spoil(&cluster, 1, &files(&cluster, 1, "snapshot-")[1..]);
    cluster.start(1).await;
    cluster.output().await;
    cluster.kill(1);
    spoil(&cluster, 1, &files(&cluster, 1, "log-")[..1]);
    let before = cluster.disk(1).edit(|files| files.clone());
    assert!(matches!(cluster.try_start(1).await, Err(StartError::Damaged(_))));
    assert_eq!(cluster.disk(1).edit(|files| files.clone()), before);
}

#[tokio::test(start_paused = true)]
async fn a_wiped_node_does_not_revive_a_deposed_master() {
    let mut cluster = Cluster::running(3, 1).await;
    let old = cluster.master().unwrap();
    cluster.network.isolate(old);
    cluster.run(ms(100)).await;
    let new = cluster.output().await;
    let wiped = cluster.other_than(&[old, new]);
    cluster.kill(new);
    cluster.kill(wiped);
    cluster.disk(wiped).wipe();
    cluster.network.heal();
    cluster.start(wiped).await;
    cluster.assert_no_master_for(ms(2500)).await;
    cluster.start(new).await;
    assert_eq!(cluster.settle().await, new);
}

#[tokio::test(start_paused = true)]
async fn a_cluster_founded_anew_does_not_mix_with_the_old_log() {
    let mut cluster = Cluster::running(3, 1).await;
    cluster.kill_all();
    (1..=2).for_each(|id| cluster.disk(id).wipe());
    let old = std::mem::take(&mut *cluster.ledger.lock());
    cluster.start(1).await;
    cluster.start(2).await;
    cluster.settle().await;
    let new = std::mem::replace(&mut cluster.ledger, std::sync::Arc::new(old.into()));
    cluster.start(3).await;
    let refused = |c: &Cluster| c.view(3).waiting.is_some_and(|why| why.contains("founded anew"));
    cluster.until("refused", refused).await;
    assert!(new.lock().violations.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_master_whose_disk_fails_hands_over_and_comes_back() {
    let cluster = Cluster::running(3, 1).await;
    for fault in [DiskFault::Full, DiskFault::Failing, DiskFault::Hung] {
        let master = cluster.master().unwrap();
        cluster.disk(master).set_fault(Some(fault));
        cluster.until("handed over", |c| c.master().is_some_and(|id| id != master)).await;
        let disk = cluster.view(master).disk;
        assert!(!disk.is_usable() && (disk == DiskState::Full) == (fault == DiskFault::Full));
        cluster.disk(master).set_fault(None);
        cluster.settle().await;
        cluster.until("healthy", |cluster| cluster.view(master).disk.is_usable()).await;
    }
}

#[tokio::test(start_paused = true)]
async fn disks_slower_than_a_lease_still_elect_and_are_reported() {
    let mut cluster = Cluster::stopped(3, 1);
    (1..=3).for_each(|id| cluster.disk(id).set_latency(ms(45)));
    cluster.start_all().await;
    cluster.kill(cluster.output().await);
    let master = cluster.output().await;
    cluster.until("slow", |cluster| cluster.view(master).disk == DiskState::Slow).await;
}

#[tokio::test(start_paused = true)]
#[should_panic(expected = "the states differ")]
async fn the_checks_notice_a_flush_that_lies() {
    let mut cluster = Cluster::running(3, 1).await;
    (1..=3).for_each(|id| cluster.disk(id).set_flush_lies(true));
    for _ in 0..10 {
        cluster.run(ms(90)).await;
        cluster.kill_all();
        cluster.start_all().await;
        cluster.output().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_diverged_machine_is_reloaded_for_good() {
    let mut cluster = Cluster::running(3, 1).await;
    let master = cluster.master().unwrap();
    let sick = cluster.other_than(&[master]);
    let machine = cluster.nodes[&sick].machine.clone();
    machine.lock().diverged = true;
    machine.lock().state ^= 1;
    cluster.during(cluster.node(sick).snapshot_now()).await.unwrap();
    cluster.during(cluster.node(sick).reload(master)).await.unwrap();
    assert!(!machine.lock().diverged);
    cluster.kill(sick);
    cluster.start(sick).await;
    cluster.settle().await;
}

#[tokio::test(start_paused = true)]
async fn a_recording_replays_to_the_state_that_the_cluster_had() {
    let mut cluster = Cluster::running(3, 1).await;
    let replay = |cluster: &Cluster, recording: Recording| {
        let start =
            recording.snapshot.map_or(0, |(_, b)| u32::from_le_bytes(*b.first_chunk().unwrap()));
        let state = recording.entries.iter().fold(start, |state, entry| fold(state, &entry.data));
        assert_eq!(state, cluster.ledger.lock().states[&recording.entries.last().unwrap().index]);
        recording.entries.len()
    };
    replay(&cluster, cluster.node(1).recording(Since::Oldest).await.unwrap());
    cluster.run(ms(1000)).await;
    cluster.during(cluster.node(1).snapshot_now()).await.unwrap();
    cluster.run(ms(60)).await;
    let newest = replay(&cluster, cluster.node(1).recording(Since::Newest).await.unwrap());
    let oldest = replay(&cluster, cluster.node(1).recording(Since::Oldest).await.unwrap());
    assert!(newest < oldest);
    cluster.kill(1);
    let offline = read_recording(&*cluster.disk(1).mount(), Since::Oldest).await.unwrap();
    assert!(replay(&cluster, offline) + 2 >= oldest);
}
