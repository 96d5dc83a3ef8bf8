//! Cut-off, oversized and senseless messages, and clients that sit idle, on every port.

use crate::{
    harness::{Cluster, DEADLINE, PROJECT, free_address, run, wait_for},
    runbook::await_rise,
};
use bumpless_link::{
    Authority, CallError, Channel, Credentials, Member, NODE_LIFETIME, PeerCard, QuicSettings,
    QuicTransport, Transport,
};
use bumpless_proto::v1::{
    ApplyRequest, GetRequest, ProjectFile, SetRequest, Signal, WatchValuesRequest,
    signal_service_client::SignalServiceClient,
};
use std::{
    io::{ErrorKind, Read, Write},
    net::{SocketAddr, TcpStream, UdpSocket},
};
use tokio::time::timeout;
use tonic::Code;

const READ_REGISTER: &[u8] = &[0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 1];
const START_TRANSFER: &[u8] = &[0x68, 4, 0x07, 0, 0, 0];
const GET_HEALTH: &[u8] = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n";
const GET_PAGE: &[u8] = b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n";
/// A TLS record that promises a greeting of 16 MiB.
const TLS_GREETING: &[u8] = &[0x16, 3, 1, 0x3f, 0xff, 1, 0xff, 0xff, 0xff, 3, 3];

fn noise(bytes: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(bytes as u64);
    (0..bytes).map(|_| random.u8(..)).collect()
}

fn connect(address: SocketAddr) -> TcpStream {
    let stream = wait_for("the port to open", || TcpStream::connect(address).ok());
    stream.set_read_timeout(Some(DEADLINE)).unwrap();
    stream.set_write_timeout(Some(DEADLINE)).unwrap();
    stream
}

#[track_caller]
fn await_close(mut stream: TcpStream) {
    let ended = stream.read_to_end(&mut Vec::new()).map_err(|error| error.kind());
    assert!(matches!(ended, Ok(_) | Err(ErrorKind::ConnectionReset)), "{ended:?}");
}

/// Returns the idle connections, of which the port has had to close at least the oldest.
fn mistreat(address: SocketAddr, request: &[u8], most_connections: usize) -> Vec<TcpStream> {
    for length in 0..request.len() {
        connect(address).write_all(&request[..length]).unwrap();
    }
    let start = &request[..request.len() - 2];
    for message in [noise(1 << 20), vec![0xff; 1 << 20], [start, &[b'a'; 1 << 20]].concat()] {
        let mut stream = connect(address);
        // The port may well hang up before the end.
        let _ = stream.write_all(&message);
        await_close(stream);
    }
    let mut idle: Vec<_> = (0..=most_connections).map(|_| connect(address)).collect();
    for stream in idle.iter_mut().skip(1).step_by(2) {
        let _ = stream.write_all(start);
    }
    await_close(idle.remove(0));
    idle
}

#[test]
fn every_tcp_port_outlasts_nonsense_and_idle_clients() {
    let cluster = Cluster::start(1);
    let grpc: SocketAddr = cluster.addresses["a"].parse().unwrap();
    let beside = |offset| SocketAddr::new(grpc.ip(), grpc.port() + offset);
    let (http, modbus, iec104) = (beside(1), beside(2), beside(3));
    let servers = format!(
        "[servers]\n\
         modbus = {{ port = {}, points = [{{ signal = 'lic.sp', register = 'holding:0' }}] }}\n\
         iec104 = {{ port = {}, points = [{{ signal = 'lic.sp', ioa = 1, type = 'M_ME_NC_1' }}] }}",
        modbus.port(),
        iec104.port()
    );
    cluster.apply(&format!("{PROJECT}{servers}"), "").ok();
    let arbiter_address = free_address().parse().unwrap();
    let _arbiter = cluster.follow("admin", &format!("arbiter arbiter --listen {arbiter_address}"));
    let console = cluster.follow("admin", "console");
    let url = console.json()["url"].as_str().unwrap().to_owned();
    let console_address = url.split('/').nth(2).unwrap().parse().unwrap();

    for (address, request, most_connections, reply) in [
        (http, GET_HEALTH, 64, &b"HTTP/1.1 200"[..]),
        (console_address, GET_PAGE, 128, b"HTTP/1.1 200"),
        (modbus, READ_REGISTER, 16, &[0, 1, 0, 0, 0, 5, 1, 3, 2, 0, 50]),
        (arbiter_address, READ_REGISTER, 64, &[0, 1, 0, 0, 0, 5, 1, 3, 2, 0, 0]),
        (iec104, START_TRANSFER, 16, &[0x68, 4, 0x0b, 0, 0, 0]),
    ] {
        let _idle = mistreat(address, request, most_connections);
        let (mut stream, mut answer) = (connect(address), vec![0; reply.len()]);
        stream.write_all(request).unwrap();
        stream.read_exact(&mut answer).unwrap();
        assert_eq!(answer, reply, "{address}");
    }
    let _idle = mistreat(grpc, TLS_GREETING, 384);
    await_rise(&cluster, "ticks.out");
}

