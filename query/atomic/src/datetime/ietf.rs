//! The dates of HTTP and of mail headers, as `fn:parse-ietf-date` reads them.

use super::DateTime;
use super::lexical::Scanner;
use crate::error::quote;
use crate::picture::Language;
use crate::{AtomicType, Error, Result, text};

impl DateTime {
    /// Reads a date such as `Wed, 06 Jun 1994 07:29:35 GMT` or `Wed Jun 06 11:54:45 EST 2013`.
    pub fn parse_ietf(input: &str) -> Result<DateTime> {
        let lowered = input.to_ascii_lowercase();
        let value = Scanner(text::trim(&lowered)).ietf_date().filter(DateTime::is_valid);
        let value =
            value.ok_or_else(|| Error::new("FORG0010", format!("{} is not a valid IETF date", quote(input))))?;
        // Adding nothing turns 24:00 into the start of the next day.
        value.add_nanos(0, AtomicType::DateTime)
    }
}

impl<'a> Scanner<'a> {
    /// `(dayname ","? S)? (daynum dsep monthname dsep year S time | monthname dsep daynum S time S year)`
    fn ietf_date(&mut self) -> Option<DateTime> {
        let mut value = DateTime::REFERENCE;
        if self.attempt(Self::weekday).is_some() {
            self.eat(',');
            self.space()?;
        }
        if let Some(month) = self.attempt(Self::month) {
            value.month = month;
            self.separator()?;
            value.day = self.short_number()?;
            self.space()?;
            self.time(&mut value)?;
            self.space()?;
            value.year = self.ietf_year()?;
        } else {
            value.day = self.short_number()?;
            self.separator()?;
            value.month = self.month()?;
            self.separator()?;
            value.year = self.ietf_year()?;
            self.space()?;
            self.time(&mut value)?;
        }
        self.0.is_empty().then_some(value)
    }

    /// Reads something optional, and goes back if it is not there.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let start = self.0;
        let result = read(self);
        if result.is_none() {
            self.0 = start;
        }
        result
    }

    fn skip_space(&mut self) -> bool {
        !self.take_while(text::is_whitespace).is_empty()
    }

    fn space(&mut self) -> Option<()> {
        self.skip_space().then_some(())
    }

    /// `dsep ::= S | S? "-" S?`
    fn separator(&mut self) -> Option<()> {
        let (space, hyphen) = (self.skip_space(), self.eat('-'));
        self.skip_space();
        (space || hyphen).then_some(())
    }

    fn word(&mut self) -> &'a str {
        self.take_while(|c| c.is_ascii_alphabetic())
    }

    fn weekday(&mut self) -> Option<()> {
        let word = self.word();
        let is_named = |name: &str| name.eq_ignore_ascii_case(word) || name[..3].eq_ignore_ascii_case(word);
        (1..=7).any(|day| is_named(Language::English.weekday(day))).then_some(())
    }

    fn month(&mut self) -> Option<u8> {
        let word = self.word();
        (1..=12).find(|month| Language::English.month(*month)[..3].eq_ignore_ascii_case(word))
    }

    fn short_number(&mut self) -> Option<u8> {
        Some(self.digits()).filter(|digits| digits.len() <= 2)?.parse().ok()
    }

    fn ietf_year(&mut self) -> Option<i32> {
        let digits = self.digits();
        let year: i32 = digits.parse().ok()?;
        match digits.len() {
            2 => Some(1900 + year),
            4 => Some(year),
            _ => None,
        }
    }

    /// `hours ":" minutes (":" seconds)? (S? timezone)?`
    fn time(&mut self, value: &mut DateTime) -> Option<()> {
        value.hour = self.short_number()?;
        self.expect(':')?;
        value.minute = self.two_digits()?;
        if self.eat(':') {
            (value.second, value.nanos) = self.seconds()?;
        }
        value.timezone = Some(self.attempt(Self::zone).unwrap_or(0));
        Some(())
    }

    /// `S? (tzname | ("+" | "-") hours ":"? minutes? (S? "(" S? tzname S? ")")?)`
    fn zone(&mut self) -> Option<i16> {
        self.skip_space();
        let Some(sign) = self.sign() else {
            return self.zone_name();
        };
        let digits = self.digits();
        let (hours, minutes) = match digits.len() {
            1 | 2 if self.eat(':') => (digits, self.digits()),
            1 | 2 => (digits, ""),
            3 | 4 => digits.split_at(digits.len() - 2),
            _ => return None,
        };
        let minutes = if minutes.is_empty() { 0 } else { Scanner(minutes).two_digits().filter(|count| *count < 60)? };
        self.attempt(Self::zone_comment);
        Some(sign * (hours.parse::<i16>().ok()? * 60 + i16::from(minutes)))
    }

    fn zone_comment(&mut self) -> Option<()> {
        self.skip_space();
        self.expect('(')?;
        self.skip_space();
        self.zone_name()?;
        self.skip_space();
        self.expect(')')
    }

    fn zone_name(&mut self) -> Option<i16> {
        let hours = match self.word() {
            "ut" | "utc" | "gmt" => 0,
            "edt" => -4,
            "est" | "cdt" => -5,
            "cst" | "mdt" => -6,
            "mst" | "pdt" => -7,
            "pst" => -8,
            _ => return None,
        };
        Some(hours * 60)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Atomic;
    use crate::value::describe;

    #[test]
    fn reads_both_orders() {
        for (input, expected) in [
            ("Sunday, 06-Nov-94 08:49:37.5 PST", "dateTime 1994-11-06T08:49:37.5-08:00"),
            (" aug 2 4:36 -530 (EST) 2014", "dateTime 2014-08-02T04:36:00-05:30"),
            ("Aug 31 24:00 2014", "dateTime 2014-09-01T00:00:00Z"),
            ("29 Feb 2014 10:00", "FORG0010"),
            ("Wed,20 Aug 2014 10:00", "FORG0010"),
            ("20 Aug 2014 10:00 CET", "FORG0010"),
        ] {
            let parsed = DateTime::parse_ietf(input).map(|value| Atomic::DateTime(value, AtomicType::DateTime));
            assert_eq!(describe(parsed), expected, "{input}");
        }
    }
}
