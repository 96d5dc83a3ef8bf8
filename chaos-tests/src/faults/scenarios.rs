//! A scenario makes its fault and says what must happen while it lasts. [`Trial::check`] follows.

use super::{damage, trial::Trial};
use crate::rig::{
    RUNTIME,
    cluster::{Node, Shape},
    ms,
    network::{self, Delay},
    plant::ARBITER_ADDRESS,
    tool, wait_for,
};
use anyhow::{Result, ensure};
use bumpless_modbus::SimulatedDevice;
use bumpless_proto::v1::GetRequest;
use rustix::process::Signal;
use std::{
    fs::{self, File},
    io,
    time::{SystemTime, UNIX_EPOCH},
};

pub struct Scenario {
    pub name: &'static str,
    pub shape: Shape,
    pub run: fn(&mut Trial) -> Result<()>,
}

macro_rules! scenarios {
    ($($prefix:literal, $shape:expr => [$($run:ident),*];)*) => {
        pub const SCENARIOS: &[Scenario] = &[$($(
            Scenario { name: concat!($prefix, "/", stringify!($run)), shape: $shape, run: $run },
        )*)*];
    };
}

scenarios! {
    "three", Shape::of(3) => [
        failover_during_snapshot_transfer, failover_during_apply, master_killed, master_frozen,
        master_terminated, master_cut_off, master_unheard, master_deaf, loss_and_delay,
        field_link_cut, all_killed, quorum_lost, disk_full, disk_failing, log_corrupted,
        snapshot_corrupted, node_wiped, wall_clock_steps, node_diverged
    ];
    "three", Shape { links: 2, ..Shape::of(3) } => [one_link_cut];
    "five", Shape::of(5) => [two_killed, master_in_minority, quorum_lost];
    "pair", Shape::of(2) => [
        master_killed, master_frozen, master_terminated, standby_killed, link_cut, field_link_cut,
        all_killed, arbiter_lost, arbiter_blanked, solo_run_missed
    ];
}

/// Several seconds' worth on a delayed network.
const BULK_BYTES: usize = 600_000;

fn master_killed(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.fails_over(|cluster| cluster.kill(&[master]))
}

fn master_frozen(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.fails_over(|cluster| cluster.signal(master, Signal::STOP))?;
    trial.cluster.signal(master, Signal::CONT)
}

fn master_terminated(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.fails_over(|cluster| cluster.terminate(master))
}

fn standby_killed(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.rides_out(|trial| trial.cluster.kill(&trial.cluster.others(master)))?;
    trial.alarm_stands("redundancy")
}

fn master_cut_off(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.fails_over(|cluster| network::partition(&[master], &cluster.others(master)))
}

fn master_unheard(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.fails_over(|cluster| network::mute(&[master], &cluster.others(master)))
}

fn master_deaf(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.fails_over(|cluster| network::mute(&cluster.others(master), &[master]))
}

fn loss_and_delay(trial: &mut Trial) -> Result<()> {
    trial.start()?;
    network::lose(5)?;
    let delay = Delay::start(&trial.cluster.nodes, ms(15))?;
    trial.plant.wait_for_scans(20)?;
    let master = trial.cluster.settle()?;
    ensure!(delay.bytes_to(master) > 0, "nothing was delayed");
    trial.fails_over(|cluster| cluster.kill(&[master]))
}

fn one_link_cut(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    for link in [1, 2] {
        trial.rides_out(|_| network::cut_link(master, link))?;
        trial.alarm_stands(".link")?;
        network::heal()?;
        for node in &trial.cluster.nodes {
            let is_whole =
                || trial.cluster.metric(*node, "links_down").ok().filter(|it| *it == 0.0);
            wait_for("the link to come back", is_whole)?;
        }
    }
    Ok(())
}

fn field_link_cut(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.fails_over(|_| network::cut_field_link(master))
}

fn all_killed(trial: &mut Trial) -> Result<()> {
    trial.start()?;
    trial.cluster.kill(&trial.cluster.nodes.clone())
}

fn quorum_lost(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    let majority = &trial.cluster.others(master)[..trial.cluster.nodes.len() / 2 + 1];
    trial.cluster.kill(majority)?;
    trial.outputs_stop()?;
    trial.cluster.start(majority[0])?;
    trial.plant.wait_for_scans(5)
}

fn two_killed(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.fails_over(|cluster| cluster.kill(&[master, cluster.others(master)[0]]))
}

fn master_in_minority(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    let others = trial.cluster.others(master);
    trial.fails_over(|_| network::partition(&[master, others[0]], &others[1..]))
}

fn disk_full(trial: &mut Trial) -> Result<()> {
    let data = trial.cluster.data(trial.cluster.nodes[0]);
    fs::create_dir_all(&data)?;
    tool("mount", &["-t", "tmpfs", "-o", "size=16m", "tmpfs", &data.to_string_lossy()])?;
    let master = trial.start_with_snapshots()?;
    let filler = data.join("filler");
    trial.fails_over(|_| {
        let full = io::copy(&mut io::repeat(1), &mut File::create(&filler)?).err();
        ensure!(full.is_some_and(|error| error.kind() == io::ErrorKind::StorageFull), "not full");
        Ok(())
    })?;
    trial.alarm_stands(&format!("node.{master}"))?;
    Ok(fs::remove_file(filler)?)
}

