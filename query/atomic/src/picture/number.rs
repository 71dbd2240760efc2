//! The pictures of `fn:format-number` (Functions and Operators 3.1, sections 4.7.3 to 4.7.5).

use super::DecimalFormat;
use super::digits::DigitPattern;
use crate::error::quote;
use crate::{ArithmeticOp, Atomic, Decimal, Error, Result, Rounding, arithmetic};

/// The part of a picture for numbers of one sign.
struct SubPicture<'a> {
    prefix: &'a str,
    suffix: &'a str,
    whole: DigitPattern,
    fraction: DigitPattern,
    exponent: Option<DigitPattern>,
    /// With an exponent, how many digits the mantissa has before the point.
    scaling: i64,
    /// 100 for a percentage, 1000 for per mille, and otherwise 1.
    multiplier: i64,
}

impl DecimalFormat {
    /// Formats a number by a picture.
    pub fn format(&self, value: &Atomic, picture: &str) -> Result<String> {
        let invalid =
            |rule: &str| Error::new("FODF1310", format!("the picture {} is not valid: {rule}", quote(picture)));
        let parts: Result<Vec<SubPicture<'_>>, &str> =
            picture.split(self.pattern_separator).map(|part| self.analyze(part)).collect();
        let parts = parts.map_err(invalid)?;
        let is_negative = value.number().is_sign_negative();
        let (part, minus) = match parts.as_slice() {
            [only] => (only, is_negative.then_some(self.minus_sign)),
            [positive, negative] => (if is_negative { negative } else { positive }, None),
            _ => return Err(invalid("it has more than one pattern separator")),
        };
        if value.is_nan() {
            return Ok(self.nan.clone());
        }
        let magnitude = match arithmetic(ArithmeticOp::Multiply, &value.abs()?, &Atomic::integer(part.multiplier), 0)? {
            Atomic::Double(number) => Decimal::shortest(number),
            Atomic::Float(number) => Decimal::shortest(number),
            exact => exact.to_decimal(),
        };
        let mut result: String = minus.into_iter().collect();
        result.push_str(part.prefix);
        match magnitude {
            Some(finite) => self.write_number(&mut result, &finite, part),
            None => result.push_str(&self.infinity),
        }
        Ok(result + part.suffix)
    }

    fn write_number(&self, result: &mut String, magnitude: &Decimal, part: &SubPicture<'_>) {
        let exponent =
            if part.exponent.is_none() || magnitude.is_zero() { 0 } else { magnitude.magnitude() - part.scaling };
        let digits = magnitude.shift(-exponent).round(Rounding::HalfEven, part.fraction.places as i64).to_string();
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits.as_str(), ""));
        result.push_str(&part.whole.format(whole.trim_start_matches('0')));
        let fraction = part.fraction.format_fraction(fraction);
        if !fraction.is_empty() {
            result.push(self.decimal_separator);
            result.push_str(&fraction);
        }
        if let Some(pattern) = &part.exponent {
            result.push(self.exponent_separator);
            result.extend((exponent < 0).then_some(self.minus_sign));
            result.push_str(&pattern.format(&exponent.unsigned_abs().to_string()));
        }
    }

    /// Whether `c` can be part of the whole digits or of the fraction.
    fn is_digit_or_grouping(&self, c: char) -> bool {
        self.is_decimal_digit(c) || c == self.digit || c == self.grouping_separator
    }

    /// The error is the rule that the sub-picture breaks.
    fn analyze<'a>(&self, picture: &'a str) -> Result<SubPicture<'a>, &'static str> {
        // An exponent separator is active only between other active characters.
        let is_passive = |c: char| !self.is_digit_or_grouping(c) && c != self.decimal_separator;
        let after_prefix = picture.trim_start_matches(is_passive);
        let active = after_prefix.trim_end_matches(is_passive);
        let (prefix, suffix) = (&picture[..picture.len() - after_prefix.len()], &after_prefix[active.len()..]);

        let (mantissa, exponent) = match active.split_once(self.exponent_separator) {
            Some((mantissa, digits)) if digits.chars().all(|c| self.is_decimal_digit(c)) => {
                (mantissa, Some(DigitPattern::plain(self.zero_digit, digits.chars().count())))
            }
            Some(_) => return Err("only digits can follow the exponent separator"),
            None => (active, None),
        };
        let (whole, fraction) = mantissa.split_once(self.decimal_separator).unwrap_or((mantissa, ""));
        if !whole.chars().chain(fraction.chars()).all(|c| self.is_digit_or_grouping(c)) {
            return Err("it has text or a second decimal separator among its digits");
        }
        let mut whole = DigitPattern { zero: self.zero_digit, ..DigitPattern::parse(whole.chars().rev(), self.digit)? };
        let mut fraction = DigitPattern {
            zero: self.zero_digit,
            extends: false,
            ..DigitPattern::parse(fraction.chars(), self.digit)?
        };
        if whole.places + fraction.places == 0 {
            return Err("it has no digit");
        }

        let signs: Vec<&str> = picture.matches([self.percent, self.per_mille]).collect();
        let multiplier = match signs.as_slice() {
            [] => 1,
            [sign] if exponent.is_none() && sign.starts_with(self.percent) => 100,
            [_] if exponent.is_none() => 1000,
            _ => return Err("it can have only one of a percent sign, a per-mille sign and an exponent"),
        };

        // These adjustments make sure that some digit is always written.
        let scaling = whole.mandatory as i64;
        if whole.mandatory == 0 && fraction.places == 0 && exponent.is_some() {
            (fraction.mandatory, fraction.places) = (1, 1);
        }
        if whole.mandatory == 0 && (fraction.places == 0 || (exponent.is_some() && whole.places > 0)) {
            whole.mandatory = 1;
        }
        if whole.mandatory == 0 && fraction.mandatory == 0 {
            fraction.mandatory = 1;
        }
        Ok(SubPicture { prefix, suffix, whole, fraction, exponent, scaling, multiplier })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::typed;

    #[test]
    fn follows_the_picture() {
        let format = DecimalFormat::default();
        for (value, picture, expected) in [
            ("decimal 1234567.125", "#,##0.00", "1,234,567.12"),
            ("integer 1234567", "###,##", "12345,67"),
            ("decimal 0.12345", "#.##,##", ".12,34"),
            ("integer 0", "#.#", ".0"),
            ("double -0", "0", "-0"),
            ("integer -5", "0;(0)", "(5)"),
            ("double 0.14", "01%", "14%"),
            ("float 0.1", "0.000000000000", "0.100000000000"),
            ("decimal 0.00234", "00.0e00 each", "23.4e-04 each"),
            ("decimal 1.2", "#e0", "0.1e1"),
            ("double -INF", "<0>", "-<Infinity>"),
            ("double NaN", "<0>", "NaN"),
        ] {
            assert_eq!(format.format(&typed(value), picture).unwrap(), expected, "{picture}");
        }
        for bad in ["", "0;0;0", "0#", ".#0", "0.0.0", "0,", "0.,0", "0x0", "0%%", "0e0%", ".e0", "0e#"] {
            assert!(format.format(&Atomic::integer(1), bad).unwrap_err().is("FODF1310"), "{bad}");
        }
    }
}
