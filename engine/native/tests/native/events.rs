//! What blocks ask of the controller around them.

use crate::rig::Rig;
use bumpless_engine::{Event, InputSource, Sample, Scalar};

fn alarm(key: &str, active: bool, message: &str) -> Event {
    Event::Alarm { key: key.into(), active, priority: 2, message: message.into() }
}

#[test]
fn a_limit_alarm_is_raised_and_cleared_once() {
    let mut rig = Rig::new("blocks.la = { type = 'limit_alarm', hi = 80, message = 'Level' }");
    rig.set("la.in", 81);
    assert_eq!(rig.scan(1), [alarm("la.hi", true, "Level: above 80")]);
    assert_eq!(rig.scan(1), []);
    rig.set("la.in", 0);
    assert_eq!(rig.scan(1), [alarm("la.hi", false, "Level: above 80")]);
}

#[test]
fn equipment_names_the_cause() {
    let mut rig = Rig::new(
        "blocks.pump = { type = 'motor', message = 'Pump 1' }
        blocks.trip = { type = 'interlock', in2 = false, names = ['dry', 'hot'] }
        blocks.quiet = { type = 'alarm', in = 'trip.tripped', priority = 0 }
        blocks.note = { type = 'journal', in = 'pump.out', message = 'started' }",
    );
    rig.set("pump.run", true);
    assert_eq!(rig.scan(1), [Event::Journal { block: "note".into(), message: "started".into() }]);
    rig.set("pump.trip", true);
    assert_eq!(rig.scan(1), [alarm("pump", true, "Pump 1: tripped")]);
    rig.set("trip.in2", true);
    assert_eq!(rig.scan(1), [alarm("trip", true, "hot")]);
}

#[test]
fn redundancy_asks_for_a_switchover_only_with_a_standby() {
    let mut rig = Rig::new("blocks.pair = { type = 'redundancy' }");
    let feed = |rig: &mut Rig, name: &str, count| {
        let source = InputSource::Status(name.to_owned());
        let index = rig.0.inputs().iter().position(|input| input.source == source).unwrap();
        rig.0.set_input(index, Sample::good(Scalar::Int(count)));
    };
    feed(&mut rig, "system.failovers", 3);
    rig.set("pair.switchover", true);
    assert_eq!((rig.scan(1), rig.real("pair.taken_over")), (vec![], 0.0));
    feed(&mut rig, "system.standbys_ready", 1);
    rig.set("pair.switchover", true);
    assert_eq!(rig.scan(1), [Event::Switchover { block: "pair".into() }]);
    feed(&mut rig, "system.failovers", 4);
    assert_eq!((rig.scan(1), rig.real("pair.taken_over")), (vec![], 1.0));
}

#[test]
fn a_project_change_does_not_repeat_an_old_command() {
    let project = |outputs| {
        format!("blocks.b = {{ type = 'sequencer', n = {outputs}, steps = [{{ time = '1s' }}] }}")
    };
    let mut old = Rig::new(&project(2));
    old.set("b.start", true);
    old.run(2.0, "b.step");
    assert_eq!(old.word("b.status"), "done");
    for outputs in [2, 3] {
        let mut new = Rig::new(&project(outputs));
        new.0.adopt(&mut old.0);
        assert_eq!(new.run(0.5, "b.step"), (0.0, 0.0));
        old = new;
    }
}
