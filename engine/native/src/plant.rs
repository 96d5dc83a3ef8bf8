//! Models of a plant, for simulation and tests.
//!
//! A model with inertia shows its state first in a scan and takes its inputs last, as a real plant
//! does between two scans. Like one, it knows nothing of its inputs' quality.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    filter::{exact_weight, smooth},
    history::DeadTime,
    noise::Noise,
    number::{Extremes, clamp, store},
    pulse::travel_percent,
    rate::move_toward,
    timer::{Debounce, Interval},
};
use std::f64::consts::TAU;

const GROUP: &str = "Plant models";

#[rustfmt::skip]
pub(crate) const BLOCKS: &[BlockType] = &[
    Process::TYPE, Tank::TYPE, Drum::TYPE, Actuator::TYPE, Starter::TYPE, Sensor::TYPE, Wave::TYPE,
];

block! {
    /// A process that settles: `offset + gain * in + load`, through a dead time and two lags.
    pub(crate) Process("process", GROUP) {
        input in_: f64, "What the controller moves.";
        input load: f64, "A disturbance, in units of the output.";
        param gain: f64 = 1, "Units of the output per unit of the input.";
        param offset: f64, "Where it settles with no input.";
        param dead_time: Duration, "The transport delay.";
        param lag: Duration = 10s, "The main time constant.";
        param lag2: Duration, "A second one.";
        param initial: f64, "Where it has rested before the first scan.";
        output out: f64, "The measurement.";
    }
    .example("gain = 2\ndead_time = \"3s\"\nlag = \"20s\"")
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Inertia {
    line: DeadTime<f64>,
    lags: [f64; 2],
}

impl Block<Inertia> for Process {
    const LATE: bool = true;

    #[inline]
    fn scan(&self, io: &mut Io, Inertia { line, lags }: &mut Inertia) {
        if io.first() {
            let initial = io.get(self.initial);
            *lags = [line.step(initial, io.get(self.dead_time), io.period(), io.dt()); 2];
        }
        io.set_good(self.out, lags[1]);
    }

    #[inline]
    fn latch(&self, io: &mut Io, Inertia { line, lags }: &mut Inertia) {
        let aim = io.get(self.offset) + io.get(self.gain) * io.get(self.in_) + io.get(self.load);
        let aim = if aim.is_finite() { aim } else { lags[0] };
        let mut value = line.step(aim, io.get(self.dead_time), io.period(), io.dt());
        for (state, lag) in lags.iter_mut().zip([self.lag, self.lag2]) {
            value = smooth(state, value, exact_weight(io.seconds(lag), io.dt_s()));
        }
    }
}

block! {
    /// A tank with straight sides. Any units will do that agree, such as m, m² and m³.
    pub(crate) Tank("tank", GROUP) {
        input inflow: f64, "What flows in.";
        input outflow: f64, "What is pumped out.";
        input drain: f64 [0..], "A drain at the bottom passes this times the root of the level.";
        param per: Duration = 1s [>0s], "The time base of the flows.";
        param area: f64 = 1 [>0], "The cross-section.";
        param height: f64 = 100 [>0], "The level at which it spills.";
        param initial: f64 [0..], "The level in the first scan.";
        output level: f64, "The level.";
        output spilling: bool, "It is full.";
    }
}

impl Block<f64> for Tank {
    const LATE: bool = true;

    #[inline]
    fn scan(&self, io: &mut Io, level: &mut f64) {
        if io.first() {
            *level = io.get(self.initial).lesser(io.get(self.height));
        }
        io.set_good(self.level, *level);
        io.set_good(self.spilling, *level >= io.peek(self.height));
    }

    #[inline]
    fn latch(&self, io: &mut Io, level: &mut f64) {
        let net = io.get(self.inflow) - io.get(self.outflow) - io.get(self.drain) * level.sqrt();
        let rise = net * io.dt_s() / io.seconds(self.per) / io.get(self.area);
        store(level, clamp(*level + rise, 0.0, io.get(self.height)));
    }
}

block! {
    /// A boiler drum, whose level first moves the wrong way.
    ///
    /// The water in it is the integral of feedwater less steam. On top of that, more steam swells the
    /// level and more cold feedwater shrinks it, both measured from the flows of the first scan.
    pub(crate) Drum("drum", GROUP) {
        input feedwater: f64, "The flow in.";
        input steam: f64, "The flow out, in the same unit.";
        param gain: f64 = 0.01, "The level's rise per second for each unit of excess feedwater.";
        param swell: f64, "The level's rise for each unit of more steam.";
        param shrink: f64, "The level's fall for each unit of more feedwater.";
        param lag: Duration = 10s, "The time constant of swell and shrink.";
        param initial: f64, "The level in the first scan.";
        output level: f64, "The level.";
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Contents {
    water: f64,
    bubbles: f64,
}

impl Block<Contents> for Drum {
    const LATE: bool = true;

    #[inline]
    fn scan(&self, io: &mut Io, drum: &mut Contents) {
        let level = if io.first() { io.get(self.initial) } else { drum.water + drum.bubbles };
        io.set_good(self.level, level);
    }

    #[inline]
    fn latch(&self, io: &mut Io, drum: &mut Contents) {
        let (feedwater, steam) = (io.get(self.feedwater), io.get(self.steam));
        let bubbles = io.get(self.swell) * steam - io.get(self.shrink) * feedwater;
        if io.first() {
            store(&mut drum.bubbles, bubbles);
            store(&mut drum.water, io.get(self.initial) - bubbles);
        }
        let water = drum.water + io.get(self.gain) * (feedwater - steam) * io.dt_s();
        store(&mut drum.water, water);
        smooth(&mut drum.bubbles, bubbles, exact_weight(io.seconds(self.lag), io.dt_s()));
    }
}

block! {
    /// A valve or damper that moves at a constant speed.
    ///
    /// It follows `in`, unless `open` is wired. With `open` alone a spring closes it; with `close`
    /// too it stays where it is between pulses.
    pub(crate) Actuator("actuator", GROUP) {
        input in_: f64, "The wanted position in percent.";
        input open: bool, "The raise contact.";
        input close: bool, "The lower contact.";
        input stuck: bool, "It does not move.";
        param stroke: Duration = 10s, "The time from closed to open.";
        param initial: f64 [0..=100], "The position in the first scan.";
        output position: f64, "The position in percent.";
        output opened: bool, "The open limit switch.";
        output closed: bool, "The closed limit switch.";
    }
}

impl Block<f64> for Actuator {
    const LATE: bool = true;

    #[inline]
    fn scan(&self, io: &mut Io, position: &mut f64) {
        if io.first() {
            *position = io.get(self.initial);
        }
        io.set_good(self.position, *position);
        io.set_good(self.opened, *position >= 100.0);
        io.set_good(self.closed, *position <= 0.0);
    }

    #[inline]
    fn latch(&self, io: &mut Io, position: &mut f64) {
        let open = io.get(self.open);
        let close = if io.wired(self.close) { io.get(self.close) } else { !open };
        let aim = match (open, close) {
            _ if io.get(self.stuck) => *position,
            _ if !io.wired(self.open) => clamp(io.get(self.in_), 0.0, 100.0),
            (true, false) => 100.0,
            (false, true) => 0.0,
            _ => *position,
        };
        *position = move_toward(*position, aim, travel_percent(io.get(self.stroke), io.dt()));
    }
}

block! {
    /// A motor's starter, which answers its command after a delay.
    pub(crate) Starter("starter", GROUP) {
        input in_: bool, "The contactor.";
        input fail: bool, "The motor stops, or does not start.";
        param delay: Duration = 1s, "The time to run up, or down.";
        output running: bool, "The feedback.";
    }
}

impl Block<Debounce> for Starter {
    const LATE: bool = true;

    #[inline]
    fn scan(&self, io: &mut Io, motor: &mut Debounce) {
        io.set_good(self.running, motor.on);
    }

    #[inline]
    fn latch(&self, io: &mut Io, motor: &mut Debounce) {
        // Publishing in the next scan takes one period of the delay.
        let delay = io.get(self.delay).saturating_sub(io.period());
        motor.step(io.get(self.in_) && !io.get(self.fail), delay, delay, io.dt());
    }
}

block! {
    /// A transmitter with noise and faults. The noise is the same on every node and in every run.
    pub(crate) Sensor("sensor", GROUP) {
        input in_: f64, "The true value.";
        input drift: f64, "An error that is added to it.";
        input fail: bool, "The output holds, and is bad.";
        param noise: f64 [0..], "The standard deviation of the noise.";
        param seed: i64, "Give each sensor its own, or their noise is the same.";
        output out: f64, "The measurement.";
    }
}

impl Block<Noise> for Sensor {
    #[inline]
    fn scan(&self, io: &mut Io, noise: &mut Noise) {
        if io.first() {
            *noise = Noise(io.get(self.seed) as u64);
        }
        if io.get(self.fail) {
            return io.hold_bad(self.out);
        }
        let value = io.get(self.in_) + io.get(self.drift) + io.get(self.noise) * noise.normal();
        io.set_good(self.out, value);
    }
}

words! {
    pub(crate) Shape { Sine = "sine", Square = "square", Triangle = "triangle", Sawtooth = "sawtooth" }
}

block! {
    /// A periodic test signal. A square starts high, and the others at `offset`, rising.
    pub(crate) Wave("wave", GROUP) {
        param shape: Shape, "The waveform.";
        param period: Duration = 60s [>0s], "The length of a cycle.";
        param amplitude: f64 = 1, "The swing to each side.";
        param offset: f64, "The middle.";
        output out: f64, "The signal.";
    }
}

impl Block<Interval> for Wave {
    #[inline]
    fn scan(&self, io: &mut Io, cycle: &mut Interval) {
        cycle.due_on_grid(io.get(self.period), io.dt());
        let phase = cycle.elapsed().as_secs_f64() / io.seconds(self.period);
        let wrapped = |shift: f64| libm::fmod(phase + shift, 1.0);
        let unit = match io.get(self.shape) {
            Shape::Sine => libm::sin(TAU * phase),
            Shape::Square if phase < 0.5 => 1.0,
            Shape::Square => -1.0,
            Shape::Triangle => 1.0 - 4.0 * (wrapped(0.25) - 0.5).abs(),
            Shape::Sawtooth => 2.0 * wrapped(0.5) - 1.0,
        };
        io.set(self.out, io.peek(self.offset) + io.peek(self.amplitude) * unit);
    }
}
