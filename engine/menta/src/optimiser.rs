//! Optimum start and stop. Every real time here is in minutes.

use crate::regulators::GROUP;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    logic::changed,
    number::{Extremes, clamp, fraction, lerp},
    timer::Interval,
};

pub(crate) const BLOCKS: &[BlockType] = &[Opt::TYPE];

const HEATING: i64 = 0;
const COOLING: i64 = 1;
/// After this long a stop the building has begun to cool through, and after the second it has.
const HOLIDAY_FROM_H: f64 = 20.0;
const HOLIDAY_FULL_H: f64 = 48.0;
const HOLIDAY_LEARNS_AFTER_H: f64 = 30.0;

block! {
    /// Optimum start and stop of heating or cooling.
    ///
    /// It decides once a minute, and at once when occupancy or `mode` changes.
    ///
    /// **Start.** The outdoor temperature picks a time between `curve_lo` and `curve_hi`, which
    /// belong to -10 and 10 °C when heating and to 10 and 30 °C when cooling. With a room sensor
    /// that time is per degree that the room is short of `sp`. A stop of 20 to 48 hours lengthens it
    /// by up to `comp`. The plant starts early when occupancy is nearer than that, and runs normally
    /// once the room is within `e_tol`.
    ///
    /// **Stop.** A second curve gives the time per degree that the room has in hand before it is
    /// `stop_time_err` short. With no sensor the room counts as one degree better than `sp`.
    ///
    /// **Learning.** After an early start with a room sensor, the time taken is set against the
    /// time foreseen, as a ratio of 0.5 to 2. Half of the error goes into the curve after a stop of
    /// up to 20 hours, and into `comp` after one of more than 30. A change of a parameter reloads its
    /// working copy, and that start then teaches nothing.
    Opt("menta.OPT", GROUP) {
        input ro_t: f64, "The room temperature.";
        input sp: f64, "Its setpoint while occupied.";
        input ou_t: f64, "The outdoor temperature.";
        input op_i: bool, "The plant is running.";
        input tm_l: i64 = 32767, "The minutes from `menta.TSCH`: 0 or less is occupied.";
        input mode: i64, "0 heating, 1 cooling. Any other just follows the schedule.";
        param auto_adjust: i64 [0..=2], "0 learns nothing, 1 the curve, 2 also the compensation.";
        param room_temp_f: bool = true, "There is a room sensor.";
        param oper_indic_f: bool, "`op_i` tells whether the plant runs; otherwise `out` does.";
        param start_time_lo: Duration = 105min, "The start time at the low outdoor temperature.";
        param start_time_hi: Duration = 45min, "The start time at the high one.";
        param holiday_comp: f64, "The % added after a stop of 48 hours.";
        param max_start_ti: Duration = 12h, "The earliest start.";
        param e_tol: f64 = 0.5, "How near `sp` ends the early start.";
        param stop_lo_temp: f64 = -10, "The outdoor temperature of `stop_time_lo`.";
        param stop_time_lo: Duration, "The stop time there.";
        param stop_hi_temp: f64 = 10, "The outdoor temperature of `stop_time_hi`.";
        param stop_time_hi: Duration, "The stop time there.";
        param stop_time_err: f64 = 0.5, "How far short of `sp` the room may end the day.";
        output out: i64, "0 plant off, 1 normal running, 2 early start.";
        output start_time: f64, "The minutes of early start, as last computed.";
        output stop_time: f64, "The minutes of early stop, as last computed.";
        output curve_lo: f64, "The working copy of `start_time_lo`, in minutes.";
        output curve_hi: f64, "The working copy of `start_time_hi`, in minutes.";
        output comp: f64, "The working copy of `holiday_comp`.";
    }
    .chosen(
        "The learning formula, which the manual does not give; nothing is learnt from bad readings. \
         All outputs but `out`. The curves are flat beyond their ends. A `tm_l` of 0 is occupied. An \
         early start is dropped if occupancy moves beyond `max_start_ti`, and an early stop if the \
         room falls short."
    )
    .example("auto_adjust = 2\nsp = 21\nro_t = 17\ntm_l = 60")
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Phase {
    #[default]
    Night,
    Boost,
    Ready,
    Day,
    Coast,
}

/// What an early start was based on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Forecast {
    shortfall: f64,
    /// The place on the curve, from 0 to 1.
    warmth: f64,
    /// Per degree, compensation included.
    minutes: f64,
    off_h: f64,
    /// The share of the compensation that applies, from 0 to 1.
    holiday: f64,
    extra_percent: f64,
    age: Duration,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct State {
    phase: Phase,
    evaluation: Interval,
    /// Occupancy and mode.
    regime: (bool, i64),
    /// The parameters as they were copied.
    loaded: [f64; 3],
    off: Duration,
    lesson: Option<Forecast>,
}

fn minutes(io: &Io, pin: Param<Duration>) -> f64 {
    io.peek(pin).as_secs_f64() / 60.0
}

fn place(x: f64, lo: f64, hi: f64) -> f64 {
    if lo == hi { 0.0 } else { clamp(fraction(x, lo, hi), 0.0, 1.0) }
}

impl Block<State> for Opt {
    fn scan(&self, io: &mut Io, state: &mut State) {
        self.reload(io, state);
        if let Some(lesson) = &mut state.lesson {
            lesson.age = lesson.age.saturating_add(io.dt());
        }
        let (until, mode) = (io.get(self.tm_l), io.get(self.mode));
        let told_running = io.get(self.oper_indic_f).then(|| io.get(self.op_i));
        let is_due = state.evaluation.due(Duration::from_secs(60), io.dt());
        if changed(&mut state.regime, (until <= 0, mode)) || is_due {
            state.evaluation.restart();
            state.phase = match (mode, until <= 0) {
                (HEATING | COOLING, true) => self.while_occupied(io, state, -(until as f64)),
                (HEATING | COOLING, false) => self.while_empty(io, state, until as f64),
                (_, true) => Phase::Day,
                (_, false) => Phase::Night,
            };
            state.lesson.take_if(|_| state.phase != Phase::Boost);
            let code = match state.phase {
                Phase::Night | Phase::Coast => 0,
                Phase::Ready | Phase::Day => 1,
                Phase::Boost => 2,
            };
            io.set(self.out, code);
        }
        let runs = told_running.unwrap_or(io.get(self.out) != 0);
        state.off = if runs { Duration::ZERO } else { state.off.saturating_add(io.dt()) };
    }
}

impl Opt {
    fn reload(&self, io: &mut Io, state: &mut State) {
        let copies = [
            (minutes(io, self.start_time_lo), self.curve_lo),
            (minutes(io, self.start_time_hi), self.curve_hi),
            (io.get(self.holiday_comp), self.comp),
        ];
        for ((setting, copy), loaded) in copies.into_iter().zip(&mut state.loaded) {
            if changed(loaded, setting) || io.first() {
                io.set_good(copy, setting);
                state.lesson = None;
            }
        }
    }

    /// By how many degrees the room is worse than its setpoint, if there is a sensor.
    fn shortfall(&self, io: &mut Io) -> Option<f64> {
        let sign = if io.get(self.mode) == HEATING { 1.0 } else { -1.0 };
        io.get(self.room_temp_f).then(|| sign * (io.get(self.sp) - io.get(self.ro_t)))
    }

    fn while_empty(&self, io: &mut Io, state: &mut State, until: f64) -> Phase {
        let (shortfall, earliest) = (self.shortfall(io), minutes(io, self.max_start_ti));
        if matches!(state.phase, Phase::Boost | Phase::Ready) && until <= earliest {
            let is_there = shortfall.filter(|degrees| *degrees <= io.peek(self.e_tol));
            let Some(shortfall) = is_there else { return state.phase };
            self.learn(io, state, shortfall);
            return Phase::Ready;
        }
        let forecast = self.forecast(io, state.off, shortfall.map_or(1.0, |gap| gap.greater(0.0)));
        let lead = clamp(forecast.minutes * forecast.shortfall, f64::NEG_INFINITY, earliest);
        io.set(self.start_time, lead);
        let is_sound = io.used() != Quality::Bad
            && (forecast.minutes + forecast.shortfall + forecast.extra_percent).is_finite();
        state.lesson = (is_sound && shortfall.is_some()).then_some(forecast);
        if lead > until { Phase::Boost } else { Phase::Night }
    }

    fn forecast(&self, io: &mut Io, off: Duration, shortfall: f64) -> Forecast {
        let coldest = if io.get(self.mode) == HEATING { -10.0 } else { 10.0 };
        let warmth = place(io.get(self.ou_t), coldest, coldest + 20.0);
        let off_h = off.as_secs_f64() / 3600.0;
        let holiday = place(off_h, HOLIDAY_FROM_H, HOLIDAY_FULL_H);
        let extra_percent = io.get(self.comp) * holiday;
        let usual = lerp(io.get(self.curve_lo), io.get(self.curve_hi), warmth);
        let minutes = usual * (1.0 + extra_percent / 100.0);
        Forecast { shortfall, warmth, minutes, off_h, holiday, extra_percent, age: Duration::ZERO }
    }

    fn while_occupied(&self, io: &mut Io, state: &mut State, left: f64) -> Phase {
        let shortfall = self.shortfall(io);
        if let Some(shortfall) = shortfall {
            self.learn(io, state, shortfall);
        }
        let margin = io.get(self.stop_time_err) - shortfall.unwrap_or(-1.0);
        let warmth = place(io.get(self.ou_t), io.get(self.stop_lo_temp), io.get(self.stop_hi_temp));
        let per_degree =
            lerp(minutes(io, self.stop_time_lo), minutes(io, self.stop_time_hi), warmth);
        let lead = per_degree * margin.greater(0.0);
        io.set(self.stop_time, lead);
        let coasts = if state.phase == Phase::Coast { margin > 0.0 } else { lead > left };
        if coasts { Phase::Coast } else { Phase::Day }
    }

    /// Does nothing unless an early start is just ending.
    fn learn(&self, io: &mut Io, state: &mut State, shortfall: f64) {
        let Some(lesson) = state.lesson.take() else { return };
        let adjust = io.get(self.auto_adjust);
        if adjust == 0 || lesson.shortfall <= io.get(self.e_tol) || io.used() == Quality::Bad {
            return;
        }
        let gained = lesson.shortfall - shortfall;
        let ratio = lesson.age.as_secs_f64() / 60.0 / (gained * lesson.minutes);
        let half_error = (if gained > 0.0 { clamp(ratio, 0.5, 2.0) } else { 2.0 } - 1.0) / 2.0;
        if lesson.off_h <= HOLIDAY_FROM_H {
            for (end, share) in
                [(self.curve_lo, 1.0 - lesson.warmth), (self.curve_hi, lesson.warmth)]
            {
                io.set_good(end, io.peek(end) * (1.0 + share * half_error));
            }
        } else if lesson.off_h > HOLIDAY_LEARNS_AFTER_H && adjust == 2 {
            let step = (100.0 + lesson.extra_percent) * half_error / lesson.holiday;
            io.set_good(self.comp, (io.peek(self.comp) + step).greater(0.0));
        }
    }
}
