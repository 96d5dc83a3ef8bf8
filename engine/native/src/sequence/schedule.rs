//! The calendar, in the project's time zone.

use super::GROUP;
use bumpless_engine::prelude::*;
use bumpless_kernels::{
    calendar::{DAY_S, DateTime, ForwardClock, SECOND_NS},
    schedule::{self, Holiday, Period, Weekdays, read_rows},
};

row! {
    pub(crate) WeekRow {
        days: String = "mon-sun", "The days on which it starts, such as `mon-fri` or `sat, sun`.";
        start: String = "00:00", "When it turns on, as `7:30` or `07:30:15`.";
        stop: String = "24:00", "When it turns off; on the next day if earlier than `start`.";
    }
}

row! {
    pub(crate) HolidayRow {
        from: String, "The first day, as `2026-04-03`, or `12-24` for every year.";
        to: String, "The last day, if another.";
        start: String = "00:00", "When it turns on.";
        stop: String = "00:00", "When it turns off. Equal to `start`, it is off all day.";
    }
}

block! {
    /// On and off by the week, with holidays.
    ///
    /// Periods that touch or overlap are one. On a holiday only its own rows count.
    ///
    /// Times are those on the clock face, summer and winter. A time that daylight saving skips
    /// takes effect right after the gap, so a period wholly inside it does not run that day. One that
    /// is repeated takes effect once, the first time.
    pub(crate) Schedule("schedule", GROUP) {
        param week: Vec<WeekRow> [..=64], "The weekly periods.";
        param holidays: Vec<HolidayRow> [..=64], "The exceptions.";
        output out: bool, "It is on.";
        output holiday: bool, "Today is a holiday.";
        output remaining: f64, "The seconds on the clock face until `out` changes, at most a week's.";
        derived rows: Rows;
    }
    .example(concat!(
        "week = [{ days = \"mon-fri\", start = \"7:00\", stop = \"18:30\" }]\n",
        "holidays = [{ from = \"12-24\", to = \"01-01\" }]"
    ))
}

pub(crate) struct Rows {
    week: Vec<Period>,
    holidays: Vec<Holiday>,
}

/// The answer stands from one boundary to the next, so most scans only look at the clock.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    clock: ForwardClock,
    valid_s: std::ops::Range<i64>,
    change_s: Option<i64>,
}

const WEEK_S: i64 = 7 * DAY_S;

impl Block<State> for Schedule {
    #[inline]
    fn scan(&self, io: &mut Io, state: &mut State) {
        let Some(Rows { week, holidays }) = io.get(self.rows) else { return };
        let now_s = state.clock.step(io.local_ns(), io.dt()).now_ns.div_euclid(SECOND_NS);
        if !state.valid_s.contains(&now_s) || io.written(self.week) || io.written(self.holidays) {
            let schedule = schedule::Schedule { week, holidays };
            state.valid_s = now_s..schedule.next_boundary_s(now_s);
            state.change_s = schedule.next_change_s(now_s, WEEK_S + DAY_S);
            io.set(self.out, schedule.is_on(now_s));
            io.set(self.holiday, schedule.is_holiday(now_s.div_euclid(DAY_S)));
        }
        let remaining_s = state.change_s.map_or(WEEK_S, |change_s| (change_s - now_s).min(WEEK_S));
        io.set(self.remaining, remaining_s as f64);
    }

    fn check(&self, check: &mut Check) {
        let week = read_rows(check.get(self.week), |row| {
            Period::parse(weekdays(&row.days)?, &row.start, &row.stop)
        });
        let holidays = read_rows(check.get(self.holidays), |row| {
            Holiday::parse(&row.from, &row.to, Period::parse(Weekdays::ALL, &row.start, &row.stop)?)
        });
        match (week, holidays) {
            (Ok(week), Ok(holidays)) => check.keep(self.rows, Rows { week, holidays }),
            (week, holidays) => {
                week.err().into_iter().for_each(|error| check.refuse(self.week, error));
                holidays.err().into_iter().for_each(|error| check.refuse(self.holidays, error));
            }
        }
    }
}

/// Reads `mon-fri`, `sat, sun` or `Friday-Monday`.
fn weekdays(text: &str) -> Result<Weekdays, String> {
    const NAMES: [&str; 7] =
        ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
    let day = |word: &str| {
        let word = word.trim().to_lowercase();
        (NAMES.iter().position(|name| word.len() >= 2 && name.starts_with(&word))).ok_or_else(
            || format!("{word:?} is not a day: write days as \"mon-fri\" or \"sat, sun\""),
        )
    };
    text.split([',', ';']).try_fold(Weekdays(0), |days, part| {
        let (first, last) = part.split_once(['-', '–']).unwrap_or((part, part));
        let (first, last) = (day(first)?, day(last)?);
        let span = (first..=first + (last + 7 - first) % 7).map(|day| 1 << (day % 7));
        Ok(Weekdays(days.0 | span.sum::<u8>()))
    })
}

block! {
    /// The date and time in the project's time zone.
    pub(crate) Clock("clock", GROUP) {
        output year: i64, "Four digits.";
        output month: i64, "1 to 12.";
        output day: i64, "1 to 31.";
        output weekday: i64, "1 for Monday to 7 for Sunday.";
        output hour: i64, "0 to 23.";
        output minute: i64, "0 to 59.";
        output second: i64, "0 to 59.";
        output summer: bool, "Daylight saving is in force.";
        output new_day: bool, "True for one scan as a day begins: for resetting a daily total.";
    }
}

impl Block<ForwardClock> for Clock {
    #[inline]
    fn scan(&self, io: &mut Io, forward: &mut ForwardClock) {
        let DateTime { date, weekday, hour, minute, second, .. } =
            DateTime::from_local_ns(io.local_ns());
        io.set(self.year, date.year);
        io.set(self.month, date.month);
        io.set(self.day, date.day);
        io.set(self.weekday, weekday);
        io.set(self.hour, hour);
        io.set(self.minute, minute);
        io.set(self.second, second);
        io.set(self.summer, io.is_summer_time());
        io.set(self.new_day, forward.step(io.local_ns(), io.dt()).includes(0, |_| true));
    }
}
