//! The arithmetic operators on numbers, durations, dates and times.

use std::fmt;

use num_traits::{Signed, ToPrimitive};

use crate::AtomicType as T;
use crate::cast::invalid;
use crate::decimal::{MAX_BITS, MAX_DIGITS};
use crate::{Atomic, BigInt, DateTime, Decimal, Duration, Error, Result, Rounding, duration, parse_double};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArithmeticOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

use ArithmeticOp::{Add, Divide, IntegerDivide, Modulo, Multiply, Subtract};

impl ArithmeticOp {
    /// The result, if it is an integer of 64 bits.
    #[inline]
    pub fn on_integers(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Add => a.checked_add(b),
            Subtract => a.checked_sub(b),
            Multiply => a.checked_mul(b),
            IntegerDivide => a.checked_div(b),
            Modulo => a.checked_rem(b),
            Divide => None,
        }
    }

    /// The result, for the operators that make a double of any two doubles.
    #[inline]
    pub fn on_doubles(self, a: f64, b: f64) -> Option<f64> {
        match self {
            Add => Some(a + b),
            Subtract => Some(a - b),
            Multiply => Some(a * b),
            Divide => Some(a / b),
            IntegerDivide | Modulo => None,
        }
    }
}

impl fmt::Display for ArithmeticOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Add => "+",
            Subtract => "-",
            Multiply => "*",
            Divide => "div",
            IntegerDivide => "idiv",
            Modulo => "mod",
        })
    }
}

/// Applies an operator. An untyped operand is cast to a double first.
#[inline]
pub fn arithmetic(op: ArithmeticOp, left: &Atomic, right: &Atomic, timezone: i16) -> Result<Atomic> {
    if let (Atomic::Integer(a, _), Atomic::Integer(b, _)) = (left, right)
        && let Some(result) = op.on_integers(*a, *b)
    {
        return Ok(Atomic::integer(result));
    }
    any_operands(op, left, right, timezone)
}

fn any_operands(op: ArithmeticOp, left: &Atomic, right: &Atomic, timezone: i16) -> Result<Atomic> {
    let result = match (left, right) {
        (Atomic::Untyped(_), _) => {
            return any_operands(op, &numeric_operand(left)?, right, timezone);
        }
        (_, Atomic::Untyped(_)) => {
            return any_operands(op, left, &numeric_operand(right)?, timezone);
        }
        _ if left.is_numeric() && right.is_numeric() => return numbers(op, left, right),
        (Atomic::Duration(_, T::Duration), _) | (_, Atomic::Duration(_, T::Duration)) => None,
        (Atomic::Duration(a, kind), Atomic::Duration(b, other)) if kind == other => durations(op, a, b, *kind)?,
        (Atomic::Duration(length, kind), factor) if factor.is_numeric() && matches!(op, Multiply | Divide) => {
            Some(scale_duration(op, length, *kind, factor.number())?)
        }
        (factor, Atomic::Duration(length, kind)) if factor.is_numeric() && op == Multiply => {
            Some(scale_duration(op, length, *kind, factor.number())?)
        }
        (Atomic::DateTime(start, kind), Atomic::Duration(length, unit)) if matches!(op, Add | Subtract) => {
            move_date(start, kind.primitive(), length, *unit, if op == Add { 1 } else { -1 })?
        }
        (Atomic::Duration(length, unit), Atomic::DateTime(start, kind)) if op == Add => {
            move_date(start, kind.primitive(), length, *unit, 1)?
        }
        (Atomic::DateTime(a, kind), Atomic::DateTime(b, other))
            if op == Subtract
                && kind.primitive() == other.primitive()
                && matches!(kind.primitive(), T::DateTime | T::Date | T::Time) =>
        {
            let length = Duration::from_nanos(a.instant(timezone) - b.instant(timezone))?;
            Some(Atomic::Duration(length, T::DayTimeDuration))
        }
        _ => None,
    };
    result.ok_or_else(|| {
        let (left, right) = (left.atomic_type(), right.atomic_type());
        Error::new("XPTY0004", format!("the operator '{op}' is not defined for {left} and {right}"))
    })
}

