//! The blocks that reach the cluster: peers, status and the alarm list.

use super::build;
use bumpless_engine::{Engine, Event, InputSource, Quality, Reading, Sample, Scalar, Tick, Value};

struct Rig {
    engine: Engine,
    wall_unix_ns: i64,
}

impl Rig {
    fn new(project: &str) -> Self {
        Self { engine: build(project).unwrap(), wall_unix_ns: 0 }
    }

    /// Feeds a status, or a peer's signal.
    fn feed(&mut self, name: &str, sample: Sample) {
        let input = self.engine.inputs().iter().position(|input| match &input.source {
            InputSource::Status(signal) | InputSource::Peer { signal, .. } => signal == name,
            InputSource::Point => false,
        });
        self.engine.set_input(input.unwrap_or_else(|| panic!("nothing reads {name}")), sample);
    }

    fn set(&mut self, name: &str, sample: Sample) {
        self.engine.write(name, Reading::from(sample)).unwrap();
    }

    fn scan_after(&mut self, millis: i64, warm: bool) {
        self.wall_unix_ns += millis * 1_000_000;
        self.engine.scan(&Tick {
            periods: 1,
            wall_unix_ns: self.wall_unix_ns,
            utc_offset_s: 0,
            warm,
        });
    }

    fn scans(&mut self, count: usize) -> Vec<Event> {
        (0..count).for_each(|_| self.scan_after(250, false));
        self.engine.drain_events().collect()
    }

    fn get(&self, name: &str) -> Sample {
        self.engine.sample(self.engine.resolve(name).unwrap())
    }

    fn flags<const N: usize>(&self, names: [&str; N]) -> [bool; N] {
        names.map(|name| self.get(name).value.to_bool())
    }
}

fn real(value: f64) -> Sample {
    Sample::good(Scalar::Real(value))
}

fn flag(on: bool) -> Sample {
    Sample::good(Scalar::Bool(on))
}

fn bad(value: f64) -> Sample {
    Sample { quality: Quality::Bad, ..real(value) }
}

fn written(signal: &str, value: f64) -> Event {
    Event::PeerWrite { peer: "boiler".into(), signal: signal.into(), sample: real(value) }
}

const PEERS: &str = r#"
blocks.pde = { type = "hc900.PDE", peer = "boiler", source1 = "steam.out", failsafe1 = 7, failsafe2 = 8, dest1 = "demand.sp" }
blocks.pdr = { type = "hc900.PDR", target = "pde", source16 = "drum.out", failsafe16 = 9 }
blocks.pdw = { type = "hc900.PDW", target = "pde", dest8 = "batch.in" }
"#;

#[test]
fn peer_reads_are_sampled_each_period_and_fail_safe() {
    let mut rig = Rig::new(PEERS);
    let outputs = |rig: &Rig| ["pde.rd1", "pde.rd2", "pdr.rd16"].map(|name| rig.get(name));
    rig.scans(1);
    assert_eq!(outputs(&rig), [bad(7.0), bad(8.0), bad(9.0)]);
    assert_eq!(rig.flags(["pde.no_scan", "pde.no_conn"]), [true, true]);

    rig.feed("peer.boiler.online", flag(true));
    rig.feed("steam.out", real(40.0));
    rig.feed("drum.out", flag(true));
    rig.scans(1);
    assert_eq!(outputs(&rig), [real(40.0), bad(8.0), real(1.0)]);
    assert_eq!(rig.flags(["pde.no_scan", "pde.no_conn"]), [false, false]);

    rig.feed("steam.out", real(41.0));
    rig.feed("drum.out", bad(1.0));
    rig.scans(3);
    assert_eq!(outputs(&rig), [real(40.0), bad(8.0), bad(9.0)]);
    rig.scans(1);
    assert_eq!(rig.get("pde.rd1"), real(41.0));

    rig.feed("peer.boiler.online", flag(false));
    rig.feed("peer.boiler.reachable", flag(true));
    rig.scans(1);
    assert_eq!(rig.flags(["pde.no_scan", "pde.no_conn"]), [true, false]);
    assert_eq!(rig.get("pde.rd1"), bad(7.0));
}