async fn transport(credentials: Credentials) -> QuicTransport {
    let settings = QuicSettings { credentials, bind: vec!["127.0.0.1:0".into()] };
    QuicTransport::start(settings).await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn the_udp_port_outlasts_nonsense_from_a_stranger_a_node_and_a_peer() {
    let (mut cluster, other) = (Cluster::init(1, ""), Cluster::init(1, ""));
    run(cluster.dir(), &format!("peer add other --here . --there {}", other.dir().display())).ok();
    cluster.start_node("a");
    cluster.apply(&format!("{PROJECT}[exports]\nread = ['lic.sp']"), "").ok();
    let address = &cluster.addresses["a"];

    let stranger = UdpSocket::bind("127.0.0.1:0").unwrap();
    let opening = [0xc0, 0, 0, 0, 1, 8, 1, 2, 3, 4, 5, 6, 7, 8, 0, 0, 0x44, 0x9e];
    for length in (0..1300).step_by(13).chain([1182, 65_000]) {
        stranger.send_to(&noise(length), address).unwrap();
        stranger.send_to(&[&opening[..], &noise(length)].concat(), address).unwrap();
    }

    // Nothing, a list of 2^64 items, and noise.
    let messages = [vec![], [&[1, 0xfd][..], &[0xff; 8]].concat(), noise(300), noise(200_000)];
    let authority = Authority::load(&cluster.path("admin")).unwrap();
    let node = transport(authority.issue_node(9, "z", &[], NODE_LIFETIME).unwrap()).await;
    node.set_members(vec![Member { id: 1, addresses: vec![address.clone()] }]);
    for channel in (0..).map_while(Channel::new) {
        for message in &messages {
            let delivery = async {
                let call = || node.call(1, channel, message.clone().into());
                while let Err(CallError::Unreachable(_)) = call().await {
                    tokio::task::yield_now().await;
                }
            };
            timeout(DEADLINE, delivery).await.expect("an answer or a refusal");
        }
    }

    let peer = transport(Credentials::load(&other.path("a")).unwrap()).await;
    let card = PeerCard::new(authority.certificate_pem(), vec![address.clone()]).unwrap();
    peer.peer_port().set_peers([("here".to_owned(), card)].into());
    let refusals = messages.into_iter().map(|message| (message, "undecodable"));
    for (message, cause) in refusals.chain([(vec![0; (4 << 20) + 1], "over the limit")]) {
        // A busy machine may lose the session first.
        let refusal = async {
            loop {
                let dialled = peer.peer_port().dial(authority.cluster(), address).await;
                let Ok(session) = dialled else { continue };
                let Ok((mut writer, _reader)) = session.open().await else { continue };
                let _ = writer.send(message.clone().into()).await;
                if session.closed().await.to_string().contains(cause) {
                    break;
                }
            }
        };
        timeout(DEADLINE, refusal).await.expect(cause);
    }
    await_rise(&cluster, "ticks.out");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_request_past_a_limit_is_refused_and_a_reader_that_stops_holds_up_nobody() {
    let cluster = Cluster::with_project(1);
    let client = cluster.client("admin");
    let names = |count| vec!["ticks.out".to_owned(); count];
    let get = |names| client.get(GetRequest { names });
    let set = |count, request_id| {
        client.set(SetRequest { signals: vec![Signal::default(); count], request_id })
    };
    let file = ProjectFile { name: "p.toml".into(), text: "#".repeat((64 << 20) + 1) };
    let apply = client.apply(ApplyRequest { files: vec![file], ..Default::default() });
    for (refusal, cause) in [
        (apply.await.unwrap_err(), "bytes in a project's files: the limit is 67108864"),
        (get(names(10_001)).await.unwrap_err(), "the limit is 10000"),
        (get(vec!["x".repeat(4 << 20)]).await.unwrap_err(), "the limit is: 4194304 bytes"),
        (set(1001, String::new()).await.unwrap_err(), "the limit is 1000"),
    ] {
        assert!(refusal.message.contains(cause), "{refusal}");
    }
    let long_id = format!("set lic.sp 1 --request-id {}", "x".repeat(129));
    cluster.run(&long_id).fails(1, "the limit is 128");

    let service = || SignalServiceClient::new(client.channel_to(&cluster.addresses["a"]).unwrap());
    let request =
        |count| WatchValuesRequest { names: names(count), interval_ms: 10, ..Default::default() };
    let mut stalled = service().watch_values(request(10_000)).await.unwrap().into_inner();
    let first = stalled.message().await.unwrap().unwrap().scan;
    let scan = || cluster.value("ticks.out").as_f64().unwrap() as u64;
    let later = scan() + 40;
    wait_for("scans to pass", || (scan() >= later).then_some(()));
    let mut held_back = 0;
    while stalled.message().await.unwrap().unwrap().scan < first + 40 {
        held_back += 1;
    }
    assert!(held_back < 20, "{held_back} messages waited for the reader");

    let (mut crowd, mut open) = (service(), Vec::new());
    let idle = || WatchValuesRequest { interval_ms: 60_000, ..request(1) };
    for _ in 1..256 {
        open.push(crowd.watch_values(idle()).await.unwrap());
    }
    assert_eq!(crowd.watch_values(idle()).await.unwrap_err().code(), Code::ResourceExhausted);
    drop(stalled);
    let freed = async { while crowd.watch_values(idle()).await.is_err() {} };
    timeout(DEADLINE, freed).await.expect("the place of a closed stream");
}
