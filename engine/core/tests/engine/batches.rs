//! Running blocks in batches must not show: the results are those of the scan order.

use crate::Rig;
use bumpless_engine::{Event, Reading, Value};
use std::collections::BTreeMap;

/// Random wires between several windows' worth of blocks, many of them backwards.
fn tangle(random: &mut fastrand::Rng, blocks: usize) -> String {
    let line = |number: usize| {
        let mut source = || {
            let near = (number + blocks + random.usize(..12) - 8) % blocks;
            let pin = if near.is_multiple_of(3) || random.u8(..8) > 0 { "out" } else { "in2" };
            format!("'b{near}.{pin}'")
        };
        match number % 3 {
            0 => format!("b{number} = {{ type = 'loop', rate = {} }}\n", source()),
            _ => {
                let (one, two) = (source(), source());
                format!(
                    "b{number} = {{ type = 'sum', n = 3, in1 = {one}, in2 = {two}, in3 = 0.1 }}\n"
                )
            }
        }
    };
    (0..blocks).map(line).collect()
}

#[test]
fn results_are_those_of_one_block_after_another() {
    for seed in 0..4 {
        let mut rig = Rig::new(&tangle(&mut fastrand::Rng::with_seed(seed), 600));
        let layout = rig.0.layout().clone();
        let mut values: BTreeMap<String, f64> = BTreeMap::new();
        for scan in 0..4 {
            // A write takes that block's batch off the fast path for one scan.
            rig.set("b301.in3", "0.1").scan(1);
            for block in layout.blocks() {
                let own = |pin: &str| format!("{}.{pin}", block.name);
                for pin in &block.pins {
                    if let Some(wire) = &pin.wire {
                        values.insert(own(&pin.info.name), *values.get(wire).unwrap_or(&0.0));
                    }
                }
                let get = |pin| *values.get(&own(pin)).unwrap_or(&0.0);
                let out = match block.block_type.name {
                    "sum" => get("in1") + get("in2") + 0.1,
                    _ => (get("out") + get("rate")).clamp(-100.0, 100.0),
                };
                let found = rig.0.sample(layout.resolve(&own("out")).unwrap()).value.to_real();
                assert_eq!(found, out, "{} in scan {scan} of seed {seed}", block.name);
                values.insert(own("out"), out);
            }
        }
    }
}

#[test]
fn events_come_in_scan_order_and_a_panic_spares_the_rest_of_its_batch() {
    let mut rig = Rig::new(
        "f1.type = 'fragile'
        f2 = { type = 'fragile', in = 'go.in1' }
        p = { type = 'platform', go = 'go.in1' }
        f3 = { type = 'fragile', in = 'go.in1' }
        f4.type = 'fragile'
        go.type = 'sum'",
    );
    rig.scan(2).0.write("go.in1", Reading::good(Value::Real(1.0))).unwrap();
    assert_eq!(rig.scan(1).get("f1.out f2.out f3.out f4.out"), "1 1:bad 1:bad 1");
    let authors = rig.0.drain_events().filter_map(|event| match event {
        Event::BlockFault { block, .. } | Event::Journal { block, .. } => Some(block),
        _ => None,
    });
    assert_eq!(authors.collect::<Vec<_>>(), ["f2", "p", "f3"]);
}
