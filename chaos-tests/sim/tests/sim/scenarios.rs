//! One fault at a time. Times here are simulated, so they are exact and the same on any machine.
//! `check` compares every output, scan for scan and bit for bit, with one undisturbed engine's.

use bumpless_consensus::testing::DiskFault;
use bumpless_control::{Change, Error, Role};
use bumpless_replication::{Action, EventKind, Machine, Package, Refusal};
use bumpless_sim::{Checked, Output, Setup, World, project};
use std::time::Duration;

const PERIOD_MS: u64 = 10;

fn cluster(nodes: u64) -> Checked<(World, u64)> {
    let mut world = World::running(Setup { nodes, seed: 1, mutation: None })?;
    world.run(100)?;
    let master = world.settle()?;
    Ok((world, master))
}

fn standby(master: u64) -> u64 {
    if master == 1 { 2 } else { 1 }
}

fn longest_gap_ms(world: &World) -> u64 {
    let mut outputs = world.outputs();
    outputs.dedup_by_key(|output| output.count());
    outputs.windows(2).map(|pair| pair[1].at_ms - pair[0].at_ms).max().unwrap()
}

fn read<T: Send + 'static>(
    world: &mut World,
    look: impl FnOnce(&Machine) -> T + Send + 'static,
) -> Checked<T> {
    let master = world.settle()?;
    world.finish(world.spawn(master, async |node| node.read(look).await.unwrap()))
}

fn warm_starts(world: &mut World) -> Checked<usize> {
    read(world, |machine| {
        machine.events_after(0).filter(|event| event.kind == EventKind::WarmStart).count()
    })
}

fn alarms(world: &mut World) -> Checked<Vec<String>> {
    read(world, |machine| {
        machine.alarms().filter(|alarm| alarm.active).map(|alarm| alarm.key.clone()).collect()
    })
}

#[test]
fn outputs_through_a_failover_equal_those_of_one_undisturbed_engine() -> Checked {
    let faults: [fn(&mut World, u64); 3] =
        [World::cut_power, World::freeze, |world, id| world.network.isolate(id)];
    for (nodes, fault) in [2, 3].into_iter().flat_map(|nodes| faults.map(|fault| (nodes, fault))) {
        let (mut world, master) = cluster(nodes)?;
        fault(&mut world, master);
        world.run(200)?;
        assert!(longest_gap_ms(&world) <= 60, "{} ms with {nodes} nodes", longest_gap_ms(&world));
        let successor = world.master();
        world.mend();
        world.check()?;
        assert_eq!(world.master(), successor, "the old master took mastership back");
        assert_eq!(warm_starts(&mut world)?, 0);
    }
    Ok(())
}

#[test]
fn time_stays_true_through_failovers() -> Checked {
    let (mut world, _) = cluster(3)?;
    let lag_ms = |world: &mut World| {
        Ok::<_, String>(
            read(world, |machine| machine.clock().time_ns / 1_000_000)? as i64
                - world.now_ms() as i64,
        )
    };
    let before = lag_ms(&mut world)?;
    for _ in 0..4 {
        let master = world.settle()?;
        world.cut_power(master);
        world.run(100)?;
        world.start(master);
    }
    assert!((before - lag_ms(&mut world)?).abs() <= 30, "four gaps are more than 120 ms");
    Ok(())
}

#[test]
fn only_after_a_long_gap_does_the_first_scan_wait_for_inputs_and_not_for_long() -> Checked {
    for (outage_ms, answer_ms, wait_ms) in [(0, 50, 0..20), (400, 50, 50..70), (400, 900, 100..130)]
    {
        let (mut world, master) = cluster(3)?;
        world.delay_first_answers(answer_ms);
        let term = world.outputs().last().unwrap().term;
        world.cut_power(master);
        world.freeze(standby(master));
        world.run(outage_ms)?;
        world.start(standby(master));
        world.until("successor", |world| world.master().is_some())?;
        let led_ms = world.now_ms();
        let scan = world.outputs().last().unwrap().count();
        world.run(200)?;
        // One scan of the old master's may have been committed and not written.
        let is_fresh = |output: &Output| output.term > term && output.count() > scan + 1;
        let waited_ms = world.outputs().into_iter().find(is_fresh).unwrap().at_ms - led_ms;
        assert!(wait_ms.contains(&waited_ms), "{waited_ms} ms after an outage of {outage_ms}");
    }
    Ok(())
}

#[test]
fn a_switchover_or_a_stop_misses_no_scan() -> Checked {
    let (mut world, first) = cluster(3)?;
    world.network.set_conditions(bumpless_link::testing::Conditions {
        delay: Duration::ZERO..=Duration::ZERO,
        ..Default::default()
    });
    world
        .finish(world.spawn(standby(first), async |node| node.switchover("op", None).await))?
        .unwrap();
    let second = world.settle()?;
    world.finish(world.spawn(second, async |node| node.leave().await))?;
    world.cut_power(second);
    assert_eq!(world.check()?.failovers, 2);
    assert!(longest_gap_ms(&world) < 2 * PERIOD_MS, "{} ms", longest_gap_ms(&world));
    Ok(())
}

#[test]
fn without_a_quorum_outputs_stop_and_then_resume_with_a_warm_start() -> Checked {
    let (mut world, master) = cluster(3)?;
    world.ids().filter(|id| *id != master).for_each(|id| world.cut_power(id));
    let lost_ms = world.now_ms();
    world.run(1500)?;
    assert!(world.outputs().last().unwrap().at_ms <= lost_ms + PERIOD_MS);
    assert_eq!(world.look(master, |node| node.is_current()), Some(false));
    world.start_all();
    world.check()?;
    assert_eq!(warm_starts(&mut world)?, 1);
    Ok(())
}

