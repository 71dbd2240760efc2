//! The lexical forms of the date and time types.

use std::fmt;

use super::{DateTime, overflow};
use crate::cast::invalid;
use crate::duration::fraction_nanos;
use crate::{AtomicType, Result};

/// The form of a type without its timezone. Each lower-case letter stands for a field.
fn layout(kind: AtomicType) -> &'static str {
    match kind {
        AtomicType::Date => "y-m-d",
        AtomicType::Time => "h:i:s",
        AtomicType::GYearMonth => "y-m",
        AtomicType::GYear => "y",
        AtomicType::GMonthDay => "--m-d",
        AtomicType::GMonth => "--m",
        AtomicType::GDay => "---d",
        _ => "y-m-dTh:i:s",
    }
}

/// The text that is still to be read.
pub(super) struct Scanner<'a>(pub(super) &'a str);

impl<'a> Scanner<'a> {
    pub(super) fn eat(&mut self, expected: char) -> bool {
        let rest = self.0.strip_prefix(expected);
        self.0 = rest.unwrap_or(self.0);
        rest.is_some()
    }

    pub(super) fn expect(&mut self, expected: char) -> Option<()> {
        self.eat(expected).then_some(())
    }

    pub(super) fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|c: char| !accept(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    pub(super) fn digits(&mut self) -> &'a str {
        self.take_while(|c| c.is_ascii_digit())
    }

    pub(super) fn two_digits(&mut self) -> Option<u8> {
        Some(self.digits()).filter(|digits| digits.len() == 2)?.parse().ok()
    }

    /// Two digits and an optional fraction, as seconds and nanoseconds.
    pub(super) fn seconds(&mut self) -> Option<(u8, u32)> {
        let second = self.two_digits()?;
        if !self.eat('.') {
            return Some((second, 0));
        }
        let fraction = self.digits();
        (!fraction.is_empty()).then(|| (second, fraction_nanos(fraction)))
    }

    pub(super) fn sign(&mut self) -> Option<i16> {
        if self.eat('-') { Some(-1) } else { self.expect('+').map(|()| 1) }
    }

    fn year(&mut self) -> Option<i64> {
        let sign = if self.eat('-') { -1 } else { 1 };
        let digits = self.digits();
        let is_valid = digits.len() == 4 || (digits.len() > 4 && !digits.starts_with('0'));
        is_valid.then(|| sign * digits.parse::<i64>().unwrap_or(i64::MAX))
    }

    fn timezone(&mut self) -> Option<i16> {
        if self.eat('Z') {
            return Some(0);
        }
        let sign = self.sign()?;
        let hours = self.two_digits()?;
        self.expect(':')?;
        let minutes = self.two_digits().filter(|minutes| *minutes < 60)?;
        Some(sign * (i16::from(hours) * 60 + i16::from(minutes)))
    }
}

/// The fields as they are written, and the year apart, since it may be out of range.
fn scan(lexical: &str, kind: AtomicType) -> Option<(i64, DateTime)> {
    let mut scanner = Scanner(lexical);
    let mut value = DateTime::REFERENCE;
    let mut year = i64::from(value.year);
    for field in layout(kind).chars() {
        match field {
            'y' => year = scanner.year()?,
            'm' => value.month = scanner.two_digits()?,
            'd' => value.day = scanner.two_digits()?,
            'h' => value.hour = scanner.two_digits()?,
            'i' => value.minute = scanner.two_digits()?,
            's' => (value.second, value.nanos) = scanner.seconds()?,
            literal => scanner.expect(literal)?,
        }
    }
    if !scanner.0.is_empty() || kind == AtomicType::DateTimeStamp {
        value.timezone = Some(scanner.timezone()?);
    }
    scanner.0.is_empty().then_some((year, value))
}

impl DateTime {
    pub(crate) fn parse(lexical: &str, kind: AtomicType) -> Result<DateTime> {
        let (year, fields) = scan(lexical, kind).ok_or_else(|| invalid(lexical, kind))?;
        let year = i32::try_from(year).map_err(|_| overflow())?;
        let value = DateTime { year, ..fields }.restrict(kind);
        if !value.is_valid() {
            return Err(invalid(lexical, kind));
        }
        // Adding nothing turns 24:00:00 into the start of the next day.
        if value.hour == 24 { value.add_nanos(0, kind) } else { Ok(value) }
    }

    pub(crate) fn write(&self, f: &mut fmt::Formatter<'_>, kind: AtomicType) -> fmt::Result {
        for field in layout(kind).chars() {
            match field {
                'y' if self.year < 0 => write!(f, "{:05}", self.year)?,
                'y' => write!(f, "{:04}", self.year)?,
                'm' => write!(f, "{:02}", self.month)?,
                'd' => write!(f, "{:02}", self.day)?,
                'h' => write!(f, "{:02}", self.hour)?,
                'i' => write!(f, "{:02}", self.minute)?,
                's' if self.second < 10 => write!(f, "0{}", self.seconds())?,
                's' => write!(f, "{}", self.seconds())?,
                literal => write!(f, "{literal}")?,
            }
        }
        match self.timezone {
            None => Ok(()),
            Some(0) => f.write_str("Z"),
            Some(minutes) => {
                let sign = if minutes < 0 { '-' } else { '+' };
                write!(f, "{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::value::describe;
    use crate::{Atomic, AtomicType as T};

    #[test]
    fn reads_and_writes_each_type() {
        for (text, kind, expected) in [
            ("1999-12-31T24:00:00-00:00", T::DateTime, "dateTime 2000-01-01T00:00:00Z"),
            ("24:00:00", T::Time, "time 00:00:00"),
            ("01:02:03.40+14:00", T::Time, "time 01:02:03.4+14:00"),
            ("-0044-03-15", T::Date, "date -0044-03-15"),
            ("2001-02-05:00", T::GYearMonth, "gYearMonth 2001-02-05:00"),
            ("--02-29", T::GMonthDay, "gMonthDay --02-29"),
            ("--02", T::GMonth, "gMonth --02"),
            ("---31Z", T::GDay, "gDay ---31Z"),
            ("1900-02-29", T::Date, "FORG0001"),
            ("02000", T::GYear, "FORG0001"),
            ("24:00:01", T::Time, "FORG0001"),
            ("10:00:00+14:01", T::Time, "FORG0001"),
            ("2000-01-01T00:00:00", T::DateTimeStamp, "FORG0001"),
            ("99999999999-01-01", T::Date, "FODT0001"),
        ] {
            assert_eq!(describe(Atomic::parse(text, kind)), expected);
        }
    }
}
