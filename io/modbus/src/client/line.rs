//! One connection or serial port, carrying one request at a time, each with a time limit.

use super::wire::Wire;
use crate::{Endpoint, Error, Exception, Register, Table, plan::Device};
use bumpless_io::Permit;
use std::{io, time::Duration};
use tokio::{
    io::AsyncReadExt,
    time::{Instant, sleep_until, timeout},
};
use tokio_modbus::{
    Request, Response, Slave,
    client::{Client, Context, rtu, tcp},
    slave::SlaveContext,
};

/// Whom a request is for, and how to treat them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    pub id: u8,
    pub timeout: Duration,
    pub pause: Duration,
}

pub(super) struct Line {
    endpoint: Endpoint,
    permit: Permit,
    /// Taken out during a request, so that one that is cancelled takes the connection with it.
    open: Option<(Wire, Context)>,
    connections: u64,
    last_traffic: Option<Instant>,
}

impl Line {
    pub fn new(endpoint: Endpoint, permit: Permit) -> Self {
        Self { endpoint, permit, open: None, connections: 0, last_traffic: None }
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Connects, and waits until a request may be sent. Returns the number of the connection.
    pub async fn ready(&mut self, unit: Unit) -> Result<u64, Error> {
        if let Some(last) = self.last_traffic.filter(|last| last.elapsed() < unit.pause) {
            sleep_until(last + unit.pause).await;
        }
        let (mut wire, mut context) = match self.open.take() {
            Some(open) => open,
            None => self.connect(unit.timeout).await?,
        };
        if self.endpoint.is_rtu() {
            let limit = unit.timeout + self.endpoint.transit(256) + self.endpoint.silence();
            timeout(limit, drain(&mut wire, self.endpoint.silence()))
                .await
                .map_err(|_| Error::Garbled("the line never falls silent".into()))?
                .map_err(|error| Error::Disconnected(error.to_string()))?;
            // Nothing of an earlier frame, nor the decoder's error state, may carry over.
            context = rtu::attach(wire.clone());
        }
        self.open = Some((wire, context));
        Ok(self.connections)
    }

    /// Whether `device` answers a read of its first point, if only with a refusal.
    pub async fn reaches(&mut self, device: &Device) -> bool {
        let inputs = device.inputs.iter().map(|input| &input.layout);
        let mut layouts = inputs.chain(device.outputs.iter().map(|output| &output.layout));
        let (Some(layout), Ok(_)) = (layouts.next(), self.ready(device.unit).await) else {
            return false;
        };
        match self.read(device.unit, layout.register, layout.format.width()).await {
            Ok(_) => true,
            Err(Error::Exception(exception)) => exception.refuses_request(),
            Err(_) => false,
        }
    }

    async fn connect(&mut self, limit: Duration) -> Result<(Wire, Context), Error> {
        let wire = timeout(limit, Wire::open(&self.endpoint, self.permit.clone()))
            .await
            .map_err(|_| Error::Unreachable("no answer in time".into()))?
            .map_err(|error| Error::Unreachable(error.to_string()))?;
        self.connections += 1;
        Ok((wire.clone(), tcp::attach(wire)))
    }

    /// A coil or a discrete input comes back as 0 or 1.
    pub async fn read(
        &mut self,
        unit: Unit,
        from: Register,
        count: u16,
    ) -> Result<Vec<u16>, Error> {
        let request = match from.table {
            Table::Coil => Request::ReadCoils(from.address, count),
            Table::Discrete => Request::ReadDiscreteInputs(from.address, count),
            Table::Input => Request::ReadInputRegisters(from.address, count),
            Table::Holding => Request::ReadHoldingRegisters(from.address, count),
        };
        let count = usize::from(count);
        match self.call(unit, request, data_bytes(from.table, count)).await? {
            Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits)
                if bits.len() == count.next_multiple_of(8) =>
            {
                Ok(bits.into_iter().take(count).map(u16::from).collect())
            }
            Response::ReadInputRegisters(words) | Response::ReadHoldingRegisters(words)
                if words.len() == count =>
            {
                Ok(words)
            }
            _ => Err(self.out_of_step("it has another length")),
        }
    }

