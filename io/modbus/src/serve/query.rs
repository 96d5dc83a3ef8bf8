//! The server's side of the wire. tokio-modbus's own drops the connection, or panics, on a request
//! whose counts disagree, where the specification asks for exception 3.

use crate::{Exception, Register, Table};
use std::io;
use tokio::io::{AsyncRead, AsyncReadExt};

/// A request as it came, in Modbus TCP's framing.
pub(crate) struct Frame {
    pub transaction: u16,
    pub unit: u8,
    pub pdu: Vec<u8>,
}

impl Frame {
    pub async fn read(stream: &mut (impl AsyncRead + Unpin)) -> io::Result<Self> {
        let mut head = [0; 7];
        stream.read_exact(&mut head).await?;
        let length = usize::from(word(&head[4..]));
        if word(&head[2..]) != 0 || !(2..=254).contains(&length) {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "not Modbus TCP"));
        }
        let mut pdu = vec![0; length - 1];
        stream.read_exact(&mut pdu).await?;
        Ok(Self { transaction: word(&head), unit: head[6], pdu })
    }

    /// The PDU that answers this request: `answer` holds what was read, or nothing after a write.
    pub fn reply_pdu(&self, answer: Result<Vec<u16>, Exception>) -> Vec<u8> {
        let function = self.pdu[0];
        let data: Vec<u8> = match (answer, function) {
            (Err(exception), _) => return vec![function | 0x80, exception.0],
            (Ok(bits), 1 | 2) => (bits.chunks(8))
                .map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | u8::from(*bit != 0)))
                .collect(),
            (Ok(words), 3 | 4) => words.iter().flat_map(|word| word.to_be_bytes()).collect(),
            (Ok(_), _) => return self.pdu[..5].to_vec(),
        };
        [&[function, data.len() as u8], &data[..]].concat()
    }

    pub fn reply(&self, answer: Result<Vec<u16>, Exception>) -> Vec<u8> {
        let pdu = self.reply_pdu(answer);
        let head = [self.transaction, 0, pdu.len() as u16 + 1].map(u16::to_be_bytes);
        [head.as_flattened(), &[self.unit], &pdu].concat()
    }

    /// Checks in the specification's order: function, then counts, then addresses.
    pub fn query(&self) -> Result<Query, Exception> {
        let function = self.pdu[0];
        let table = match function {
            1 | 5 | 15 => Table::Coil,
            2 => Table::Discrete,
            3 | 6 | 16 => Table::Holding,
            4 => Table::Input,
            _ => return Err(Exception::ILLEGAL_FUNCTION),
        };
        let (head, rest) = self.pdu.split_at_checked(5).ok_or(Exception::ILLEGAL_VALUE)?;
        let (register, number) = (Register { table, address: word(&head[1..]) }, word(&head[3..]));
        let count = usize::from(number);
        let written = match (function, rest) {
            (1..=4, []) if (1..=table.read_limit()).contains(&number) => None,
            (5, []) if matches!(number, 0 | 0xff00) => Some(vec![u16::from(number != 0)]),
            (6, []) => Some(vec![number]),
            (15 | 16, [bytes, data @ ..])
                if (1..=table.write_limit()).contains(&number)
                    && usize::from(*bytes) == data.len()
                    && data.len() == if function == 15 { count.div_ceil(8) } else { 2 * count } =>
            {
                Some(match function {
                    15 => (0..count).map(|i| u16::from(data[i / 8] >> (i % 8) & 1)).collect(),
                    _ => data.chunks(2).map(word).collect(),
                })
            }
            _ => return Err(Exception::ILLEGAL_VALUE),
        };
        let count = written.as_ref().map_or(count, Vec::len);
        if register.span(count).end > 1 << 16 {
            return Err(Exception::ILLEGAL_ADDRESS);
        }
        Ok(Query { register, count, written })
    }
}

pub(crate) struct Query {
    pub register: Register,
    pub count: usize,
    /// A coil is 0 or 1.
    pub written: Option<Vec<u16>>,
}

impl Query {
    pub fn span(&self) -> std::ops::Range<usize> {
        self.register.span(self.count)
    }
}

fn word(bytes: &[u8]) -> u16 {
    u16::from_be_bytes([bytes[0], bytes[1]])
}
