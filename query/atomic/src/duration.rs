//! Durations: a number of months and a number of nanoseconds.

use std::fmt;

use crate::cast::invalid;
use crate::datetime::MAX_TIMEZONE;
use crate::{AtomicType, Decimal, Error, Result, text};

pub(crate) const NANOS_PER_SECOND: i128 = 1_000_000_000;
pub(crate) const NANOS_PER_MINUTE: i128 = 60 * NANOS_PER_SECOND;
pub(crate) const NANOS_PER_HOUR: i128 = 60 * NANOS_PER_MINUTE;
pub(crate) const NANOS_PER_DAY: i128 = 24 * NANOS_PER_HOUR;

/// An `xs:duration`. Its fields never differ in sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Duration {
    months: i32,
    seconds: i64,
    subsecond_nanos: i32,
}

pub(crate) fn overflow() -> Error {
    Error::new("FODT0002", "the duration is too long")
}

/// The nanoseconds in the digits after a decimal point. Further digits are dropped.
pub(crate) fn fraction_nanos(digits: &str) -> u32 {
    digits.bytes().chain(std::iter::repeat(b'0')).take(9).fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0'))
}

/// Takes a number and its unit off the front of `rest`, if they are there.
fn take_component(rest: &mut &str, unit: char) -> Option<i128> {
    let whole: &str = rest;
    let (digits, after) = whole.split_once(unit)?;
    let count = parse_count(digits)?;
    *rest = after;
    Some(count)
}

/// A count too large for any duration is clamped, so that sums of counts cannot overflow.
fn parse_count(digits: &str) -> Option<i128> {
    (!digits.is_empty() && text::is_digits(digits)).then(|| i128::from(digits.parse::<u64>().unwrap_or(u64::MAX)))
}

/// The months and nanoseconds of a lexical form without its sign.
fn parse_unsigned(lexical: &str, kind: AtomicType) -> Option<(i128, i128)> {
    let mut rest = lexical.strip_prefix('P').filter(|rest| !rest.is_empty())?;
    let (mut months, mut nanos) = (0, 0);
    if kind != AtomicType::DayTimeDuration {
        months += take_component(&mut rest, 'Y').unwrap_or(0) * 12;
        months += take_component(&mut rest, 'M').unwrap_or(0);
    }
    if kind != AtomicType::YearMonthDuration {
        nanos += take_component(&mut rest, 'D').unwrap_or(0) * NANOS_PER_DAY;
        if let Some(time) = rest.strip_prefix('T').filter(|time| !time.is_empty()) {
            rest = time;
            nanos += take_component(&mut rest, 'H').unwrap_or(0) * NANOS_PER_HOUR;
            nanos += take_component(&mut rest, 'M').unwrap_or(0) * NANOS_PER_MINUTE;
            if let Some(seconds) = rest.strip_suffix('S') {
                let (whole, fraction) = seconds.split_once('.').unwrap_or((seconds, "0"));
                parse_count(fraction)?;
                nanos += parse_count(whole)? * NANOS_PER_SECOND + i128::from(fraction_nanos(fraction));
                rest = "";
            }
        }
    }
    rest.is_empty().then_some((months, nanos))
}

impl Duration {
    pub fn from_months(months: i32) -> Duration {
        Duration { months, ..Duration::default() }
    }

    pub fn from_nanos(nanos: i128) -> Result<Duration> {
        Duration::new(0, nanos)
    }

    pub(crate) fn new(months: i128, nanos: i128) -> Result<Duration> {
        Ok(Duration {
            months: i32::try_from(months).map_err(|_| overflow())?,
            seconds: i64::try_from(nanos / NANOS_PER_SECOND).map_err(|_| overflow())?,
            subsecond_nanos: (nanos % NANOS_PER_SECOND) as i32,
        })
    }

    /// The years and months, in months.
    pub fn months(&self) -> i32 {
        self.months
    }

    /// The days and the time, in nanoseconds.
    pub fn nanos(&self) -> i128 {
        i128::from(self.seconds) * NANOS_PER_SECOND + i128::from(self.subsecond_nanos)
    }

