//! A loop's output turned into contacts. They are always good, so that their points are written.

use crate::requests::usable;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    filter::{Lag, exact_weight},
    logic::Direction,
    number::{clamp, fraction, rescale},
    pulse::{TimeProportion, on_time},
    timer::Stopwatch,
};

const GROUP: &str = "Output stages";

pub(crate) const BLOCKS: &[BlockType] = &[TimeProportioning::TYPE, PositionProportioning::TYPE];

pins! {
    Span {
        param range_lo: f64, "The input that stands for 0 %.";
        param range_hi: f64 = 100, "The input for 100 %. It may lie below `range_lo`.";
    }
}

impl Span {
    fn fraction(&self, io: &Io, input: Input<f64>) -> Option<f64> {
        let part = fraction(usable(io, input)?, io.peek(self.range_lo), io.peek(self.range_hi));
        (!part.is_nan()).then_some(part)
    }

    fn check(&self, check: &mut Check) {
        let differ = check.get(self.range_lo) != check.get(self.range_hi);
        check.require(differ, self.range_hi, "must differ from `range_lo`");
    }
}

block! {
    /// Time-proportioning output.
    ///
    /// A range from 50 down to 0 makes it the cooling half of a duplex loop.
    TimeProportioning("hc900.TPO", GROUP) {
        input in_: f64, "The demand.";
        set span: Span;
        param cycle_time: Duration = 20s [1s..=120s], "The length of a cycle.";
        param min_on: Duration [..=15s], "A shorter pulse is dropped.";
        param min_off: Duration [..=15s], "A shorter pause is filled.";
        output out: bool, "The contact. Always good.";
    }
    .ranges(&[("range_lo", "-9999..=9999"), ("range_hi", "-9999..=9999")])
    .chosen("`in` is read as each cycle begins. A bad `in` opens the contact for the rest of the cycle.")
}

impl Block<TimeProportion> for TimeProportioning {
    fn scan(&self, io: &mut Io, output: &mut TimeProportion) {
        let (duty, cycle) = (self.span.fraction(io, self.in_), io.get(self.cycle_time));
        if duty.is_none() {
            output.on = Duration::ZERO;
        }
        let (min_on, min_off) = (io.get(self.min_on), io.get(self.min_off));
        let pulse = |duty| on_time(duty, cycle, min_on, min_off, Duration::from_millis(1));
        io.set_good(self.out, output.step(cycle, io.dt(), || duty.map(pulse).unwrap_or_default()));
    }

    fn check(&self, check: &mut Check) {
        self.span.check(check);
    }
}

words! {
    Feedback {
        Slidewire = "slidewire", LiveZero = "ma_4_20", Milliamps = "ma_0_20", OneVolt = "v_0_1",
        FiveVolts = "v_0_5",
    }
}

impl Feedback {
    fn percent(self, signal: f64) -> f64 {
        let range = match self {
            Self::Slidewire => return signal,
            Self::LiveZero => (4.0, 20.0),
            Self::Milliamps => (0.0, 20.0),
            Self::OneVolt => (0.0, 1.0),
            Self::FiveVolts => (0.0, 5.0),
        };
        rescale(signal, range, (0.0, 100.0))
    }
}

block! {
    /// Position-proportioning output, for a motor with position feedback.
    ///
    /// A bad setpoint or a failed feedback opens both relays.
    PositionProportioning("hc900.PPO", GROUP) {
        input psp: f64, "The position setpoint.";
        input fb: f64, "The raw feedback; a slidewire's in percent.";
        set span: Span;
        param pos_lo: f64 [0..=100], "The lowest position to drive to, in percent.";
        param pos_hi: f64 = 100 [0..=100], "The highest.";
        param deadband: f64 = 2 [0.5..=5], "The whole width of the band in which the motor rests.";
        param filter: Duration [..=3s], "The time constant of a lag on the feedback.";
        param fb_type: Feedback, "The feedback's signal.";
        param stall_time: Duration = 10s, "The time in which a driven motor must move by 0.5 %.";
        output fwd: bool, "The opening relay. Always good.";
        output rev: bool, "The closing relay. Always good.";
        output pos: f64, "The position in percent. With `ffail` it holds, and is bad.";
        output mfail: bool, "The motor has stalled. Its relay stays closed.";
        output ffail: bool, "The feedback is bad, or outside -10 to 110 %.";
    }
    .chosen("The centred deadband and its default, the feedback's limits, the stall rule, and one \
        slidewire type for the vendor's two.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Motor {
    filter: Lag,
    drive: Direction,
    /// Where it was when `still` began.
    mark: f64,
    still: Stopwatch,
}

impl Block<Motor> for PositionProportioning {
    fn scan(&self, io: &mut Io, motor: &mut Motor) {
        let measured = io.valid(self.fb).map(|signal| io.peek(self.fb_type).percent(signal));
        let measured = measured.filter(|percent| (-10.0..=110.0).contains(percent));
        if let Some(percent) = measured {
            let weight = exact_weight(io.seconds(self.filter), io.dt_s());
            io.set(self.pos, motor.filter.step(percent, weight));
        } else {
            motor.filter.restart();
            io.hold_bad(self.pos);
        }
        let position = io.get(self.pos);
        let drive =
            measured.and(self.span.fraction(io, self.psp)).map_or(Direction::Still, |part| {
                let aim = clamp(100.0 * part, io.get(self.pos_lo), io.get(self.pos_hi));
                Direction::of(aim - position, io.get(self.deadband) / 2.0)
            });
        motor.still.tick(io.dt());
        if std::mem::replace(&mut motor.drive, drive) != drive
            || (position - motor.mark).abs() >= 0.5
        {
            motor.mark = position;
            motor.still.restart();
        }
        io.set_good(self.fwd, drive == Direction::Up);
        io.set_good(self.rev, drive == Direction::Down);
        io.set_good(
            self.mfail,
            drive != Direction::Still && motor.still.reached(io.peek(self.stall_time)),
        );
        io.set_good(self.ffail, measured.is_none());
    }

    fn check(&self, check: &mut Check) {
        self.span.check(check);
    }
}
