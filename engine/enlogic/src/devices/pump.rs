//! The pump starter.

use super::{Alarms, GROUP};
use crate::shared::milliseconds;
use bumpless_engine::{Block, BlockType, Io, block};
use bumpless_kernels::{
    logic::Edge,
    number::pack_bits,
    timer::{OnDelay, Pulse},
};
use serde::{Deserialize, Serialize};
use std::time::Duration;

pub(crate) const BLOCKS: &[BlockType] = &[Pump::TYPE];

const NOT_READY: i64 = 1;
const OVERLOAD: i64 = 1 << 4;
const OUTLET_PRESSURE: i64 = 1 << 6;
const BOTH_FEEDBACKS: i64 = 1 << 8;

block! {
    /// Pump starter with protection («Насос»).
    ///
    /// Commands act on their rising edges, and are lost during a pulse or a trip. A start is
    /// refused unless the pump is ready and every fault but `outlet_pressure` is absent. While it
    /// runs, any fault stops it: `overload` and `outlet_pressure` after their delays.
    ///
    /// `pulse_mode` and the four times are read only as the block is enabled. In level mode the
    /// outputs then start from the feedback.
    Pump("enlogic.PUMP", GROUP) {
        input enable: bool = true, "While it is false the outputs are false or 0, and nothing is remembered";
        input running: bool = false, "Feedback: it runs";
        input stopped: bool = false, "Feedback: it stands";
        input start: bool = false, "Command to start";
        input stop: bool = false, "Command to stop";
        input reset: bool = false, "A rising edge clears the alarms";
        input ready: bool = true, "Permits a start (alarm bit 0 if not)";
        input phase_fault: bool = false, "Fault, bit 1";
        input overheat: bool = false, "Fault, bit 2";
        input dry_run: bool = false, "Fault, bit 3";
        input overload: bool = false, "Fault, bit 4";
        input inner_pressure: bool = false, "Fault, bit 5";
        input outlet_pressure: bool = false, "Fault, bit 6";
        input fault: bool = false, "Any other fault, bit 7";
        input pulse_mode: bool = true, "The outputs are pulses, not levels";
        input overload_ms: f64 = 5000, "Delay of the overload trip";
        input outlet_ms: f64 = 5000, "Delay of the outlet pressure trip";
        input pulse_ms: f64 = 5000, "Length of a pulse";
        input auto_reset_ms: f64 = 10000, "The alarms clear themselves this long after the last; 0 for never";
        output start_out: bool, "Starts it";
        output stop_out: bool, "Stops it";
        output state: i64, "0 standing, 1 running, 2 the two feedbacks agree";
        output alarms: i64, "The stored bits; bit 8 is both feedbacks true";
    }
    .chosen(
        "A trip cuts a start pulse short, and repeats while the pump runs with its fault. Stored bits \
         block nothing: only present faults do. With neither feedback true there is no alarm, and it may start."
    )
}

/// The block since it was last enabled.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Starter {
    /// `None` in level mode.
    pulse_length: Option<Duration>,
    overload: (OnDelay, Duration),
    outlet: (OnDelay, Duration),
    auto_reset: Duration,
    /// Which output is on: true for start.
    issued: Option<bool>,
    pulse: Pulse,
    alarms: Alarms,
}

impl Starter {
    fn issue(&mut self, start: bool) {
        let seen = self.pulse_length.is_none_or(|length| self.pulse.start(length));
        self.issued = seen.then_some(start);
    }

    fn raise(&mut self, bits: i64) {
        if bits != 0 {
            self.alarms.raise(self.alarms.code | bits);
        }
    }

    /// Of the faults of a running pump, those that stop it now.
    fn trips(&mut self, faults: i64, dt: Duration) -> i64 {
        let mut trips = faults;
        for ((timer, delay), bit) in
            [(&mut self.overload, OVERLOAD), (&mut self.outlet, OUTLET_PRESSURE)]
        {
            if !timer.step(faults & bit != 0, *delay, dt) {
                trips &= !bit;
            }
        }
        trips
    }
}

impl Pump {
    fn starter(&self, io: &mut Io, feedback: Option<bool>) -> Starter {
        let pulse_mode = io.get(self.pulse_mode);
        Starter {
            pulse_length: pulse_mode.then(|| milliseconds(io, self.pulse_ms)),
            overload: (OnDelay::default(), milliseconds(io, self.overload_ms)),
            outlet: (OnDelay::default(), milliseconds(io, self.outlet_ms)),
            auto_reset: milliseconds(io, self.auto_reset_ms),
            issued: feedback.filter(|_| !pulse_mode),
            ..Starter::default()
        }
    }

    /// As bits 1 to 7.
    fn faults(&self, io: &mut Io) -> i64 {
        let Self {
            phase_fault,
            overheat,
            dry_run,
            overload,
            inner_pressure,
            outlet_pressure,
            fault,
            ..
        } = *self;
        let pins =
            [phase_fault, overheat, dry_run, overload, inner_pressure, outlet_pressure, fault];
        pack_bits(pins.map(|pin| io.get(pin))) << 1
    }

    fn publish(&self, io: &mut Io, issued: Option<bool>, state: i64, alarms: i64) {
        io.set(self.start_out, issued == Some(true));
        io.set(self.stop_out, issued == Some(false));
        io.set(self.state, state);
        io.set(self.alarms, alarms);
    }
}

impl Block<([Edge; 3], Option<Starter>)> for Pump {
    #[inline]
    fn scan(
        &self,
        io: &mut Io,
        ([start, stop, reset], enabled): &mut ([Edge; 3], Option<Starter>),
    ) {
        let [starts, stops, resets] = [(start, self.start), (stop, self.stop), (reset, self.reset)]
            .map(|(edge, pin)| edge.rose(io.get(pin)));
        if !io.get(self.enable) {
            *enabled = None;
            return self.publish(io, None, 0, 0);
        }
        let [running, stopped, ready] =
            [self.running, self.stopped, self.ready].map(|pin| io.get(pin));
        let (feedback, faults) = ((running != stopped).then_some(running), self.faults(io));
        let pump = enabled.get_or_insert_with(|| self.starter(io, feedback));

        if pump.pulse_length.is_some_and(|length| !pump.pulse.tick(length, io.dt())) {
            pump.issued = None;
        }
        pump.alarms.age(resets, pump.auto_reset, io.dt());
        pump.raise(if running && stopped { BOTH_FEEDBACKS } else { 0 });
        let trips = pump.trips(if running { faults } else { 0 }, io.dt());
        pump.raise(trips);
        if trips != 0 {
            if pump.issued != Some(false) {
                pump.issue(false);
            }
        } else if stops && !pump.pulse.is_on() {
            pump.issue(false);
        } else if starts && !running && !pump.pulse.is_on() {
            match faults & !OUTLET_PRESSURE | if ready { 0 } else { NOT_READY } {
                0 => pump.issue(true),
                refusals => pump.raise(refusals),
            }
        }
        self.publish(io, pump.issued, feedback.map_or(2, i64::from), pump.alarms.code);
    }
}
