//! Real devices' ways, one at a time.

use crate::rig::*;
use bumpless_io::Driver;
use bumpless_modbus::{Exception, Misbehaviour, Register, SimulatedDevice};
use bumpless_signal::{Quality, Sample, Scalar};
use std::time::Duration;
use tokio::net::{TcpListener, TcpStream};

const HASTY: &str = "timeout = '100ms'";
const RTU: &str = "protocol = 'modbus-rtu-over-tcp'";

fn device(ways: impl FnOnce(&mut Misbehaviour)) -> SimulatedDevice {
    let device = SimulatedDevice::start().unwrap();
    device.set(Register::input(0), &[10, 11, 12, 13, 14, 15, 16, 17]);
    device.misbehave(ways);
    device
}

/// Two requests of one shape, so that either's reply would pass for the other's.
async fn replies_are_never_mixed_up(
    device: SimulatedDevice,
    keys: &str,
    ways: fn(&mut Misbehaviour),
) {
    device.set(Register::input(0), &[10, 0, 12]);
    let mut rig = Rig::start(&rack(&device, keys, &["input:0", "input:2"], &[]), &[]);
    rig.shows(&[good(10), good(12)]).await;
    for _ in 0..2 {
        device.misbehave(ways);
        let goal = rig.inputs[Rig::REQUESTS].value.to_int() + 10;
        rig.until("polling goes on", |inputs| {
            assert_eq!([inputs[0].value, inputs[1].value], [10, 12].map(Scalar::Int));
            inputs[Rig::REQUESTS].value.to_int() >= goal
        })
        .await;
    }
    rig.shows(&[good(10), good(12)]).await;
}

#[tokio::test]
async fn late_replies() {
    let late = |ways: &mut Misbehaviour| ways.delay_once = Some(Duration::from_millis(150));
    replies_are_never_mixed_up(device(|_| ()), HASTY, late).await;
    let rtu = SimulatedDevice::start_rtu().unwrap();
    replies_are_never_mixed_up(rtu, &format!("{RTU}\n{HASTY}"), late).await;
}

#[tokio::test]
async fn replies_in_pieces() {
    let pieces = |ways: &mut Misbehaviour| ways.in_pieces = true;
    replies_are_never_mixed_up(device(|_| ()), PATIENT, pieces).await;
    let rtu = SimulatedDevice::start_rtu().unwrap();
    replies_are_never_mixed_up(rtu, &format!("{RTU}\n{PATIENT}"), pieces).await;
}

#[tokio::test]
async fn a_wrong_transaction_id_or_checksum() {
    let wrong = |ways: &mut Misbehaviour| ways.wrong_replies = 2;
    replies_are_never_mixed_up(device(|_| ()), PATIENT, wrong).await;
    let rtu = SimulatedDevice::start_rtu().unwrap();
    replies_are_never_mixed_up(rtu, &format!("{RTU}\n{HASTY}"), wrong).await;
}

#[tokio::test]
async fn a_hole_spoils_only_its_own_point_until_it_is_filled() {
    let device = device(|ways| {
        ways.holes = vec![Register::input(2), Register::input(5), Register::holding(1)]
    });
    let inputs = ["input:0", "input:1", "input:2", "input:3", "input:4", "input:6"];
    let keys = format!("{PATIENT}\nmax_gap = 4");
    let mut rig = Rig::start(
        &rack(&device, &keys, &inputs, &["holding:0", "holding:1", "holding:2"]),
        &[1, 2, 3],
    );
    rig.shows(&[good(10), good(11), bad(77), good(13), good(14), good(16)]).await;
    assert_eq!(device.get(Register::holding(0), 3), [1, 0, 3]);
    assert_eq!(
        rig.fault().await,
        "device rack: rack_in2 at input:2: illegal data address (exception 2); \
         rack_out1 at holding:1: illegal data address (exception 2)"
    );
    device.misbehave(|ways| ways.holes.clear());
    until("the fault clears", || rig.client.faults() == Some(Vec::new())).await;
    assert_eq!(device.get(Register::holding(0), 3), [1, 2, 3]);
}

