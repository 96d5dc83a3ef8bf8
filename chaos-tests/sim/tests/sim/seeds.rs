//! A few seeds, and proof that the checks bite. `.ci/run` sweeps hundreds more.

use bumpless_sim::{Checked, Mutation, Setup, Tally, World, storm};

#[test]
fn a_seed_of_each_cluster_size_passes() {
    for seed in [0, 1, 4, 7] {
        let tally =
            storm(seed, None, &mut drop).unwrap_or_else(|cause| panic!("seed {seed}: {cause}"));
        assert!(tally.outputs > 0 && tally.projects > 0, "seed {seed}: {tally:?}");
    }
}

#[test]
fn a_seed_replays_exactly() {
    assert_eq!(storm(2, None, &mut drop), storm(2, None, &mut drop));
}

fn assert_noticed(mutation: Mutation, signs: &[&str]) {
    let mut failures = (0..300).filter_map(|seed| storm(seed, Some(mutation), &mut drop).err());
    assert!(failures.any(|cause| signs.iter().any(|sign| cause.contains(sign))));
}

/// One of the freezes falls between a scan and its write.
fn freeze_at_each_phase(mutation: Option<Mutation>) -> Checked<Tally> {
    let mut world = World::running(Setup { nodes: 3, seed: 1, mutation })?;
    for phase_ms in 0..12 {
        let (master, written) = (world.settle()?, world.outputs().len());
        world.until("output", |world| world.outputs().len() > written)?;
        world.run(phase_ms)?;
        world.freeze(master);
        world.run(80)?;
        world.start(master);
        world.run(10)?;
    }
    world.check()
}

#[test]
fn without_the_lease_check_there_are_two_writers() {
    let cause = freeze_at_each_phase(Some(Mutation::NoLeaseCheck)).unwrap_err();
    assert!(cause.contains("two writers"), "{cause}");
    freeze_at_each_phase(None).unwrap();
}

#[test]
fn without_the_flush_committed_entries_are_lost() {
    assert_noticed(Mutation::NoFlush, &["two different entries", "is lost"]);
}

#[test]
fn outputs_sent_before_their_commit_are_not_the_reference_engines() {
    assert_noticed(Mutation::OutputBeforeCommit, &["the reference engine does not give"]);
}
