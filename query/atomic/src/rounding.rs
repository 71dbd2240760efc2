//! Rounding of every numeric type.

use std::cmp::Ordering;

use num_integer::Integer;

use crate::arithmetic::numeric_operand;
use crate::{Atomic, Decimal, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rounding {
    Floor,
    Ceiling,
    /// To the nearest, and a half toward positive infinity.
    HalfUp,
    HalfEven,
}

/// Divides by a positive divisor.
pub(crate) fn divide_rounded<N: Integer + Clone>(dividend: N, divisor: N, mode: Rounding) -> N {
    let (floor, remainder) = dividend.div_mod_floor(&divisor);
    let is_exact = remainder.is_zero();
    let against_half = (remainder.clone() + remainder).cmp(&divisor);
    let goes_up = match mode {
        Rounding::Floor => false,
        Rounding::Ceiling => !is_exact,
        Rounding::HalfUp => against_half != Ordering::Less,
        Rounding::HalfEven => against_half == Ordering::Greater || (against_half == Ordering::Equal && floor.is_odd()),
    };
    if goes_up { floor + N::one() } else { floor }
}

impl Rounding {
    /// Rounds a double to a whole number. A result of zero keeps the sign.
    #[inline]
    pub fn whole(self, value: f64) -> f64 {
        match self {
            Rounding::Floor => value.floor(),
            Rounding::Ceiling => value.ceil(),
            Rounding::HalfEven => value.round_ties_even(),
            Rounding::HalfUp => {
                let floor = value.floor();
                let nearest = if value - floor >= 0.5 { floor + 1.0 } else { floor };
                nearest.copysign(value)
            }
        }
    }

    fn double(self, value: f64, precision: i64) -> f64 {
        if precision == 0 {
            return self.whole(value);
        }
        // Scaling by a power of ten in binary would move values across the half.
        Decimal::from_f64(value).map_or(value, |exact| exact.round(self, precision).to_f64().copysign(value))
    }
}

impl Atomic {
    /// Rounds a number to `precision` digits after the point, keeping its base type.
    pub fn round(&self, mode: Rounding, precision: i64) -> Result<Atomic> {
        Ok(match numeric_operand(self)? {
            Atomic::Double(value) => Atomic::Double(mode.double(value, precision)),
            Atomic::Float(value) => Atomic::Float(mode.double(f64::from(value), precision) as f32),
            Atomic::Decimal(value) => Atomic::Decimal(value.round(mode, precision)),
            integer => match integer.to_decimal() {
                Some(value) if precision < 0 => Atomic::from(value.round(mode, precision).trunc()),
                _ => integer,
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Rounding::*;
    use crate::value::{describe, typed};

    #[test]
    fn rounds_each_type() {
        for (input, mode, precision, expected) in [
            ("decimal -2.5", HalfUp, 0, "decimal -2"),
            ("decimal 2.5", HalfEven, 0, "decimal 2"),
            ("decimal -0.1", Floor, 0, "decimal -1"),
            ("decimal 0.00000000000000000000001", Ceiling, 0, "decimal 1"),
            ("decimal 35612.25", HalfEven, -2, "decimal 35600"),
            ("short 8452", HalfUp, -2, "integer 8500"),
            ("integer 999", HalfUp, i64::MIN, "integer 0"),
            ("double -0.4", HalfUp, 0, "double -0"),
            ("double 0.49999999999999994", HalfUp, 0, "double 0"),
            ("double 35.425", HalfUp, 2, "double 35.42"),
            ("float 150.015", HalfEven, 2, "float 150.01"),
            ("string 1", Floor, 0, "XPTY0004"),
        ] {
            assert_eq!(describe(typed(input).round(mode, precision)), expected, "{input}");
        }
    }
}
