//! A controlling station made of literal bytes.

use bumpless_iec104::Plan;
use bumpless_io::{Serving, testing::MemoryHost};
use bumpless_project::{Bundle, Diagnostics, Project};
use bumpless_signal::{Sample, Scalar};
use std::{net::Ipv4Addr, sync::Arc, time::Duration};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpSocket, TcpStream},
};

pub const INTERROGATE: &str = "64 01 06 00 01 00  00 00 00 14";

pub fn real(value: f64) -> Sample {
    Sample::good(Scalar::Real(value))
}

pub fn bit(on: bool) -> Sample {
    Sample::good(Scalar::Bool(on))
}

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

pub fn read_plan(keys: &str) -> (Plan, Diagnostics) {
    let text = format!("name = 'test'\n[servers.iec104]\nport = 12404\n{keys}");
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(&Bundle::from_text("plant.toml", &text), &mut diagnostics);
    (Plan::read(&project, &mut diagnostics).unwrap(), diagnostics)
}

/// After scan 1, in which `level` is 1.5 and `run` is false.
pub fn host() -> Arc<MemoryHost> {
    let host = Arc::new(MemoryHost::default());
    host.scan(&[("level", real(1.5)), ("run", bit(false))]);
    host
}

pub async fn station(host: &Arc<MemoryHost>, keys: &str) -> Serving {
    let (plan, diagnostics) = read_plan(keys);
    assert!(!diagnostics.has_errors(), "{diagnostics}");
    let ip = Ipv4Addr::new(127, fastrand::u8(1..), fastrand::u8(..), fastrand::u8(1..255));
    plan.start(ip.into(), host.clone()).await.unwrap()
}

pub struct Client {
    stream: TcpStream,
    sent: u16,
    received: u16,
    pub acknowledges: bool,
}

impl Client {
    /// Connects from 127.0.0.1, and leaves data transfer stopped.
    pub async fn connect(station: &Serving) -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
        let stream = socket.connect(station.address()).await.unwrap();
        stream.set_nodelay(true).unwrap();
        Self { stream, sent: 0, received: 0, acknowledges: true }
    }

    pub async fn start(mut self) -> Self {
        self.stream.write_all(&hex("68 04 07 00 00 00")).await.unwrap();
        assert_eq!(self.frame().await, hex("0B 00 00 00"));
        self
    }

    pub async fn started(station: &Serving) -> Self {
        Self::connect(station).await.start().await
    }

    async fn frame(&mut self) -> Vec<u8> {
        let start = tokio::time::timeout(Duration::from_secs(60), self.stream.read_u8());
        assert_eq!(start.await.unwrap().unwrap(), 0x68);
        let mut frame = vec![0; self.stream.read_u8().await.unwrap().into()];
        self.stream.read_exact(&mut frame).await.unwrap();
        frame
    }

    pub async fn send_bytes(&mut self, asdu: &[u8]) {
        let control = [self.sent << 1, self.received << 1].map(u16::to_le_bytes);
        let frame = [&[0x68, asdu.len() as u8 + 4], control.as_flattened(), asdu].concat();
        self.stream.write_all(&frame).await.unwrap();
        self.sent += 1;
    }

    pub async fn send(&mut self, asdu: &str) {
        self.send_bytes(&hex(asdu)).await;
    }

    pub async fn receive(&mut self) -> Vec<u8> {
        loop {
            let frame = self.frame().await;
            if frame[0] & 1 == 0 {
                assert_eq!(frame[..2], (self.received << 1).to_le_bytes());
                self.received += 1;
                if self.acknowledges {
                    let [low, high] = (self.received << 1).to_le_bytes();
                    self.stream.write_all(&[0x68, 4, 1, 0, low, high]).await.unwrap();
                }
                return frame[4..].to_vec();
            }
        }
    }

    pub async fn expect(&mut self, asdus: &[&str]) {
        for asdu in asdus {
            assert_eq!(self.receive().await, hex(asdu), "{asdu}");
        }
    }

    /// Sends a request, and expects it back under each of these cause bytes.
    pub async fn mirrors(&mut self, asdu: &str, causes: &[u8]) {
        self.send(asdu).await;
        for cause in causes {
            let mut expected = hex(asdu);
            expected[2] = *cause;
            assert_eq!(self.receive().await, expected, "{asdu}");
        }
    }

    /// The values of M_ME_TF_1 objects, up to and including `last`.
    pub async fn floats_until(&mut self, last: f32) -> Vec<f32> {
        let mut values = Vec::new();
        while values.last() != Some(&last) {
            let asdu = self.receive().await;
            assert_eq!((asdu[0], asdu.len()), (36, 6 + 15 * usize::from(asdu[1])));
            values
                .extend(asdu[6..].chunks(15).map(|o| f32::from_le_bytes([o[3], o[4], o[5], o[6]])));
        }
        values
    }
}
