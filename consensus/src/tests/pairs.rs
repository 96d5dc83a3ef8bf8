use tokio::time::Instant;

use super::cluster::{Cluster, ms};
use crate::{NodeId, PairView, testing::DiskFault};

fn pair(cluster: &Cluster, id: NodeId) -> PairView {
    cluster.view(id).pair.unwrap()
}

#[tokio::test(start_paused = true)]
async fn either_node_may_die() {
    let mut cluster = Cluster::running(2, 1).await;
    for round in 0..8 {
        cluster.run(ms(round)).await;
        let (master, start) = (cluster.master().unwrap(), Instant::now());
        let victim = if round % 2 == 0 { master } else { 3 - master };
        cluster.kill(victim);
        cluster.run(ms(100)).await;
        assert_eq!(cluster.output().await, 3 - victim);
        assert!(cluster.gap_since(start) <= ms(40), "{:?}", cluster.gap_since(start));
        assert!(pair(&cluster, 3 - victim).solo);
        cluster.start(victim).await;
        assert_eq!(cluster.settle().await, 3 - victim);
    }
}

#[tokio::test(start_paused = true)]
async fn a_cut_link_leaves_one_master_however_slow_the_arbiter() {
    let cluster = Cluster::running(2, 1).await;
    for latency in [0, 2, 3, 5, 8, 13, 30] {
        cluster.arbiter.set_latency(ms(latency));
        cluster.network.isolate(1);
        cluster.run(ms(400)).await;
        let master = cluster.master().unwrap();
        assert_eq!(cluster.output().await, master);
        assert!(pair(&cluster, 3 - master).blocked.unwrap().contains("has run solo"));
        cluster.network.heal();
        assert_eq!(cluster.settle().await, master);
    }
}

#[tokio::test(start_paused = true)]
async fn losing_the_arbiter_alone_changes_nothing_but_the_view() {
    let mut cluster = Cluster::running(2, 1).await;
    let (master, start) = (cluster.master().unwrap(), Instant::now());
    cluster.arbiter.set_down(true);
    cluster.run(ms(300)).await;
    assert!(pair(&cluster, master).arbiter_fault.unwrap().contains("rack:502"));
    cluster.arbiter.blank();
    cluster.arbiter.set_down(false);
    assert_eq!(cluster.settle().await, master);
    assert!(cluster.gap_since(start) <= ms(12));
    cluster.kill(master);
    assert_eq!(cluster.output().await, 3 - master);

    let start = Instant::now();
    cluster.arbiter.set_down(true);
    cluster.run(ms(300)).await;
    assert!(cluster.gap_since(start + ms(1)) <= ms(12));
}

#[tokio::test(start_paused = true)]
async fn a_node_that_missed_a_solo_run_waits_for_its_partner() {
    let mut cluster = Cluster::running(2, 1).await;
    cluster.kill(1);
    cluster.run(ms(100)).await;
    cluster.kill(2);
    cluster.start(1).await;
    cluster.assert_no_master_for(ms(700)).await;
    assert!(pair(&cluster, 1).blocked.unwrap().contains("has run solo"));
    cluster.arbiter.blank();
    cluster.assert_no_master_for(ms(300)).await;
    assert!(pair(&cluster, 1).blocked.unwrap().contains("blank"));
    cluster.start(2).await;
    assert_eq!(cluster.settle().await, 2);
}

#[tokio::test(start_paused = true)]
async fn a_late_write_does_not_end_a_solo_run() {
    let mut cluster = Cluster::running(2, 1).await;
    cluster.kill(1);
    cluster.run(ms(200)).await;
    cluster.arbiter.hold_next_write();
    cluster.start(1).await;
    cluster.arbiter.set_cut(1, true);
    cluster.until("paired", |cluster| !pair(cluster, 2).solo).await;
    cluster.arbiter.set_cut(1, false);
    cluster.settle().await;
    cluster.kill(1);
    cluster.run(ms(200)).await;
    cluster.kill(2);
    cluster.arbiter.deliver_held_write();
    cluster.start(1).await;
    cluster.assert_no_master_for(ms(700)).await;
}

#[tokio::test(start_paused = true)]
async fn after_a_blackout_the_pair_or_either_node_starts_by_itself() {
    let mut cluster = Cluster::running(2, 1).await;
    cluster.kill_all();
    cluster.arbiter.blank();
    cluster.start_all().await;
    cluster.settle().await;
    cluster.kill_all();
    cluster.start(2).await;
    assert_eq!(cluster.output().await, 2);
    cluster.kill(2);
    cluster.arbiter.blank();
    cluster.start(2).await;
    assert_eq!(cluster.output().await, 2);
}

#[tokio::test(start_paused = true)]
async fn a_pair_switches_over_without_going_solo() {
    let cluster = Cluster::running(2, 1).await;
    let master = cluster.master().unwrap();
    assert_eq!(cluster.during(cluster.node(master).transfer(None)).await, Ok(3 - master));
    for _ in 0..200 {
        cluster.run(ms(1)).await;
        assert!(!pair(&cluster, 1).solo && !pair(&cluster, 2).solo);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stall_of_the_whole_host_leaves_the_pair_paired() {
    let cluster = Cluster::running(2, 1).await;
    let master = cluster.master().unwrap();
    for phase in 0..10 {
        tokio::time::advance(ms(100)).await;
        for _ in 0..50 + phase {
            cluster.run(ms(1)).await;
            assert!(!pair(&cluster, 1).solo && !pair(&cluster, 2).solo);
        }
        assert_eq!(cluster.master(), Some(master));
    }
}

#[tokio::test(start_paused = true)]
async fn either_disk_may_fail_or_be_wiped() {
    let mut cluster = Cluster::running(2, 1).await;
    for (fault, on_master) in
        [DiskFault::Failing, DiskFault::Hung].into_iter().flat_map(|f| [(f, true), (f, false)])
    {
        let master = cluster.master().unwrap();
        let victim = if on_master { master } else { 3 - master };
        cluster.disk(victim).set_fault(Some(fault));
        cluster.run(ms(30)).await;
        assert_eq!(cluster.output().await, 3 - victim);
        cluster.disk(victim).set_fault(None);
        cluster.settle().await;
    }
    let master = cluster.master().unwrap();
    cluster.kill(master);
    cluster.disk(master).wipe();
    cluster.start(master).await;
    assert_eq!(cluster.settle().await, 3 - master);
}
