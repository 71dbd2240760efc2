//! Exact decimal numbers of any size, which need no allocation up to 18 digits.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::rounding::divide_rounded;
use crate::{Rounding, text};

/// The most digits that an integer or decimal may have. It bounds the time that one operation takes.
pub(crate) const MAX_DIGITS: usize = 100_000;
/// Enough bits for `MAX_DIGITS` digits.
pub(crate) const MAX_BITS: u64 = MAX_DIGITS as u64 * 10 / 3;
/// With this scale, any two small mantissas still fit an `i128` when they are aligned.
const MAX_SMALL_SCALE: u32 = 18;
/// A quotient that does not end has at least this many digits after the point.
const QUOTIENT_DIGITS: i64 = 18;

/// An `xs:decimal`: a mantissa divided by ten to the power of a scale.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decimal(Repr);

/// Each number has one representation: the smallest scale, and `Small` if that can hold it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64, u32),
    Big(Arc<(BigInt, u32)>),
}

fn power_of_ten(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

impl Decimal {
    /// The number `mantissa / 10^scale`.
    pub fn new(mut mantissa: i128, mut scale: u32) -> Decimal {
        while scale > 0 && mantissa % 10 == 0 {
            mantissa /= 10;
            scale -= 1;
        }
        match i64::try_from(mantissa) {
            Ok(small) if scale <= MAX_SMALL_SCALE => Decimal(Repr::Small(small, scale)),
            _ => Decimal(Repr::Big(Arc::new((BigInt::from(mantissa), scale)))),
        }
    }

    fn from_big(mut mantissa: BigInt, mut scale: u32) -> Decimal {
        for step in [18, 1] {
            let divisor = 10u64.pow(step);
            while scale >= step && (&mantissa % divisor).is_zero() {
                mantissa /= divisor;
                scale -= step;
            }
        }
        match mantissa.to_i128() {
            Some(narrow) => Decimal::new(narrow, scale),
            None => Decimal(Repr::Big(Arc::new((mantissa, scale)))),
        }
    }

    /// Reads the lexical form of a decimal, which has no whitespace and no exponent.
    pub fn parse(lexical: &str) -> Option<Decimal> {
        let unsigned = lexical.strip_prefix(['+', '-']).unwrap_or(lexical);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let length = whole.len() + fraction.len();
        if length == 0 || length > MAX_DIGITS || !text::is_digits(whole) || !text::is_digits(fraction) {
            return None;
        }
        let digits = whole.bytes().chain(fraction.bytes());
        let scale = fraction.len() as u32;
        let magnitude = if length <= 38 {
            Decimal::new(digits.fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0')), scale)
        } else {
            Decimal::from_big(BigInt::parse_bytes(&digits.collect::<Vec<u8>>(), 10)?, scale)
        };
        Some(if lexical.starts_with('-') { -&magnitude } else { magnitude })
    }

    /// The exact value of a finite double.
    pub fn from_f64(value: f64) -> Option<Decimal> {
        if !value.is_finite() {
            return None;
        }
        if value.fract() == 0.0 && value.abs() < 1e18 {
            return Some(Decimal::from(value as i64));
        }
        let (mantissa, exponent, sign) = num_traits::float::FloatCore::integer_decode(value);
        let mantissa = BigInt::from(mantissa) * BigInt::from(sign);
        let shift = u32::from(exponent.unsigned_abs());
        Some(if exponent >= 0 {
            Decimal::from_big(mantissa << shift, 0)
        } else {
            Decimal::from_big(mantissa * BigInt::from(5).pow(shift), shift)
        })
    }

    /// The decimal with the fewest digits that reads back as this finite float or double.
    pub(crate) fn shortest(value: impl fmt::Display) -> Option<Decimal> {
        Decimal::parse(&value.to_string())
    }

    /// The nearest double.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match self.0 {
            // Both operands are exact, so the division rounds correctly.
            Repr::Small(mantissa, scale) if mantissa.unsigned_abs() < 1 << 53 => {
                mantissa as f64 / 10i64.pow(scale) as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// The whole part.
    pub fn trunc(&self) -> BigInt {
        self.mantissa() / power_of_ten(self.scale())
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small(mantissa, _) => *mantissa < 0,
            Repr::Big(big) => big.0.is_negative(),
        }
    }

    pub fn abs(&self) -> Decimal {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// Rounds to `precision` digits after the point, or to a power of ten if it is negative.
    pub fn round(&self, mode: Rounding, precision: i64) -> Decimal {
        let scale = i64::from(self.scale());
        if precision >= scale {
            return self.clone();
        }
        if let Repr::Small(mantissa, _) = self.0
            && precision >= 0
        {
            let divisor = 10i128.pow((scale - precision) as u32);
            return Decimal::new(divide_rounded(i128::from(mantissa), divisor, mode), precision as u32);
        }
        // Far enough above the first digit, every precision rounds to zero.
        let precision = precision.max(-self.magnitude().max(0) - 1);
        let rounded = divide_rounded(self.mantissa(), power_of_ten((scale - precision) as u32), mode);
        Decimal::from_big(rounded, 0).shift(-precision)
    }

    /// The quotient, rounded if it does not end, or `None` for a division by zero.
    pub fn checked_div(&self, divisor: &Decimal) -> Option<Decimal> {
        if divisor.is_zero() {
            return None;
        }
        let scale_gap = i64::from(self.scale()) - i64::from(divisor.scale());
        // A quotient too small to show in the usual digits gets as many significant ones.
        let leading_zeros = divisor.magnitude() - self.magnitude();
        let extra = if leading_zeros >= QUOTIENT_DIGITS { leading_zeros } else { 0 };
        let scale = QUOTIENT_DIGITS + extra.max(scale_gap);
        let shift = (scale - scale_gap) as u32;
        if let (Repr::Small(left, _), Repr::Small(right, _)) = (&self.0, &divisor.0)
            && let Some(dividend) = 10i128.checked_pow(shift).and_then(|unit| unit.checked_mul(i128::from(*left)))
        {
            let right = i128::from(*right);
            let quotient = divide_rounded(dividend * right.signum(), right.abs(), Rounding::HalfEven);
            return Some(Decimal::new(quotient, scale as u32));
        }
        let mut dividend = self.mantissa() * power_of_ten(shift);
        if divisor.is_negative() {
            dividend = -dividend;
        }
        let quotient = divide_rounded(dividend, divisor.mantissa().abs(), Rounding::HalfEven);
        Some(Decimal::from_big(quotient, scale as u32))
    }

    /// The quotient truncated toward zero and the remainder, or `None` for a division by zero.
    pub(crate) fn checked_div_rem(&self, divisor: &Decimal) -> Option<(BigInt, Decimal)> {
        if divisor.is_zero() {
            return None;
        }
        let (left, right, scale) = self.align_big(divisor);
        Some((&left / &right, Decimal::from_big(left % right, scale)))
    }

    /// Multiplies by ten to the power of `exponent`.
    pub(crate) fn shift(&self, exponent: i64) -> Decimal {
        let scale = i64::from(self.scale()) - exponent;
        if scale >= 0 {
            Decimal::from_big(self.mantissa(), scale as u32)
        } else {
            Decimal::from_big(self.mantissa() * power_of_ten(scale.unsigned_abs() as u32), 0)
        }
    }

    /// The `n` for which the absolute value is at least `10^(n-1)` and below `10^n`.
    pub(crate) fn magnitude(&self) -> i64 {
        let digits = match &self.0 {
            Repr::Small(mantissa, _) => mantissa.unsigned_abs().checked_ilog10().map_or(0, |log| i64::from(log) + 1),
            Repr::Big(big) => big.0.magnitude().to_string().len() as i64,
        };
        digits - i64::from(self.scale())
    }

    pub(crate) fn is_too_long(&self) -> bool {
        matches!(&self.0, Repr::Big(big) if big.0.bits() > MAX_BITS || big.1 as usize > MAX_DIGITS)
    }

    pub(crate) fn heap_size(&self) -> usize {
        match &self.0 {
            Repr::Small(..) => 0,
            Repr::Big(big) => (big.0.bits() / 8) as usize,
        }
    }

    fn mantissa(&self) -> BigInt {
        match &self.0 {
            Repr::Small(mantissa, _) => BigInt::from(*mantissa),
            Repr::Big(big) => big.0.clone(),
        }
    }

    fn scale(&self) -> u32 {
        match &self.0 {
            Repr::Small(_, scale) => *scale,
            Repr::Big(big) => big.1,
        }
    }

    /// Both mantissas at a common scale, if both numbers are small.
    fn align_small(&self, other: &Decimal) -> Option<(i128, i128, u32)> {
        let scale = self.scale().max(other.scale());
        let widen = |number: &Decimal| match number.0 {
            Repr::Small(mantissa, own) if scale <= MAX_SMALL_SCALE => {
                Some(i128::from(mantissa) * 10i128.pow(scale - own))
            }
            _ => None,
        };
        Some((widen(self)?, widen(other)?, scale))
    }

    fn align_big(&self, other: &Decimal) -> (BigInt, BigInt, u32) {
        let scale = self.scale().max(other.scale());
        let widen = |number: &Decimal| number.mantissa() * power_of_ten(scale - number.scale());
        (widen(self), widen(other), scale)
    }
}

impl From<i64> for Decimal {
    fn from(value: i64) -> Decimal {
        Decimal(Repr::Small(value, 0))
    }
}

impl From<BigInt> for Decimal {
    fn from(value: BigInt) -> Decimal {
        Decimal::from_big(value, 0)
    }
}

impl Add for &Decimal {
    type Output = Decimal;

    fn add(self, other: &Decimal) -> Decimal {
        if let Some((left, right, scale)) = self.align_small(other) {
            return Decimal::new(left + right, scale);
        }
        let (left, right, scale) = self.align_big(other);
        Decimal::from_big(left + right, scale)
    }
}

impl Sub for &Decimal {
    type Output = Decimal;

    fn sub(self, other: &Decimal) -> Decimal {
        self.add(&other.neg())
    }
}

impl Mul for &Decimal {
    type Output = Decimal;

    fn mul(self, other: &Decimal) -> Decimal {
        let scale = self.scale().saturating_add(other.scale());
        match (&self.0, &other.0) {
            (Repr::Small(left, _), Repr::Small(right, _)) => {
                Decimal::new(i128::from(*left) * i128::from(*right), scale)
            }
            _ => Decimal::from_big(self.mantissa() * other.mantissa(), scale),
        }
    }
}

impl Neg for &Decimal {
    type Output = Decimal;

    fn neg(self) -> Decimal {
        match self.0 {
            Repr::Small(mantissa, scale) => Decimal::new(-i128::from(mantissa), scale),
            Repr::Big(_) => Decimal::from_big(-self.mantissa(), self.scale()),
        }
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Decimal) -> Ordering {
        if let Some((left, right, _)) = self.align_small(other) {
            return left.cmp(&right);
        }
        let (left, right, _) = self.align_big(other);
        left.cmp(&right)
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.is_negative() { "-" } else { "" };
        let scale = self.scale() as usize;
        match &self.0 {
            Repr::Small(mantissa, 0) => write!(f, "{mantissa}"),
            Repr::Small(mantissa, _) => {
                let (digits, unit) = (mantissa.unsigned_abs(), 10u64.pow(self.scale()));
                write!(f, "{sign}{}.{:0scale$}", digits / unit, digits % unit)
            }
            Repr::Big(big) if scale == 0 => write!(f, "{}", big.0),
            Repr::Big(big) => {
                let digits = big.0.magnitude().to_string();
                let padded = "0".repeat((scale + 1).saturating_sub(digits.len())) + &digits;
                let (whole, fraction) = padded.split_at(padded.len() - scale);
                write!(f, "{sign}{whole}.{fraction}")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Decimal {
        Decimal::parse(text).unwrap()
    }

    #[test]
    fn writes_the_canonical_form() {
        let long = "-0.0000000000000000000000123456789012345678901234567890123456789";
        for (input, output) in [("+01.50", "1.5"), ("-.05", "-0.05"), ("-0.0", "0"), ("10.", "10"), (long, long)] {
            assert_eq!(number(input).to_string(), output);
        }
        for bad in ["", ".", "-", "1e1", "1.2.3", "+-1", " 1"] {
            assert_eq!(Decimal::parse(bad), None, "{bad}");
        }
    }

    #[test]
    fn stays_exact_across_the_small_limit() {
        assert_eq!(&number("0.1") + &number("0.2"), number("0.3"));
        let big = &number("9223372036854775807") + &number("0.000000000000000001");
        assert_eq!(big.to_string(), "9223372036854775807.000000000000000001");
        assert_eq!(&big - &number("9223372036854775807"), Decimal::new(1, 18));
        assert!(big > number("9223372036854775807"));
        assert_eq!(
            Decimal::from_f64(0.1).unwrap(),
            number("0.1000000000000000055511151231257827021181583404541015625")
        );
    }

    #[test]
    fn divides_to_eighteen_digits() {
        assert_eq!(number("2").checked_div(&number("-3")), Some(number("-0.666666666666666667")));
        assert_eq!(number("1").checked_div(&Decimal::from(power_of_ten(30))), Some(Decimal::new(1, 30)));
        assert_eq!(number("1").checked_div(&number("0")), None);
    }
}
