//! The checks bite: each run passes as it is, and fails with one safety rule left out.

use bumpless_sim::{Checked, Mutation, Setup, World};

fn assert_noticed(mutation: Mutation, sign: &str, faults: fn(&mut World) -> Checked) {
    let run = |mutation| {
        let mut world = World::running(Setup { nodes: 3, seed: 1, mutation })?;
        faults(&mut world)?;
        world.check()
    };
    run(None).unwrap();
    let cause = run(Some(mutation)).unwrap_err();
    assert!(cause.contains(sign), "{cause}");
}

#[test]
fn without_the_lease_check_there_are_two_writers() {
    assert_noticed(Mutation::NoLeaseCheck, "two writers", |world| {
        // One of the freezes falls between a scan and its write.
        for phase_ms in 0..12 {
            let (master, written) = (world.settle()?, world.outputs().len());
            world.until("output", |world| world.outputs().len() > written)?;
            world.run(phase_ms)?;
            world.freeze(master);
            world.run(80)?;
            world.start(master);
            world.run(10)?;
        }
        Ok(())
    });
}

#[test]
fn without_the_flush_committed_entries_are_lost() {
    assert_noticed(Mutation::NoFlush, "two different entries were committed", |world| {
        // Long enough for a snapshot, so that only the end of the log is at stake.
        world.run(450)?;
        let master = world.settle()?;
        let written = world.ask_for_write(master);
        world.finish(written)?;
        world.ids().for_each(|id| world.cut_power(id));
        world.start_all();
        Ok(())
    });
}

#[test]
fn outputs_sent_before_their_commit_are_not_the_reference_engines() {
    assert_noticed(Mutation::OutputBeforeCommit, "the reference engine does not give", |world| {
        for _ in 0..3 {
            let master = world.settle()?;
            world.network.isolate(master);
            world.run(83)?;
            world.network.heal();
        }
        Ok(())
    });
}
