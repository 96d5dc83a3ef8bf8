use bumpless_link::testing::Conditions;
use bytes::Bytes;
use tokio::time::Instant;

use super::cluster::{Cluster, ms};
use crate::{Candidacy, ChangeError, ENTRY_LIMIT_BYTES, ProposeError};

fn instant_network(cluster: &Cluster) {
    cluster.network.set_conditions(Conditions { delay: ms(0)..=ms(0), ..Conditions::default() });
}

#[tokio::test(start_paused = true)]
async fn one_node_forms_and_keeps_its_state_through_power_cuts() {
    let mut cluster = Cluster::running(1, 1).await;
    for _ in 0..5 {
        cluster.run(ms(173)).await;
        cluster.kill(1);
        cluster.start(1).await;
        assert_eq!(cluster.output().await, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_majority_of_founders_is_enough() {
    let mut cluster = Cluster::stopped(3, 1);
    cluster.start(2).await;
    cluster.start(3).await;
    let master = cluster.settle().await;
    cluster.start(1).await;
    assert_eq!(cluster.settle().await, master);
}

#[tokio::test(start_paused = true)]
async fn a_killed_master_is_replaced_within_a_lease_and_a_scan_and_stays_a_standby() {
    let mut cluster = Cluster::running(3, 1).await;
    instant_network(&cluster);
    for phase in 0..10 {
        cluster.run(ms(20 + phase)).await;
        let (old, start) = (cluster.master().unwrap(), Instant::now());
        cluster.kill(old);
        let new = cluster.output().await;
        assert!(cluster.gap_since(start) <= ms(30), "{:?}", cluster.gap_since(start));
        let term = cluster.view(new).term;
        cluster.start(old).await;
        assert_eq!((cluster.settle().await, cluster.view(new).term), (new, term));
    }
}

#[tokio::test(start_paused = true)]
async fn a_long_log_does_not_lengthen_a_failover() {
    let mut cluster = Cluster::running(3, 1).await;
    let mut gaps = Vec::new();
    for time in [ms(20), ms(10_000)] {
        cluster
            .network
            .set_conditions(Conditions { delay: ms(1)..=ms(1), ..Conditions::default() });
        cluster.run(time).await;
        let (old, start) = (cluster.master().unwrap(), Instant::now());
        cluster.kill(old);
        cluster.output().await;
        gaps.push(cluster.gap_since(start));
        cluster.start(old).await;
        cluster.settle().await;
    }
    assert!(gaps[1] <= gaps[0] + ms(5), "{gaps:?}");
}

#[tokio::test(start_paused = true)]
async fn five_nodes_survive_two_losses_and_stop_at_three() {
    let mut cluster = Cluster::running(5, 1).await;
    for _ in 0..2 {
        cluster.kill(cluster.output().await);
    }
    let master = cluster.output().await;
    cluster.kill(cluster.other_than(&[master]));
    cluster.assert_no_master_for(ms(300)).await;
    cluster.start_all().await;
    cluster.settle().await;
}

#[tokio::test(start_paused = true)]
async fn an_isolated_standby_causes_no_election() {
    let cluster = Cluster::running(3, 1).await;
    let master = cluster.master().unwrap();
    let term = cluster.view(master).term;
    cluster.network.isolate(cluster.other_than(&[master]));
    cluster.run(ms(700)).await;
    cluster.network.heal();
    assert_eq!((cluster.settle().await, cluster.view(master).term), (master, term));
}

#[tokio::test(start_paused = true)]
async fn a_master_that_hears_nothing_resumes_if_that_is_brief_and_is_replaced_if_not() {
    let cluster = Cluster::running(3, 1).await;
    let master = cluster.master().unwrap();
    let term = cluster.view(master).term;
    let deafen = || (1..=3).for_each(|id| cluster.network.cut(id, master));
    deafen();
    cluster.run(ms(40)).await;
    assert_eq!(cluster.master(), None);
    cluster.network.heal();
    assert_eq!((cluster.settle().await, cluster.view(master).term), (master, term));
    deafen();
    cluster.run(ms(30)).await;
    assert_ne!(cluster.output().await, master);
}

#[tokio::test(start_paused = true)]
async fn a_stall_of_the_whole_host_causes_no_election() {
    let cluster = Cluster::running(3, 1).await;
    let master = cluster.master().unwrap();
    let term = cluster.view(master).term;
    for phase in 0..10 {
        tokio::time::advance(ms(100)).await;
        cluster.run(ms(50 + phase)).await;
        assert_eq!(cluster.node(master).lease(), Some(term));
    }
}

#[tokio::test(start_paused = true)]
async fn busy_machines_and_slow_flushes_do_not_cost_the_lease() {
    let cluster = Cluster::running(3, 1).await;
    let master = cluster.node(cluster.master().unwrap());
    let term = master.lease();
    for (id, node) in &cluster.nodes {
        node.machine.lock().busy_for = ms(700);
        cluster.disk(*id).set_latency(ms(40));
    }
    for _ in 0..1200 {
        cluster.run(ms(1)).await;
        assert_eq!(master.lease(), term);
    }
}

#[tokio::test(start_paused = true)]
async fn a_transfer_drops_the_lease_first_and_misses_no_scan() {
    let cluster = Cluster::running(3, 1).await;
    instant_network(&cluster);
    for _ in 0..4 {
        let (old, start) = (cluster.settle().await, Instant::now());
        let to = old % 3 + 1;
        let node = cluster.node(old);
        let mut transfer = Box::pin(node.transfer(Some(to)));
        assert!(futures_util::poll!(&mut transfer).is_pending());
        assert_eq!(node.lease(), None);
        assert_eq!(cluster.during(transfer).await, Ok(to));
        assert_eq!(cluster.output().await, to);
        assert!(cluster.gap_since(start) <= ms(10));
    }
}

#[tokio::test(start_paused = true)]
async fn a_transfer_to_a_dead_node_is_refused_or_undone() {
    for size in [2, 3] {
        let mut cluster = Cluster::running(size, 1).await;
        let master = cluster.master().unwrap();
        let (node, to) = (cluster.node(master), cluster.other_than(&[master]));
        assert_eq!(cluster.node(to).transfer(None).await, Err(ChangeError::NotLeader));
        assert_eq!(node.transfer(Some(9)).await, Err(ChangeError::NotMember(9)));
        cluster.kill(to);
        assert_ne!(cluster.during(node.transfer(Some(to))).await, Ok(to));
        let node = cluster.node(cluster.output().await);
        let refusal = ChangeError::Refused(format!("n{to} does not answer"));
        assert_eq!(node.transfer(Some(to)).await, Err(refusal));
        assert!(node.lease().is_some());
    }
}

#[tokio::test(start_paused = true)]
async fn a_barred_node_with_the_newest_log_wins_and_hands_over() {
    let mut cluster = Cluster::running(3, 1).await;
    let master = cluster.master().unwrap();
    let barred = cluster.other_than(&[master]);
    let behind = cluster.other_than(&[master, barred]);
    cluster.node(barred).set_candidacy(Candidacy::Barred);
    cluster.network.isolate(behind);
    cluster.run(ms(100)).await;
    cluster.kill(master);
    cluster.network.heal();
    assert_eq!(cluster.output().await, behind);
}

#[tokio::test(start_paused = true)]
async fn a_reluctant_node_leads_only_as_a_last_resort() {
    let mut cluster = Cluster::running(3, 1).await;
    let master = cluster.master().unwrap();
    (1..=3).for_each(|id| cluster.node(id).set_candidacy(Candidacy::Reluctant));
    cluster.run(ms(300)).await;
    assert_eq!(cluster.master(), Some(master));
    cluster.kill(master);
    assert_ne!(cluster.output().await, master);
    cluster.start(master).await;
    cluster.until("handed over", |cluster| cluster.master() == Some(master)).await;
}

#[tokio::test(start_paused = true)]
async fn a_proposal_says_whether_it_may_be_in_the_log() {
    let cluster = Cluster::running(3, 1).await;
    let master = cluster.node(cluster.master().unwrap());
    let standby = cluster.node(cluster.other_than(&[master.id()]));
    let (term, data) = (master.lease().unwrap(), Bytes::from("x"));
    assert_eq!(standby.propose(term, data.clone()).await, Err(ProposeError::NotLeader));
    assert_eq!(master.propose(term + 1, data.clone()).await, Err(ProposeError::NotLeader));
    let large = Bytes::from(vec![1; ENTRY_LIMIT_BYTES + 1]);
    assert_eq!(master.propose(term, large.clone()).await, Err(ProposeError::TooLarge(large.len())));
    assert!(master.propose(term, large.slice(1..)).await.is_ok());
    cluster.network.isolate(master.id());
    assert_eq!(cluster.during(master.propose(term, data)).await, Err(ProposeError::Unknown));
    master.shutdown().await;
    assert_eq!((master.lease(), master.view().borrow().fault.clone()), (None, None));
}
