//! Vendor blocks that reach beyond their pins, in a running cluster and through a failover.

use crate::harness::{Cluster, find, wait_for};
use bumpless_modbus::{Register, SimulatedDevice};

const PROJECT: &str = r#"
settings.warm_start_after = "1h"
devices.bus = { protocol = "modbus-rtu-over-tcp", address = "ADDRESS", timeout = "2s" }

[blocks]
status = { type = "menta.ERR" }
frost = { type = "menta.ALARM", text = "Frost guard" }
events = { type = "k1.JURNAL", in1 = "frost.out", channels = [{ text = "Fan stopped" }] }
cells = { type = "k1.UNI_SYS", in1 = "drive.out1" }
started = { type = "k1.SYS" }
starts = { type = "k1.COUNT", up = "started.out" }

[blocks.drive]
type = "k1.RS485"
port = "bus"
unit = 2
pause = "10ms"
in1 = 41.6
requests = [{ function = 4, address = 3, format = "i32" }, { function = 6, address = 7 }]
"#;

#[test]
fn menta_and_k1_blocks_work_on_the_alarm_list_the_journal_and_a_device() {
    const OVERRUN: i64 = 16;
    let device = SimulatedDevice::start_rtu().unwrap();
    device.set(Register::input(3), &[1, 2]);
    let mut cluster = Cluster::start(3);
    cluster.apply(&PROJECT.replace("ADDRESS", &device.address().to_string()), "").ok();
    let until = |cluster: &Cluster, pin: &str, wanted: f64| {
        wait_for(pin, || (cluster.value(pin).as_f64() == Some(wanted)).then_some(()));
    };
    let written = |word: u16| {
        wait_for("the write", || (device.get(Register::holding(7), 1) == [word]).then_some(()));
    };
    until(&cluster, "drive.out1", 65_538.0);
    written(42);

    cluster.run("set cells.wr 1").ok();
    until(&cluster, "cells.out1", 65_538.0);
    cluster.run("set cells.wr 0").ok();
    cluster.run("set frost.in true").ok();
    wait_for("the status word", || {
        (cluster.value("status.out").as_i64()? & !OVERRUN == 1024 + 8192 + 16_384).then_some(())
    });
    wait_for("the journal line", || {
        cluster.run("journal").ok().contains("Fan stopped").then_some(())
    });

    let master = cluster.settled();
    cluster.kill(&master);
    cluster.settled();
    device.set(Register::input(3), &[0xFFFF, 0xFFFF]);
    until(&cluster, "drive.out1", -1.0);
    cluster.run("set drive.in1 70000").ok();
    written(u16::MAX);
    assert_eq!(find(&cluster.json("alarms"), "key", "frost").unwrap()["message"], "Frost guard");
    assert_eq!(cluster.value("cells.out1"), 65_538.0);
    assert_eq!(cluster.value("starts.cnt"), 1, "a failover is no start");
}
