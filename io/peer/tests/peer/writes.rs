use crate::cluster::{ONLINE, pair, real};
use crate::host::HIGHEST;
use bumpless_io::Permit;
use bumpless_peer::{EventWrite, Outbox};
use bumpless_signal::{Sample, Scalar};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

const BOILER: &str = "exports = { read = ['secret'], write = ['demand', 'bias', 'start'] }";

fn turbine(timeout: &str) -> String {
    format!(
        "peers.boiler = {{ period = '10ms', timeout = '{timeout}' }}
        [outputs]
        demand = {{ from = 0, peer = 'boiler', signal = 'demand', on_bad = 'write' }}
        bias = {{ from = 0, peer = 'boiler', signal = 'bias' }}
        secret = {{ from = 0, peer = 'boiler', signal = 'secret' }}"
    )
}

fn start(outbox: &Outbox, sequence: u64) {
    let sample = real(sequence as f64);
    outbox.push("boiler", EventWrite { sequence, signal: "start".into(), sample });
}

#[tokio::test]
async fn a_refused_write_spoils_only_its_own_signal() {
    let (turbine, boiler) = pair(&turbine("60s"), BOILER).await;
    let mut master = turbine.master(0, 1);
    let broken = Sample::bad(Scalar::Real(5.0));
    master.outputs = vec![broken, real(HIGHEST + 1.0), real(1.0)];
    master.scan_until_fault("peer.boiler.writes", "refuses bias: out of range (and 1 more)").await;
    assert_eq!(boiler.state.get("demand"), Some(broken));
    assert_eq!(boiler.state.log.lock()[0].origin, "peer turbine");
    master.outputs[1] = real(2.0);
    master.scan_until_fault("peer.boiler.writes", "refuses secret: it is not exported").await;
    assert_eq!((boiler.state.get("bias"), boiler.state.get("secret")), (Some(real(2.0)), None));

    let sample = real(1.0);
    master.outbox.push("boiler", EventWrite { sequence: 1, signal: "secret".into(), sample });
    master.scan_until_fault("peer.boiler.events", "secret: it is not exported").await;
    assert_eq!(boiler.state.get("secret"), None);
}

#[tokio::test]
async fn a_bad_output_is_held_or_replaced() {
    let outputs = "peers.boiler.timeout = '60s'
        outputs.demand = { from = 0, peer = 'boiler', signal = 'demand' }
        outputs.bias = { from = 0, peer = 'boiler', signal = 'bias', on_bad = 3 }";
    let (turbine, boiler) = pair(outputs, BOILER).await;
    let mut master = turbine.master(0, 1);
    master.outputs = vec![Sample::bad(Scalar::Real(5.0)); 2];
    master.scan_until_fault("peer.boiler.held", "is not sent demand").await;
    master.scan_until("replaced", |_| boiler.state.get("bias") == Some(real(3.0))).await;
    assert_eq!(boiler.state.get("demand"), None);
    master.outputs[0] = real(5.0);
    master.scan_until("written", |_| boiler.state.get("demand") == Some(real(5.0))).await;
    assert_eq!(master.fault("peer.boiler.held"), "");
}

#[tokio::test]
async fn the_refresh_undoes_another_writer() {
    let (turbine, boiler) = pair(&turbine("60s"), BOILER).await;
    let mut master = turbine.master(0, 1);
    master.outputs = vec![real(1.0); 3];
    for _ in 0..2 {
        boiler.state.set("demand", real(99.0));
        master.scan_until("written", |_| boiler.state.get("demand") == Some(real(1.0))).await;
    }
}

