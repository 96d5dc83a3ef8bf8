use crate::harness::{PROJECT, find, run};
use std::{fs, io::ErrorKind, net::TcpListener};

#[test]
fn a_project_runs_under_faults_and_its_real_device_is_never_called() {
    let (scratch, real) = (tempfile::tempdir().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = real.local_addr().unwrap();
    let wiring = format!(
        r#"
devices.rack = {{ protocol = "modbus-tcp", address = "{address}" }}
inputs.level = {{ device = "rack", register = "input:0", raw = [0, 10000], range = [0, 5] }}
outputs.valve = {{ from = "level", device = "rack", register = "holding:0", format = "f32" }}
"#
    );
    fs::write(scratch.path().join("io.toml"), wiring).unwrap();
    let main = format!("include = [\"io.toml\"]\n{PROJECT}");
    fs::write(scratch.path().join("tank.toml"), main).unwrap();

    let report = run(scratch.path(), "chaos tank.toml --seed 29 --for 3s --lease 1s --json").json();
    assert_eq!(report["passed"], true);
    assert_eq!(report["acknowledged_writes"], report["faults"]);
    assert!(report["values_compared"].as_u64().unwrap() > 0);
    assert_eq!(report["values_passed_over"], 0);
    // This seed begins with a partition, which stops the outputs until the lease has run out.
    let first = |source| find(&report["timeline"], "source", source).unwrap()["text"].to_string();
    assert!(first("fault").contains("is cut off"), "{}", first("fault"));
    let gap_ms = first("plant").split(' ').find_map(|word| word.parse::<f64>().ok());
    assert!(gap_ms.unwrap() > 500.0, "{}", first("plant"));
    let valve = find(&report["outputs"], "name", "valve").unwrap();
    assert!(valve["largest_step_running"].as_f64().unwrap() > 0.0);
    let text = fs::read_to_string(scratch.path().join("chaos-29.txt")).unwrap();
    assert!(text.contains("PASSED") && text.contains("is master"), "{text}");

    real.set_nonblocking(true).unwrap();
    assert_eq!(real.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}