#[tokio::test]
async fn a_device_with_only_one_kind_of_write_is_found_out() {
    for (missing, used) in [([5, 6], [15, 16]), ([15, 16], [5, 6])] {
        let device = device(|ways| ways.missing_functions = missing.into());
        let outputs = ["holding:0 format = 'u32'", "holding:9", "coil:0", "coil:1", "coil:7"];
        let _rig = Rig::start(&rack(&device, PATIENT, &[], &outputs), &[0x10002, 3, 1, 1, 1]);
        until("every output", || {
            device.get(Register::holding(0), 10) == [1, 2, 0, 0, 0, 0, 0, 0, 0, 3]
                && device.get(Register::coil(0), 8) == [1, 1, 0, 0, 0, 0, 0, 1]
        })
        .await;
        assert!(device.writes().iter().all(|write| used.contains(&write.function)));
    }
}

#[tokio::test]
async fn a_device_with_short_requests_is_found_out() {
    let device = device(|ways| ways.longest_request = Some(2));
    let inputs = ["input:0", "input:1", "input:2", "input:3", "input:4"];
    let outputs = ["holding:0", "holding:1", "holding:2", "holding:3", "holding:4"];
    let mut rig = Rig::start(&rack(&device, PATIENT, &inputs, &outputs), &[1, 2, 3, 4, 5]);
    rig.shows(&[10, 11, 12, 13, 14].map(good)).await;
    assert_eq!(device.get(Register::holding(0), 5), [1, 2, 3, 4, 5]);
}

#[tokio::test]
async fn a_device_that_needs_a_pause_gets_it_even_between_single_writes() {
    let device = device(|ways| ways.needs_pause = Duration::from_millis(20));
    let keys = format!("{PATIENT}\npause = '20ms'\nwrite = 'single'");
    let mut rig =
        Rig::start(&rack(&device, &keys, &["input:0"], &["holding:0 format = 'u64'"]), &[1]);
    rig.counts(Rig::REQUESTS, 5).await;
    assert_eq!((rig.inputs[0], rig.inputs[Rig::ERRORS]), (good(10), good(77)));
}

#[tokio::test]
async fn a_dead_device_or_unit_holds_up_no_other() {
    let (gateway, silent) =
        (device(|ways| ways.dead_units = vec![2]), device(|ways| ways.silent = true));
    let project = [
        rack(&gateway, PATIENT, &["input:0"], &[]),
        device_at(
            "unit",
            &gateway.address().to_string(),
            &format!("{PATIENT}\nunit = 2"),
            &["input:0"],
            &[],
        ),
        device_at("dead", &silent.address().to_string(), PATIENT, &["input:0"], &[]),
    ];
    let mut rig = Rig::start(&project.concat(), &[]);
    rig.counts(Rig::REQUESTS, 20).await;
    assert_eq!(rig.inputs[..3], [good(10), good(77), good(77)]);
    assert_eq!(rig.client.faults(), None, "the others still await their first reply");
}

#[tokio::test]
async fn units_share_the_one_connection_of_a_gateway() {
    let gateway = device(|ways| ways.one_connection = true);
    let keys = format!("{PATIENT}\nshare_connection = true");
    let second = device_at(
        "second",
        &gateway.address().to_string(),
        &format!("{keys}\nunit = 2"),
        &["input:1"],
        &[],
    );
    Rig::start(&(rack(&gateway, &keys, &["input:0"], &[]) + &second), &[])
        .shows(&[good(10), good(11)])
        .await;
    assert!(gateway.take_reads().iter().all(|read| read.connection == 1));
}

#[tokio::test]
async fn a_gateway_with_one_connection_is_found_out() {
    let gateway = device(|ways| ways.one_connection = true);
    let address = gateway.address().to_string();
    let units = (0..3).map(|n| {
        let (name, keys) = (["rack", "second", "third"][n], format!("{PATIENT}\nunit = {}", n + 1));
        device_at(name, &address, &keys, &[&format!("input:{n}")], &[&format!("holding:{n}")])
    });
    Rig::start(&units.collect::<String>(), &[1, 2, 3]).shows(&[10, 11, 12].map(good)).await;
    assert_eq!(gateway.get(Register::holding(0), 3), [1, 2, 3]);
}

