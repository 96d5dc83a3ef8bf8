//! The project under test: a scan counter, and a PID loop whose whole history shows in one output.

use super::plant::DEVICE_ADDRESS;
use std::time::Duration;

/// The pin that the operator writes.
pub const KNOB: &str = "knob.in1";
const OWN_BLOCKS: usize = 5;

/// `sum` includes the count, so both outputs change in every scan and travel in one request.
pub fn text(name: &str, period: Duration, blocks: usize) -> String {
    let period_ms = period.as_millis();
    let mut text = format!(
        r#"name = "{name}"
tasks.main.period = "{period_ms}ms"
devices.rack = {{ protocol = "modbus-tcp", address = "{DEVICE_ADDRESS}" }}
inputs.level = {{ device = "rack", register = "input:0", raw = [0, 10000], range = [0, 100] }}
inputs.probe = {{ device = "rack", register = "input:1" }}
blocks.ticks = {{ type = "add", in1 = "ticks.out", in2 = 1 }}
blocks.knob = {{ type = "add", in1 = 0, in2 = 0 }}
blocks.smooth = {{ type = "lag", in = "level", lag = "50ms" }}
blocks.lic = {{ type = "pid", pv = "smooth.out", sp = 50, kp = 1.5, ti = "2s" }}
blocks.sum = {{ type = "add", in1 = "ticks.out", in2 = "lic.out", in3 = "knob.out" }}
outputs.count = {{ from = "ticks.out", device = "rack", register = "holding:0", format = "u32" }}
outputs.sum = {{ from = "sum.out", device = "rack", register = "holding:2", format = "f64", on_bad = "write" }}
outputs.echo = {{ from = "probe", device = "rack", register = "holding:100" }}
"#
    );
    text.extend((0..blocks.saturating_sub(OWN_BLOCKS)).map(filler));
    text
}

/// Loops of four blocks, all moving with the level.
fn filler(number: usize) -> String {
    let before = format!("\"b{}.out\"", number.saturating_sub(1));
    let keys = match number % 4 {
        0 => r#"type = "lag", in = "level", lag = "1s""#.to_owned(),
        1 => format!(r#"type = "pid", pv = {before}, sp = 50, kp = 1, ti = "5s""#),
        2 => format!(r#"type = "add", in1 = {before}, in2 = 1"#),
        _ => format!(r#"type = "lag", in = {before}, lag = "200ms""#),
    };
    format!("blocks.b{number} = {{ {keys} }}\n")
}

/// Makes a project, and every snapshot of it, long on the wire yet cheap to run.
pub fn padding(bytes: usize) -> String {
    format!("# {}\n", "-".repeat(97)).repeat(bytes / 100)
}
