//! A few seeds. `.ci/run` sweeps hundreds more.

use bumpless_sim::storm;

#[test]
fn a_seed_of_each_cluster_size_passes() {
    for seed in [0, 1, 4, 7] {
        let tally = storm(seed, &mut drop).unwrap_or_else(|cause| panic!("seed {seed}: {cause}"));
        assert!(tally.outputs > 0 && tally.projects > 0, "seed {seed}: {tally:?}");
    }
}

#[test]
fn a_seed_replays_exactly() {
    assert_eq!(storm(2, &mut drop), storm(2, &mut drop));
}
