use crate::cluster::{Cluster, ONLINE, REACHABLE, pair, plan, real};
use bumpless_peer::Plan;
use bumpless_signal::{Quality, Sample, Scalar};

const BOILER: &str = "exports.read = ['steam', 'flame']";

fn turbine(timeout: &str) -> String {
    format!(
        "peers.boiler = {{ period = '10ms', timeout = '{timeout}' }}
        [inputs]
        held = {{ peer = 'boiler', signal = 'steam' }}
        safe = {{ peer = 'boiler', signal = 'steam', on_loss = -1 }}
        flame = {{ peer = 'boiler', signal = 'flame', type = 'bool' }}
        secret = {{ peer = 'boiler', signal = 'secret', on_loss = 7 }}"
    )
}

fn bit(on: bool) -> Sample {
    Sample::good(Scalar::Bool(on))
}

#[tokio::test]
async fn exported_values_arrive_with_their_quality_and_others_do_not() {
    let (turbine, boiler) = pair(&turbine("60s"), BOILER).await;
    for name in ["steam", "flame", "secret"] {
        boiler.state.set(name, real(40.0));
    }
    let mut master = turbine.master(0, 1);
    master.scan_until("online", |master| master.inputs[ONLINE] == bit(true)).await;
    let hidden = Sample::bad(Scalar::Real(7.0));
    assert_eq!(master.inputs[..4], [real(40.0), real(40.0), bit(true), hidden]);
    assert_eq!(master.fault("peer.boiler.reads"), "peer boiler does not export secret for reading");
    let doubtful = Sample { quality: Quality::Uncertain, ..real(40.0) };
    boiler.state.set("steam", doubtful);
    master.scan_until("uncertain", |master| master.inputs[0] == doubtful).await;
}

#[tokio::test]
async fn a_peer_without_a_master_is_lost_until_it_has_one_again() {
    let (turbine, mut boiler) = pair(&turbine("1s"), BOILER).await;
    boiler.state.set("steam", real(40.0));
    let mut master = turbine.master(0, 1);
    master.scan_until("read", |master| master.inputs[0] == real(40.0)).await;
    boiler.nodes.iter().for_each(|node| node.set_current(false));
    boiler.state.set("steam", real(41.0));
    master.scan_until_fault("peer.boiler", "follows no master").await;
    master.scan_until("offline", |master| master.inputs[ONLINE] == bit(false)).await;
    assert_eq!(master.inputs[..2], [40.0, -1.0].map(|value| Sample::bad(Scalar::Real(value))));
    master.scan_until("reachable", |master| master.inputs[REACHABLE] == bit(true)).await;
    boiler.nodes[1].set_current(true);
    master.scan_until("back", |master| master.inputs[..2] == [real(41.0); 2]).await;
    assert_eq!(master.inputs[ONLINE], bit(true));
    boiler.nodes.clear();
    master.scan_until("unreachable", |master| master.inputs[REACHABLE] == bit(false)).await;
}

#[tokio::test]
async fn a_failover_on_either_side_never_shows() {
    let (turbine, mut boiler) = pair(&turbine("60s"), BOILER).await;
    let follows = |value: f64| {
        move |master: &crate::cluster::Master| {
            assert!([real(value - 1.0), real(value)].contains(&master.inputs[1]));
            assert_eq!(master.inputs[ONLINE], bit(true));
            master.inputs[1] == real(value)
        }
    };
    boiler.nodes[1].set_current(false);
    boiler.state.set("steam", real(1.0));
    let mut old = turbine.master(0, 1);
    old.scan_until("read", |master| master.inputs[1] == real(1.0)).await;

    // The serving node is cut off from its own cluster, and then its successor dies.
    boiler.nodes[0].set_current(false);
    boiler.nodes[1].set_current(true);
    boiler.state.set("steam", real(2.0));
    old.scan_until("moved", follows(2.0)).await;
    boiler.nodes.pop();
    boiler.nodes[0].set_current(true);
    boiler.state.set("steam", real(3.0));
    old.scan_until("moved back", follows(3.0)).await;

    let mut new = turbine.master(1, 2);
    new.inputs = old.inputs;
    boiler.state.set("steam", real(4.0));
    new.scan_until("took over", follows(4.0)).await;
}

#[tokio::test]
async fn trust_is_needed_on_both_sides_and_changes_while_running() {
    let (turbine, boiler) = pair(&turbine("1s"), BOILER).await;
    turbine.trust(&[]);
    let mut master = turbine.master(0, 1);
    master.scan_until_fault("peer.boiler", "no peer of that name").await;
    turbine.trust(&[("boiler", boiler.card())]);
    master.scan_until("online", |master| master.inputs[ONLINE] == bit(true)).await;
    boiler.trust(&[("turbine", turbine.card().excluding(vec![1], Vec::new()))]);
    master.scan_until_fault("peer.boiler", "locked out").await;
    boiler.trust(&[]);
    master.scan_until_fault("peer.boiler", "is not trusted").await;
}

#[tokio::test]
async fn eight_peers_deliver_a_thousand_signals_each() {
    let names: Vec<_> = (0..1000).map(|number| format!("s{number}")).collect();
    let exports = plan(&format!("exports.read = {names:?}"));
    let (mut asks, mut peers) = (Plan::default(), Vec::new());
    let peer_names = ["a", "b", "c", "d", "e", "f", "g", "h"];
    for (number, peer_name) in peer_names.into_iter().enumerate() {
        let peer = Cluster::start(1, exports.clone()).await;
        for (index, name) in (number * 1000..).zip(&names) {
            peer.state.set(name, real(index as f64));
            asks.add_input(index, peer_name, name);
        }
        peers.push(peer);
    }
    let hub = Cluster::start(1, asks).await;
    hub.trust(&peer_names.into_iter().zip(peers.iter().map(Cluster::card)).collect::<Vec<_>>());
    peers.iter().for_each(|peer| peer.trust(&[("hub", hub.card())]));
    let expected: Vec<_> = (0..8000).map(|index| real(index.into())).collect();
    hub.master(0, 1).scan_until("complete", |master| master.inputs[..8000] == expected).await;
}

#[tokio::test]
async fn the_example_clusters_fit_each_other() {
    let project = |text: &'static str| text.split_once('\n').unwrap().1;
    let turbine = project(include_str!("../../../../examples/two-clusters/turbine.toml"));
    let boiler = project(include_str!("../../../../examples/two-clusters/boiler.toml"));
    let (turbine, boiler) = pair(turbine, boiler).await;
    boiler.state.set("steam.out", real(48.0));
    let mut master = turbine.master(0, 1);
    master.outputs = vec![real(52.0)];
    master.scan_until("read", |master| master.inputs[0] == real(48.0)).await;
    master.scan_until("written", |_| boiler.state.get("demand.sp") == Some(real(52.0))).await;
}
