//! Literal bytes. The requests and replies are the examples of the Modbus application protocol's
//! specification, V1.1b3, section 6.

use crate::rig::*;
use bumpless_modbus::{Endpoint, Error, Register, RegisterClient, SimulatedDevice};
use bumpless_signal::{Sample, Scalar};
use std::time::{Duration, Instant};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};
use tokio_serial::{SerialPort, SerialStream};

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

pub fn framed(pdu: &str) -> Vec<u8> {
    [vec![0, 0, 0, 0, 0, hex(pdu).len() as u8 + 1, 1], hex(pdu)].concat()
}

pub async fn expect(stream: &mut (impl AsyncRead + Unpin), expected: &[u8]) {
    let mut bytes = vec![0; expected.len()];
    let read = tokio::time::timeout(Duration::from_secs(60), stream.read_exact(&mut bytes));
    read.await.unwrap().unwrap();
    assert_eq!(bytes, expected);
}

async fn listener() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

#[tokio::test]
async fn reads() {
    let bit = |on| Sample::good(Scalar::Bool(on));
    let cases: [(&[&str], &str, &str, &[Sample]); 4] = [
        (
            &["coil:19", "coil:20", "coil:37"],
            "01 00 13 00 13",
            "01 03 CD 6B 05",
            &[bit(true), bit(false), bit(true)],
        ),
        (
            &["discrete:196", "discrete:217"],
            "02 00 C4 00 16",
            "02 03 AC DB 35",
            &[bit(false), bit(true)],
        ),
        (
            &["holding:107", "holding:109"],
            "03 00 6B 00 03",
            "03 06 02 2B 00 00 00 64",
            &[good(555), good(100)],
        ),
        (&["input:8", "input:8 bit = 1"], "04 00 08 00 01", "04 02 00 0A", &[good(10), bit(true)]),
    ];
    for (inputs, request, reply, expected) in cases {
        let (listener, address) = listener().await;
        let keys = format!("{PATIENT}\nmax_gap = 30");
        let mut rig = Rig::start(&device_at("rack", &address, &keys, inputs, &[]), &[]);
        let (mut stream, _) = listener.accept().await.unwrap();
        expect(&mut stream, &framed(request)).await;
        stream.write_all(&framed(reply)).await.unwrap();
        rig.shows(expected).await;
    }
}

#[tokio::test]
async fn writes() {
    let coils: Vec<_> = (19..29).map(|n| format!("coil:{n}")).collect();
    let coils: Vec<_> = coils.iter().map(String::as_str).collect();
    let cases: [(&[&str], &[i64], &str); 5] = [
        (&["coil:172"], &[1], "05 00 AC FF 00"),
        (&["holding:1"], &[3], "06 00 01 00 03"),
        (&coils, &[1, 0, 1, 1, 0, 0, 1, 1, 1, 0], "0F 00 13 00 0A 02 CD 01"),
        (&["holding:1", "holding:2"], &[10, 0x102], "10 00 01 00 02 04 00 0A 01 02"),
        (
            &["holding:0 format = 'f32'\norder = 'cdab'"],
            &[123_456],
            "10 00 00 00 02 04 20 00 47 F1",
        ),
    ];
    for (outputs, values, request) in cases {
        let (listener, address) = listener().await;
        let _rig = Rig::start(&device_at("rack", &address, PATIENT, &[], outputs), values);
        expect(&mut listener.accept().await.unwrap().0, &framed(request)).await;
    }
}

#[tokio::test]
async fn a_reply_of_the_wrong_length_is_no_data() {
    let (listener, address) = listener().await;
    let mut client = RegisterClient::new(Endpoint::Tcp(address), 1, Duration::from_secs(60));
    let (result, _stream) = tokio::join!(client.read(Register::holding(0), 2), async {
        let (mut stream, _) = listener.accept().await.unwrap();
        expect(&mut stream, &framed("03 00 00 00 02")).await;
        stream.write_all(&framed("03 02 00 01")).await.unwrap();
        stream
    });
    assert!(matches!(result, Err(Error::Garbled(_))), "{result:?}");
}

#[tokio::test]
async fn a_serial_port_carries_rtu_frames_with_silence_between_them() {
    let (mut far_end, port) = SerialStream::pair().unwrap();
    let keys = format!("{PATIENT}\nprotocol = 'modbus-rtu'\nbaud = 1200\nunit = 17\nmax_gap = 1");
    let project =
        device_at("rack", &port.name().unwrap(), &keys, &["holding:107", "holding:109"], &[]);
    let mut rig = Rig::start(&project, &[]);
    let request = hex("11 03 00 6B 00 03 76 87");
    expect(&mut far_end, &request).await;
    let replied = Instant::now();
    far_end.write_all(&hex("11 03 06 AE 41 56 52 43 40 49 AD")).await.unwrap();
    expect(&mut far_end, &request).await;
    assert!(replied.elapsed() >= Duration::from_secs_f64(3.5 * 11.0 / 1200.0));
    rig.shows(&[good(0xae41), good(0x4340)]).await;
}

/// Unlike a socket, a port does deliver the late reply, just as the next request awaits its own.
#[tokio::test]
async fn a_late_reply_on_a_serial_line_is_not_taken_for_the_next() {
    let device = SimulatedDevice::start_rtu().unwrap();
    device.set(Register::input(0), &[10, 0, 12]);
    device.misbehave(|ways| {
        (ways.delay_once, ways.delay) =
            (Some(Duration::from_millis(400)), Duration::from_millis(20));
    });
    let (mut far_end, port) = SerialStream::pair().unwrap();
    let mut stream = TcpStream::connect(device.address()).await.unwrap();
    tokio::spawn(async move {
        // A terminal's flush would wait for the other end, which runs on this same thread.
        let ((mut from_port, mut to_port), (mut from_device, mut to_device)) =
            (tokio::io::split(&mut far_end), stream.split());
        let back = async {
            while let Ok(byte) = from_device.read_u8().await {
                to_port.write_u8(byte).await.unwrap();
            }
        };
        let _ = tokio::join!(tokio::io::copy(&mut from_port, &mut to_device), back);
    });
    let keys = "protocol = 'modbus-rtu'\ntimeout = '300ms'";
    let mut rig = Rig::start(
        &device_at("rack", &port.name().unwrap(), keys, &["input:0", "input:2"], &[]),
        &[],
    );
    rig.until("both inputs", |inputs| {
        assert!(inputs[0].value != Scalar::Int(12) && inputs[1].value != Scalar::Int(10));
        inputs.starts_with(&[good(10), good(12)])
    })
    .await;
}
