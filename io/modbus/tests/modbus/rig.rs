//! A driver with a hand-cranked scan.

use bumpless_io::{Driver, Permit};
use bumpless_modbus::{Client, Plan, SimulatedDevice};
use bumpless_project::{Bundle, Diagnostics, Project};
use bumpless_signal::{Sample, Scalar};
use std::{
    sync::{Arc, atomic::AtomicBool, atomic::Ordering},
    time::{Duration, Instant},
};

/// For tests in which nothing may time out, however slow the machine.
pub const PATIENT: &str = "timeout = '1min'";

pub fn load(text: &str) -> (Project, Diagnostics) {
    let mut diagnostics = Diagnostics::new();
    let bundle = Bundle::from_text("plant.toml", &format!("name = 'test'\n{text}"));
    (Project::load(&bundle, &mut diagnostics), diagnostics)
}

pub fn plan(text: &str) -> Plan {
    let (project, mut diagnostics) = load(text);
    let plan = Plan::read(&project, &mut diagnostics);
    assert!(!diagnostics.has_errors(), "{diagnostics}");
    plan
}

/// A device's table and its points, named `NAME_in0`... and `NAME_out0`...
pub fn device_at(
    name: &str,
    address: &str,
    keys: &str,
    inputs: &[&str],
    outputs: &[&str],
) -> String {
    let protocol = if keys.contains("protocol") { "" } else { "protocol = 'modbus-tcp'" };
    let poll = if keys.contains("poll") { "" } else { "poll = '5ms'" };
    let mut text = format!("[devices.{name}]\naddress = '{address}'\n{protocol}\n{poll}\n{keys}\n");
    for (way, from, points) in [("in", "", inputs), ("out", "from = 0", outputs)] {
        for (n, point) in points.iter().enumerate() {
            let (register, keys) = point.split_once(' ').unwrap_or((point, ""));
            text += &format!("[{way}puts.{name}_{way}{n}]\ndevice = '{name}'\n");
            text += &format!("register = '{register}'\n{from}\n{keys}\n");
        }
    }
    text
}

pub fn rack(device: &SimulatedDevice, keys: &str, inputs: &[&str], outputs: &[&str]) -> String {
    device_at("rack", &device.address().to_string(), keys, inputs, outputs)
}

pub fn good(value: i64) -> Sample {
    Sample::good(Scalar::Int(value))
}

pub fn bad(value: i64) -> Sample {
    Sample::bad(Scalar::Int(value))
}

pub async fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "never: {what}");
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
}

pub struct Rig {
    pub client: Client,
    /// Starts as a good 77 throughout: what a previous master replicated.
    pub inputs: Vec<Sample>,
    pub lease: Arc<AtomicBool>,
}

impl Rig {
    pub const ONLINE: usize = 20;
    pub const REQUESTS: usize = 21;
    pub const ERRORS: usize = 22;
    pub const TIMEOUTS: usize = 23;
    pub const ON_SECOND: usize = 24;

    pub fn start(text: &str, outputs: &[i64]) -> Self {
        let mut plan = plan(text);
        let words = ["online", "requests", "errors", "timeouts", "on_second_address"];
        for (index, word) in (Self::ONLINE..).zip(words) {
            assert!(plan.feed_status(&format!("rack.{word}"), index));
        }
        let lease = Arc::new(AtomicBool::new(true));
        let permit = Permit::new(1, {
            let lease = lease.clone();
            move || lease.load(Ordering::SeqCst)
        });
        let client = Client::start(&tokio::runtime::Handle::current(), &plan, permit);
        let mut rig = Self { client, inputs: vec![good(77); 25], lease };
        rig.write(outputs);
        rig
    }

    pub fn write(&mut self, outputs: &[i64]) {
        self.client.write(&outputs.iter().copied().map(good).collect::<Vec<_>>());
    }

    pub async fn until(&mut self, what: &str, mut holds: impl FnMut(&[Sample]) -> bool) {
        until(what, || {
            self.client.read(&mut self.inputs);
            holds(&self.inputs)
        })
        .await;
    }

    pub async fn shows(&mut self, expected: &[Sample]) {
        self.until(&format!("{expected:?}"), |inputs| inputs.starts_with(expected)).await;
    }

    /// Waits for one of the counters to grow.
    pub async fn counts(&mut self, counter: usize, more: i64) {
        self.client.read(&mut self.inputs);
        let goal = self.inputs[counter].value.to_int() + more;
        self.until("a count", |inputs| inputs[counter].value.to_int() >= goal).await;
    }

    pub async fn fault(&mut self) -> String {
        let first = || self.client.faults()?.pop();
        until("a fault", || first().is_some()).await;
        first().unwrap().message
    }
}