/// The operand of a numeric operator or function, as a value of its base type.
pub(crate) fn numeric_operand(value: &Atomic) -> Result<Atomic> {
    match value {
        Atomic::Untyped(text) => parse_double(text).map(Atomic::Double).ok_or_else(|| invalid(text, T::Double)),
        Atomic::Integer(small, _) => Ok(Atomic::integer(*small)),
        Atomic::BigInteger(big, _) => Ok(Atomic::BigInteger(big.clone(), T::Integer)),
        Atomic::Decimal(_) | Atomic::Float(_) | Atomic::Double(_) => Ok(value.clone()),
        _ => {
            Err(Error::new("XPTY0004", format!("expected a number, but found a value of type {}", value.atomic_type())))
        }
    }
}

fn division_by_zero() -> Error {
    Error::new("FOAR0001", "division by zero")
}

fn too_many_digits() -> Error {
    Error::new("FOAR0002", format!("the result has more than {MAX_DIGITS} digits"))
}

fn numbers(op: ArithmeticOp, left: &Atomic, right: &Atomic) -> Result<Atomic> {
    if matches!(left, Atomic::Double(_)) || matches!(right, Atomic::Double(_)) {
        return floating(op, left.number(), right.number(), Atomic::Double);
    }
    let (Some(a), Some(b)) = (left.to_decimal(), right.to_decimal()) else {
        // A double is so much wider than a float that rounding twice gives the same result as once.
        let narrow = |value: &Atomic| f64::from(value.number() as f32);
        return floating(op, narrow(left), narrow(right), |result| Atomic::Float(result as f32));
    };
    let result = match op {
        Add => &a + &b,
        Subtract => &a - &b,
        Multiply => &a * &b,
        Divide => a.checked_div(&b).ok_or_else(division_by_zero)?,
        Modulo => a.checked_div_rem(&b).ok_or_else(division_by_zero)?.1,
        IntegerDivide => {
            return bounded_integer(a.checked_div_rem(&b).ok_or_else(division_by_zero)?.0);
        }
    };
    if result.is_too_long() {
        Err(too_many_digits())
    } else if op == Divide || matches!(left, Atomic::Decimal(_)) || matches!(right, Atomic::Decimal(_)) {
        Ok(Atomic::Decimal(result))
    } else {
        Ok(Atomic::from(result.trunc()))
    }
}

fn bounded_integer(value: BigInt) -> Result<Atomic> {
    if value.bits() > MAX_BITS { Err(too_many_digits()) } else { Ok(Atomic::from(value)) }
}

fn floating(op: ArithmeticOp, a: f64, b: f64, wrap: impl Fn(f64) -> Atomic) -> Result<Atomic> {
    Ok(wrap(match op {
        Add => a + b,
        Subtract => a - b,
        Multiply => a * b,
        Divide => a / b,
        Modulo => a % b,
        IntegerDivide if b == 0.0 => return Err(division_by_zero()),
        IntegerDivide => {
            return wrap(a / b)
                .cast(T::Integer)
                .map_err(|_| Error::new("FOAR0002", format!("{} idiv {} is not an integer", wrap(a), wrap(b))));
        }
    }))
}

/// The length of a duration in the unit of its type: months or nanoseconds.
fn units(length: &Duration, kind: T) -> i128 {
    if kind == T::YearMonthDuration { i128::from(length.months()) } else { length.nanos() }
}

fn from_units(count: i128, kind: T) -> Result<Atomic> {
    let length = if kind == T::YearMonthDuration { Duration::new(count, 0) } else { Duration::from_nanos(count) };
    Ok(Atomic::Duration(length?, kind))
}

fn durations(op: ArithmeticOp, left: &Duration, right: &Duration, kind: T) -> Result<Option<Atomic>> {
    let (a, b) = (units(left, kind), units(right, kind));
    Ok(match op {
        Add => Some(from_units(a + b, kind)?),
        Subtract => Some(from_units(a - b, kind)?),
        Divide => {
            Some(Atomic::Decimal(Decimal::new(a, 0).checked_div(&Decimal::new(b, 0)).ok_or_else(division_by_zero)?))
        }
        _ => None,
    })
}

