//! 50 simulated devices of 100 points each, under a 10 ms scan: `cargo bench -p bumpless-modbus`.
//! It measures the driver alone, with no engine or log. The devices run in this process too.

use bumpless_io::{Driver, Permit};
use bumpless_modbus::{Client, Plan, Register, SimulatedDevice};
use bumpless_project::{Bundle, Diagnostics, Project};
use bumpless_signal::{Quality, Sample, Scalar};
use std::{
    error::Error,
    sync::atomic::{AtomicBool, Ordering},
    thread::sleep,
    time::{Duration, Instant},
};

const DEVICES: usize = 50;
const INPUTS_EACH: usize = 80;
const OUTPUTS_EACH: usize = 20;
const PERIOD: Duration = Duration::from_millis(10);
const SCANS: u32 = 1000;
const WARM_UP_SCANS: u32 = 100;

fn plan(devices: &[SimulatedDevice], poll: &str) -> Result<Plan, Diagnostics> {
    let mut text = String::from("name = 'bench'\n");
    for (d, device) in devices.iter().enumerate() {
        let address = device.address();
        text += &format!(
            "[devices.d{d}]\nprotocol = 'modbus-tcp'\naddress = '{address}'\npoll = '{poll}'\n"
        );
        for n in 0..INPUTS_EACH {
            text += &format!("[inputs.i{d}_{n}]\ndevice = 'd{d}'\nregister = 'input:{n}'\n");
        }
        for n in 0..OUTPUTS_EACH {
            text += &format!(
                "[outputs.o{d}_{n}]\nfrom = 0\ndevice = 'd{d}'\nregister = 'holding:{n}'\n"
            );
        }
    }
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("bench.toml", &text), &mut diagnostics);
    let plan = Plan::read(&project, &mut diagnostics);
    if diagnostics.has_errors() { Err(diagnostics) } else { Ok(plan) }
}

fn summary(what: &str, mut times_ms: Vec<f64>) {
    times_ms.sort_by(f64::total_cmp);
    let at = |share: f64| times_ms[((times_ms.len() - 1) as f64 * share) as usize];
    println!("  {what}: median {:.2} ms, p99 {:.2} ms, worst {:.2} ms", at(0.5), at(0.99), at(1.0));
}

/// Every input register shows the time in ms, so a value tells its own age. Every output changes
/// in every scan.
fn scan(client: &mut Client, epoch: Instant) {
    let mut inputs = vec![Sample::bad(Scalar::Int(0)); DEVICES * INPUTS_EACH];
    let (mut ages, mut lateness, mut costs, mut bad) = (Vec::new(), Vec::new(), Vec::new(), 0);
    let started = Instant::now();
    for scan in 0..SCANS {
        let due = started + PERIOD * scan;
        sleep(due.saturating_duration_since(Instant::now()));
        let began = Instant::now();
        client.read(&mut inputs);
        let clock_ms = epoch.elapsed().as_millis() as u16;
        client.write(&vec![Sample::good(Scalar::Int(scan.into())); DEVICES * OUTPUTS_EACH]);
        if scan >= WARM_UP_SCANS {
            costs.push(began.elapsed().as_secs_f64() * 1e3);
            lateness.push((began - due).as_secs_f64() * 1e3);
            let age = |sample: &Sample| clock_ms.wrapping_sub(sample.value.to_int() as u16);
            ages.extend(inputs.iter().step_by(INPUTS_EACH).map(|sample| f64::from(age(sample))));
            bad += inputs.iter().filter(|sample| sample.quality != Quality::Good).count();
        }
    }
    summary("age of an input at the scan", ages);
    summary("lateness of the scan", lateness);
    summary("time of the scan in the driver", costs);
    println!("  bad samples: {bad}");
}

fn main() -> Result<(), Box<dyn Error>> {
    let devices = (0..DEVICES).map(|_| SimulatedDevice::start()).collect::<Result<Vec<_>, _>>()?;
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    for poll in ["10ms", "100ms"] {
        println!(
            "{DEVICES} devices, {} points, polled every {poll}",
            DEVICES * (INPUTS_EACH + OUTPUTS_EACH)
        );
        let mut client =
            Client::start(runtime.handle(), &plan(&devices, poll)?, Permit::new(1, || true));
        let (epoch, done) = (Instant::now(), AtomicBool::new(false));
        std::thread::scope(|threads| {
            threads.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    let clock = [epoch.elapsed().as_millis() as u16; INPUTS_EACH];
                    devices.iter().for_each(|device| device.set(Register::input(0), &clock));
                    sleep(Duration::from_millis(1));
                }
            });
            scan(&mut client, epoch);
            done.store(true, Ordering::Relaxed);
        });
    }
    Ok(())
}