    /// With function 15 or 16.
    pub async fn write(&mut self, unit: Unit, to: Register, words: &[u16]) -> Result<(), Error> {
        let count = words.len() as u16;
        let (request, echo) = if to.table.holds_bits() {
            let bits = words.iter().map(|word| *word != 0).collect();
            let echo = Response::WriteMultipleCoils(to.address, count);
            (Request::WriteMultipleCoils(to.address, bits), echo)
        } else {
            let echo = Response::WriteMultipleRegisters(to.address, count);
            (Request::WriteMultipleRegisters(to.address, words.into()), echo)
        };
        if self.call(unit, request, data_bytes(to.table, words.len())).await? != echo {
            return Err(self.out_of_step("it confirms other registers"));
        }
        Ok(())
    }

    /// With function 5 or 6.
    pub async fn write_one(&mut self, unit: Unit, to: Register, word: u16) -> Result<(), Error> {
        let request = if to.table.holds_bits() {
            Request::WriteSingleCoil(to.address, word != 0)
        } else {
            Request::WriteSingleRegister(to.address, word)
        };
        // Only the address is compared: some devices echo the value as they limited it.
        match self.call(unit, request, 0).await? {
            Response::WriteSingleCoil(address, _) | Response::WriteSingleRegister(address, _)
                if address == to.address =>
            {
                Ok(())
            }
            _ => Err(self.out_of_step("it confirms another register")),
        }
    }

    async fn call(
        &mut self,
        unit: Unit,
        request: Request<'_>,
        data_bytes: usize,
    ) -> Result<Response, Error> {
        const FRAMING_BYTES: usize = 17;
        let (wire, mut context) =
            self.open.take().ok_or_else(|| Error::Disconnected("not connected".into()))?;
        context.set_slave(Slave(unit.id));
        let limit = unit.timeout + self.endpoint.transit(FRAMING_BYTES + data_bytes);
        let result = match timeout(limit, context.call(request)).await {
            Ok(Ok(Ok(response))) => Ok(response),
            Ok(Ok(Err(code))) => Err(Error::Exception(Exception(code.into()))),
            Ok(Err(tokio_modbus::Error::Protocol(_))) => {
                Err(Error::Garbled("it has another transaction, unit or function".into()))
            }
            Ok(Err(tokio_modbus::Error::Transport(error))) => Err(match error.kind() {
                io::ErrorKind::InvalidData
                | io::ErrorKind::InvalidInput
                | io::ErrorKind::UnexpectedEof => Error::Garbled(error.to_string()),
                _ => Error::Disconnected(error.to_string()),
            }),
            Err(_) => Err(Error::Timeout),
        };
        self.last_traffic = Some(Instant::now());
        // A new connection cannot deliver an old reply. A port gains nothing by being opened again.
        let keep = match result {
            Ok(_) | Err(Error::Exception(_)) => true,
            Err(Error::Disconnected(_)) => false,
            Err(_) => matches!(self.endpoint, Endpoint::Serial(_)),
        };
        self.open = keep.then_some((wire, context));
        result
    }

    fn out_of_step(&mut self, why: &str) -> Error {
        if !matches!(self.endpoint, Endpoint::Serial(_)) {
            self.open = None;
        }
        Error::Garbled(why.into())
    }
}

fn data_bytes(table: Table, count: usize) -> usize {
    if table.holds_bits() { count.div_ceil(8) } else { 2 * count }
}

/// Throws away what arrives until nothing has for `silence`.
async fn drain(wire: &mut Wire, silence: Duration) -> io::Result<()> {
    let mut stray = [0; 256];
    while let Ok(read) = timeout(silence, wire.read(&mut stray)).await {
        read?;
    }
    Ok(())
}