#[tokio::test]
async fn a_deposed_master_is_refused_by_term_and_by_generation() {
    let (mut turbine, boiler) = pair(&turbine("1s"), BOILER).await;
    turbine.add_node(3, 1).await;
    turbine.trust(&[("boiler", boiler.card())]);
    let mut earlier = None;
    // Each still believes in its lease. The last follows a recovery, with its terms begun afresh.
    for (node, term) in [(0, 5), (1, 6), (2, 1)] {
        let mut master = turbine.master(node, term);
        master.outputs = vec![real(node as f64); 3];
        master
            .scan_until("written", |_| boiler.state.get("demand") == Some(real(node as f64)))
            .await;
        if let Some(mut deposed) = earlier.replace(master) {
            deposed.outputs[0] = real(-1.0);
            deposed.scan_until_fault("peer.boiler", "a later master has been heard from").await;
        }
    }
    assert!(boiler.state.written("demand").is_sorted());
}

#[tokio::test]
async fn nothing_is_sent_while_the_lease_is_in_doubt() {
    let (turbine, boiler) = pair(&turbine("60s"), BOILER).await;
    let lease = Arc::new((AtomicBool::new(true), AtomicU32::new(0)));
    let shared = lease.clone();
    let holds = move || {
        shared.1.fetch_add(1, Relaxed);
        shared.0.load(Relaxed)
    };
    let mut master = turbine.master_with(0, Permit::new(1, holds), Outbox::default());
    master.outputs = vec![real(1.0); 3];
    master.scan_until("written", |_| boiler.state.get("demand").is_some()).await;
    lease.0.store(false, Relaxed);
    lease.1.store(0, Relaxed);
    master.outputs[0] = real(2.0);
    start(&master.outbox, 1);
    master.scan_until("asked", |_| lease.1.load(Relaxed) > 50).await;
    assert_eq!((boiler.state.get("demand"), boiler.state.get("start")), (Some(real(1.0)), None));
    lease.0.store(true, Relaxed);
    master.scan_until("resumed", |_| boiler.state.get("demand") == Some(real(2.0))).await;
    assert_eq!(boiler.state.written("start"), [1.0]);
}

#[tokio::test]
async fn an_event_acts_once_through_a_lost_reply_and_a_failover() {
    let (turbine, boiler) = pair("peers.boiler.timeout = '60s'", BOILER).await;
    let (mut old, standby) = (turbine.master(0, 1), Outbox::default());
    boiler.state.lose_next_reply.store(true, Relaxed);
    for sequence in 1..=2 {
        start(&old.outbox, sequence);
        start(&standby, sequence);
    }
    old.scan_until("sent", |_| boiler.state.get("start") == Some(real(2.0))).await;
    drop(old);
    // Committed, but the old master died before sending it. The receiver has forgotten the ids.
    start(&standby, 3);
    boiler.state.request_ids.lock().clear();
    let mut new = turbine.master_with(1, Permit::new(2, || true), standby);
    new.scan_until("sent", |_| boiler.state.get("start") == Some(real(3.0))).await;
    assert_eq!(boiler.state.written("start"), [1.0, 2.0, 3.0]);
}

#[tokio::test]
async fn an_event_for_a_lost_peer_does_not_act_when_it_returns() {
    let (turbine, boiler) = pair(&turbine("1s"), BOILER).await;
    boiler.nodes.iter().for_each(|node| node.set_current(false));
    let mut master = turbine.master(0, 1);
    master.outputs = vec![real(1.0); 3];
    start(&master.outbox, 1);
    master.scan_until_fault("peer.boiler.events", "did not confirm").await;
    assert_eq!(master.inputs[ONLINE], Sample::good(Scalar::Bool(false)));
    boiler.nodes[0].set_current(true);
    master.scan_until("back", |_| boiler.state.get("demand").is_some()).await;
    assert_eq!(boiler.state.get("start"), None);
}

#[tokio::test]
async fn a_peer_that_only_events_name_is_dialled_at_the_first() {
    let (turbine, boiler) = pair("", BOILER).await;
    turbine.trust(&[("other", boiler.card())]);
    let (mut master, mut sequence) = (turbine.master(0, 1), 0);
    let sent = |master: &crate::cluster::Master| {
        sequence += 1;
        let event = EventWrite { sequence, signal: "start".into(), sample: real(1.0) };
        master.outbox.push("other", event);
        boiler.state.get("start").is_some()
    };
    master.scan_until("sent", sent).await;
}
