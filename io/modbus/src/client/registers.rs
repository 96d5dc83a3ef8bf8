//! A plain client for a few registers, outside any project.

use super::line::{Line, Unit};
use crate::{Endpoint, Error, Register};
use bumpless_io::Permit;
use std::time::Duration;

/// Connects when needed, and aborts the connection when dropped. Over Modbus TCP, a call that times
/// out or is cancelled aborts it too, so that its reply is never taken for a later call's.
pub struct RegisterClient {
    line: Line,
    unit: Unit,
}

impl RegisterClient {
    /// `timeout` limits connecting, and the wait for each reply.
    pub fn new(endpoint: Endpoint, unit: u8, timeout: Duration) -> Self {
        let line = Line::new(endpoint, Permit::new(0, || true));
        Self { line, unit: Unit { id: unit, timeout, pause: Duration::ZERO } }
    }

    /// One request. A coil or a discrete input comes back as 0 or 1.
    pub async fn read(&mut self, from: Register, count: u16) -> Result<Vec<u16>, Error> {
        check_size(from, count.into(), from.table.read_limit())?;
        loop {
            let reused = self.line.is_open();
            let result = match self.line.ready(self.unit).await {
                Ok(_) => self.line.read(self.unit, from, count).await,
                Err(error) => Err(error),
            };
            if !(reused && matches!(result, Err(Error::Disconnected(_)))) {
                return result;
            }
        }
    }

    /// Writes holding registers in one request, with function 16. After any error but an
    /// exception the write may or may not have acted. It is sent a second time if the device turns
    /// out to have closed a connection left from an earlier call.
    pub async fn write(&mut self, address: u16, words: &[u16]) -> Result<(), Error> {
        let to = Register::holding(address);
        check_size(to, words.len(), to.table.write_limit())?;
        loop {
            let reused = self.line.is_open();
            let result = match self.line.ready(self.unit).await {
                Ok(_) => self.line.write(self.unit, to, words).await,
                Err(error) => Err(error),
            };
            if !(reused && matches!(result, Err(Error::Disconnected(_)))) {
                return result;
            }
        }
    }
}

fn check_size(register: Register, count: usize, limit: u16) -> Result<(), Error> {
    if count == 0 || count > limit.into() || register.span(count).end > 1 << 16 {
        return Err(Error::Oversized { register, count });
    }
    Ok(())
}
