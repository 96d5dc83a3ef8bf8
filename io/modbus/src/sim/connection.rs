//! The simulated device's end of a connection.

use super::{Access, RECORD_LIMIT, State};
use crate::{Exception, serve::Frame};
use parking_lot::Mutex;
use std::{
    io,
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    time::sleep,
};

pub(super) async fn accept(listener: TcpListener, shared: Arc<Mutex<State>>, rtu: bool) {
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            sleep(Duration::from_millis(10)).await;
            continue;
        };
        let mut state = shared.lock();
        let occupied = state.open_connections() > 0 && state.misbehaviour.one_connection;
        if !(occupied || state.misbehaviour.refuses_connections) {
            state.accepted += 1;
            let task = tokio::spawn(converse(stream, shared.clone(), state.accepted, rtu));
            state.connections.push(task.abort_handle());
        }
    }
}

async fn converse(
    stream: TcpStream,
    state: Arc<Mutex<State>>,
    connection: u64,
    rtu: bool,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut stream = BufReader::new(stream);
    loop {
        let frame =
            if rtu { read_rtu(&mut stream).await? } else { Frame::read(&mut stream).await? };
        let Some(reply) = state.lock().react(frame, connection, rtu) else { continue };
        if !reply.delay.is_zero() {
            sleep(reply.delay).await;
        }
        state.lock().last_reply = Some(Instant::now());
        if reply.in_pieces {
            for byte in reply.bytes {
                sleep(Duration::from_micros(200)).await;
                stream.write_all(&[byte]).await?;
            }
        } else {
            stream.write_all(&reply.bytes).await?;
        }
    }
}

struct Reply {
    bytes: Vec<u8>,
    delay: Duration,
    in_pieces: bool,
}

impl State {
    fn react(&mut self, mut frame: Frame, connection: u64, rtu: bool) -> Option<Reply> {
        let ways = &self.misbehaviour;
        let too_soon = self.last_reply.is_some_and(|last| last.elapsed() < ways.needs_pause);
        if ways.silent || too_soon || ways.dead_units.contains(&frame.unit) {
            return None;
        }
        let mut answer = self.carry_out(&frame, connection);
        let ways = &mut self.misbehaviour;
        let wrong = ways.wrong_replies > 0;
        if wrong {
            ways.wrong_replies -= 1;
            frame.transaction = frame.transaction.wrapping_add(1);
            answer.iter_mut().flatten().for_each(|word| *word = !*word);
        }
        let bytes = if rtu {
            let mut bytes = [&[frame.unit], &frame.reply_pdu(answer)[..]].concat();
            bytes.extend((crc(&bytes) ^ u16::from(wrong)).to_le_bytes());
            bytes
        } else {
            frame.reply(answer)
        };
        let delay = ways.delay + ways.delay_once.take().unwrap_or_default();
        Some(Reply { bytes, delay, in_pieces: ways.in_pieces })
    }

    fn carry_out(&mut self, frame: &Frame, connection: u64) -> Result<Vec<u16>, Exception> {
        let (ways, function) = (&self.misbehaviour, frame.pdu[0]);
        ways.exception.map_or(Ok(()), Err)?;
        if ways.missing_functions.contains(&function) {
            return Err(Exception::ILLEGAL_FUNCTION);
        }
        let query = frame.query()?;
        let register = query.register;
        if ways.longest_request.is_some_and(|longest| query.count > longest) {
            return Err(Exception::ILLEGAL_VALUE);
        }
        let mut holes = ways.holes.iter().filter(|hole| hole.table == register.table);
        if holes.any(|hole| query.span().contains(&hole.address.into())) {
            return Err(Exception::ILLEGAL_ADDRESS);
        }
        let registers = self.registers(register, query.count);
        if let Some(words) = &query.written {
            registers.copy_from_slice(words);
        }
        let words = registers.to_vec();
        let record = if query.written.is_some() { &mut self.writes } else { &mut self.reads };
        if record.len() == RECORD_LIMIT {
            record.pop_front();
        }
        let (at, unit) = (Instant::now(), frame.unit);
        record.push_back(Access { at, connection, unit, function, register, words: words.clone() });
        Ok(words)
    }
}

async fn read_rtu(stream: &mut BufReader<TcpStream>) -> io::Result<Frame> {
    let mut bytes = vec![0; 8];
    stream.read_exact(&mut bytes).await?;
    if matches!(bytes[1], 15 | 16) {
        bytes.resize(9 + usize::from(bytes[6]), 0);
        stream.read_exact(&mut bytes[8..]).await?;
    }
    // The checksum of a frame together with its own checksum is zero.
    if crc(&bytes) != 0 {
        return Err(io::ErrorKind::InvalidData.into());
    }
    Ok(Frame { transaction: 0, unit: bytes[0], pdu: bytes[1..bytes.len() - 2].to_vec() })
}

fn crc(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0xffff, |crc, byte| {
        (0..8).fold(crc ^ u16::from(*byte), |crc, _| (crc >> 1) ^ ((crc & 1) * 0xa001))
    })
}
