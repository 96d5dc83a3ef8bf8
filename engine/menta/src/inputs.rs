//! Input blocks. The binding to a terminal or a network variable is the project's field point.

use crate::{functions::check_points, system::status};
use bumpless_engine::{Plain, prelude::*};
use bumpless_kernels::{
    curve::{Ends, interpolate},
    filter::{backward_weight, smooth},
    logic::Edge,
    number::rescale,
    timer::Stopwatch,
};

pub(crate) const GROUP: &str = "Inputs and outputs";
pub(crate) const BLOCKS: &[BlockType] = &[Ai::TYPE, Di::TYPE, Cnt::TYPE];

/// Starts `out` at `init`. Returns true if a test probe has taken the block over.
fn start_or_probe<T: Plain>(io: &mut Io, init: Param<T>, probe: Output<T>, out: Output<T>) -> bool {
    if io.first() {
        io.copy(init, out);
    } else if io.wired(probe) {
        io.copy(probe, out);
    }
    io.wired(probe)
}

words! {
    AiMode {
        Linear = "linear", Thermistor = "thermistor", Network = "network", Snvt = "snvt",
        Constant = "constant",
    }
}
words! { Sensor { Volts0To10 = "v0_10", Volts2To10 = "v2_10", Milliamps4To20 = "ma4_20" } }

block! {
    /// Analog input.
    ///
    /// | `mode` | `out` |
    /// | --- | --- |
    /// | `linear` | the sensor's range mapped onto `min` to `max`, then filtered |
    /// | `thermistor` | `curve` at the input, flat beyond its ends, then filtered |
    /// | `network` | the input, taken when it has moved by more than `delta` or `period` is up |
    /// | `snvt` | the input |
    /// | `constant` | `init`, always good |
    ///
    /// While the input is bad the output holds, and is bad.
    Ai("menta.AI", GROUP) {
        input in_: f64, "The raw value.";
        param mode: AiMode, "How it is conditioned.";
        param sensor: Sensor, "The linear sensor's range, in volts or milliamperes.";
        param min: f64, "The value at the bottom of that range.";
        param max: f64 = 100, "The value at its top.";
        param curve: Vec<[f64; 2]>, "Pairs of raw value and value, raw never falling. Empty is 1:1.";
        param time_const: Duration, "Of the filter; 0 is none.";
        param init: f64, "The output before the first input.";
        param delta: f64 = 0.5, "The change that is passed on at once. Negative is never.";
        param period: Duration = 60s, "The longest wait for a smaller change. At least 1 s counts.";
        output out: f64, "The value.";
        state probe: f64;
        state status: i64;
    }
    .chosen(
        "A linear value is not limited to its range. The project supplies the sensor's curve, as the \
         vendor does not print them. The filter starts from `init`."
    )
}

impl Block<Stopwatch> for Ai {
    fn scan(&self, io: &mut Io, since_taken: &mut Stopwatch) {
        since_taken.tick(io.dt());
        io.set(self.status, 0);
        if start_or_probe(io, self.init, self.probe, self.out) {
            return;
        }
        let mode = io.get(self.mode);
        if mode == AiMode::Constant {
            return io.copy(self.init, self.out);
        }
        let Some(raw) = io.valid(self.in_) else {
            let is_remote = matches!(mode, AiMode::Network | AiMode::Snvt);
            io.set(self.status, status::lost(is_remote));
            return io.hold_bad(self.out);
        };
        let mut value = io.get(self.out);
        let weight = backward_weight(io.seconds(self.time_const), io.dt_s());
        value = match mode {
            AiMode::Linear => smooth(&mut value, self.scaled(io, raw), weight),
            AiMode::Thermistor => {
                let points = io.get(self.curve).iter().map(|[x, y]| (*x, *y));
                smooth(&mut value, interpolate(points, raw, Ends::Flat).unwrap_or(raw), weight)
            }
            AiMode::Network => {
                let delta = io.get(self.delta);
                let is_due = !since_taken.running
                    || since_taken.reached(io.get(self.period).max(Duration::from_secs(1)))
                    || (delta >= 0.0 && (raw - value).abs() > delta);
                if is_due {
                    since_taken.restart();
                }
                if is_due { raw } else { value }
            }
            AiMode::Snvt | AiMode::Constant => raw,
        };
        io.set(self.out, value);
    }