#[test]
fn a_level_write_sends_its_newest_value_once_a_period() {
    let mut rig = Rig::new(PEERS);
    rig.feed("peer.boiler.online", flag(true));
    rig.scans(1);
    rig.set("pde.wr1", real(1.0));
    rig.set("pde.ev1", flag(true));
    assert_eq!(rig.scans(2), [written("demand.sp", 1.0)]);
    rig.set("pde.wr1", real(2.0));
    assert_eq!(rig.scans(1), []);
    rig.set("pde.ev1", flag(false));
    rig.set("pde.wr1", real(3.0));
    assert_eq!(rig.scans(9), [written("demand.sp", 2.0)]);
}

#[test]
fn an_edge_write_is_sent_once_and_never_kept_for_later() {
    let mut rig = Rig::new(PEERS);
    let pulse = |rig: &mut Rig, value| {
        rig.set("pdw.ev8", flag(false));
        rig.scans(1);
        rig.set("pdw.wr8", value);
        rig.set("pdw.ev8", flag(true));
        rig.scans(6)
    };
    assert_eq!(pulse(&mut rig, real(1.0)), []);
    rig.feed("peer.boiler.online", flag(true));
    assert_eq!(rig.scans(6), []);
    assert_eq!(pulse(&mut rig, real(2.0)), [written("batch.in", 2.0)]);
    assert_eq!(pulse(&mut rig, bad(3.0)), []);
}

#[test]
fn members_of_a_group_reach_the_alarm_list_and_are_acknowledged_there() {
    let mut rig = Rig::new(
        "blocks.group = { type = 'hc900.ALMGR', message3 = 'Door open' }\nblocks.sys = { type = 'hc900.ASYS' }",
    );
    let alarm = |active| Event::Alarm {
        key: "group.in3".into(),
        active,
        priority: 2,
        message: "Door open".into(),
    };
    rig.set("group.in3", flag(true));
    assert_eq!(rig.scans(3), [alarm(true)]);
    rig.feed("system.alarms_unacknowledged.group", real(1.0));
    rig.set("group.in3", flag(false));
    assert_eq!(rig.scans(3), [alarm(false)]);
    assert_eq!(rig.flags(["sys.alm_activ", "sys.alm_unack"]), [false, true]);
    rig.feed("system.alarms_unacknowledged.group", real(0.0));
    rig.scans(1);
    assert_eq!(rig.flags(["group.unack", "sys.alm_unack"]), [false, false]);
}

#[test]
fn status_follows_devices_and_the_disk() {
    let mut rig = Rig::new(
        r#"
        devices.inputs = { protocol = "modbus-tcp", address = "127.0.0.1:1502" }
        blocks.sys = { type = "hc900.ASYS" }
        blocks.rack = { type = "hc900.RACK", devices = ["", "inputs"] }
        "#,
    );
    let names = ["rack.mod1_fail", "rack.mod2_fail", "rack.rack_fail", "sys.hwok", "sys.mstr_fail"];
    let mut after = |name, sample| {
        rig.feed(name, sample);
        rig.scans(1);
        rig.flags(names)
    };
    assert_eq!(after("inputs.online", bad(0.0)), [false, false, false, true, false]);
    assert_eq!(after("inputs.online", flag(false)), [false, true, true, false, true]);
    assert_eq!(after("inputs.online", flag(true)), [false, false, false, true, false]);
    assert_eq!(after("system.disk_ok", flag(false)), [false, false, false, false, false]);
    assert_eq!(after("inputs.bad_points", real(2.0)), [false, true, true, false, false]);

    rig.feed("system.disk_total_bytes", real(1000.0));
    for (free, warns) in [(100.0, false), (99.0, true)] {
        rig.feed("system.disk_free_bytes", real(free));
        rig.scans(1);
        assert_eq!(rig.flags(["sys.ds_limit"]), [warns]);
    }
}

#[test]
fn a_warm_start_shows_how_long_the_controller_stood_still() {
    let mut rig = Rig::new("blocks.sys = { type = 'hc900.ASYS' }");
    rig.scans(2);
    rig.scan_after(90_000, true);
    let time_off = |rig: &Rig| rig.engine.read(rig.engine.resolve("sys.time_off").unwrap()).value;
    assert_eq!(time_off(&rig), Value::Real(90.0));
    rig.scans(1);
    assert_eq!(time_off(&rig), Value::Real(0.0));
}
