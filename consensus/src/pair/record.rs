//! The arbiter, and what is written in its registers.

use std::{fmt, time::Duration};

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use super::seat::{COPIES, Cell};
use crate::store::Lineage;

const CELL_REGISTERS: usize = 4;
/// How many holding registers a pair uses.
pub const ARBITER_REGISTERS: u16 = (2 * COPIES * CELL_REGISTERS) as u16;

/// The high byte names the format, and the low byte is the flag.
const LOWERED: u16 = 0xB100;
const RAISED: u16 = 0xB101;
const CALL_LIMIT: Duration = Duration::from_millis(500);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ArbiterPlace {
    /// `host:port`.
    pub address: String,
    pub unit: u8,
    /// The first of [`ARBITER_REGISTERS`] holding registers.
    pub register: u16,
}

impl fmt::Display for ArbiterPlace {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} unit {} holding:{}", self.address, self.unit, self.register)
    }
}

/// Each call is one request to the device, never repeated or answered from a cache. A call that
/// takes too long is dropped, and its connection must then be aborted.
#[async_trait]
pub trait Arbiter: Send + Sync {
    /// Reads `count` registers from `place.register`.
    async fn read(&self, place: &ArbiterPlace, count: u16) -> Result<Vec<u16>, String>;

    /// Writes from `place.register + offset`.
    async fn write(&self, place: &ArbiterPlace, offset: u16, values: &[u16]) -> Result<(), String>;
}

/// One pairing's reading of the registers. Cells are numbered by seat, then by copy.
pub(super) struct Record<'a> {
    pub arbiter: Option<&'a dyn Arbiter>,
    pub place: &'a ArbiterPlace,
    pub lineage: Lineage,
    pub pairing: u16,
}

impl Record<'_> {
    fn encode(&self, cell: usize, mark: u16, pairing: u16) -> [u16; CELL_REGISTERS] {
        let facts = [self.lineage.id, cell as u64, mark.into(), pairing.into()];
        let check = crc32fast::hash(facts.map(u64::to_le_bytes).as_flattened());
        [mark, pairing, (check >> 16) as u16, check as u16]
    }

    fn decode(&self, cell: usize, registers: &[u16]) -> Cell {
        let found = &registers[cell * CELL_REGISTERS..][..CELL_REGISTERS];
        match (found[0], found[1]) {
            (mark, pairing) if *found != self.encode(cell, mark, pairing) => Cell::Invalid,
            (_, pairing) if pairing > self.pairing => Cell::Later,
            (LOWERED, pairing) if pairing == self.pairing => Cell::Lowered,
            (RAISED, pairing) if pairing == self.pairing => Cell::Raised,
            _ => Cell::Invalid,
        }
    }

    async fn call<'a, T, F>(&'a self, call: impl FnOnce(&'a dyn Arbiter) -> F) -> Result<T, String>
    where
        F: Future<Output = Result<T, String>>,
    {
        let arbiter = self.arbiter.ok_or("this node has no way to reach an arbiter")?;
        let outcome = timeout(CALL_LIMIT, call(arbiter)).await;
        let outcome = outcome.unwrap_or_else(|_| Err("no answer in time".into()));
        outcome.map_err(|cause| format!("the arbiter at {}: {cause}", self.place))
    }

    pub async fn read(&self) -> Result<[[Cell; COPIES]; 2], String> {
        let registers = self.call(|arbiter| arbiter.read(self.place, ARBITER_REGISTERS)).await?;
        if registers.len() != usize::from(ARBITER_REGISTERS) {
            return Err(format!(
                "the arbiter at {} sent {} registers",
                self.place,
                registers.len()
            ));
        }
        Ok([0, 1]
            .map(|seat| std::array::from_fn(|copy| self.decode(seat * COPIES + copy, &registers))))
    }

    pub async fn write(&self, seat: usize, copy: usize, raised: bool) -> Result<(), String> {
        let cell = seat * COPIES + copy;
        let values = self.encode(cell, if raised { RAISED } else { LOWERED }, self.pairing);
        self.call(|arbiter| arbiter.write(self.place, (cell * CELL_REGISTERS) as u16, &values))
            .await
    }
}
