//! Temperatures from resistances, and energy balances.

use crate::shared::set_or_bad;
use bumpless_engine::{Block, BlockType, Io, block, pins};
use bumpless_kernels::{
    logic::Edge,
    number::finite,
    rtd::Rtd::{self, Copper426, Copper428, Nickel617, Platinum385, Platinum391},
};

const GROUP: &str = "Metering";

pub(crate) const BLOCKS: &[BlockType] = &[Thermometer::TYPE, Balance::TYPE, BalanceTotal::TYPE];

block! {
    /// The temperature of a resistance thermometer («Вычисление значения температуры»).
    ///
    /// | Metal and W100 | `sensor`: ohms at 0 °C | Range, °C |
    /// | --- | --- | --- |
    /// | Pt 1.385 | 0: 1, 2: 5, 4: 10, 7: 50, 10: 100, 12: 500, 14: 1000 | -200 to 850 |
    /// | Pt 1.391 | 1: 1, 3: 5, 5: 10, 6: 46, 8: 50, 9 and 11: 100, 13: 500, 15: 1000 | -200 to 850 |
    /// | Cu 1.426 | 16: 10, 18: 50, 20: 53, 21 and 22: 100 | -50 to 200 |
    /// | Cu 1.428 | 17: 10, 19: 50, 23: 100 | -180 to 200 |
    /// | Ni 1.617 | 24: 100 | -60 to 180 |
    Thermometer("enlogic.RTD", GROUP) {
        input in_: f64 = 100, "Resistance, ohms";
        input sensor: i64 = 10, "The sensor's code";
        input fallback: f64 = 0, "Stands in for the temperature";
        input bad_on_range: bool = true, "Out of range, go bad instead of giving the fallback";
        input enable: bool = true, "While it is false the output is the fallback";
        output out: f64, "Temperature, °C";
        output status: i64, "0 measured, 1 disabled, 2 out of range with the fallback, 10 out of range and bad";
    }
    .chosen(
        "The curves and ranges, which are those of GOST 6651. An unknown code or a bad resistance is \
         out of range. `status` is always good, and the fallback keeps its own quality."
    )
}

/// The metal, and the ohms at 0 °C.
fn sensor(code: i64) -> Option<(Rtd, f64)> {
    let metal = match code {
        0 | 2 | 4 | 7 | 10 | 12 | 14 => Platinum385,
        1 | 3 | 5 | 6 | 8 | 9 | 11 | 13 | 15 => Platinum391,
        16 | 18 | 20..=22 => Copper426,
        17 | 19 | 23 => Copper428,
        24 => Nickel617,
        _ => return None,
    };
    let ohms = match code {
        0 | 1 => 1.0,
        2 | 3 => 5.0,
        4 | 5 | 16 | 17 => 10.0,
        6 => 46.0,
        7 | 8 | 18 | 19 => 50.0,
        20 => 53.0,
        12 | 13 => 500.0,
        14 | 15 => 1000.0,
        _ => 100.0,
    };
    Some((metal, ohms))
}

impl Block for Thermometer {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let measured = io.valid(self.in_).zip(sensor(io.get(self.sensor)));
        let celsius = measured.and_then(|(ohms, (metal, at_zero))| metal.celsius(ohms / at_zero));
        let status = match celsius {
            _ if !io.get(self.enable) => 1,
            Some(_) => 0,
            None if io.get(self.bad_on_range) => 10,
            None => 2,
        };
        match status {
            1 | 2 => io.copy(self.fallback, self.out),
            _ => set_or_bad(io, self.out, celsius),
        }
        io.set_good(self.status, status);
    }
}

pins! {
    Feeders {
        param n: i64 = 1 [1..=127], "Number of feeders";
        input supply: f64 = 0, "The incoming meter";
        input supply_ratio: f64 = 1, "Its transformer ratio";
        input in_[n]: f64 = 0, "A feeder's meter";
        input ratio[n]: f64 = 1, "Its transformer ratio";
        input limit: f64 = 5, "Permitted imbalance, %";
        output supplied: f64, "What came in";
        output delivered: f64, "What the feeders took";
        output imbalance: f64, "The difference";
        output imbalance_pct: f64, "The same in percent of what came in";
        output exceeded: bool, "That is beyond the limit";
    }
}

impl Feeders {
    /// Each meter counts from its origin: `feeder_origin` is asked by index.
    fn balance(&self, io: &mut Io, supply_origin: f64, feeder_origin: impl Fn(&Io, usize) -> f64) {
        let supplied = (io.get(self.supply) - supply_origin) * io.get(self.supply_ratio);
        let mut delivered = 0.0;
        for (index, (meter, ratio)) in
            io.run(self.in_).iter().zip(io.run(self.ratio).iter()).enumerate()
        {
            delivered += (io.get(meter) - feeder_origin(io, index)) * io.get(ratio);
        }
        let limit = io.get(self.limit);
        let percent = finite((supplied - delivered) / supplied * 100.0);
        io.set(self.supplied, supplied);
        io.set(self.delivered, delivered);
        io.set(self.imbalance, supplied - delivered);
        set_or_bad(io, self.imbalance_pct, percent);
        set_or_bad(io, self.exceeded, percent.map(|percent| percent.abs() > limit));
    }
}

const BALANCE_CHOSEN: &str = "The limit applies both ways. With nothing supplied, only the percentage \
    and `exceeded` go bad.";

block! {
    /// Compares a supply with the sum of its feeders («Баланс текущих значений»).
    Balance("enlogic.BALANCE", GROUP) { set feeders: Feeders; }
    .chosen(BALANCE_CHOSEN)
}

impl Block for Balance {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        self.feeders.balance(io, 0.0, |_, _| 0.0);
    }
}

block! {
    /// A balance of what meters have counted since a start («Баланс накопленных значений»).
    BalanceTotal("enlogic.BALANCE_TOTAL", GROUP) {
        input start: bool = false, "Takes the readings on rising; while it is false the outputs stand";
        set feeders: Feeders;
        state supply_origin: f64;
        state origin[n]: f64;
    }
    .chosen(BALANCE_CHOSEN)
}

impl Block<Edge> for BalanceTotal {
    #[inline]
    fn scan(&self, io: &mut Io, start: &mut Edge) {
        let (running, origins) = (io.get(self.start), io.run(self.origin));
        if start.rose(running) {
            io.copy(self.feeders.supply, self.supply_origin);
            for (meter, origin) in io.run(self.feeders.in_).iter().zip(origins.iter()) {
                io.copy(meter, origin);
            }
        }
        if running {
            let supply_origin = io.peek(self.supply_origin);
            self.feeders.balance(io, supply_origin, |io, index| io.peek(origins.at(index)));
        }
    }
}
