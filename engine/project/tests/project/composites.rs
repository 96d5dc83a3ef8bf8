use crate::{blocks, faults, valid};

pub const PLANT: &str = r#"
tasks = { main.period = "1s", fast.period = "10ms" }
constants.usual = 2

[composites.stage]
inputs = { in = { description = "what to follow" }, gain = "$usual" }
outputs = { out = "second.out" }
blocks.first = { type = "mul", in1 = "$in", in2 = "$gain" }
blocks.second = { type = "mul", in1 = "first.out", in2 = "$gain", watch = "$first" }

[composites.train]
inputs.gain = 3
outputs.out = { from = "s.out", units = "bar" }
blocks.s = { type = "Stage", in = "level", gain = "$gain" }

[blocks.a]  # the first
type = "stage"
in = "first.out"

[blocks.b]
type = "train"
task = "fast"
s.first.in2 = 7
"#;

#[test]
fn instances_expand_with_their_wires_pins_and_overrides() {
    let project = valid(&[("p.toml", PLANT)]);
    let expected = [
        "a.first: mul in1=first.out in2=2",
        "a.second: mul in1=a.first.out in2=2 watch=a.first",
        "b.s.first: mul in1=level in2=7",
        "b.s.second: mul in1=b.s.first.out in2=3 watch=b.s.first",
    ];
    assert_eq!(blocks(&project), expected);
    assert_eq!(project.blocks.iter().map(|block| block.task).collect::<Vec<_>>(), [0, 0, 1, 1]);
    let targets = |name| &project.aliases.iter().find(|alias| alias.name == name).unwrap().targets;
    assert_eq!(targets("a.gain"), &["a.first.in2", "a.second.in2"]);
    assert_eq!(targets("b.gain"), &["b.s.second.in2"]);
    assert_eq!(targets("b.out"), &["b.s.second.out"]);
}

#[test]
fn faults_of_definitions_and_instances_are_placed() {
    let text = r#"[composites.c]
inputs = { speed = {}, gain = 1 }
outputs.out = "inner.out"
blocks.iner = { type = "c", speed = "$sped" }
[blocks]
x = { type = "c", gian = 2 }
y = { type = "c", speed = 1 }
"#;
    let expected = [
        "p.toml:3 output `out` must name a pin of an inner block | did you mean `iner`?",
        "p.toml:4 composite `c` contains itself",
        "p.toml:4 there is no constant `sped` | did you mean `speed`?",
        "p.toml:6 block `x` (c) needs `speed`",
        "p.toml:6 block `x` (c) has no input `gian` | did you mean `gain`?",
    ];
    assert_eq!(faults(&[("p.toml", text)]), expected);
}

#[test]
fn nesting_and_multiplying_are_refused_before_they_are_done() {
    let nest = |depth: usize, width: usize| {
        let inner = |n| {
            (0..width).map(move |w| format!("composites.c{n}.blocks.b{w}.type = 'c{}'\n", n + 1))
        };
        (0..depth).flat_map(inner).collect::<String>() + "blocks.top.type = 'c0'"
    };
    assert_eq!(valid(&[("p.toml", &nest(16, 1))]).blocks.len(), 1);
    assert!(faults(&[("p.toml", &nest(17, 1))])[0].contains("nest only 16 deep"));
    assert!(faults(&[("p.toml", &nest(15, 10))])[0].contains("at most 1000000 blocks"));
}
