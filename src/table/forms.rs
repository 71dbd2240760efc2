//! Decides the type of a column of text: the one that every value has without loss.

use arrow_array::types::Date32Type;
use arrow_schema::DataType;
use serde::{Deserialize, Serialize};

const BOOLEAN: u8 = 1;
const INTEGER: u8 = 2;
const DATE: u8 = 4;
/// `3` and `2.5`.
const SHORTEST_DECIMAL: u8 = 8;
/// `3.0` and `2.5`.
const DECIMAL_WITH_POINT: u8 = 16;
/// `3.00` and `2.50`.
const FIXED_DECIMAL: u8 = 32;
/// A double keeps any decimal of so many digits.
const DOUBLE_DIGITS: usize = 15;

/// The ways of writing a value that all of some values share. Within one way, the text follows from the
/// value. So `1.10` beside `1.1`, `0525` and a number that a double would round all stay text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Forms {
    #[default]
    NoValues,
    /// With the number of digits after the point.
    Shared(u8, usize),
}

impl Forms {
    pub const TEXT: Forms = Forms::Shared(0, 0);

    pub fn of(text: &str) -> Forms {
        match text {
            "true" | "false" => Forms::Shared(BOOLEAN, 0),
            _ if days_of(text).is_some() => Forms::Shared(DATE, 0),
            _ => Forms::of_number(text).unwrap_or(Forms::TEXT),
        }
    }

    fn of_number(text: &str) -> Option<Forms> {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').map_or((unsigned, None), |(a, b)| (a, Some(b)));
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        let has_leading_zero = whole.len() > 1 && whole.starts_with('0');
        (is_digits(whole) && fraction.is_none_or(is_digits) && !has_leading_zero && text != "-0").then_some(())?;
        let shortest = if fraction.is_some() { text.trim_end_matches('0').trim_end_matches('.') } else { text };
        let is_double = whole.len() + fraction.map_or(0, str::len) <= DOUBLE_DIGITS
            || (text.len() < 40
                && text.parse::<f64>().is_ok_and(|value| value.abs() < 9e15 && value.to_string() == shortest));
        let (decimals, integer) = match fraction {
            None => (SHORTEST_DECIMAL, if text.parse::<i64>().is_ok() { INTEGER } else { 0 }),
            Some("0") => (DECIMAL_WITH_POINT | FIXED_DECIMAL, 0),
            Some(digits) if digits.ends_with('0') => (FIXED_DECIMAL, 0),
            Some(_) => (SHORTEST_DECIMAL | DECIMAL_WITH_POINT | FIXED_DECIMAL, 0),
        };
        Some(Forms::Shared(integer | if is_double { decimals } else { 0 }, fraction.map_or(0, str::len)))
    }

    pub fn and(self, other: Forms) -> Forms {
        match (self, other) {
            (Forms::NoValues, only) | (only, Forms::NoValues) => only,
            (Forms::Shared(a, scale), Forms::Shared(b, other_scale)) => {
                match a & b & if scale == other_scale { u8::MAX } else { !FIXED_DECIMAL } {
                    0 => Forms::TEXT,
                    shared => Forms::Shared(shared, scale),
                }
            }
        }
    }

    pub fn data_type(self) -> DataType {
        match self {
            Forms::NoValues | Forms::Shared(0, _) => DataType::Utf8,
            Forms::Shared(BOOLEAN, _) => DataType::Boolean,
            Forms::Shared(DATE, _) => DataType::Date32,
            Forms::Shared(forms, _) if forms & INTEGER != 0 => DataType::Int64,
            Forms::Shared(..) => DataType::Float64,
        }
    }
}

/// The days since 1970 of a date that is written as `2024-02-29`.
pub(super) fn days_of(text: &str) -> Option<i32> {
    let is_in_place = |(at, byte): (usize, u8)| if at == 4 || at == 7 { byte == b'-' } else { byte.is_ascii_digit() };
    (text.len() == 10 && text.bytes().enumerate().all(is_in_place) && !text.starts_with("0000")).then_some(())?;
    chrono::NaiveDate::from_ymd_opt(text[..4].parse().ok()?, text[5..7].parse().ok()?, text[8..].parse().ok()?)
        .map(Date32Type::from_naive_date)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_needs_every_value_and_no_loss() {
        use DataType::{Boolean, Date32, Float64, Int64, Utf8};
        for (values, expected) in [
            ("0|-7|9223372036854775807", Int64),
            ("1|0525", Utf8),
            ("12345678901234567890", Utf8),
            ("100000000000000000000", Utf8),
            ("3|2.5|-0.125", Float64),
            ("3.0|2.25", Float64),
            ("9.50|10.00", Float64),
            ("0.30000000000000004", Float64),
            ("0.30000000000000005", Utf8),
            ("9007199254740993|0.5", Utf8),
            ("1.1|1.10", Utf8),
            ("1|1.0", Utf8),
            ("true|false", Boolean),
            ("true|1", Utf8),
            ("2024-02-29|0001-01-01", Date32),
            ("2023-02-29", Utf8),
        ] {
            let forms = values.split('|').map(Forms::of).fold(Forms::NoValues, Forms::and);
            assert_eq!(forms.data_type(), expected, "{values}");
        }
        for text in ["", " 1", "+1", "-0", "-", "1.", ".5", "1e3", "NaN", "TRUE", "2024-2-9", "٣"] {
            assert_eq!(Forms::of(text).data_type(), Utf8, "{text}");
        }
    }
}
