use crate::Rig;
use bumpless_engine::{Event, RestoreError};

#[test]
fn a_tuned_value_survives_unless_the_file_changed_that_very_value() {
    let mut rig = Rig::new("l = { type = 'loop', rate = 1, hi = 90 }");
    rig.set("l.rate", "2").set("l.hi", "80").scan(2);
    rig.change("c.type = 'clock'\nl = { type = 'loop', rate = 1, hi = 70 }");
    assert_eq!(rig.get("l.out"), "4");
    assert_eq!(
        rig.scan(1).get("l.out l.rate l.hi c.first c.cold c.elapsed"),
        "6 2 70 true false 2"
    );
    let tuned: Vec<_> = rig.0.tuned().into_iter().map(|tuned| (tuned.pin, tuned.is_live)).collect();
    assert_eq!(tuned, [("rate".into(), false), ("value".into(), true)]);
}

#[test]
fn a_tuned_value_that_clashes_with_the_change_gives_way_alone() {
    let mut rig = Rig::new("l.type = 'loop'");
    rig.set("l.hi", "10").set("l.reset", "1s").change("l = { type = 'loop', lo = 20 }");
    assert_eq!(rig.get("l.lo l.hi l.reset"), "20 100 1s");
    let events: Vec<_> = rig.0.drain_events().collect();
    assert!(matches!(&events[..], [Event::Journal { message, .. }] if message.contains("`hi`")));
}

#[test]
fn only_a_new_type_or_form_starts_a_block_afresh() {
    let mut rig =
        Rig::new("a.type = 'formula'\nb.type = 'formula'\nc = { type = 'loop', rate = 1 }");
    rig.set("b.a", "5").scan(3);
    rig.change("b = { type = 'formula', expr = 'z + a' }\na = { type = 'formula', a = 1 }\nc.type = 'delay'");
    assert_eq!(rig.get("c.out"), "0");
    assert_eq!(rig.scan(1).get("a.runs b.runs b.out"), "4 1 5");
}

#[test]
fn a_cell_outlives_projects_that_do_not_use_it() {
    let mut rig = Rig::new("p = { type = 'platform', in = 7, go = true }");
    rig.scan(1).change("a.type = 'sum'").change("q.type = 'platform'");
    assert_eq!(rig.scan(1).get("q.kept"), "7");
}

#[test]
fn a_damaged_snapshot_is_refused_and_changes_nothing() {
    let mut rig = Rig::new("l = { type = 'loop', rate = 1 }");
    let saved = rig.scan(1).0.save();
    let hash = rig.scan(1).0.hash();
    for at in 0..saved.len() {
        let mut flipped = saved.clone();
        flipped[at] ^= 1;
        assert_eq!(rig.0.restore(&flipped), Err(RestoreError::Damaged));
        assert_eq!(rig.0.restore(&saved[..at]), Err(RestoreError::Damaged));
    }
    assert_eq!(rig.0.hash(), hash);
    rig.0.restore(&saved).unwrap();
    assert_ne!(rig.0.hash(), hash);
    assert_eq!(rig.scan(1).0.hash(), hash);
}

#[test]
fn a_diff_lists_what_the_file_changed() {
    let old = Rig::new("a = { type = 'sum', in1 = 1 }\nb.type = 'sum'\nc.type = 'loop'");
    let new = Rig::new(
        "d.type = 'loop'\na = { type = 'sum', in1 = 'c.out' }\nc.type = 'loop'\n[outputs.y]\nfrom = 'a.out'",
    );
    assert!(old.0.layout().diff(old.0.layout()).is_empty());
    assert_eq!(
        old.0.layout().diff(new.0.layout()).to_string(),
        "+ output y: real from a.out\n+ block d: loop in task main\n- block b: sum in task main\n\
         ~ pin a.in1: 1 -> wired to c.out\n"
    );
}
