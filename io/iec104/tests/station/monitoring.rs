use crate::client::*;
use bumpless_io::Host;
use bumpless_signal::{Sample, Scalar};
use std::time::{Duration, Instant};

const LEVEL: &str = "points = [{ signal = 'level', ioa = 100, type = 'M_ME_TF_1' }]";

#[tokio::test]
async fn interrogation_answers_for_a_station_a_group_or_all_stations() {
    let keys = "interrogation_time_tags = false\npoints = [
        { signal = 'level', ioa = 100, type = 'M_ME_TF_1', group = 2 },
        { signal = 'run', ioa = 70000, type = 'M_SP_TB_1' },
        { signal = 'run', off_signal = 'run', ioa = 3, type = 'M_DP_NA_1' },
        { signal = 'run', ioa = 4, type = 'M_DP_NA_1' },
        { signal = 'level', ioa = 100, type = 'M_ME_NB_1', step = 0.1, common_address = 2 },
    ]";
    let station = station(&host(), keys).await;
    let mut client = Client::started(&station).await;
    client.mirrors(INTERROGATE, &[7]).await;
    let values = [
        "03 02 14 00 01 00  03 00 00 00  04 00 00 01",
        "01 01 14 00 01 00  70 11 01 00",
        "0D 01 14 00 01 00  64 00 00 00 00 C0 3F 00",
        "64 01 0A 00 01 00  00 00 00 14",
    ];
    client.expect(&values).await;

    client.mirrors("64 01 06 09 01 00  00 00 00 16", &[7]).await;
    client
        .expect(&["0D 01 16 09 01 00  64 00 00 00 00 C0 3F 00", "64 01 0A 09 01 00  00 00 00 16"])
        .await;

    client.send("64 01 06 00 FF FF  00 00 00 14").await;
    client.expect(&["64 01 07 00 01 00  00 00 00 14", "64 01 07 00 02 00  00 00 00 14"]).await;
    client.expect(&values).await;
    client
        .expect(&["0B 01 14 00 02 00  64 00 00 0F 00 00", "64 01 0A 00 02 00  00 00 00 14"])
        .await;

    client.send("66 01 05 00 01 00  04 00 00").await;
    client.expect(&["03 01 05 00 01 00  04 00 00 01"]).await;
}

#[tokio::test]
async fn events_carry_the_scans_time_and_respect_the_deadband() {
    let host = host();
    let keys = "utc_offset_min = 120
        points = [{ signal = 'level', ioa = 100, type = 'M_ME_TF_1', deadband = '1%', range = [0, 100] }]";
    let station = station(&host, keys).await;
    let mut client = Client::started(&station).await;
    for level in [2.0, 2.5, 3.0, 3.5] {
        host.scan(&[("level", real(level))]);
    }
    client.expect(&["24 01 03 00 01 00  64 00 00 00 00 40 40 00  28 00 00 0A 25 01 1A"]).await;
    host.scan(&[("level", Sample::bad(Scalar::Real(3.0)))]);
    client.expect(&["24 01 03 00 01 00  64 00 00 00 00 40 40 80  3C 00 00 0A 25 01 1A"]).await;
}

#[tokio::test]
async fn another_node_goes_on_from_the_last_event_confirmed() {
    let host = host();
    let (first, second) = (station(&host, LEVEL).await, station(&host, LEVEL).await);
    let (mut client, reserve) = (Client::started(&first).await, Client::connect(&second).await);
    let scan =
        |levels: std::ops::Range<u8>| levels.for_each(|n| host.scan(&[("level", real(n.into()))]));
    scan(2..5);
    assert_eq!(client.floats_until(4.0).await, [2.0, 3.0, 4.0]);
    let deadline = Instant::now() + Duration::from_secs(60);
    while host.cursor("iec104 127.0.0.1") != Some(4 << 16) {
        assert!(Instant::now() < deadline);
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
    client.acknowledges = false;
    scan(5..7);
    client.floats_until(6.0).await;
    first.stop().await;
    scan(7..250);
    let rest: Vec<_> = (5..250u8).map(f32::from).collect();
    assert_eq!(reserve.start().await.floats_until(249.0).await, rest);
}

#[tokio::test]
async fn analog_events_cannot_push_a_discrete_one_out() {
    let host = host();
    let keys = "analog_buffer = 2\npoints = [
        { signal = 'level', ioa = 100, type = 'M_ME_TF_1' }, { signal = 'run', ioa = 1, type = 'M_SP_NA_1' }]";
    let station = station(&host, keys).await;
    let mut client = Client::started(&station).await;
    host.scan(&[("level", real(0.0))]);
    client.floats_until(0.0).await;
    host.scan(&[("run", bit(true))]);
    (1..10u8).for_each(|n| host.scan(&[("level", real(n.into()))]));
    client.expect(&["01 01 03 00 01 00  01 00 00 01"]).await;
    assert_eq!(client.floats_until(9.0).await, [8.0, 9.0]);
    // Having missed some, the client is brought up to date on every point.
    client.expect(&["01 01 03 00 01 00  01 00 00 01"]).await;
    assert_eq!(client.floats_until(9.0).await, [9.0]);
}

#[tokio::test]
async fn a_node_without_a_master_marks_everything_invalid_until_it_has_one() {
    let host = host();
    let station =
        station(&host, "points = [{ signal = 'run', ioa = 1, type = 'M_SP_NA_1' }]").await;
    let mut client = Client::started(&station).await;
    host.set_current(false);
    client.expect(&["01 01 03 00 01 00  01 00 00 C0"]).await;
    host.scan(&[("run", bit(true))]);
    client.mirrors(INTERROGATE, &[7]).await;
    assert_eq!(client.receive().await[9] & 0xc0, 0xc0);
    client.receive().await;
    host.set_current(true);
    client.expect(&["01 01 03 00 01 00  01 00 00 01"; 2]).await;
}

#[tokio::test]
async fn measured_values_are_sent_cyclically_with_the_time_of_their_last_change() {
    let station = station(&host(), &format!("cyclic = '100ms'\n{LEVEL}")).await;
    Client::started(&station)
        .await
        .expect(&["24 01 01 00 01 00  64 00 00 00 00 C0 3F 00  0A 00 00 08 25 01 1A"; 2])
        .await;
}

#[test]
fn every_mistake_is_reported() {
    let (_, diagnostics) = read_plan(
        "k = 2\nw = 3\nt1 = '5s'\nt2 = '5s'\nt3 = '4s'\npoints = [
        { signal = 'a', ioa = 1, type = 'M_SP_NA_1', deadband = 1 },
        { signal = 'b', ioa = 1, type = 'M_ME_NC_1', deadband = '1%' },
        { signal = 'c', ioa = 1, type = 'C_SC_NA_1' },
        { signal = 'd', ioa = 2, type = 'M_ME_NC_2' },
        { signal = 'e', ioa = 3, type = 'M_ME_NC_1', select = true }]",
    );
    let expected = [
        "`w` must not",
        "`t2` must be",
        "`t3` must be",
        "`deadband` is for",
        "needs `range`",
        "`b` and `a` both have ioa 1",
        "`type` must be one of",
        "`select` is for",
    ];
    for words in expected {
        assert!(
            diagnostics.iter().any(|found| found.message.contains(words)),
            "{words}\n{diagnostics}"
        );
    }
    assert_eq!(diagnostics.error_count(), expected.len(), "{diagnostics}");
}
