//! The scan beside many devices, and beside many peers. All of them share this machine.

use super::{Args, Bench, figures::Times, steady};
use crate::rig::{
    RUNTIME,
    cluster::{Cluster, Shape},
    ms, tool, wait_for,
};
use anyhow::Result;
use bumpless_modbus::{Register, SimulatedDevice};
use bumpless_proto::v1::{GetRequest, Quality};
use std::{
    fmt::Write,
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
    thread::{self, sleep},
};

const DEVICES: usize = 50;
const POINTS_EACH: usize = 100;
const PEERS: u8 = 8;
const SIGNALS_EACH: usize = 1000;

pub fn run(binary: &Path, args: &Args) -> Result<()> {
    many_devices(binary, args)?;
    many_peers(binary, args)
}

fn many_devices(binary: &Path, args: &Args) -> Result<()> {
    let devices = (0..DEVICES).map(|_| SimulatedDevice::start()).collect::<Result<Vec<_>, _>>()?;
    let mut text = String::new();
    for (number, device) in devices.iter().enumerate() {
        let keys = format!(r#"protocol = "modbus-tcp", address = "{}""#, device.address());
        writeln!(text, r#"devices.d{number} = {{ {keys}, poll = "100ms" }}"#)?;
        for point in 0..POINTS_EACH {
            let keys = format!(r#"device = "d{number}", register = "input:{point}""#);
            writeln!(text, "inputs.d{number}_{point} = {{ {keys} }}")?;
        }
    }
    let mut bench = Bench::new(binary, args, 3)?;
    bench.start(0, &text)?;
    wait_until_good(&bench, (0..DEVICES).map(|number| format!("d{number}_0")))?;
    devices.iter().for_each(|device| drop(device.take_reads()));

    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            for value in (0..u16::MAX).cycle().take_while(|_| !done.load(Ordering::Relaxed)) {
                devices.iter().for_each(|it| it.set(Register::input(0), &[value; POINTS_EACH]));
                sleep(ms(50));
            }
        });
        let title = "50 devices polled every 100 ms, with 5,000 points that all change";
        let outcome = steady::report(&bench, title, args.duration);
        done.store(true, Ordering::Relaxed);
        outcome
    })?;
    let intervals = devices.iter().flat_map(|device| {
        Vec::from_iter(device.take_reads().windows(2).map(|pair| pair[1].at - pair[0].at))
    });
    let intervals = Times(intervals.collect()).show([50, 99, 100], ", ");
    println!("| Time between a point's updates: median, p99, worst (ms) | {intervals} |");
    Ok(())
}

fn many_peers(binary: &Path, args: &Args) -> Result<()> {
    let mut bench = Bench::new(binary, args, 3)?;
    let (mut peers, mut text) = (Vec::new(), String::new());
    for number in 0..PEERS {
        let mut peer = Cluster::init(binary, Shape { site: 2 + number, ..Shape::of(1) }, &[])?;
        let [here, there] = [&bench.cluster, &peer].map(|it| it.folder().to_string_lossy());
        tool(binary, &["peer", "add", &format!("p{number}"), "--here", &here, "--there", &there])?;
        peer.start_stopped()?;
        peer.settle()?;
        RUNTIME.block_on(peer.apply(exporter()))?;
        peers.push(peer);
        for signal in 0..SIGNALS_EACH {
            let keys = format!(r#"peer = "p{number}", signal = "s{signal}.out""#);
            writeln!(text, "inputs.p{number}_{signal} = {{ {keys} }}")?;
        }
    }
    bench.start(0, &text)?;
    wait_until_good(&bench, (0..PEERS).map(|number| format!("p{number}_0")))?;
    steady::report(&bench, "8 peers of 1,000 signals that all change every 100 ms", args.duration)
}

fn exporter() -> String {
    let signals = Vec::from_iter((0..SIGNALS_EACH).map(|signal| format!("s{signal}.out")));
    let counters = (0..SIGNALS_EACH).map(|signal| {
        format!("blocks.s{signal} = {{ type = \"add\", in1 = \"s{signal}.out\", in2 = 1 }}\n")
    });
    let counters = String::from_iter(counters);
    format!("tasks.main.period = \"100ms\"\nexports.read = {signals:?}\n{counters}")
}

fn wait_until_good(bench: &Bench, names: impl Iterator<Item = String>) -> Result<()> {
    let request = GetRequest { names: names.collect() };
    wait_for("every input to be good", || {
        let signals = RUNTIME.block_on(bench.cluster.client.get(request.clone())).ok()?.signals;
        signals.iter().all(|signal| signal.quality() == Quality::Good).then_some(())
    })
}
