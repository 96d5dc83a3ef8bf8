//! Weekly schedules with holidays, on the local clock face.

use crate::calendar::{DAY_S, Date, second_of_day, weekday};
use serde::{Deserialize, Serialize};

/// A set of weekdays: bit 0 is Monday.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Weekdays(pub u8);

impl Weekdays {
    pub const ALL: Self = Self(0x7F);

    /// `days` counts from 1970-01-01.
    fn include(self, days: i64) -> bool {
        self.0 >> (weekday(days) - 1) & 1 == 1
    }
}

/// On from `start_s` up to but not including `stop_s`, both seconds of the day. An earlier stop
/// is on the next day, and an equal one gives no on time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Period {
    /// The days on which it starts.
    pub days: Weekdays,
    pub start_s: i64,
    pub stop_s: i64,
}

impl Period {
    /// From times as `parse_time_of_day` reads them.
    pub fn parse(days: Weekdays, start: &str, stop: &str) -> Result<Self, String> {
        let time = |text: &str| {
            parse_time_of_day(text)
                .ok_or_else(|| format!("{text:?} is not a time from 0:00 to 24:00"))
        };
        Ok(Self { days, start_s: time(start)?, stop_s: time(stop)? })
    }

    /// Whether it is on at a time of day, given whether it starts today and started yesterday.
    pub fn covers(&self, time_s: i64, today: bool, yesterday: bool) -> bool {
        let overnight = self.stop_s < self.start_s;
        (today && time_s >= self.start_s && (overnight || time_s < self.stop_s))
            || (yesterday && overnight && time_s < self.stop_s)
    }
}

/// A date, or without a year the same day of every year.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Day {
    pub year: Option<i64>,
    pub month: i64,
    pub day: i64,
}

impl Day {
    /// Reads `2026-12-24`, or `*-12-24` or `12-24` for every year.
    pub fn parse(text: &str) -> Option<Self> {
        let mut fields = text.trim().rsplitn(3, '-');
        let (day, month) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
        let year = match fields.next() {
            None | Some("*") => None,
            Some(year) => Some(year.parse().ok()?),
        };
        Date::new(year.unwrap_or(2000), month, day).map(|_| Self { year, month, day })
    }

    fn in_year(self, year: i64) -> Date {
        Date { year: self.year.unwrap_or(year), month: self.month, day: self.day }
    }
}

/// Reads `7:30` or `07:30:15` as a second of the day; `24:00` is its end.
fn parse_time_of_day(text: &str) -> Option<i64> {
    let mut fields = text.trim().splitn(3, ':').map(|field| field.parse().ok());
    match (fields.next()??, fields.next()??, fields.next().unwrap_or(Some(0))?) {
        (24, 0, 0) => Some(DAY_S),
        (hour, minute, second) => second_of_day(hour, minute, second),
    }
}

/// A period that replaces the weekly ones on its weekdays from one date to another, both included.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Holiday {
    pub from: Day,
    /// A yearly range that ends before it begins spans the new year.
    pub to: Day,
    pub period: Period,
}

impl Holiday {
    /// From dates as [`Day::parse`] reads them. An empty `to` makes it one day.
    pub fn parse(from: &str, to: &str, period: Period) -> Result<Self, String> {
        let day = |text: &str| {
            Day::parse(text)
                .ok_or_else(|| format!("{text:?} is not a date such as 2026-12-24 or 12-24"))
        };
        let from = day(from)?;
        let to = if to.is_empty() { from } else { day(to)? };
        if from.year.is_some() != to.year.is_some() {
            return Err("give both dates a year, or neither".to_owned());
        }
        if from.year.is_some() && to.in_year(0) < from.in_year(0) {
            return Err("`to` is before `from`".to_owned());
        }
        Ok(Self { from, to, period })
    }

    fn applies(&self, days: i64) -> bool {
        let date = Date::from_days(days);
        let (from, to) = (self.from.in_year(date.year), self.to.in_year(date.year));
        let wraps = to < from && self.from.year.is_none() && self.to.year.is_none();
        let within = if wraps { date >= from || date <= to } else { date >= from && date <= to };
        within && self.period.days.include(days)
    }
}

/// Reads each row of a table. The error names the first that is wrong.
pub fn read_rows<R, T>(
    rows: &[R],
    read: impl Fn(&R) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    (1..).zip(rows).map(|(n, row)| read(row).map_err(|error| format!("row {n}: {error}"))).collect()
}

