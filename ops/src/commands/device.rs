use crate::{
    Context, Usage,
    context::block_on,
    output::{self, Table},
};
use anyhow::{Result, anyhow};
use bumpless_modbus::{
    Endpoint, Error, Exception, Format, Layout, Order, Parity, Register, RegisterClient, SerialPort,
};
use bumpless_signal::{Scalar, parse_duration};
use serde_json::{Value, json};
use std::time::Duration;

/// Talk to a field device directly, while commissioning
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Read(Read),
}

/// Read one address, with the same spellings as in a project
#[derive(clap::Args)]
#[command(after_help = "\
It needs no cluster. Do not use it on a serial line, or a device with one connection, that a running
master is using.

Examples:
  bumpless device read 192.168.1.20:502 holding:0 --format f32 --order cdab
  bumpless device read /dev/ttyUSB0 input:10 --unit 7 --baud 9600 --parity none --count 4")]
struct Read {
    /// HOST:PORT, or a serial port
    address: String,
    /// coil, discrete, input or holding, and the 0-based wire address, such as holding:0
    register: Register,
    #[arg(long, default_value_t = 1)]
    unit: u8,
    /// bool, i16, u16, i32, u32, f32, i64, u64 or f64 [default: u16, or bool for a bit]
    #[arg(long)]
    format: Option<Format>,
    /// abcd, cdab, badc or dcba
    #[arg(long, default_value = "abcd")]
    order: Order,
    /// How many values to read, one after another
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    count: u16,
    /// [default: modbus-rtu for a path, otherwise modbus-tcp]
    #[arg(long, ignore_case = true)]
    protocol: Option<Protocol>,
    #[arg(long, default_value_t = 19_200, value_parser = clap::value_parser!(u32).range(300..))]
    baud: u32,
    /// none, even or odd
    #[arg(long, default_value = "even")]
    parity: Parity,
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=2))]
    stop_bits: u8,
    #[arg(long, default_value = "2s", value_parser = parse_duration, value_name = "TIME")]
    timeout: Duration,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Protocol {
    #[value(name = "modbus-tcp")]
    Tcp,
    #[value(name = "modbus-rtu")]
    Rtu,
    #[value(name = "modbus-rtu-over-tcp")]
    RtuOverTcp,
}

impl Read {
    fn endpoint(&self) -> Result<Endpoint, Usage> {
        let implied = if self.address.starts_with('/') { Protocol::Rtu } else { Protocol::Tcp };
        let tcp_address = || Endpoint::tcp_address(&self.address).map_err(Usage);
        Ok(match self.protocol.unwrap_or(implied) {
            Protocol::Tcp => Endpoint::Tcp(tcp_address()?),
            Protocol::RtuOverTcp => Endpoint::RtuOverTcp(tcp_address()?),
            Protocol::Rtu => Endpoint::Serial(SerialPort {
                path: self.address.clone(),
                baud: self.baud,
                parity: self.parity,
                two_stop_bits: self.stop_bits == 2,
            }),
        })
    }

    fn format(&self) -> Result<Format, Usage> {
        match (self.register.table.holds_bits(), self.format) {
            (false, format) => Ok(format.unwrap_or(Format::U16)),
            (true, None | Some(Format::Bool)) => Ok(Format::Bool),
            (true, _) => Err(Usage(format!("{} is one bit, so its format is bool", self.register))),
        }
    }

    fn explain(&self, error: &Error) -> anyhow::Error {
        let refused = *error == Error::Exception(Exception::ILLEGAL_ADDRESS);
        let hint = self.register.numbering_hint().filter(|_| refused);
        let hint = hint.map(|hint| format!("; {hint}")).unwrap_or_default();
        anyhow!("{}, unit {}, {}: {error}{hint}", self.address, self.unit, self.register)
    }
}

pub(crate) fn run(Args { action: Action::Read(read) }: Args, context: &Context) -> Result<()> {
    let format = read.format()?;
    let mut client = RegisterClient::new(read.endpoint()?, read.unit, read.timeout);
    let words = block_on(async {
        let count = read.count.saturating_mul(format.width());
        client.read(read.register, count).await.map_err(|error| read.explain(&error))
    })?;
    let (mut table, mut rows) = (Table::new(["REGISTER", "VALUE", "WIRE"]), Vec::new());
    for (index, words) in (0..).zip(words.chunks(format.width().into())) {
        let address = read.register.address + index * format.width();
        let register = Register { address, ..read.register };
        let value = match Layout::new(register, format, read.order).decode(words) {
            Some(Scalar::Bool(on)) => json!(on),
            Some(Scalar::Int(whole)) => json!(whole),
            // The shortest digits that give this f32, not those of the f64 that holds it.
            Some(Scalar::Real(real)) if format == Format::F32 => {
                (real as f32).to_string().parse::<f64>()?.into()
            }
            Some(Scalar::Real(real)) => json!(real),
            None => Value::Null,
        };
        let text = if value.is_null() { "not a number".into() } else { value.to_string() };
        let wire: Vec<_> = words.iter().map(|word| format!("{word:04X}")).collect();
        table.row([&register.to_string(), &text, &wire.join(" ")]);
        rows.push(json!({ "register": register.to_string(), "value": value, "words": words }));
    }
    if context.json { output::json(&rows) } else { Ok(table.print()?) }
}
