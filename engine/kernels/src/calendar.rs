//! The Gregorian calendar. A *local time* counts from 1970-01-01 00:00 on the local clock face:
//! it is Unix time plus the UTC offset.

use crate::time::nanos;
use serde::{Deserialize, Serialize};
use std::time::Duration;

pub const SECOND_NS: i64 = 1_000_000_000;
pub const DAY_S: i64 = 86_400;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Date {
    pub year: i64,
    pub month: i64,
    pub day: i64,
}

impl Date {
    /// `None` for a date that does not exist, or lies outside the years 1 to 9999.
    pub fn new(year: i64, month: i64, day: i64) -> Option<Self> {
        let exists = (1..=9999).contains(&year)
            && (1..=12).contains(&month)
            && (1..=days_in_month(year, month)).contains(&day);
        exists.then_some(Self { year, month, day })
    }

    /// From days since 1970-01-01, counted in 400-year eras whose years begin in March.
    pub fn from_days(days: i64) -> Self {
        let days = days.saturating_add(719_468);
        let (era, day_of_era) = (days.div_euclid(146_097), days.rem_euclid(146_097));
        let year_of_era =
            (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
        let day_of_year = day_of_era - (365 * year_of_era + year_of_era / 4 - year_of_era / 100);
        let from_march = (5 * day_of_year + 2) / 153;
        Self {
            year: era * 400 + year_of_era + i64::from(from_march >= 10),
            month: (from_march + 2) % 12 + 1,
            day: day_of_year - (153 * from_march + 2) / 5 + 1,
        }
    }

    /// Days since 1970-01-01, for a date made by [`new`](Self::new) or from a clock.
    pub fn days(self) -> i64 {
        let year = self.year - i64::from(self.month <= 2);
        let day_of_year = (153 * ((self.month + 9) % 12) + 2) / 5 + self.day - 1;
        year * 365 + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400) + day_of_year
            - 719_468
    }
}

pub fn days_in_month(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// 1 for Monday to 7 for Sunday, from days since 1970-01-01.
pub fn weekday(days: i64) -> i64 {
    (days.rem_euclid(7) + 3) % 7 + 1
}

/// `None` if a field is out of range.
pub fn second_of_day(hour: i64, minute: i64, second: i64) -> Option<i64> {
    let valid = (0..24).contains(&hour) && (0..60).contains(&minute) && (0..60).contains(&second);
    valid.then(|| hour * 3600 + minute * 60 + second)
}

/// Days, hours, minutes and seconds.
pub fn split_seconds(time_s: i64) -> [i64; 4] {
    let of_day_s = time_s.rem_euclid(DAY_S);
    [time_s.div_euclid(DAY_S), of_day_s / 3600, of_day_s / 60 % 60, of_day_s % 60]
}

/// The fields of a local time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DateTime {
    pub date: Date,
    /// 1 for Monday to 7 for Sunday.
    pub weekday: i64,
    pub hour: i64,
    pub minute: i64,
    pub second: i64,
    pub millisecond: i64,
}

impl DateTime {
    pub fn from_local_ns(local_ns: i64) -> Self {
        let millisecond = local_ns.rem_euclid(SECOND_NS) / 1_000_000;
        Self { millisecond, ..Self::from_local_s(local_ns.div_euclid(SECOND_NS)) }
    }

    pub fn from_local_s(local_s: i64) -> Self {
        let [days, hour, minute, second] = split_seconds(local_s);
        let (date, weekday) = (Date::from_days(days), weekday(days));
        Self { date, weekday, hour, minute, second, millisecond: 0 }
    }
}

/// The stretch of the clock face that one scan covered: after `after_ns`, up to and including
/// `now_ns`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Passed {
    pub after_ns: i64,
    pub now_ns: i64,
}

impl Passed {
    /// Whether a time of day fell due, on a day (since 1970-01-01) that `on_day` accepts. A jump
    /// of the clock makes up for the last two days at most.
    pub fn includes(self, time_of_day_s: i64, on_day: impl Fn(i64) -> bool) -> bool {
        let day_of =
            |ns: i64| ns.div_euclid(SECOND_NS).saturating_sub(time_of_day_s).div_euclid(DAY_S);
        let last = day_of(self.now_ns);
        (day_of(self.after_ns).max(last - 2) + 1..=last).any(on_day)
    }
}

/// A local clock that never shows a time twice. It stands still through the hour that the end of
/// daylight saving repeats, and follows only a correction that goes further back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ForwardClock {
    latest_ns: Option<i64>,
}

impl ForwardClock {
    /// No time zone turns its clocks back by more than two hours.
    const LONGEST_WAIT_NS: i64 = (2 * 3600 + 60) * SECOND_NS;

    /// The first scan covers the `dt` before it.
    pub fn step(&mut self, local_ns: i64, dt: Duration) -> Passed {
        let after_ns = self
            .latest_ns
            .filter(|latest_ns| latest_ns.saturating_sub(local_ns) <= Self::LONGEST_WAIT_NS)
            .unwrap_or_else(|| local_ns.saturating_sub_unsigned(nanos(dt)));
        let now_ns = local_ns.max(after_ns);
        self.latest_ns = Some(now_ns);
        Passed { after_ns, now_ns }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_day_of_two_centuries_follows_the_one_before() {
        let mut expected = Date::new(1900, 1, 1).unwrap();
        for days in -25_567..50_000 {
            assert_eq!((Date::from_days(days), expected.days()), (expected, days));
            let Date { year, month, day } = expected;
            expected = (Date::new(year, month, day + 1).or(Date::new(year, month + 1, 1)))
                .unwrap_or(Date { year: year + 1, month: 1, day: 1 });
        }
    }

    #[test]
    fn splits_a_known_instant() {
        let time = DateTime::from_local_ns(1_709_210_096_789_000_000);
        assert_eq!((Some(time.date), time.weekday), (Date::new(2024, 2, 29), 4));
        assert_eq!((time.hour, time.minute, time.second, time.millisecond), (12, 34, 56, 789));
    }

    #[test]
    fn a_skipped_or_repeated_time_falls_due_once() {
        let due = |minutes: &[i64]| {
            let mut clock = ForwardClock::default();
            let mut scan = |minute| clock.step(minute * 60 * SECOND_NS, Duration::from_secs(1800));
            minutes
                .iter()
                .map(|minute| scan(*minute).includes(150 * 60, |_| true))
                .collect::<Vec<_>>()
        };
        assert_eq!(due(&[90, 180, 210]), [false, true, false]);
        assert_eq!(due(&[120, 150, 120, 150, 180]), [false, true, false, false, false]);
        assert_eq!(due(&[9000, 120, 150]), [false, false, true]);
    }
}