/// Its further connections are accepted by the operating system, and never read.
#[tokio::test]
async fn a_gateway_that_serves_one_connection_at_a_time_is_found_out() {
    let (device, front) = (device(|_| ()), TcpListener::bind("127.0.0.1:0").await.unwrap());
    let (address, behind) = (front.local_addr().unwrap().to_string(), device.address());
    tokio::spawn(async move {
        while let Ok((mut client, _)) = front.accept().await {
            let mut device = TcpStream::connect(behind).await.unwrap();
            let _ = tokio::io::copy_bidirectional(&mut client, &mut device).await;
        }
    });
    let first = device_at("rack", &address, HASTY, &["input:0"], &[]);
    let second = device_at("second", &address, &format!("{HASTY}\nunit = 2"), &["input:1"], &[]);
    Rig::start(&(first + &second), &[]).shows(&[good(10), good(11)]).await;
}

#[tokio::test]
async fn a_dead_unit_stays_off_its_neighbours_connection() {
    let gateway = device(|ways| ways.dead_units = vec![1]);
    let keys = format!("{PATIENT}\nunit = 2");
    let alive = device_at("alive", &gateway.address().to_string(), &keys, &["input:1"], &[]);
    let mut rig = Rig::start(&(rack(&gateway, "", &["input:0"], &[]) + &alive), &[]);
    rig.shows(&[bad(77), good(11)]).await;
    // A timeout would have cost the connection on which it happened.
    let before = gateway.take_reads();
    let mut after = Vec::new();
    until("the next poll", || {
        after = gateway.take_reads();
        !after.is_empty()
    })
    .await;
    assert!(before.iter().filter(|read| read.connection != after[0].connection).count() <= 1);
}

#[tokio::test]
async fn after_a_restart_every_output_is_written_again() {
    let device = device(|_| ());
    let keys = format!("{PATIENT}\nrefresh = '1h'");
    let mut rig =
        Rig::start(&rack(&device, &keys, &["input:0"], &["holding:0", "coil:3"]), &[5, 1]);
    rig.shows(&[good(10)]).await;
    device.restart();
    let outputs = || [Register::holding(0), Register::coil(3)].map(|at| device.get(at, 1)[0]);
    until("the outputs are back", || outputs() == [5, 1]).await;
}

#[tokio::test]
async fn a_lost_device_holds_or_fails_safe_and_comes_back() {
    let device = device(|_| ());
    let mut rig = Rig::start(&rack(&device, HASTY, &["input:0", "input:1 on_loss = -1"], &[]), &[]);
    rig.shows(&[good(10), good(11)]).await;
    device.misbehave(|ways| ways.silent = true);
    rig.shows(&[bad(10), bad(-1)]).await;
    assert_eq!(rig.inputs[Rig::ONLINE], Sample::good(Scalar::Bool(false)));
    assert_eq!(rig.client.lost_devices(), ["rack"]);
    assert!(rig.fault().await.ends_with("unit 1) is lost: no reply in time"));
    rig.counts(Rig::TIMEOUTS, 1).await;
    device.misbehave(|ways| ways.silent = false);
    rig.shows(&[good(10), good(11)]).await;
    assert_eq!(rig.inputs[Rig::ONLINE], Sample::good(Scalar::Bool(true)));
}

#[tokio::test]
async fn a_gateways_exception_is_a_lost_device() {
    let device = device(|ways| ways.exception = Some(Exception::GATEWAY_TARGET_SILENT));
    let mut rig = Rig::start(&rack(&device, "", &["input:0"], &[]), &[]);
    assert!(rig.fault().await.contains("is lost: "));
    rig.shows(&[bad(77)]).await;
}

#[tokio::test]
async fn the_second_address_takes_over_without_a_bad_input() {
    let (first, second) = (device(|_| ()), device(|_| ()));
    let keys = format!("{PATIENT}\nsecond_address = '{}'", second.address());
    let mut rig = Rig::start(&rack(&first, &keys, &["input:0"], &["holding:0"]), &[5]);
    rig.shows(&[good(10)]).await;
    second.set(Register::input(0), &[20]);
    drop(first);
    rig.until("the second answers", |inputs| {
        assert_eq!(inputs[0].quality, Quality::Good);
        inputs[0] == good(20)
    })
    .await;
    assert!(rig.inputs[Rig::ON_SECOND].value.to_bool());
    assert_eq!(second.get(Register::holding(0), 1), [5]);
}

#[tokio::test]
async fn a_nan_is_a_bad_input() {
    let device = device(|_| ());
    device.set(Register::input(0), &[0x7fc0, 0]);
    let mut rig =
        Rig::start(&rack(&device, PATIENT, &["input:0 format = 'f32'", "input:2"], &[]), &[]);
    rig.shows(&[bad(77), good(12)]).await;
}