    /// The days, hours and minutes of the canonical form, each with the duration's sign.
    pub fn days_hours_minutes(&self) -> [i64; 3] {
        [self.seconds / 86_400, self.seconds / 3600 % 24, self.seconds / 60 % 60]
    }

    /// The seconds of the canonical form, with the duration's sign.
    pub fn seconds(&self) -> Decimal {
        Decimal::new(self.nanos() % NANOS_PER_MINUTE, 9)
    }

    /// The duration as a timezone offset in minutes.
    pub fn to_timezone(&self) -> Result<i16> {
        let minutes = self.nanos() / NANOS_PER_MINUTE;
        if self.nanos() % NANOS_PER_MINUTE != 0 || minutes.abs() > i128::from(MAX_TIMEZONE) {
            return Err(Error::new("FODT0003", "a timezone must be a whole number of minutes within 14 hours of UTC"));
        }
        Ok(minutes as i16)
    }

    /// Drops what `kind` has no place for.
    pub(crate) fn restrict(self, kind: AtomicType) -> Duration {
        match kind {
            AtomicType::YearMonthDuration => Duration::from_months(self.months),
            AtomicType::DayTimeDuration => Duration { months: 0, ..self },
            _ => self,
        }
    }

    pub(crate) fn parse(lexical: &str, kind: AtomicType) -> Result<Duration> {
        let (sign, unsigned) = lexical.strip_prefix('-').map_or((1, lexical), |rest| (-1, rest));
        let (months, nanos) = parse_unsigned(unsigned, kind).ok_or_else(|| invalid(lexical, kind))?;
        Duration::new(sign * months, sign * nanos)
    }

    pub(crate) fn write(&self, f: &mut fmt::Formatter<'_>, kind: AtomicType) -> fmt::Result {
        if *self == Duration::default() {
            return f.write_str(if kind == AtomicType::YearMonthDuration { "P0M" } else { "PT0S" });
        }
        f.write_str(if self.months < 0 || self.nanos() < 0 { "-P" } else { "P" })?;
        let months = i64::from(self.months);
        let [days, hours, minutes] = self.days_hours_minutes();
        write_components(f, &[(months / 12, 'Y'), (months % 12, 'M'), (days, 'D')])?;
        if self.nanos() % NANOS_PER_DAY != 0 {
            f.write_str("T")?;
            write_components(f, &[(hours, 'H'), (minutes, 'M')])?;
            let seconds = self.seconds().abs();
            if !seconds.is_zero() {
                write!(f, "{seconds}S")?;
            }
        }
        Ok(())
    }
}

fn write_components(f: &mut fmt::Formatter<'_>, components: &[(i64, char)]) -> fmt::Result {
    components.iter().filter(|(count, _)| *count != 0).try_for_each(|(count, unit)| write!(f, "{}{unit}", count.abs()))
}

#[cfg(test)]
mod tests {
    use crate::value::describe;
    use crate::{Atomic, AtomicType as T};

    #[test]
    fn reads_and_normalizes() {
        for (text, kind, expected) in [
            ("-P13M1DT25H61.50S", T::Duration, "duration -P1Y1M2DT1H1M1.5S"),
            ("PT1M", T::Duration, "duration PT1M"),
            ("-P0Y", T::YearMonthDuration, "yearMonthDuration P0M"),
            ("P0D", T::DayTimeDuration, "dayTimeDuration PT0S"),
            ("P0Y", T::DayTimeDuration, "FORG0001"),
            ("P1D", T::YearMonthDuration, "FORG0001"),
            ("P99999999999999999999999Y", T::Duration, "FODT0002"),
        ] {
            assert_eq!(describe(Atomic::parse(text, kind)), expected);
        }
        for bad in ["P", "PT", "P1DT", "P1M1Y", "P1.5D", "PT.5S", "PT1.S", "P-1D", "+P1D", "P1H"] {
            assert_eq!(describe(Atomic::parse(bad, T::Duration)), "FORG0001", "{bad}");
        }
    }
}
