//! The operator's stations for an output and for a setpoint.

use crate::shared::{LEAST_BALANCE_RATE, decay};
use bumpless_engine::{Block, BlockType, Io, block, pins};
use bumpless_kernels::{
    logic::{Edge, changed},
    number::{clamp, store},
    time::from_secs,
    timer::Interval,
};
use serde::{Deserialize, Serialize};

const GROUP: &str = "Regulators";

pub(crate) const BLOCKS: &[BlockType] = &[Manual::TYPE, Setpoint::TYPE];

pins! {
    Stepper {
        input sync: bool = false, "Makes a step: on each rising edge in mode 2, repeatedly while true in mode 1";
        input increment: f64 = 1, "The step, with its sign";
        input repeat_ms: f64 = 0, "Time between steps in mode 1, held to 10..2000; 0 means 200";
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Station {
    sync: Edge,
    repeat: Interval,
    /// Which source the output had in the last scan, by the block's own numbering.
    source: u8,
    offset: f64,
}

impl Stepper {
    /// The step, in a scan that makes one.
    fn step(&self, io: &mut Io, station: &mut Station, mode: i64) -> Option<f64> {
        let held = io.peek(self.sync);
        let rose = station.sync.rose(held);
        if mode != 1 || !held {
            station.repeat.clear();
        }
        let fires = match mode {
            1 => {
                let asked_ms = io.get(self.repeat_ms);
                let repeat_ms = if asked_ms == 0.0 { 200.0 } else { clamp(asked_ms, 10.0, 2000.0) };
                held && station.repeat.due(from_secs(repeat_ms / 1000.0), io.dt())
            }
            2 => rose,
            _ => return None,
        };
        io.uses(self.sync);
        Some(io.get(self.increment)).filter(|_| fires)
    }
}

impl Station {
    /// Notes the source, and says whether it has just been switched.
    fn switched(&mut self, io: &Io, source: u8) -> bool {
        changed(&mut self.source, source) && !io.first()
    }
}

block! {
    /// Auto-manual station («Ручное управление»).
    ///
    /// In modes 1 and 2 the output stays where it is and moves in steps. In mode 0 it follows a
    /// source; on a change to either source it does not jump, but closes the gap at `balance_rate`.
    Manual("enlogic.MANUAL", GROUP) {
        input auto_in: f64 = 0, "The regulator's output";
        input direct_in: f64 = 0, "The operator's value";
        input mode: i64 = 0, "1 or 2 for steps; anything else follows a source";
        input direct: bool = false, "Follow `direct_in`, not `auto_in`";
        set stepper: Stepper;
        input inc_max: f64 = 100, "High limit of stepping";
        input inc_min: f64 = 0, "Low limit of stepping";
        input balance_rate: f64 = 0, "Units a second; below 0.001 the output jumps";
        output out: f64, "The output";
        output is_incremental: bool, "It moves in steps";
        output is_direct: bool, "It follows `direct_in`";
        output not_auto: bool, "Either of these";
    }
    .chosen("When balancing acts, and the unit of its rate. The limits apply only as a step is made.")
}

impl Block<Station> for Manual {
    #[inline]
    fn scan(&self, io: &mut Io, station: &mut Station) {
        let (mode, last) = (io.get(self.mode), io.peek(self.out));
        let step = self.stepper.step(io, station, mode);
        let incremental = matches!(mode, 1 | 2);
        let direct = !incremental && io.get(self.direct);
        let switched = station.switched(io, 2 * u8::from(incremental) + u8::from(direct));
        let out = if incremental {
            let (lo, hi) = (io.get(self.inc_min), io.get(self.inc_max));
            station.offset = 0.0;
            step.map_or(last, |step| clamp(last + step, lo, hi))
        } else {
            let source = io.get(if direct { self.direct_in } else { self.auto_in });
            let rate = io.get(self.balance_rate);
            let balances = switched && rate >= LEAST_BALANCE_RATE;
            let offset =
                if balances { last - source } else { decay(station.offset, rate, io.dt_s()) };
            store(&mut station.offset, offset);
            if balances { last } else { source + offset }
        };
        io.set(self.out, out);
        io.set(self.is_incremental, incremental);
        io.set(self.is_direct, direct);
        io.set(self.not_auto, incremental || direct);
    }
}

block! {
    /// Setpoint station («Задание»).
    ///
    /// The local setpoint starts at 0, moves in steps, and stays within -200 to 200. With dynamic
    /// balance, `out_balanced` ramps over a change of source and over a step larger than 0.1;
    /// moves of the external setpoint pass straight through.
    Setpoint("enlogic.SETPOINT", GROUP) {
        input mode: i64 = 2, "1 or 2 local, 3 external; anything else is 2";
        input external: f64 = 0, "The external setpoint";
        set stepper: Stepper;
        input static_balance: bool = false, "The local setpoint follows the external one in mode 3";
        input dynamic_balance: bool = false, "Ramp `out_balanced`";
        input balance_rate: f64 = 1, "How fast, in units a second";
        output out: f64, "The setpoint";
        output out_balanced: f64, "The same, without jumps";
        output mode_now: i64, "The mode in force";
        output is_local: bool, "The setpoint is the local one";
        output is_external: bool, "It is the external one";
        output is_program: bool, "Always false: the vendor has no programme mode either";
        state local: f64;
    }
    .chosen(
        "The unit of the rate, and that one below 0.001 turns dynamic balance off. The first scan is \
         no change of source. There is no pin for a programme selector."
    )
}

impl Block<Station> for Setpoint {
    #[inline]
    fn scan(&self, io: &mut Io, station: &mut Station) {
        const LOCAL_LIMIT: f64 = 200.0;
        const SMALL_STEP: f64 = 0.1 + 1e-9;
        let mode = Some(io.get(self.mode)).filter(|mode| (1..=3).contains(mode)).unwrap_or(2);
        let step = self.stepper.step(io, station, mode);
        let external = (mode == 3).then(|| io.get(self.external));
        let before = io.peek(self.local);
        let followed = external.filter(|_| io.get(self.static_balance));
        let local =
            clamp(followed.unwrap_or(before + step.unwrap_or(0.0)), -LOCAL_LIMIT, LOCAL_LIMIT);
        let out = external.unwrap_or(local);

        let stepped = step.is_some() && (local - before).abs() > SMALL_STEP;
        let jumps = station.switched(io, external.is_some().into()) || stepped;
        let rate = if io.get(self.dynamic_balance) { io.get(self.balance_rate) } else { 0.0 };
        let jump = if jumps && rate >= LEAST_BALANCE_RATE { out - io.peek(self.out) } else { 0.0 };
        let offset = decay(station.offset, rate, io.dt_s()) - jump;
        io.set(self.local, local);
        io.set(self.out, out);
        io.set(self.out_balanced, out + store(&mut station.offset, offset));
        io.set(self.mode_now, mode);
        io.set(self.is_local, external.is_none());
        io.set(self.is_external, external.is_some());
        io.set(self.is_program, false);
    }
}
