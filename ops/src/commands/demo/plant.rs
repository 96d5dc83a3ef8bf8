//! The tank, behind a real Modbus TCP socket. It knows nothing of the controllers.

use anyhow::Result;
use bumpless_modbus::{Access, Format, Layout, Order, Register, SimulatedDevice};
use bumpless_signal::Scalar;
use std::{collections::VecDeque, net::SocketAddr, time::Instant};

const PROJECT: &str = include_str!("tank.toml");
const FIRST_LEVEL_PERCENT: f64 = 30.0;
/// The time to fill it with the valve wide open and nothing draining.
const FILL_TIME_S: f64 = 8.0;
/// A minute of scans. The oldest give way.
const KEPT_OUTPUTS: usize = 6000;

/// One write by a master, as the plant received it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Output {
    pub at: Instant,
    pub connection: u64,
    pub valve_percent: f64,
    pub count: u32,
}

pub(crate) struct Plant {
    device: SimulatedDevice,
    stepped: Instant,
    pub level_percent: f64,
    pub outputs: VecDeque<Output>,
}

impl Plant {
    pub fn start() -> Result<Self> {
        Self::start_at(([127, 0, 0, 1], 0).into())
    }

    pub fn start_at(address: SocketAddr) -> Result<Self> {
        let device = SimulatedDevice::start_at(address)?;
        let mut plant = Self {
            device,
            stepped: Instant::now(),
            level_percent: FIRST_LEVEL_PERCENT,
            outputs: VecDeque::new(),
        };
        plant.step();
        Ok(plant)
    }

    pub fn address(&self) -> SocketAddr {
        self.device.address()
    }

    pub fn project(&self) -> String {
        PROJECT.replace("PLANT_ADDRESS", &self.address().to_string())
    }

    pub fn valve_percent(&self) -> f64 {
        self.outputs.back().map_or(0.0, |last| last.valve_percent)
    }

    /// The tank rests until a controller first writes to it.
    pub fn step(&mut self) {
        for write in self.device.take_writes() {
            let held =
                self.outputs.back().map_or((0.0, 0), |last| (last.valve_percent, last.count));
            self.outputs.extend(decode(&write, held));
        }
        self.outputs.drain(..self.outputs.len().saturating_sub(KEPT_OUTPUTS));
        let dt_s = std::mem::replace(&mut self.stepped, Instant::now()).elapsed().as_secs_f64();
        if !self.outputs.is_empty() {
            let drain_percent = 0.7 * self.level_percent;
            let rise = (self.valve_percent() - drain_percent) * dt_s / FILL_TIME_S;
            self.level_percent = (self.level_percent + rise).clamp(0.0, 100.0);
        }
        let level = Layout::new(Register::input(0), Format::F32, Order::Abcd);
        self.device.set_value(&level, Scalar::Real(self.level_percent));
    }
}

/// The driver sends only what changed, so a write may hold the valve or the count alone.
fn decode(write: &Access, (held_percent, held_count): (f64, u32)) -> Option<Output> {
    let join = |high: u16, low: u16| u32::from(high) << 16 | u32::from(low);
    let percent = |high, low| {
        Some(f64::from(f32::from_bits(join(high, low)))).filter(|value| value.is_finite())
    };
    let (valve_percent, count) = match write.words[..] {
        [high, low, count_high, count_low] if write.register == Register::holding(0) => {
            (percent(high, low)?, join(count_high, count_low))
        }
        [high, low] if write.register == Register::holding(0) => (percent(high, low)?, held_count),
        [high, low] if write.register == Register::holding(2) => (held_percent, join(high, low)),
        _ => return None,
    };
    Some(Output { at: write.at, connection: write.connection, valve_percent, count })
}
