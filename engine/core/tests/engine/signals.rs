use crate::{Rig, text};

#[test]
fn a_write_is_read_as_the_pins_type_or_refused_whole() {
    let mut rig = Rig::new("l = { type = 'loop', back = 'l.out' }\nk.type = 'kinds'");
    rig.set("l.reset", "2min").set("k.time", "1.5").set("k.sign", "PLUS").set("k.whole", "3.0");
    assert_eq!(rig.get("l.reset k.time k.sign k.whole"), "2min 1500ms plus 3");
    for (name, value, wanted) in [
        ("l.reset", "2h", "`l.reset` must be 0s to 1h, not 2h"),
        ("l.lo", "100", "`l.hi` must be above `lo`"),
        ("l.rate", "nan", "must be finite"),
        ("l.rate", "fast", "takes a number"),
        ("k.whole", "2.5", "takes a whole number"),
        ("l.back", "1", "is wired"),
        ("l.out", "1", "is an output"),
        ("l.rat", "1", "did you mean `rate`?"),
        ("l.requests", "1", "has no pin"),
    ] {
        let refusal = rig.refusal(name, value);
        assert!(refusal.contains(wanted), "{refusal}");
    }
}

#[test]
fn a_block_sees_each_write_once_even_of_the_same_value() {
    let mut rig = Rig::new("l.type = 'loop'");
    rig.scan(1).set("l.value", "0");
    rig.0.restore(&rig.0.save()).unwrap();
    assert_eq!(rig.scan(3).get("l.writes"), "1");
}

#[test]
fn a_table_is_decoded_again_when_written_and_restored() {
    let blocks = "t = { type = 'table', rows = [{ x1 = 4 }] }";
    let mut rig = Rig::new(blocks);
    assert_eq!(rig.scan(1).get("t.out t.last"), "10 2");
    rig.set("t.rows", "[{ sign = 'minus', time = '1min' }, {}]");
    assert!(rig.refusal("t.rows", "[{}, {}, {}, {}]").contains("up to 3 items, not 4"));
    assert_eq!(rig.change(blocks).scan(1).get("t.out"), "-116");
    assert_eq!(rig.set("t.rows", "[{ x1 = 4 }]").0.tuned(), []);
}

#[test]
fn a_force_holds_any_point_or_wire_and_leaves_the_truth_alone() {
    let mut rig = Rig::new(
        "l = { type = 'loop', rate = 'x' }
        a = { type = 'sum', in1 = 'l.out' }
        b = { type = 'sum', in1 = 'l.out' }
        [inputs.x]
        [outputs.y]
        from = 'a.out'",
    );
    rig.set("x", "1");
    let forces = [
        ("x", "2"),
        ("y", "9"),
        ("l.out", "50"),
        ("l.writes", "7"),
        ("b.in1", "6"),
        ("b.in2", "1"),
    ];
    for (name, value) in forces {
        rig.0.force(name, text(value)).unwrap();
    }
    assert!(rig.0.force("l.hi", text("1")).is_err());
    assert!(rig.refusal("b.in2", "5").contains("is forced"));
    rig.scan(1);
    rig.0.restore(&rig.0.save()).unwrap();
    assert_eq!(rig.scan(1).get("a.out b.out y"), "50 7 9");
    assert_eq!((rig.0.forces().len(), rig.0.tuned().len()), (forces.len(), 1));
    for (name, _) in forces {
        rig.0.unforce(name).unwrap();
    }
    assert_eq!(rig.get("x l.out l.writes b.in2 y"), "1 4 0 0 50");
    assert_eq!(rig.scan(1).get("b.out y"), "5 5");
    assert!(rig.0.unforce("x").is_err());
}

#[test]
fn forces_survive_a_change_that_moves_their_pins() {
    let mut rig = Rig::new("a = { type = 'sum', in1 = 1 }\n[inputs.x]");
    rig.set("x", "2.5").0.force("a.in1", text("5")).unwrap();
    rig.change("b.type = 'loop'\na = { type = 'sum', in1 = 2, in2 = 'x' }\n[inputs.w]\n[inputs.x]\ntype = 'int'");
    assert_eq!(rig.scan(1).get("a.out w"), "7 0:bad");
    rig.0.unforce("a.in1").unwrap();
    assert_eq!(rig.scan(1).get("a.out"), "4");
}
