//! A few seeds, and proof that the checks bite. `.ci/run` sweeps hundreds more.

use bumpless_sim::{Mutation, storm};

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

#[test]
fn without_the_lease_check_there_are_two_writers() {
    assert_noticed(Mutation::NoLeaseCheck, &["two writers"]);
}

#[test]
fn without_the_flush_committed_entries_are_lost() {
    assert_noticed(Mutation::NoFlush, &["two different entries", "is lost"]);
}

#[test]
fn outputs_sent_before_their_commit_are_not_the_reference_engines() {
    assert_noticed(Mutation::OutputBeforeCommit, &["the reference engine does not give"]);
}
