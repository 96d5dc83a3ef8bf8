//! A node's life: it runs the timers, and turns Raft's state into the lease.

use std::{io, sync::Arc, time::Duration};

use bumpless_link::Channel;
use openraft::{ServerState, async_runtime::WatchReceiver, raft::VoteRequest};
use tokio::{
    sync::mpsc,
    task::{AbortHandle, JoinSet},
    time::{Instant, sleep, sleep_until, timeout},
};

use crate::{
    Candidacy, MachineTask, admission,
    client::{CALL_LIMIT, Network},
    error::SUPERSEDED,
    handover,
    machine::Feeder,
    membership,
    node::Node,
    pair::{self, Pairing},
    report::Reporter,
    server, shipping,
    store::Loaded,
    types::{self, Metrics, NOBODY, Raft, StoredMembership, Vote},
    watchdog::Outlook,
};

const CHORES_PERIOD: Duration = Duration::from_millis(50);
/// A leader may be about to become ready, so it is reluctant this long before it hands over.
const RELUCTANCE: Duration = Duration::from_millis(200);

/// A task that ends with an error stops the node.
type Tasks = JoinSet<io::Result<()>>;

pub(crate) async fn run(node: Arc<Node>, loaded: Loaded, machine: mpsc::Sender<MachineTask>) {
    let _stopped = node.stopped.clone().drop_guard();
    let mut tasks = Tasks::new();
    let fault = tokio::select! {
        biased;
        () = node.stop.cancelled() => None,
        () = node.superseded.cancelled() => {
            node.halt();
            node.store.amend(|standing| standing.superseded = true);
            let _ = timeout(CALL_LIMIT, node.store.flushed()).await;
            Some(SUPERSEDED.to_owned())
        }
        outcome = live(&node, loaded, machine, &mut tasks) => outcome.err().map(|e| e.to_string()),
    };
    node.halt();
    if let Some(fault) = &fault {
        tracing::error!("this node has stopped: {fault}");
    }
    node.view.send_modify(|view| (view.lease, view.caught_up, view.fault) = (None, false, fault));
    node.store.close();
    tasks.shutdown().await;
    if let Some(raft) = node.raft() {
        let _ = timeout(CALL_LIMIT, raft.shutdown()).await;
    }
}

fn spawn(tasks: &mut Tasks, task: impl Future<Output = ()> + Send + 'static) -> AbortHandle {
    tasks.spawn(async {
        task.await;
        Ok(())
    })
}

async fn open(node: &Node, loaded: Loaded, tasks: &mut Tasks) {
    let writer = node.store.open(loaded).await;
    spawn(tasks, async { match writer.run().await {} });
}

fn serve(node: &Arc<Node>, tasks: &mut Tasks) {
    let limit = CALL_LIMIT.max(node.timing.lease);
    spawn(tasks, server::serve(node.clone(), Channel::RAFT, limit));
    spawn(tasks, server::serve(node.clone(), Channel::CLUSTER, limit));
    spawn(tasks, server::serve(node.clone(), Channel::SNAPSHOT, shipping::LIMIT));
}

async fn admit(node: &Arc<Node>, loaded: Loaded, tasks: &mut Tasks) -> io::Result<()> {
    if loaded.is_sound() {
        open(node, loaded, tasks).await;
        serve(node, tasks);
        admission::rejoin(node).await;
        return Ok(());
    }
    serve(node, tasks);
    // Damaged files stay where they are until there is a master to replace them from.
    let entrance = admission::enter(node).await;
    open(node, loaded, tasks).await;
    admission::settle(node, entrance).await
}

async fn report_disk(node: &Node) -> ! {
    loop {
        sleep(CHORES_PERIOD).await;
        let disk = node.store.fault().unwrap_or_default();
        node.view.send_if_modified(|view| std::mem::replace(&mut view.disk, disk.clone()) != disk);
    }
}

async fn live(
    node: &Arc<Node>,
    loaded: Loaded,
    machine: mpsc::Sender<MachineTask>,
    tasks: &mut Tasks,
) -> io::Result<()> {
    tokio::select! {
        biased;
        outcome = admit(node, loaded, tasks) => outcome?,
        never = report_disk(node) => never,
    }
    let (config, store) = (types::config(node.timing), node.store.clone());
    let committed =
        store.with_log(|log| log.committed.map(|id| id.index.min(log.last().unwrap_or(id).index)));
    let feeder = Feeder::new(store.clone(), machine);
    let raft = Raft::new(node.me, config, Network(node.clone()), store, feeder).await;
    let raft = raft.map_err(io::Error::other)?;
    let raft = node.raft.get_or_init(|| raft);
    let replayer = raft.clone();
    tasks.spawn(async move {
        let replay = replayer.with_state_machine(move |feeder| Box::pin(feeder.replay(committed)));
        replay.await.map_err(io::Error::other)?
    });

    let now = Instant::now();
    let mut supervisor = Supervisor {
        node,
        raft,
        tasks,
        reporter: Reporter::default(),
        membership: None,
        seat: None,
        last_leader: None,
        next_heartbeat: now,
        next_chores: now,
        unwilling_since: None,
        locked_out: 0,
    };
    let mut updates = raft.metrics();
    loop {
        let metrics = updates.borrow_and_update().clone();
        metrics.running_state.clone().map_err(io::Error::other)?;
        let alarm = supervisor.step(&metrics).await?;
        node.live.lock().watchdog.set_alarm(alarm);
        tokio::select! {
            biased;
            changed = updates.changed() => changed.map_err(|_| io::Error::other("Raft has stopped"))?,
            () = node.wake.notified() => {}
            () = sleep_until(alarm) => {}
            Some(ended) = supervisor.tasks.join_next() => match ended {
                Err(error) if error.is_cancelled() => {}
                ended => ended??,
            },
        }
    }
}

