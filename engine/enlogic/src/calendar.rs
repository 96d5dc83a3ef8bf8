//! The clock and its fields.

use crate::shared::{date_time, set_or_bad};
use bumpless_engine::{Block, BlockType, Io, block};
use bumpless_kernels::{
    calendar::{DAY_S, Date, DateTime, SECOND_NS, second_of_day, split_seconds},
    logic::Edge,
};

const GROUP: &str = "Timers";

pub(crate) const BLOCKS: &[BlockType] = &[Clock::TYPE, Calendar::TYPE, Split::TYPE];

block! {
    /// The system time («Timer»).
    Clock("enlogic.CLOCK", GROUP) {
        output time: i64, "Whole seconds since 1970, in UTC";
        output summer: i64, "1 while the project's zone is on daylight saving, otherwise 0";
    }
    .chosen("Both pins are outputs, though the vendor's table lists them as inputs.")
}

impl Block for Clock {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set(self.time, date_time(io.unix_ns()));
        io.set(self.summer, io.is_summer_time().into());
    }
}

block! {
    /// The fields of the local time, or of a private clock for testing («Таймер-календарь»).
    ///
    /// The private clock goes on from the time last shown. Loading an impossible time stops it.
    Calendar("enlogic.CALENDAR", GROUP) {
        input system: bool = true, "Show the local time, not the private clock";
        input load: bool = false, "A rising edge sets the private clock, while it is shown";
        input set_year: i64 = 2002, "Year to load";
        input set_month: i64 = 1, "Month to load";
        input set_day: i64 = 1, "Day to load";
        input set_hour: i64 = 0, "Hour to load";
        input set_minute: i64 = 0, "Minute to load";
        input set_second: i64 = 0, "Second to load";
        output year: i64, "Year";
        output month: i64, "Month, from 1";
        output day: i64, "Day of the month, from 1";
        output weekday: i64, "0 for Monday to 6 for Sunday";
        output hour: i64, "Hour";
        output minute: i64, "Minute";
        output second: i64, "Second";
        output millisecond: i64, "Millisecond";
    }
    .chosen(
        "The private clock is loaded from inputs, where the vendor writes to the outputs. While it is \
         stopped the outputs go bad."
    )
}

impl Calendar {
    fn setting_ns(&self, io: &mut Io) -> Option<i128> {
        let [year, month, day] =
            [self.set_year, self.set_month, self.set_day].map(|pin| io.get(pin));
        let [h, m, s] = [self.set_hour, self.set_minute, self.set_second].map(|pin| io.get(pin));
        let local_s = Date::new(year, month, day)?.days() * DAY_S + second_of_day(h, m, s)?;
        Some(i128::from(local_s) * i128::from(SECOND_NS))
    }
}

impl Block<(Edge, Option<i128>)> for Calendar {
    #[inline]
    fn scan(&self, io: &mut Io, (load, shown_ns): &mut (Edge, Option<i128>)) {
        let (loads, system) = (load.rose(io.get(self.load)), io.get(self.system));
        *shown_ns = if loads && !system {
            self.setting_ns(io)
        } else if system || io.first() {
            Some(io.local_ns().into())
        } else {
            shown_ns.map(|ns| ns + i128::from(io.dt_ns()))
        };
        let fields = shown_ns.map(|ns| {
            let ms = ns.div_euclid(1_000_000) as i64;
            let DateTime { date, weekday, hour, minute, second, .. } =
                DateTime::from_local_s(ms.div_euclid(1000));
            [
                date.year,
                date.month,
                date.day,
                weekday - 1,
                hour,
                minute,
                second,
                ms.rem_euclid(1000),
            ]
        });
        let Self { year, month, day, weekday, hour, minute, second, millisecond, .. } = *self;
        let pins = [year, month, day, weekday, hour, minute, second, millisecond];
        for (index, pin) in pins.into_iter().enumerate() {
            set_or_bad(io, pin, fields.map(|fields| fields[index]));
        }
    }
}

block! {
    /// Splits seconds into days, hours, minutes and seconds («Перевод секунд в Д:Ч:М:С»).
    Split("enlogic.DHMS", GROUP) {
        input in_: i64 = 0, "Seconds; while it is bad the outputs go bad";
        output days: i64, "Days";
        output hours: i64, "Hours, 0 to 23";
        output minutes: i64, "Minutes, 0 to 59";
        output seconds: i64, "Seconds, 0 to 59";
    }
    .chosen("A negative input counts as bad.")
}

impl Block for Split {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let fields = io.valid(self.in_).filter(|time_s| *time_s >= 0).map(split_seconds);
        let pins = [self.days, self.hours, self.minutes, self.seconds];
        for (index, pin) in pins.into_iter().enumerate() {
            set_or_bad(io, pin, fields.map(|fields| fields[index]));
        }
    }
}