#[test]
fn a_standby_whose_disk_hangs_does_not_pass_its_values_as_current() -> Checked {
    let (mut world, master) = cluster(3)?;
    world.disk(standby(master)).set_fault(Some(DiskFault::Hung));
    world.run(600)?;
    assert_eq!(world.look(standby(master), |node| node.is_current()), Some(false));
    world.mend();
    assert_eq!(world.check()?.failovers, 0);
    Ok(())
}

#[test]
fn five_nodes_lose_two() -> Checked {
    let (mut world, master) = cluster(5)?;
    world.cut_power(master);
    world.cut_power(standby(master));
    assert_eq!(world.check()?.failovers, 1);
    world.run(1700)?;
    assert!(alarms(&mut world)?.contains(&"system.redundancy".to_owned()));
    Ok(())
}

#[test]
fn a_diverged_node_reloads_and_the_majority_overrules_even_the_master() -> Checked {
    for (nodes, is_master) in [(3, true), (3, false), (2, false)] {
        let (mut world, master) = cluster(nodes)?;
        let victim = if is_master { master } else { standby(master) };
        world.diverge(victim);
        world.run(1800)?;
        world.check()?;
        assert_eq!(world.master() != Some(master), is_master);
        assert_eq!(alarms(&mut world)?, [format!("system.node.n{victim}.diverged")]);
        let spare = read(&mut world, |machine| {
            machine.engine().map(|engine| engine.tuned().iter().any(|one| one.block == "spare"))
        })?;
        assert_eq!(spare, Some(false));
    }
    Ok(())
}

#[test]
fn an_unconfirmed_change_reverts_through_a_failover() -> Checked {
    let (mut world, master) = cluster(3)?;
    let change = Change { confirm_within: Some(Duration::from_millis(300)), ..Change::default() };
    world.finish(world.spawn(master, async |node| node.apply(project(7), change).await))?.unwrap();
    world.cut_power(master);
    world.run(600)?;
    let running = read(&mut world, |machine| {
        (machine.revision(), machine.program().unwrap().project.name.clone())
    })?;
    assert_eq!(running, (3, "p1".to_owned()));
    world.check().map(drop)
}

#[test]
fn of_two_concurrent_applies_one_is_refused() -> Checked {
    let (mut world, _) = cluster(3)?;
    let asked = [1, 2].map(|id| {
        world.spawn(id, async move |node| node.apply(project(10 + id), Change::default()).await)
    });
    let mut outcomes =
        asked.map(|answer| world.finish(answer).unwrap().map(|(revision, _)| revision));
    outcomes.sort_by_key(Result::is_err);
    assert!(matches!(outcomes, [Ok(2), Err(Error::Refused(Refusal::Conflict(_)))]), "{outcomes:?}");
    assert!(longest_gap_ms(&world) < 2 * PERIOD_MS);
    world.check().map(drop)
}

#[test]
fn a_failover_at_any_moment_of_an_apply_leaves_the_change_whole() -> Checked {
    let (mut world, _) = cluster(3)?;
    for delay_ms in (0..40).step_by(4) {
        let master = world.settle()?;
        let applied = world.ask_for_project(standby(master));
        world.run(delay_ms)?;
        world.cut_power(master);
        world.finish(applied)?;
        world.start(master);
    }
    assert_eq!(world.check()?.projects, 11);
    Ok(())
}

#[test]
fn a_restored_backup_goes_on_from_its_own_state_with_a_warm_start() -> Checked {
    let (mut world, master) = cluster(3)?;
    let backup: Package = read(&mut world, |machine| machine.backup().unwrap())?;
    let saved = world.outputs().last().unwrap().count();
    world.run(500)?;
    world
        .finish(world.spawn(master, async |node| node.apply(backup, Change::default()).await))?
        .unwrap();
    world.run(5)?;
    assert!((saved..saved + 4).contains(&world.outputs().last().unwrap().count()));
    assert_eq!(warm_starts(&mut world)?, 1);
    Ok(())
}

#[test]
fn a_master_in_maintenance_hands_over_and_is_not_offered_mastership() -> Checked {
    let (mut world, master) = cluster(3)?;
    let name = format!("n{master}");
    let action = Action::Maintenance { node: name.clone(), on: true };
    world.finish(world.spawn(master, async |node| node.submit("op", None, action).await))?.unwrap();
    world.until("new master", |world| world.master().is_some_and(|now| now != master))?;
    assert_eq!(world.look(master, |node| node.report().role), Some(Role::Syncing));
    let back = world
        .finish(world.spawn(master, async move |node| node.switchover("op", Some(&name)).await))?;
    assert!(back.is_err_and(|error| error.to_string().contains("maintenance")));
    Ok(())
}

#[test]
fn a_master_that_loses_the_field_hands_over_only_if_a_standby_has_it() -> Checked {
    let (mut world, master) = cluster(2)?;
    world.ids().for_each(|id| world.unplug(id, true));
    world.run(3000)?;
    assert_eq!(world.master(), Some(master));
    assert_eq!(alarms(&mut world)?, ["system.device.rack"]);
    world.unplug(standby(master), false);
    assert_eq!(world.check()?.failovers, 1);
    assert!(
        world.outputs().iter().all(|output| output.samples[3].value.to_real() >= 49.0),
        "an input dipped"
    );
    Ok(())
}
