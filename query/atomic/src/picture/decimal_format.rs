//! The characters that `fn:format-number` reads in a picture and writes in its result.

use super::digits::zero_of;
use crate::error::quote;
use crate::{Error, Result};

/// What `declare decimal-format` declares.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DecimalFormat {
    pub(super) decimal_separator: char,
    pub(super) grouping_separator: char,
    pub(super) exponent_separator: char,
    pub(super) pattern_separator: char,
    pub(super) minus_sign: char,
    pub(super) percent: char,
    pub(super) per_mille: char,
    pub(super) zero_digit: char,
    pub(super) digit: char,
    pub(super) infinity: String,
    pub(super) nan: String,
}

impl Default for DecimalFormat {
    fn default() -> DecimalFormat {
        DecimalFormat {
            decimal_separator: '.',
            grouping_separator: ',',
            exponent_separator: 'e',
            pattern_separator: ';',
            minus_sign: '-',
            percent: '%',
            per_mille: '\u{2030}',
            zero_digit: '0',
            digit: '#',
            infinity: "Infinity".to_owned(),
            nan: "NaN".to_owned(),
        }
    }
}

impl DecimalFormat {
    /// Sets a property by the name that it has in a declaration.
    pub fn set(&mut self, property: &str, value: &str) -> Result<()> {
        let invalid =
            || Error::new("XQST0097", format!("{} is not a valid {property} of a decimal format", quote(value)));
        let single = || value.parse::<char>().map_err(|_| invalid());
        match property {
            "decimal-separator" => self.decimal_separator = single()?,
            "grouping-separator" => self.grouping_separator = single()?,
            "exponent-separator" => self.exponent_separator = single()?,
            "pattern-separator" => self.pattern_separator = single()?,
            "minus-sign" => self.minus_sign = single()?,
            "percent" => self.percent = single()?,
            "per-mille" => self.per_mille = single()?,
            "digit" => self.digit = single()?,
            "zero-digit" => {
                self.zero_digit = Some(single()?).filter(|c| zero_of(*c) == Some(*c)).ok_or_else(invalid)?
            }
            "infinity" => self.infinity = value.to_owned(),
            "NaN" => self.nan = value.to_owned(),
            _ => return Err(invalid()),
        }
        Ok(())
    }

    /// Checks that no character has two meanings in a picture.
    pub fn validate(&self) -> Result<()> {
        let signs = [
            self.decimal_separator,
            self.grouping_separator,
            self.exponent_separator,
            self.pattern_separator,
            self.percent,
            self.per_mille,
            self.digit,
        ];
        for (index, sign) in signs.iter().enumerate() {
            if signs[..index].contains(sign) || self.is_decimal_digit(*sign) {
                return Err(Error::new("XQST0098", format!("the decimal format gives '{sign}' two meanings")));
            }
        }
        Ok(())
    }

    pub(super) fn is_decimal_digit(&self, c: char) -> bool {
        u32::from(c).wrapping_sub(u32::from(self.zero_digit)) < 10
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rejects_bad_properties() {
        let mut format = DecimalFormat::default();
        assert!(format.set("percent", "pc").unwrap_err().is("XQST0097"));
        assert!(format.set("zero-digit", "1").unwrap_err().is("XQST0097"));
        format.set("zero-digit", "\u{660}").unwrap();
        format.validate().unwrap();
        format.set("decimal-separator", ",").unwrap();
        assert!(format.validate().unwrap_err().is("XQST0098"));
    }
}