/// On a holiday no weekly period counts, not even the tail of the night before; nor does one that
/// would have started on a holiday. The tail of a holiday's period always runs.
#[derive(Clone, Copy, Debug)]
pub struct Schedule<'a> {
    pub week: &'a [Period],
    pub holidays: &'a [Holiday],
}

impl Schedule<'_> {
    pub fn is_holiday(&self, days: i64) -> bool {
        self.holidays.iter().any(|holiday| holiday.applies(days))
    }

    pub fn is_on(&self, local_s: i64) -> bool {
        let (today, time_s) = (local_s.div_euclid(DAY_S), local_s.rem_euclid(DAY_S));
        let by_holiday = self.holidays.iter().any(|holiday| {
            holiday.period.covers(time_s, holiday.applies(today), holiday.applies(today - 1))
        });
        by_holiday || {
            let (holiday, day_after) = (self.is_holiday(today), self.is_holiday(today - 1));
            !holiday
                && self.week.iter().any(|period| {
                    let yesterday = !day_after && period.days.include(today - 1);
                    period.covers(time_s, period.days.include(today), yesterday)
                })
        }
    }

    /// The first time after `local_s` at which a period could begin or end, or a day does.
    pub fn next_boundary_s(&self, local_s: i64) -> i64 {
        let time_s = local_s.rem_euclid(DAY_S);
        let periods = self.week.iter().chain(self.holidays.iter().map(|holiday| &holiday.period));
        let next_s = periods
            .flat_map(|period| [period.start_s, period.stop_s])
            .filter(|boundary_s| *boundary_s > time_s)
            .fold(DAY_S, i64::min);
        local_s.saturating_add(next_s - time_s)
    }

    /// When it next switches, if within `horizon_s`. This walks the days, so keep the answer
    /// rather than asking in every scan.
    pub fn next_change_s(&self, local_s: i64, horizon_s: i64) -> Option<i64> {
        let (on, end_s) = (self.is_on(local_s), local_s.saturating_add(horizon_s));
        let mut at_s = local_s;
        while at_s < end_s {
            at_s = self.next_boundary_s(at_s);
            if self.is_on(at_s) != on {
                return (at_s <= end_s).then_some(at_s);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn period(days: u8, start: &str, stop: &str) -> Period {
        let [start_s, stop_s] = [start, stop].map(|time| parse_time_of_day(time).unwrap());
        Period { days: Weekdays(days), start_s, stop_s }
    }

    fn at(year: i64, month: i64, day: i64, hour: i64) -> i64 {
        Date::new(year, month, day).unwrap().days() * DAY_S + hour * 3600
    }

    #[test]
    fn touching_periods_are_one_across_midnight() {
        let week = [period(0b1, "22:00", "24:00"), period(0b10, "0:00", "6:00")];
        let schedule = Schedule { week: &week, holidays: &[] };
        let next = |from| schedule.next_change_s(from, 7 * DAY_S);
        assert_eq!(next(at(2026, 1, 5, 23)), Some(at(2026, 1, 6, 6)));
        assert_eq!(next(at(2026, 1, 6, 6)), Some(at(2026, 1, 12, 22)));
        assert_eq!(schedule.next_change_s(at(2026, 1, 6, 6), DAY_S), None);
    }

    #[test]
    fn a_holiday_over_the_new_year_cancels_both_nights() {
        let [from, to] = ["*-12-31", "01-01"].map(|day| Day::parse(day).unwrap());
        let holidays = [Holiday { from, to, period: period(0x7F, "0:00", "0:00") }];
        let schedule = Schedule { week: &[period(0x7F, "22:00", "6:00")], holidays: &holidays };
        assert!(schedule.is_on(at(2025, 12, 30, 23)) && !schedule.is_on(at(2025, 12, 31, 1)));
        assert_eq!(
            schedule.next_change_s(at(2025, 12, 31, 1), 7 * DAY_S),
            Some(at(2026, 1, 2, 22))
        );
    }

    #[test]
    fn refuses_what_no_calendar_shows() {
        assert_eq!(["2026-02-29", "13-01", "x", "1-2-3-4"].map(Day::parse), [None; 4]);
        assert_eq!(["24:01", "7", "7:60", "1:2:3:4"].map(parse_time_of_day), [None; 4]);
    }
}
