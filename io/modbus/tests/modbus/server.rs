//! The SCADA server, as a client's bytes meet it.

use crate::{rig::*, wire::*};
use bumpless_io::{Serving, testing::MemoryHost};
use bumpless_modbus::ServerPlan;
use bumpless_signal::{Sample, Scalar};
use std::{net::Ipv4Addr, sync::Arc};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

const POINTS: &str = r#"points = [
    { signal = "sp", register = "holding:0", format = "f32", writable = true },
    { signal = "mode", register = "holding:2", writable = true },
    { signal = "level", register = "holding:4", raw = [0, 1000], range = [0, 100] },
    { signal = "gone", register = "holding:5", writable = true, on_bad = "exception" },
    { signal = "level", register = "input:0", format = "f32" },
    { signal = "level", register = "input:2", quality = true },
    { signal = "level", register = "input:3", on_bad = "hold" },
    { signal = "run", register = "coil:1", writable = true },
    { signal = "run", register = "discrete:9" },
]"#;

async fn start(keys: &str) -> (Arc<MemoryHost>, Serving) {
    let host = Arc::new(MemoryHost::default());
    let real = |value| Sample::good(Scalar::Real(value));
    host.scan(&[("sp", real(50.0)), ("mode", good(2)), ("level", real(12.5)), ("run", good(1))]);
    let (project, mut diagnostics) =
        load(&format!("[servers.modbus]\nport = 15020\n{keys}\n{POINTS}"));
    let plan = ServerPlan::read(&project, &mut diagnostics).unwrap();
    assert!(!diagnostics.has_errors(), "{diagnostics}");
    let ip = Ipv4Addr::new(127, fastrand::u8(1..), fastrand::u8(..), fastrand::u8(1..255));
    (host.clone(), plan.start(ip.into(), host).await.unwrap())
}

async fn ask(stream: &mut TcpStream, request: &str, reply: &str) {
    stream.write_all(&framed(request)).await.unwrap();
    expect(stream, &framed(reply)).await;
}

async fn connect(server: &Serving) -> TcpStream {
    TcpStream::connect(server.address()).await.unwrap()
}

async fn is_closed(mut stream: TcpStream) -> bool {
    !matches!(stream.read(&mut [0]).await, Ok(1))
}

#[tokio::test]
async fn reads_and_writes_go_to_the_host() {
    let (host, server) = start("").await;
    let mut client = connect(&server).await;
    for (request, reply) in [
        ("03 00 00 00 05", "03 0A 42 48 00 00 00 02 00 00 00 7D"),
        ("01 00 00 00 03", "01 01 02"),
        ("02 00 01 00 09", "02 02 00 01"),
        ("10 00 00 00 03 06 42 70 00 00 00 01", "10 00 00 00 03"),
        ("03 00 00 00 03", "03 06 42 70 00 00 00 01"),
        ("05 00 01 00 00", "05 00 01 00 00"),
        ("0F 00 01 00 01 01 01", "0F 00 01 00 01"),
        ("06 00 02 00 07", "06 00 02 00 07"),
    ] {
        ask(&mut client, request, reply).await;
    }
    let first = &host.writes()[0];
    assert_eq!(
        first.values,
        [("sp".into(), Sample::good(Scalar::Real(60.0))), ("mode".into(), good(1))]
    );
    assert!(first.origin.starts_with("modbus 127."));
}

#[tokio::test]
async fn wrong_requests_get_the_specifications_exceptions_and_write_nothing() {
    let (host, server) = start("").await;
    let mut client = connect(&server).await;
    for (request, reply) in [
        ("2B 0E 01 00", "AB 01"),
        ("03 00 00 00 00", "83 03"),
        ("03 00 00 00 7E", "83 03"),
        ("03 00", "83 03"),
        ("03 FF FF 00 02", "83 02"),
        ("03 01 00 00 01", "83 02"),
        ("03 00 05 00 01", "83 04"),
        ("05 00 01 12 34", "85 03"),
        ("0F 00 01 00 20 01 01", "8F 03"),
        ("10 00 00 80 02 04 00 00 00 00", "90 03"),
        ("06 00 00 00 01", "86 02"),
        ("06 00 01 00 01", "86 02"),
        ("06 00 04 00 01", "86 02"),
        ("10 00 02 00 02 04 00 01 00 01", "90 02"),
        ("10 00 00 00 02 04 7F C0 00 00", "90 03"),
        ("06 00 05 00 01", "86 03"),
    ] {
        ask(&mut client, request, reply).await;
    }
    assert_eq!(host.writes(), []);
}

#[tokio::test]
async fn bad_and_stale_values_do_not_pass_for_good() {
    let (host, server) = start("").await;
    let mut client = connect(&server).await;
    host.scan(&[("level", bad(12))]);
    ask(&mut client, "06 00 02 00 07", "06 00 02 00 07").await;
    ask(&mut client, "04 00 00 00 04", "04 08 7F C0 00 00 00 02 00 0C").await;
    ask(&mut client, "03 00 04 00 01", "03 02 FF FF").await;
    host.set_current(false);
    ask(&mut client, "03 00 00 00 02", "83 06").await;
    ask(&mut client, "06 00 02 00 07", "86 06").await;
}

#[tokio::test]
async fn a_full_server_drops_the_idle_but_not_the_busy() {
    let (_, server) = start("max_connections = 1\nevict_after = '1h'").await;
    let mute = connect(&server).await;
    let mut busy = connect(&server).await;
    ask(&mut busy, "01 00 01 00 01", "01 01 01").await;
    assert!(is_closed(mute).await && is_closed(connect(&server).await).await);
    ask(&mut busy, "01 00 01 00 01", "01 01 01").await;

    let (_, server) = start("max_connections = 1\nevict_after = '0s'").await;
    let mut idle = connect(&server).await;
    ask(&mut idle, "01 00 01 00 01", "01 01 01").await;
    ask(&mut connect(&server).await, "01 00 01 00 01", "01 01 01").await;
    assert!(is_closed(idle).await);
}

#[tokio::test]
async fn only_allowed_clients_are_served() {
    let (_, server) = start("allow = ['192.0.2.0/24']").await;
    assert!(is_closed(connect(&server).await).await);
    let (_, server) = start("allow = ['127.0.0.0/8']").await;
    ask(&mut connect(&server).await, "01 00 01 00 01", "01 01 01").await;
}

#[tokio::test]
async fn any_request_gets_an_answer_to_its_own_function() {
    let (_, server) = start("").await;
    let (mut client, mut random) = (connect(&server).await, fastrand::Rng::with_seed(1));
    for _ in 0..2000 {
        let function = random.u8(1..18);
        let mut frame = vec![0, 0, 0, 0, 0, 0, 1, function];
        frame.extend((0..random.usize(0..10)).map(|_| [0, 0, 0, 1, 2, 255][random.usize(..6)]));
        frame[5] = frame.len() as u8 - 6;
        client.write_all(&frame).await.unwrap();
        let mut head = [0; 8];
        client.read_exact(&mut head).await.unwrap();
        assert_eq!(head[7] & 0x7f, function);
        client.read_exact(&mut vec![0; usize::from(head[5]) - 2]).await.unwrap();
    }
}