    fn check(&self, check: &mut Check) {
        check_points(check, self.curve);
    }
}

impl Ai {
    fn scaled(&self, io: &mut Io, raw: f64) -> f64 {
        let range = match io.get(self.sensor) {
            Sensor::Volts0To10 => (0.0, 10.0),
            Sensor::Volts2To10 => (2.0, 10.0),
            Sensor::Milliamps4To20 => (4.0, 20.0),
        };
        rescale(raw, range, (io.get(self.min), io.get(self.max)))
    }
}

words! {
    DiMode {
        Physical = "physical", Network = "network", Snvt = "snvt", Online = "online",
        Constant = "constant",
    }
}

block! {
    /// Digital input.
    ///
    /// | `mode` | `out` |
    /// | --- | --- |
    /// | `physical` | the contact, inverted unless `normally_open` |
    /// | `network`, `snvt` | the input |
    /// | `online` | the input is true and not bad, always good. Wire `DEVICE.online` or `peer.NAME.online` |
    /// | `constant` | `init`, always good |
    ///
    /// In the first three modes a bad input makes the output hold, and bad.
    Di("menta.DI", GROUP) {
        input in_: bool, "The contact is closed, or the value received.";
        param mode: DiMode, "What it stands for.";
        param normally_open: bool = true, "False inverts a physical contact.";
        param init: bool, "The output before the first input.";
        output out: bool, "The value.";
        state probe: bool;
        state status: i64;
    }
    .chosen("The refresh of a network value every 60 s is left to the field point.")
}

impl Block for Di {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set(self.status, 0);
        if start_or_probe(io, self.init, self.probe, self.out) {
            return;
        }
        match (io.get(self.mode), io.valid(self.in_)) {
            (DiMode::Constant, _) => io.copy(self.init, self.out),
            (DiMode::Online, answers) => io.set_good(self.out, answers == Some(true)),
            (DiMode::Physical, Some(on)) => io.set(self.out, on == io.peek(self.normally_open)),
            (_, Some(on)) => io.set(self.out, on),
            (mode, None) => {
                io.set(self.status, status::lost(mode != DiMode::Physical));
                io.hold_bad(self.out);
            }
        }
    }
}

words! { pub(crate) Terminal { Physical = "physical", None = "none" } }

block! {
    /// Pulse counter input: the pulses of this scan alone, not a total.
    ///
    /// Pulses beyond 32767 in one scan are lost, which `menta.ERR` shows.
    Cnt("menta.CNT", GROUP) {
        input in_: bool, "A contact slow enough to be scanned.";
        input count: i64, "A running total that hardware keeps.";
        param mode: Terminal, "`none` gives 0.";
        param normally_open: bool = true, "Counts closings of the contact; otherwise openings.";
        param multiplier: f64 = 1, "The worth of one pulse.";
        output out: f64, "The pulses times `multiplier`.";
        state probe: bool;
        state status: i64;
    }
    .chosen(
        "The two inputs, whose pulses are added. A `count` that drops adds nothing. A bad input adds \
         nothing, is not remembered, and makes the output bad."
    )
}

impl Block<(Edge, Option<i64>)> for Cnt {
    fn scan(&self, io: &mut Io, (contact, last_count): &mut (Edge, Option<i64>)) {
        const MOST: i64 = i16::MAX as i64;
        let pulses = if io.wired(self.probe) {
            io.degrade(io.quality(self.probe));
            i64::from(!io.is_bad(self.probe) && contact.fell(io.peek(self.probe)))
        } else {
            let closing = io.get(self.normally_open);
            let edge = io.valid(self.in_).is_some_and(|on| contact.either(on, closing, !closing));
            let growth = io.valid(self.count).map_or(0, |count| {
                count.saturating_sub(last_count.replace(count).unwrap_or(count)).max(0)
            });
            if io.get(self.mode) == Terminal::None {
                io.set(self.status, 0);
                return io.set_good(self.out, 0.0);
            }
            io.uses(self.in_);
            io.uses(self.count);
            growth.saturating_add(edge.into())
        };
        let status = status::when(pulses > MOST, status::PULSES_LOST)
            | status::when(io.used() == Quality::Bad, status::MODULE_LOST);
        io.set(self.status, status);
        io.set(self.out, pulses.min(MOST) as f64 * io.peek(self.multiplier));
    }
}