fn scale_duration(op: ArithmeticOp, length: &Duration, kind: T, factor: f64) -> Result<Atomic> {
    if factor.is_nan() {
        return Err(Error::new("FOCA0005", "a duration cannot be multiplied or divided by NaN"));
    }
    if op == Divide && factor.is_infinite() {
        return from_units(0, kind);
    }
    let factor = Decimal::shortest(factor).ok_or_else(duration::overflow)?;
    let count = Decimal::new(units(length, kind), 0);
    let scaled = if op == Divide { count.checked_div(&factor) } else { Some(&count * &factor) };
    let rounded = scaled.and_then(|scaled| scaled.round(Rounding::HalfUp, 0).trunc().to_i128());
    from_units(rounded.ok_or_else(duration::overflow)?, kind)
}

fn move_date(start: &DateTime, kind: T, length: &Duration, unit: T, sign: i64) -> Result<Option<Atomic>> {
    let end = match (kind, unit) {
        (T::DateTime | T::Date, T::YearMonthDuration) => start.add_months(sign * i64::from(length.months()))?,
        (T::DateTime | T::Date | T::Time, T::DayTimeDuration) => {
            start.add_nanos(i128::from(sign) * length.nanos(), kind)?
        }
        _ => return Ok(None),
    };
    Ok(Some(Atomic::DateTime(end, kind)))
}

impl Atomic {
    pub fn unary_plus(&self) -> Result<Atomic> {
        numeric_operand(self)
    }

    pub fn negate(&self) -> Result<Atomic> {
        match numeric_operand(self)? {
            Atomic::Double(value) => Ok(Atomic::Double(-value)),
            Atomic::Float(value) => Ok(Atomic::Float(-value)),
            exact => arithmetic(Subtract, &Atomic::integer(0), &exact, 0),
        }
    }

    pub fn abs(&self) -> Result<Atomic> {
        Ok(match numeric_operand(self)? {
            Atomic::Double(value) => Atomic::Double(value.abs()),
            Atomic::Float(value) => Atomic::Float(value.abs()),
            Atomic::Decimal(value) => Atomic::Decimal(value.abs()),
            Atomic::BigInteger(value, _) => Atomic::from(value.abs()),
            negative @ Atomic::Integer(..0, _) => negative.negate()?,
            other => other,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::{describe, typed};

    #[test]
    fn applies_the_operator_table() {
        for (left, op, right, expected) in [
            ("long 9223372036854775807", Add, "byte 1", "integer 9223372036854775808"),
            ("long -9223372036854775808", IntegerDivide, "byte -1", "integer 9223372036854775808"),
            ("integer 7", Divide, "integer 2", "decimal 3.5"),
            ("integer 7", Modulo, "integer 0", "FOAR0001"),
            ("decimal -4.5", Modulo, "decimal 1.2", "decimal -0.9"),
            ("float 0.1", Add, "decimal 0.2", "float 0.3"),
            ("untypedAtomic 1", Divide, "integer 0", "double INF"),
            ("double INF", IntegerDivide, "integer 2", "FOAR0002"),
            ("string 1", Add, "integer 1", "XPTY0004"),
            ("yearMonthDuration P2Y11M", Multiply, "double 2.3", "yearMonthDuration P6Y9M"),
            ("dayTimeDuration PT2H10M", Multiply, "double 2.1", "dayTimeDuration PT4H33M"),
            ("dayTimeDuration P1D", Divide, "integer 0", "FODT0002"),
            ("duration P1D", Add, "duration P1D", "XPTY0004"),
            ("date 2000-03-31", Subtract, "yearMonthDuration P1M", "date 2000-02-29"),
            ("date 2000-01-01", Subtract, "dayTimeDuration PT1S", "date 1999-12-31"),
            ("time 23:00:00", Add, "dayTimeDuration P9DT2H", "time 01:00:00"),
            ("time 12:00:00", Subtract, "time 12:00:00Z", "dayTimeDuration -PT1H"),
        ] {
            assert_eq!(describe(arithmetic(op, &typed(left), &typed(right), 60)), expected, "{left} {op} {right}");
        }
    }

    #[test]
    fn stops_runaway_growth() {
        let square = |value: Atomic, _| arithmetic(Multiply, &value, &value, 0);
        assert_eq!(describe((0..40).try_fold(Atomic::integer(3), square)), "FOAR0002");
    }
}
