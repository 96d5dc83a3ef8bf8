use crate::{Rig, TICK};
use bumpless_engine::{Event, InputSource, Reading, Sample, Scalar, Tick, Value};

#[test]
fn tasks_share_a_base_tick_and_missed_ticks_lengthen_dt() {
    let mut rig = Rig::project(
        "tasks = { fast.period = '25ms', slow.period = '62.5ms' }
        blocks = { f.type = 'clock', s = { type = 'clock', task = 'slow' } }",
    );
    assert_eq!(rig.0.period().as_micros(), 12_500);
    assert_eq!(rig.scan(5).get("f.elapsed s.elapsed s.cold f.cold"), "0.05 0 true false");
    assert_eq!(rig.scan(1).get("f.elapsed s.elapsed"), "0.05 0.0625");
    rig.0.scan(&Tick { periods: 11, ..TICK });
    assert_eq!(rig.get("f.dt f.elapsed s.dt s.elapsed"), "150ms 0.2 125ms 0.1875");
    rig.0.scan(&Tick { periods: 1000, warm: true, ..TICK });
    assert_eq!(rig.scan(1).get("f.dt f.warm s.warm"), "25ms true false");
    assert_eq!(rig.scan(2).get("f.warm s.warm"), "false true");
}

#[test]
fn wires_convert_and_carry_quality() {
    let mut rig = Rig::new(
        "x = { type = 'sum', in1 = -2.7 }
        a = { type = 'kinds', flag1 = 'x.out', whole = 'x.out', time = 'x.out', sign = 'x.out' }
        b = { type = 'kinds', text = 'a.echo', sign = 'a.word', flag2 = 'a.whole' }
        c = { type = 'sum', n = 3, in1 = 'a.whole', in2 = 'a.flag1', in3 = 'b.time' }",
    );
    assert_eq!(
        rig.scan(1).get("a.flag1 a.whole a.time b.word b.flag2"),
        "true -2 0s minus:bad true"
    );
    assert_eq!(rig.get("c.out b.echo"), "-0.75 a \"b\"");
    rig.set("x.in1", "0.5").set("a.text", "new");
    assert_eq!(rig.scan(1).get("a.time b.word b.echo"), "500ms plus new");
}

#[test]
fn a_result_that_is_not_finite_holds_the_output_as_bad() {
    let mut rig = Rig::new(
        "b = { type = 'sum', in1 = 'x', in2 = 1 }\n[inputs.x]\n[outputs.y]\nfrom = 'b.out'",
    );
    assert_eq!(rig.scan(1).get("y"), "1:bad");
    assert_eq!(rig.set("x", "4").scan(1).get("y"), "5");
    rig.0.set_input(0, Sample::good(Scalar::Real(f64::NAN)));
    assert_eq!(rig.scan(1).get("x y"), "4:bad 5:bad");
    assert_eq!(rig.set("x", "1e308").set("b.in2", "1e308").scan(1).get("y"), "5:bad");
}

#[test]
fn a_loop_through_a_late_block_has_one_scan_of_delay() {
    let mut rig = Rig::new(
        "s = { type = 'sum', in1 = 'd.out', in2 = 1 }\nd = { type = 'delay', in = 's.out' }",
    );
    assert_eq!(rig.scan(3).get("s.out d.out"), "3 2");
}

#[test]
fn a_skipped_group_keeps_its_state_and_gates_nest() {
    let mut rig = Rig::new(
        "a = { type = 'loop', rate = 1 }
        inner = { type = 'gate', in = true, members = ['a'] }
        outer = { type = 'gate', in = true, members = ['inner'] }",
    );
    assert_eq!(rig.scan(2).get("a.out"), "2");
    assert_eq!(rig.set("outer.in", "off").scan(2).get("a.out"), "2");
    assert_eq!(rig.set("outer.in", "on").scan(1).get("a.out"), "3");
}

#[test]
fn a_block_writes_posts_to_and_overrides_another() {
    let mut rig = Rig::new("l.type = 'loop'\nr = { type = 'remote', loop = 'l', pin = 'l.reset' }");
    assert_eq!(rig.scan(1).get("r.out"), "90");
    assert_eq!(rig.set("r.action", "2").set("r.x", "200").scan(2).get("l.reset r.out"), "200s 200");
    assert_eq!(rig.set("r.x", "4000").scan(1).get("l.reset"), "200s");
    assert_eq!(rig.set("r.action", "1").set("r.y", "300").scan(1).get("l.lo l.hi"), "-100 100");
    assert_eq!(rig.set("r.x", "200").scan(1).get("l.lo l.hi"), "200 300");
    rig.set("r.action", "3").set("r.x", "5").scan(1).set("r.action", "0");
    assert_eq!(rig.scan(1).get("l.asked"), "5");
    assert_eq!(rig.scan(1).get("l.asked"), "0");
    let mut rig =
        Rig::new("r = { type = 'remote', loop = 'l', probes = true, x = 7 }\nl.type = 'loop'");
    assert_eq!(rig.scan(1).get("l.out"), "7");
}

#[test]
fn statuses_and_peers_follow_the_points_and_events_are_signed() {
    let mut rig = Rig::new("p = { type = 'platform', in = 7, go = true }\n[inputs.x]");
    let sources: Vec<_> = rig.0.inputs().iter().map(|input| input.source.clone()).collect();
    let peer = InputSource::Peer { peer: "boiler".into(), signal: "steam.out".into() };
    assert_eq!(sources, [InputSource::Point, InputSource::Status("system.nodes".into()), peer]);
    rig.0.set_input(1, Sample::good(Scalar::Int(3)));
    assert_eq!(rig.scan(2).get("p.sum p.kept"), "3:bad 7");
    assert_eq!(rig.0.output(0), Sample::good(Scalar::Real(7.0)));
    let sample = Sample::good(Scalar::Bool(true));
    let events = [
        Event::Alarm {
            key: "p.high".into(),
            active: true,
            priority: 2,
            message: "too high".into(),
        },
        Event::Journal { block: "p".into(), message: "noted".into() },
        Event::Switchover { block: "p".into() },
        Event::PeerWrite { peer: "boiler".into(), signal: "trip.in".into(), sample },
    ];
    assert_eq!(rig.0.drain_events().collect::<Vec<_>>(), events);
}

#[test]
fn a_panic_faults_that_block_alone_until_the_next_change() {
    let blocks = "f.type = 'fragile'\nl = { type = 'loop', rate = 1 }";
    let mut rig = Rig::new(blocks);
    rig.scan(1).0.force("f.out", Reading::good(Value::Int(9))).unwrap();
    assert_eq!(rig.set("f.in", "true").scan(3).get("f.out l.out"), "9 4");
    let fault = Event::BlockFault { block: "f".into(), message: "asked to".into() };
    assert_eq!(rig.0.drain_events().collect::<Vec<_>>(), [fault]);
    rig.0.unforce("f.out").unwrap();
    rig.0.restore(&rig.0.save()).unwrap();
    assert_eq!(rig.set("f.in", "false").scan(1).get("f.out"), "1:bad");
    assert_eq!(rig.0.faulted().collect::<Vec<_>>(), ["f"]);
    let mut new = Rig::new(blocks);
    new.0.adopt(&mut rig.0);
    assert_eq!(new.scan(1).get("f.out l.out"), "1 6");
}