struct Supervisor<'a> {
    node: &'a Arc<Node>,
    raft: &'a Raft,
    tasks: &'a mut Tasks,
    reporter: Reporter,
    membership: Option<Arc<StoredMembership>>,
    seat: Option<(Pairing, AbortHandle)>,
    last_leader: Option<u64>,
    next_heartbeat: Instant,
    next_chores: Instant,
    unwilling_since: Option<Instant>,
    locked_out: usize,
}

impl Supervisor<'_> {
    /// Returns when to run next.
    async fn step(&mut self, metrics: &Metrics) -> io::Result<Instant> {
        let (node, now) = (self.node, Instant::now());
        node.live.lock().watchdog.is_draining(now, node.timing);
        let lease_end = self.renew_lease(metrics, now);
        let chores_due = now >= self.next_chores;
        self.follow_membership(metrics, chores_due);
        let pair_alarm = pair::steer(node, metrics, now);
        self.reporter.publish(node, metrics, now, chores_due);
        self.last_leader = metrics.current_leader.or(self.last_leader);
        let role_alarm = if metrics.state == ServerState::Leader {
            Some(self.lead(metrics, now).await?)
        } else {
            self.unwilling_since = None;
            self.follow(metrics, now).await?
        };
        if chores_due {
            self.next_chores = now + CHORES_PERIOD;
            self.do_chores(metrics).await?;
        }
        let alarms = [lease_end, pair_alarm, role_alarm].into_iter().flatten();
        Ok(alarms.filter(|at| *at > now).fold(now + node.timing.heartbeat, Instant::min))
    }

    /// Returns when the lease ends.
    fn renew_lease(&self, metrics: &Metrics, now: Instant) -> Option<Instant> {
        let node = self.node;
        let membership = metrics.membership_config.membership();
        let leading = metrics.state == ServerState::Leader;
        // Measured from when the acknowledged call was sent, less a tenth for clock drift.
        let until = metrics.last_quorum_acked.map(|sent| {
            let age = openraft::Instant::elapsed(&sent.into_inner());
            now + node.timing.lease * 9 / 10 - age
        });
        let sole = types::is_sole_voter(membership, node.me);
        let quorate = leading && (sole || until.is_some_and(|until| now < until));
        node.live.lock().quorate = quorate;
        let term = metrics.current_term;
        let level = metrics.last_applied.is_some_and(|id| id.leader_id.term == term);
        // With fewer than three disks nothing can be committed without this one.
        let stuck = node.store.is_stuck() && types::real_voters(membership).len() < 3;
        if quorate && level && !stuck {
            node.lease.extend(term, until.filter(|_| !sole));
        } else {
            node.lease.lapse();
        }
        until
    }

    fn follow_membership(&mut self, metrics: &Metrics, chores_due: bool) {
        let node = self.node;
        let stored = &metrics.membership_config;
        let changed =
            self.membership.as_ref().is_none_or(|known| known.log_id() != stored.log_id());
        if !changed && !chores_due {
            return;
        }
        let standing = node.store.standing();
        if standing.catch_up_to.is_some_and(|end| metrics.local_committed >= Some(end.into())) {
            node.store.amend(|standing| standing.catch_up_to = None);
            self.membership = None;
            return self.follow_membership(metrics, false);
        }
        // While a node catches up, it passes through memberships that are long past.
        if changed && standing.catch_up_to.is_none() {
            let members = types::members(stored.membership());
            node.connect(&members);
            node.view.send_modify(|view| {
                view.members = members;
                view.voters = types::real_voters(stored.membership()).into_iter().collect();
            });
            let pairing = Pairing::of(stored.membership()).filter(|p| p.seats.contains(&node.me));
            if pairing.as_ref() != self.seat.as_ref().map(|(pairing, _)| pairing) {
                self.seat.take().into_iter().for_each(|(_, task)| task.abort());
                pair::take_seat(node, pairing.clone());
                self.seat =
                    pairing.map(|p| (p.clone(), spawn(self.tasks, pair::attend(node.clone(), p))));
            }
        }
        self.membership = Some(stored.clone());
    }

    async fn lead(&mut self, metrics: &Metrics, now: Instant) -> io::Result<Instant> {
        let (node, term) = (self.node, metrics.current_term);
        let (handover, offer) = {
            let mut live = node.live.lock();
            live.watchdog.hear(now, term, true, node.timing);
            (live.handover.filter(|handover| handover.term == term), live.offer)
        };
        if let Some(mut handover) = handover {
            return match handover.sent_at {
                None => {
                    tracing::info!("handing over to {}", node.name(handover.to));
                    handover.sent_at = Some(now);
                    node.live.lock().handover = Some(handover);
                    self.raft
                        .trigger()
                        .transfer_leader(handover.to)
                        .await
                        .map_err(io::Error::other)?;
                    Ok(now)
                }
                Some(at) if now > at + node.timing.lease * 2 + node.store.flush_average() * 4 => {
                    node.live.lock().handover.iter_mut().for_each(|h| h.sent_at = Some(now));
                    self.step_down(term);
                    Ok(now)
                }
                Some(_) => Ok(now),
            };
        }
        if now >= self.next_heartbeat {
            // On a grid, so that the timer's rounding does not stretch the period.
            self.next_heartbeat = Some(self.next_heartbeat + node.timing.heartbeat)
                .filter(|next| *next > now)
                .unwrap_or(now + node.timing.heartbeat);
            self.raft.trigger().heartbeat().await.map_err(io::Error::other)?;
            self.unwilling_since =
                self.unwilling_since.or(Some(now)).filter(|_| offer < Candidacy::Ready);
            let least = match offer {
                Candidacy::Barred => Some(Candidacy::Reluctant),
                _ => self
                    .unwilling_since
                    .filter(|at| now >= *at + RELUCTANCE)
                    .map(|_| Candidacy::Ready),
            };
            if let Some(least) = least {
                let _ = handover::begin(node, None, least);
            }
        }
        Ok(self.next_heartbeat)
    }

    /// Raft cannot cancel a transfer, so the leader wastes a vote on nobody, and the term ends.
    fn step_down(&mut self, term: u64) {
        let request = VoteRequest {
            vote: Vote::new(term + 1, NOBODY),
            last_log_id: self.node.store.last(),
            leadership_transfer: true,
        };
        let raft = self.raft.clone();
        spawn(self.tasks, async move { drop(timeout(CALL_LIMIT, raft.vote(request)).await) });
    }

    async fn follow(&mut self, metrics: &Metrics, now: Instant) -> io::Result<Option<Instant>> {
        let node = self.node;
        let membership = metrics.membership_config.membership();
        let (standing, vote) = (node.store.standing(), node.store.vote());
        let flushing_vote =
            standing.vote != vote.map(|v| (v.leader_id.term, v.leader_id.voted_for));
        let is_voter = membership.voter_ids().any(|id| id == node.me);
        if !is_voter || flushing_vote || standing.catch_up_to.is_some() || node.store.is_stuck() {
            return Ok(None);
        }
        let ahead =
            membership.voter_ids().filter(|id| *id < node.me && Some(*id) != self.last_leader);
        let due = {
            let mut live = node.live.lock();
            let outlook = Outlook {
                rank: ahead.count() as u32,
                offer: live.offer,
                open_term: vote.filter(|vote| !vote.committed).map(|vote| vote.leader_id.term),
                flush: node.store.flush_average(),
            };
            let due = live.watchdog.due(now, &outlook, node.timing);
            let unopposed = types::is_sole_voter(membership, node.me) && self.last_leader.is_none();
            if !unopposed && due.is_none_or(|due| now < due) {
                return Ok(due);
            }
            self.last_leader = self.last_leader.or(Some(NOBODY));
            if !live.watchdog.stood(now) {
                let silent_us = live.watchdog.heard().map(|at| (now - at).as_micros() as u64);
                tracing::debug!(target: "takeover", silent_us, "canvassing");
            }
            live.watchdog.due(now, &outlook, node.timing)
        };
        self.raft.trigger().elect(true).await.map_err(io::Error::other)?;
        Ok(due)
    }

    async fn do_chores(&mut self, metrics: &Metrics) -> io::Result<()> {
        let (node, trigger) = (self.node, self.raft.trigger());
        node.transport.set_generation(node.store.standing().lineage.generation);
        let removed = node.removed();
        if std::mem::replace(&mut self.locked_out, removed.len()) != removed.len() {
            node.transport.lock_out(&removed);
        }
        if node.store.is_stuck() {
            return Ok(());
        }
        if metrics.last_applied.is_some_and(|id| node.store.is_snapshot_due(id.index)) {
            trigger.snapshot().await.map_err(io::Error::other)?;
        }
        if let Some(index) = node.store.purge_due() {
            trigger.purge_log(index).await.map_err(io::Error::other)?;
        }
        if membership::is_joint(metrics) && node.lease.held().is_some() {
            spawn(self.tasks, membership::finish_joint(node.clone()));
        }
        Ok(())
    }
}