fn disk_failing(trial: &mut Trial) -> Result<()> {
    trial.cluster.fallible_flushes()?;
    let master = trial.start()?;
    trial.fails_over(|cluster| Ok(fs::write(cluster.marker(master), "")?))?;
    trial.alarm_stands(&format!("node.{master}"))?;
    Ok(fs::remove_file(trial.cluster.marker(master))?)
}

/// The node must come back by itself, and prove its state by running the plant.
fn returns_as_master(trial: &mut Trial, node: Node) -> Result<()> {
    trial.recover()?;
    trial.make_master(node)
}

fn corrupted(trial: &mut Trial, master: Node, prefix: &str) -> Result<()> {
    trial.fails_over(|cluster| cluster.kill(&[master]))?;
    damage::flip_byte(&trial.cluster, master, prefix)?;
    returns_as_master(trial, master)?;
    ensure!(!trial.cluster.stored(master, "damaged-").is_empty(), "nothing was set aside");
    Ok(())
}

fn log_corrupted(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    corrupted(trial, master, "log-")
}

fn snapshot_corrupted(trial: &mut Trial) -> Result<()> {
    let master = trial.start_with_snapshots()?;
    corrupted(trial, master, "snapshot-")
}

fn node_wiped(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.fails_over(|cluster| cluster.wipe(master))?;
    returns_as_master(trial, master)
}

fn node_diverged(trial: &mut Trial) -> Result<()> {
    let master = trial.start_with_snapshots()?;
    trial.fails_over(|cluster| cluster.kill(&[master]))?;
    damage::forge_snapshot(&trial.cluster, master)?;
    trial.tampered = Some(master);
    // The successor must still hold the log after that snapshot, or it would send its own.
    trial.make_master(trial.cluster.nodes[2])?;
    trial.cluster.start(master)?;
    wait_for("the divergence to be found", || trial.has_found_divergence(master).then_some(()))?;
    returns_as_master(trial, master)
}

fn wall_clock_steps(trial: &mut Trial) -> Result<()> {
    trial.cluster.settable_clocks()?;
    let master = trial.start()?;
    trial.rides_out(|trial| {
        for hours in [30, -2] {
            fs::write(trial.cluster.marker(master), format!("{hours:+}h"))?;
            wait_for("the step to reach the scans", || {
                let request = GetRequest { names: vec!["count".into()] };
                let scanned_ns =
                    RUNTIME.block_on(trial.cluster.client.get(request)).ok()?.time_unix_ns;
                let now_s = SystemTime::now().duration_since(UNIX_EPOCH).ok()?.as_secs() as i64;
                ((scanned_ns / 1_000_000_000 - now_s - hours * 3600).abs() < 600).then_some(())
            })?;
        }
        Ok(())
    })?;
    trial.fails_over(|cluster| cluster.kill(&[master]))
}

fn failover_during_apply(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    let delay = Delay::start(&trial.cluster.nodes, ms(20))?;
    let standby = trial.cluster.others(master)[0];
    trial.apply(BULK_BYTES, move |trial| {
        let has_begun = || (delay.bytes_to(standby) > BULK_BYTES as u64 / 5).then_some(());
        wait_for("the upload to begin", has_begun)?;
        trial.fails_over(|cluster| {
            cluster.kill(&[master])?;
            drop(delay);
            Ok(())
        })
    })
}

fn failover_during_snapshot_transfer(trial: &mut Trial) -> Result<()> {
    let master = trial.start_with_snapshots()?;
    let joiner = trial.cluster.others(master)[0];
    trial.apply(BULK_BYTES, |_| Ok(()))?;
    trial.plant.wait_for_scans(3)?;
    trial.cluster.kill(&[joiner])?;
    let left = trial.cluster.stored(joiner, "snapshot-");
    // More than four snapshots' worth, so that the master's log no longer reaches back.
    trial.plant.wait_for_scans(110)?;
    trial.make_master(master)?;

    let delay = Delay::start(&trial.cluster.nodes, ms(40))?;
    trial.cluster.start(joiner)?;
    let has_begun = || (delay.bytes_to(joiner) > BULK_BYTES as u64 / 5).then_some(());
    wait_for("the transfer to begin", has_begun)?;
    trial.fails_over(|cluster| {
        cluster.kill(&[master])?;
        let is_whole = cluster.stored(joiner, "snapshot-").last() > left.last();
        ensure!(!is_whole, "the transfer ended before the kill");
        drop(delay);
        Ok(())
    })
}

/// Either may win. The check that follows finds it if both did.
fn link_cut(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    network::partition(&[master], &trial.cluster.others(master))?;
    trial.alarm_stands("redundancy")?;
    trial.plant.wait_for_scans(40)
}

fn arbiter_lost(trial: &mut Trial) -> Result<()> {
    trial.start()?;
    trial.rides_out(|trial| {
        trial.arbiter = None;
        trial.alarm_stands("arbiter")
    })?;
    trial.arbiter = Some(SimulatedDevice::start_at(ARBITER_ADDRESS)?);
    Ok(())
}

fn arbiter_blanked(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    trial.rides_out(|trial| {
        trial.arbiter.iter().for_each(SimulatedDevice::restart);
        Ok(())
    })?;
    trial.cluster.settle()?;
    trial.fails_over(|cluster| cluster.kill(&[master]))
}

fn solo_run_missed(trial: &mut Trial) -> Result<()> {
    let master = trial.start()?;
    let standby = trial.cluster.others(master)[0];
    trial.cluster.kill(&[standby])?;
    trial.plant.wait_for_scans(10)?;
    trial.cluster.kill(&[master])?;
    trial.cluster.start(standby)?;
    trial.outputs_stop()
}
