use crate::client::*;
use bumpless_io::testing::MemoryHost;
use bumpless_signal::Sample;
use std::time::Duration;

const POINTS: &str = "points = [
    { signal = 'level', ioa = 1, type = 'C_SE_NC_1' },
    { signal = 'level', ioa = 2, type = 'C_SE_NB_1', step = 0.5 },
    { signal = 'run', ioa = 3, type = 'C_SC_NA_1', select = true },
    { signal = 'run', ioa = 4, type = 'C_DC_NA_1' },
    { signal = 'level', ioa = 5, type = 'M_ME_NC_1', spontaneous = false },
    { signal = 'level', ioa = 6, type = 'M_ME_NC_1', spontaneous = false, writable = true },
    { signal = 'nothing', ioa = 7, type = 'C_SC_NA_1' },
]";
const DONE: &[u8] = &[7, 10];
const REFUSED: &[u8] = &[0x47];
const SELECT_ON: &str = "2D 01 06 00 01 00  03 00 00 81";
const EXECUTE_ON: &str = "2D 01 06 00 01 00  03 00 00 01";

fn written(host: &MemoryHost) -> Vec<Sample> {
    host.writes().iter().map(|write| write.values[0].1).collect()
}

#[tokio::test]
async fn commands_are_confirmed_once_written() {
    let host = host();
    let station = station(&host, POINTS).await;
    let mut client = Client::started(&station).await;
    for command in [
        "32 01 06 00 01 00  01 00 00 00 00 20 41 00",
        "3F 01 06 00 01 00  01 00 00 00 00 A0 41 00  00 00 00 08 25 01 1A",
        "31 01 06 00 01 00  02 00 00 FD FF 00",
        "2E 01 06 00 01 00  04 00 00 02",
        "32 01 06 00 01 00  06 00 00 00 00 80 3F 00",
    ] {
        client.mirrors(command, DONE).await;
    }
    assert_eq!(written(&host), [real(10.0), real(20.0), real(-1.5), bit(true), real(1.0)]);
    assert_eq!(host.writes()[0].origin, "iec104 127.0.0.1");
}

#[tokio::test]
async fn an_execute_needs_its_own_fresh_selection() {
    let host = host();
    let station = station(&host, &format!("select_timeout = '1h'\n{POINTS}")).await;
    let mut client = Client::started(&station).await;
    client.mirrors(EXECUTE_ON, REFUSED).await;
    client.mirrors(SELECT_ON, &[7]).await;
    client.mirrors("2D 01 06 00 01 00  03 00 00 00", REFUSED).await;
    client.mirrors(SELECT_ON, &[7]).await;
    client.mirrors("2D 01 08 00 01 00  03 00 00 81", &[9]).await;
    client.mirrors(EXECUTE_ON, REFUSED).await;
    client.mirrors(SELECT_ON, &[7]).await;
    Client::started(&station).await.mirrors(EXECUTE_ON, REFUSED).await;
    assert_eq!(written(&host), []);
    client.mirrors(EXECUTE_ON, DONE).await;
    client.mirrors(EXECUTE_ON, REFUSED).await;
    assert_eq!(written(&host), [bit(true)]);
}

#[tokio::test]
async fn a_selection_and_a_time_tagged_command_expire() {
    let station =
        station(&host(), &format!("select_timeout = '100ms'\ncommand_max_age = '1min'\n{POINTS}"))
            .await;
    let mut client = Client::started(&station).await;
    client.mirrors(SELECT_ON, &[7]).await;
    tokio::time::sleep(Duration::from_millis(101)).await;
    client.mirrors(EXECUTE_ON, REFUSED).await;
    client.mirrors("3B 01 06 00 01 00  04 00 00 02  00 00 00 08 01 01 01", REFUSED).await;
}

#[tokio::test]
async fn what_cannot_be_done_is_mirrored_with_the_standards_cause() {
    let host = host();
    let station = station(&host, POINTS).await;
    let mut client = Client::started(&station).await;
    for (request, cause) in [
        ("78 01 06 00 01 00  01 00 00 00", 44),
        ("2E 01 03 00 01 00  04 00 00 02", 45),
        ("2E 01 06 00 09 00  04 00 00 02", 46),
        ("2E 01 06 00 FF FF  04 00 00 02", 46),
        ("64 01 06 00 09 00  00 00 00 14", 46),
        ("2E 01 06 00 01 00  63 00 00 02", 47),
        ("2D 01 06 00 01 00  01 00 00 01", 47),
        ("32 01 06 00 01 00  05 00 00 00 00 80 3F 00", 47),
        ("2E 01 06 00 01 00  04 00 00 03", 7),
        ("2E 01 86 00 01 00  04 00 00 02", 0x87),
        ("2E 02 06 00 01 00  04 00 00 02  04 00 00 02", 7),
        ("32 01 06 00 01 00  01 00 00 00 00 C0 7F 00", 7),
        ("2D 01 06 00 01 00  07 00 00 01", 7),
        ("64 01 06 00 01 00  00 00 00 63", 7),
    ] {
        client.mirrors(request, &[0x40 | cause]).await;
    }
    assert_eq!(written(&host), []);
}

#[tokio::test]
async fn tests_and_clock_synchronisation_are_confirmed() {
    let station = station(&host(), POINTS).await;
    let mut client = Client::started(&station).await;
    client.mirrors("67 01 06 00 01 00  00 00 00  00 00 00 08 25 01 1A", &[7]).await;
    client.mirrors("68 01 06 00 01 00  00 00 00  AA 55", &[7]).await;
    client.mirrors("6B 01 06 00 01 00  00 00 00  01 00  00 00 00 08 25 01 1A", &[7]).await;
}

#[tokio::test]
async fn any_request_is_answered() {
    let station = station(&host(), POINTS).await;
    let (mut client, mut random) = (Client::started(&station).await, fastrand::Rng::with_seed(1));
    let marker = "68 01 06 00 01 00  00 00 00  12 34";
    for _ in 0..1000 {
        let type_id = [random.u8(45..64), random.u8(100..108)][random.usize(..2)];
        let mut asdu = vec![type_id, 1, random.u8(5..9), 0, 1, 0, random.u8(..8), 0, 0];
        asdu.extend((0..random.usize(..13)).map(|_| random.u8(..)));
        client.send_bytes(&asdu).await;
    }
    client.send(marker).await;
    let mut answers = 0;
    while !client.receive().await.ends_with(&hex("00 00 00 12 34")) {
        answers += 1;
    }
    assert!(answers > 900, "only reads and lawful commands may come after the marker: {answers}");
}
