use tokio::time::Instant;

use super::cluster::{Cluster, member, ms, place};
use crate::{Arbiter, ChangeError, Member, NodeId, StartError, recover};

async fn enlist(cluster: &mut Cluster, id: NodeId) {
    let master = cluster.node(cluster.output().await);
    cluster.during(master.add_learner(member(id))).await.unwrap();
    let refusal = ChangeError::Refused(format!("n{id} does not answer"));
    assert_eq!(master.promote(&[id], None).await, Err(refusal));
    cluster.start(id).await;
    cluster.until("caught up", |cluster| cluster.view(id).caught_up).await;
    cluster.run(ms(20)).await;
}

async fn survives_its_master(cluster: &mut Cluster) {
    let master = cluster.settle().await;
    cluster.kill(master);
    assert_ne!(cluster.output().await, master);
    cluster.start(master).await;
    cluster.settle().await;
}

async fn recover_from(cluster: &mut Cluster, id: NodeId) -> Option<String> {
    let plan = recover(&cluster.settings(id), cluster.disk(id).mount()).await.unwrap();
    let (damage, arbiter) = (plan.damage.clone(), cluster.arbiter.port(id));
    assert_eq!(plan.commit(Some(&*arbiter as &dyn Arbiter)).await.unwrap(), None);
    damage
}

#[tokio::test(start_paused = true)]
async fn one_node_grows_to_a_pair_and_to_three_without_a_stop() {
    let mut cluster = Cluster::running(1, 1).await;
    let start = Instant::now();
    enlist(&mut cluster, 2).await;
    cluster.arbiter.set_down(true);
    assert!(matches!(
        cluster.node(1).promote(&[2], Some(place())).await,
        Err(ChangeError::Refused(_))
    ));
    cluster.arbiter.set_down(false);
    cluster.during(cluster.node(1).promote(&[2], Some(place()))).await.unwrap();
    cluster.settle().await;
    assert!(cluster.gap_since(start) <= ms(15));
    survives_its_master(&mut cluster).await;

    let start = Instant::now();
    enlist(&mut cluster, 3).await;
    cluster.during(cluster.node(2).promote(&[3], None)).await.unwrap();
    cluster.settle().await;
    assert!(cluster.gap_since(start) <= ms(15));
    assert_eq!((cluster.view(3).voters, cluster.view(1).pair), (vec![1, 2, 3], None));
    survives_its_master(&mut cluster).await;
}

#[tokio::test(start_paused = true)]
async fn a_node_is_replaced_and_locked_out() {
    for (size, dead) in [(2, true), (2, false), (3, true), (3, false)] {
        let mut cluster = Cluster::running(size, 1).await;
        let master = cluster.node(cluster.master().unwrap());
        let old = cluster.other_than(&[master.id()]);
        if dead {
            cluster.kill(old);
        }
        enlist(&mut cluster, 7).await;
        cluster.during(master.replace(old, 7)).await.unwrap();
        if dead {
            cluster.start(old).await;
        }
        cluster.run(ms(700)).await;
        assert!(matches!(master.add_learner(member(old)).await, Err(ChangeError::Refused(_))));
        assert_eq!(cluster.view(7).pair.is_some(), size == 2);
        cluster.kill(master.id());
        assert_ne!(cluster.output().await, old);
    }
}

#[tokio::test(start_paused = true)]
async fn changes_that_would_do_harm_are_refused() {
    let mut cluster = Cluster::running(3, 1).await;
    let master = cluster.node(cluster.master().unwrap());
    let dead = cluster.other_than(&[master.id()]);
    let alive = cluster.other_than(&[master.id(), dead]);
    cluster.kill(dead);
    cluster.run(ms(50)).await;
    for outcome in [
        master.remove(master.id()).await,
        master.remove(alive).await,
        master.promote(&[], Some(place())).await,
        master.add_learner(Member { id: 8, ..member(alive) }).await,
    ] {
        assert!(matches!(outcome, Err(ChangeError::Refused(_))), "{outcome:?}");
    }
    assert_eq!(master.remove(9).await, Err(ChangeError::NotMember(9)));
    assert_eq!(cluster.node(alive).remove(dead).await, Err(ChangeError::NotLeader));
    cluster.during(master.remove(dead)).await.unwrap();
    cluster.during(master.promote(&[], Some(place()))).await.unwrap();
    cluster.until("a pair", |cluster| cluster.view(alive).pair.is_some()).await;
    survives_its_master(&mut cluster).await;
}

#[tokio::test(start_paused = true)]
async fn a_change_outlives_the_master_that_began_it() {
    let mut cluster = Cluster::running(3, 1).await;
    enlist(&mut cluster, 4).await;
    let master = cluster.node(cluster.master().unwrap());
    let old = cluster.other_than(&[master.id()]);
    assert!(tokio::time::timeout(ms(1), master.replace(old, 4)).await.is_err());
    cluster.run(ms(5)).await;
    cluster.kill(master.id());
    cluster.start(master.id()).await;
    cluster
        .until("finished", |c| c.view(4).voters.len() == 3 && c.view(4).voters.contains(&4))
        .await;
    cluster.output().await;
}

#[tokio::test(start_paused = true)]
async fn after_a_recovery_the_old_members_stop_for_good() {
    let mut cluster = Cluster::running(3, 1).await;
    let survivor = cluster.master().unwrap();
    cluster.kill_all();
    assert_eq!(recover_from(&mut cluster, survivor).await, None);
    cluster.start(survivor).await;
    assert_eq!((cluster.output().await, cluster.view(survivor).voters), (survivor, vec![survivor]));
    cluster.start_all().await;
    let others = || (1..=3).filter(|id| *id != survivor);
    cluster.until("stopped", |c| others().all(|id| c.view(id).fault.is_some())).await;
    for id in others() {
        cluster.kill(id);
        assert!(matches!(cluster.try_start(id).await, Err(StartError::Superseded)));
        cluster.disk(id).wipe();
        enlist(&mut cluster, id).await;
        cluster.during(cluster.node(survivor).promote(&[id], None)).await.unwrap();
    }
    survives_its_master(&mut cluster).await;
}

#[tokio::test(start_paused = true)]
async fn the_arbiter_stops_a_solo_partner_that_cannot_reach_the_recovered_node() {
    let mut cluster = Cluster::running(2, 1).await;
    cluster.kill(1);
    cluster.run(ms(100)).await;
    cluster.kill(2);
    recover_from(&mut cluster, 1).await;
    cluster.network.isolate(2);
    cluster.start(2).await;
    cluster.assert_no_master_for(ms(1000)).await;
    cluster.kill(2);
    *cluster.ledger.lock() = Default::default();
    cluster.start(1).await;
    assert_eq!(cluster.output().await, 1);
}

#[tokio::test(start_paused = true)]
async fn a_recovery_salvages_a_damaged_store_and_refuses_an_empty_one() {
    let mut cluster = Cluster::running(1, 1).await;
    cluster.run(ms(700)).await;
    cluster.during(cluster.node(1).snapshot_now()).await.unwrap();
    cluster.run(ms(30)).await;
    cluster.kill(1);
    cluster.disk(1).edit(|files| files.values_mut().next().unwrap()[30] ^= 1);
    assert!(recover_from(&mut cluster, 1).await.unwrap().contains("damaged at byte 18"));
    cluster.start(1).await;
    cluster.output().await;
    let empty = recover(&cluster.settings(1), cluster.disk(9).mount()).await;
    assert!(matches!(empty, Err(StartError::Empty)));
}
