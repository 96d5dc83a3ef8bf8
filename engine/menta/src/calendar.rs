//! The clock and the time schedule, in the project's time zone.

use bumpless_engine::prelude::*;
use bumpless_kernels::{
    calendar::{DAY_S, DateTime, SECOND_NS},
    schedule::{Holiday, Period, Schedule, Weekdays, read_rows},
};

const GROUP: &str = "Time";

macro_rules! clocks {
    ($($name:ident $type:literal $doc:literal, $range:literal: $($field:ident).+;)+) => {
        pub(crate) const BLOCKS: &[BlockType] = &[$($name::TYPE,)+ Tsch::TYPE];
        $(
            block! {
                #[doc = $doc]
                $name($type, GROUP) { output out: i64, $range; }
            }

            impl Block for $name {
                fn scan(&self, io: &mut Io, _: &mut ()) {
                    io.set(self.out, DateTime::from_local_ns(io.local_ns()).$($field).+);
                }
            }
        )+
    };
}

clocks! {
    Month "menta.MONTH" "The month.", "1 for January to 12.": date.month;
    Date "menta.DATE" "The day of the month.", "1 to 31.": date.day;
    Weekday "menta.WDAY" "The day of the week.", "1 for Monday to 7 for Sunday.": weekday;
    Hour "menta.HOUR" "The hour of the day.", "0 to 23.": hour;
    Minute "menta.MINUTE" "The minute of the hour.", "0 to 59.": minute;
    Second "menta.SECOND" "The second of the minute.", "0 to 59. A slow task skips some.": second;
}

row! {
    WeekRow {
        start: String = "00:00", "When it turns on, from 00:00 to 24:00.";
        stop: String = "24:00", "When it turns off; on the next day if earlier than `start`.";
        days: String = "1234567", "The days on which it starts: 1 is Monday.";
    }
}

row! {
    HolidayRow {
        from: String, "The first date, as `2026-04-03`, or `*-12-24` for every year.";
        to: String, "The last, if another.";
        start: String = "00:00", "When it turns on.";
        stop: String = "00:00", "When it turns off. Equal to `start`, the day is off.";
        days: String = "1234567", "The weekdays on which the row applies.";
    }
}

block! {
    /// Time schedule: the minutes until it next switches.
    ///
    /// The output is negative while the schedule is on, positive while it is off, and never 0. Rows
    /// that touch or overlap are one period, across midnight too. On a day to which a holiday row
    /// applies, only holiday rows count.
    Tsch("menta.TSCH", GROUP) {
        param week: Vec<WeekRow> [..=128], "The weekly rows.";
        param holiday: Vec<HolidayRow> [..=128], "The exceptions.";
        param week_max: i64, "Rows that the vendor reserves for an operator. It has no effect.";
        param holiday_max: i64, "The same for holidays.";
        output out: i64, "The minutes, at most 32767 either way.";
        derived rows: (Vec<Period>, Vec<Holiday>);
    }
    .chosen(
        "32767 also means no change in sight. A holiday cancels the morning tail of the weekly row \
         before it, while a holiday row's own tail always runs. A yearly range may span the new \
         year. Minutes are those of the clock face, whatever summer time is about to do."
    )
    .example(concat!(
        "week = [{ start = \"07:00\", stop = \"18:00\", days = \"12345\" }]\n",
        "holiday = [{ from = \"*-12-24\", to = \"*-01-01\" }]"
    ))
}

/// The answer stands from one row's boundary to the next, so most scans only look at the clock.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Outlook {
    valid_s: std::ops::Range<i64>,
    is_on: bool,
    change_s: Option<i64>,
}

impl Block<Outlook> for Tsch {
    fn scan(&self, io: &mut Io, outlook: &mut Outlook) {
        const FAR_MIN: i64 = i16::MAX as i64;
        let Some((week, holidays)) = io.get(self.rows) else { return };
        let now_s = io.local_ns().div_euclid(60 * SECOND_NS) * 60;
        if !outlook.valid_s.contains(&now_s) || io.written(self.week) || io.written(self.holiday) {
            let schedule = Schedule { week, holidays };
            *outlook = Outlook {
                valid_s: now_s..schedule.next_boundary_s(now_s),
                is_on: schedule.is_on(now_s),
                change_s: schedule.next_change_s(now_s, FAR_MIN * 60 + DAY_S),
            };
        }
        let minutes = outlook.change_s.map_or(FAR_MIN, |at_s| ((at_s - now_s) / 60).min(FAR_MIN));
        io.set(self.out, if outlook.is_on { -minutes } else { minutes });
    }

    fn check(&self, check: &mut Check) {
        let week = read_rows(check.get(self.week), |row| period(&row.days, &row.start, &row.stop))
            .map_err(|error| check.refuse(self.week, error));
        let holidays = read_rows(check.get(self.holiday), |row| {
            Holiday::parse(&row.from, &row.to, period(&row.days, &row.start, &row.stop)?)
        })
        .map_err(|error| check.refuse(self.holiday, error));
        if let (Ok(week), Ok(holidays)) = (week, holidays) {
            check.keep(self.rows, (week, holidays));
        }
    }
}

fn period(days: &str, start: &str, stop: &str) -> Result<Period, String> {
    let bits = days.chars().try_fold(0, |bits, symbol| match symbol {
        '1'..='7' => Ok(bits | 1 << (symbol as u8 - b'1')),
        ' ' | ',' => Ok(bits),
        _ => Err(format!("{days:?} is not a list of days, such as \"12345\" for Monday to Friday")),
    })?;
    let period = Period::parse(Weekdays(bits), start, stop)?;
    if period.start_s % 60 != 0 || period.stop_s % 60 != 0 {
        return Err("times are in whole minutes".to_owned());
    }
    Ok(period)
}
