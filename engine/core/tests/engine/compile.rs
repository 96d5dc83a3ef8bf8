use crate::{Rig, build, library};
use std::fmt::Write;

fn order(blocks: &str) -> String {
    Rig::new(blocks).0.layout().blocks().map(|block| block.name).collect()
}

#[test]
fn blocks_run_in_wire_order_and_otherwise_in_file_order() {
    let blocks =
        "a = { type = 'sum', in1 = 'c.out' }\nb.type = 'sum'\nc.type = 'sum'\nd.type = 'sum'";
    assert_eq!(order(blocks), "bcad");
}

#[test]
fn a_loop_is_cut_once_at_its_first_block_or_its_feedback_pin() {
    let against_the_flow = "c = { type = 'sum', in1 = 'b.out' }
        b = { type = 'sum', in1 = 'a.out' }
        a = { type = 'sum', in1 = 'c.out' }";
    assert_eq!(order(against_the_flow), "cab");
    let cascade = "s = { type = 'loop', rate = 'p.out' }\np = { type = 'loop', back = 's.out' }";
    assert_eq!(order(cascade), "ps");
}

#[test]
fn a_long_ring_needs_no_deep_stack() {
    const LEN: usize = 20_000;
    let mut blocks = String::new();
    for at in 0..LEN {
        let from = (at + 1) % LEN;
        writeln!(blocks, "b{at} = {{ type = 'sum', in1 = 'b{from}.out', in2 = 1 }}").unwrap();
    }
    let run = move || Rig::new(&blocks).scan(2).get("b1.out");
    let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(run).unwrap();
    assert_eq!(thread.join().unwrap(), (2 * LEN).to_string());
}

#[test]
fn every_error_is_reported_once_with_its_line_and_mend() {
    let cases = [
        ("a.type = 'sun'", "did you mean `sum`?"),
        ("b = { type = 'loop', rte = 1, back = 'a.out' }", "did you mean `rate`?"),
        ("c = { type = 'sum', in1 = 'b.otu' }", "did you mean `b.out`?"),
        ("d = { type = 'sum', n = 11, in11 = 1 }", "`n` must be 1 to 10, not 11"),
        ("e = { type = 'sum', in3 = 1 }", "`n` says how many pins"),
        ("f = { type = 'loop', reset = 5 }", "a duration with its unit"),
        ("g = { type = 'loop', lo = 200, hi = 5 }", "`hi` must be above `lo`"),
        ("h = { type = 'loop', hi = 'c.out' }", "only an input takes a wire"),
        ("i = { type = 'sum', out = 1 }", "`out` is an output"),
        ("j = { type = 'kinds', sign = 'plsu' }", "did you mean `plus`?"),
        ("k = { type = 'sum', in1 = 'j.echo' }", "is text, which cannot be wired to real"),
        ("l = { type = 'table', rows = [{}, { x2 = 11 }] }", "row 2 field `x2` must be 0 to 10"),
        ("m = { type = 'table', rows = [{ tme = '1s' }] }", "did you mean `time`?"),
        ("n = { type = 'formula', expr = 'a +', a = 1 }", "`expr` lacks a term"),
        ("o = { type = 'formula', expr = 'out' }", "two keys named `out`"),
        ("p = { type = 'remote', loop = 'c' }", "must name a loop; `c` is a sum"),
        ("q = { type = 'remote', pin = 'b.back' }", "`b.back` is wired"),
        ("r = { type = 'remote', pin = 'b.out' }", "cannot write the output"),
        ("s = { type = 'gate', members = ['s'] }", "leads back to this block"),
        ("t = { type = 'sum', in1 = 'system.node' }", "did you mean `system.nodes`?"),
        ("u = { type = 'sum', in1 = '5' }", "write a constant without them"),
        ("v = { type = 'sum', in1 = 1, IN1 = 2 }", "a second time"),
        ("w = { type = 'remote', pin = 'z.n' }", "there is no signal `z.n`"),
    ];
    let text = format!("[blocks]\n{}\nz.type = 'sum3'", cases.map(|(line, _)| line).join("\n"));
    let errors = build(&text).err().unwrap();
    assert_eq!(errors.error_count(), cases.len(), "{errors}");
    for ((line, (_, wanted)), error) in (2..).zip(cases).zip(errors.iter()) {
        assert_eq!(error.place.as_ref().unwrap().line, line, "{error}");
        assert!(error.to_string().contains(wanted), "{error}");
    }
}

#[test]
fn periods_with_a_tiny_common_step_are_refused() {
    let errors = build("tasks.a.period = '10ms'\ntasks.b.period = '10.001ms'").err().unwrap();
    assert!(errors.to_string().contains("a step of 1us"), "{errors}");
}

#[test]
fn a_variant_has_its_own_names_and_defaults() {
    assert_eq!(Rig::new("b = { type = 'SUM3', X1 = 1 }").scan(1).get("b.total"), "101");
    assert!(build("blocks.b = { type = 'sum3', n = 4 }").is_err());
    let names = |name| {
        let pins = library().find(name).unwrap().pins().into_iter();
        pins.map(|pin| pin.name).collect::<Vec<_>>().join(" ")
    };
    assert_eq!([names("sum"), names("sum3")], ["in# n out", "x1 x2 x3 total"]);
}

#[test]
fn a_formula_has_pins_and_constants() {
    let mut rig =
        Rig::new("b = { type = 'formula', expr = 'x + k + y', y = 2 }\n[constants]\nk = 10");
    assert_eq!(rig.set("b.x", "0.5").scan(1).get("b.out"), "12.5");
    assert!(rig.refusal("b.expr", "x").contains("change it in the project"));
}
