//! Dates and times in the proleptic Gregorian calendar, which has a year zero.

mod ietf;
mod lexical;

use std::time::{SystemTime, UNIX_EPOCH};

use crate::duration::{NANOS_PER_DAY, NANOS_PER_HOUR, NANOS_PER_MINUTE, NANOS_PER_SECOND};
use crate::{AtomicType, Decimal, Error, Result};

/// The greatest timezone offset, in minutes.
pub(crate) const MAX_TIMEZONE: i16 = 14 * 60;
/// The calendar repeats itself after 400 years, which have this many days.
const DAYS_PER_CYCLE: i64 = 146_097;

/// A value of any date or time type. The fields that its type lacks hold the reference
/// values by which the specification compares it, such as the year 1972.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DateTime {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub nanos: u32,
    /// Minutes east of UTC.
    pub timezone: Option<i16>,
}

fn overflow() -> Error {
    Error::new("FODT0001", "the year is out of range")
}

fn is_leap_year(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

pub(crate) fn days_in_month(year: i64, month: u8) -> u8 {
    match month {
        2 => 28 + u8::from(is_leap_year(year)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// The days from 1970-01-01 to the first day of `year`.
pub(crate) fn first_day_of_year(year: i64) -> i64 {
    let leap_days = |last: i64| last.div_euclid(4) - last.div_euclid(100) + last.div_euclid(400);
    (year - 1970) * 365 + leap_days(year - 1) - leap_days(1969)
}

/// The year, month and day that lie `days` after 1970-01-01.
pub(crate) fn civil_date(days: i64) -> (i64, u8, u8) {
    // The estimate by the mean length of a year is at most one year off.
    let mut year = 1971 + (days * 400).div_euclid(DAYS_PER_CYCLE);
    while first_day_of_year(year) > days {
        year -= 1;
    }
    let mut rest = days - first_day_of_year(year);
    let mut month = 1;
    while rest >= i64::from(days_in_month(year, month)) {
        rest -= i64::from(days_in_month(year, month));
        month += 1;
    }
    (year, month, rest as u8 + 1)
}

impl DateTime {
    pub(crate) const REFERENCE: DateTime =
        DateTime { year: 1972, month: 12, day: 31, hour: 0, minute: 0, second: 0, nanos: 0, timezone: None };

    /// The time that clocks in `timezone` show at `time`.
    pub fn from_system_time(time: SystemTime, timezone: i16) -> DateTime {
        let instant = match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let local = instant + i128::from(timezone) * NANOS_PER_MINUTE;
        DateTime::from_local_nanos(local, Some(timezone)).unwrap_or(DateTime::REFERENCE)
    }

    fn from_local_nanos(nanos: i128, timezone: Option<i16>) -> Result<DateTime> {
        let (year, month, day) = civil_date(nanos.div_euclid(NANOS_PER_DAY) as i64);
        let time = nanos.rem_euclid(NANOS_PER_DAY);
        Ok(DateTime {
            year: i32::try_from(year).map_err(|_| overflow())?,
            month,
            day,
            hour: (time / NANOS_PER_HOUR) as u8,
            minute: (time / NANOS_PER_MINUTE % 60) as u8,
            second: (time / NANOS_PER_SECOND % 60) as u8,
            nanos: (time % NANOS_PER_SECOND) as u32,
            timezone,
        })
    }

    /// The day's place in its year, from 1.
    pub(crate) fn day_of_year(&self) -> i64 {
        let earlier: i64 = (1..self.month).map(|month| i64::from(days_in_month(i64::from(self.year), month))).sum();
        earlier + i64::from(self.day)
    }

    /// The days since 1970-01-01.
    pub(crate) fn days(&self) -> i64 {
        first_day_of_year(i64::from(self.year)) + self.day_of_year() - 1
    }

    fn local_nanos(&self) -> i128 {
        let minutes = (self.days() * 24 + i64::from(self.hour)) * 60 + i64::from(self.minute);
        i128::from(minutes) * NANOS_PER_MINUTE + self.nanos_in_minute()
    }

    fn nanos_in_minute(&self) -> i128 {
        i128::from(self.second) * NANOS_PER_SECOND + i128::from(self.nanos)
    }

    /// The nanoseconds since the start of 1970 in UTC. A value without a timezone takes `timezone`.
    pub fn instant(&self, timezone: i16) -> i128 {
        self.local_nanos() - i128::from(self.timezone.unwrap_or(timezone)) * NANOS_PER_MINUTE
    }

    /// The seconds with their fraction.
    pub fn seconds(&self) -> Decimal {
        Decimal::new(self.nanos_in_minute(), 9)
    }

    /// Moves a value of type `kind` to another timezone, or adds or removes its timezone.
    pub fn adjust(&self, kind: AtomicType, timezone: Option<i16>) -> Result<DateTime> {
        let minutes = self.timezone.zip(timezone).map_or(0, |(from, to)| to - from);
        DateTime { timezone, ..*self }.add_nanos(i128::from(minutes) * NANOS_PER_MINUTE, kind)
    }

    pub(crate) fn add_nanos(&self, nanos: i128, kind: AtomicType) -> Result<DateTime> {
        let nanos = if kind == AtomicType::Time { nanos % NANOS_PER_DAY } else { nanos };
        Ok(DateTime::from_local_nanos(self.local_nanos() + nanos, self.timezone)?.restrict(kind))
    }

    /// Adds months. A day that the new month lacks becomes its last.
    pub(crate) fn add_months(&self, months: i64) -> Result<DateTime> {
        let total = i64::from(self.year) * 12 + i64::from(self.month) - 1 + months;
        let (year, month) = (total.div_euclid(12), total.rem_euclid(12) as u8 + 1);
        Ok(DateTime {
            year: i32::try_from(year).map_err(|_| overflow())?,
            month,
            day: self.day.min(days_in_month(year, month)),
            ..*self
        })
    }

    /// Resets the fields that `kind` lacks to their reference values.
    pub(crate) fn restrict(self, kind: AtomicType) -> DateTime {
        let DateTime { year, month, day, timezone, .. } = self;
        let reference = DateTime { timezone, ..DateTime::REFERENCE };
        match kind {
            AtomicType::Date => DateTime { year, month, day, ..reference },
            AtomicType::Time => DateTime { year: reference.year, month: reference.month, day: reference.day, ..self },
            AtomicType::GYearMonth => DateTime { year, month, day: 1, ..reference },
            AtomicType::GYear => DateTime { year, month: 1, day: 1, ..reference },
            AtomicType::GMonthDay => DateTime { month, day, ..reference },
            AtomicType::GMonth => DateTime { month, day: 1, ..reference },
            AtomicType::GDay => DateTime { day, ..reference },
            _ => self,
        }
    }

    /// Whether the fields name a real moment. The end of a day, 24:00:00, is one.
    pub(crate) fn is_valid(&self) -> bool {
        (1..=12).contains(&self.month)
            && (1..=days_in_month(i64::from(self.year), self.month)).contains(&self.day)
            && (self.hour < 24 || (self.hour, self.minute, self.second, self.nanos) == (24, 0, 0, 0))
            && self.minute < 60
            && self.second < 60
            && self.timezone.is_none_or(|minutes| minutes.abs() <= MAX_TIMEZONE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn day_numbers_round_trip() {
        assert_eq!(civil_date(0), (1970, 1, 1));
        assert_eq!(civil_date(11_016), (2000, 2, 29));
        assert_eq!(civil_date(-719_528), (0, 1, 1));
        for days in (-800_000..800_000).step_by(37) {
            let (year, month, day) = civil_date(days);
            let date = DateTime { year: year as i32, month, day, ..DateTime::REFERENCE };
            assert!(date.is_valid());
            assert_eq!(date.days(), days);
        }
    }

    #[test]
    fn reads_the_clock_in_a_timezone() {
        let time = DateTime::from_system_time(UNIX_EPOCH, -90);
        assert_eq!((time.year, time.hour, time.minute), (1969, 22, 30));
        assert_eq!(time.instant(0), 0);
    }
}
