//! Value comparisons, general comparisons and the equality of `fn:deep-equal`.

use std::cmp::Ordering;

use crate::AtomicType as T;
use crate::error::quote;
use crate::{Atomic, Collation, Error, Result, parse_double};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl CompareOp {
    /// Whether operands in this order satisfy the operator. `None` is the order of NaN.
    #[inline]
    pub fn holds(self, ordering: Option<Ordering>) -> bool {
        let Some(ordering) = ordering else {
            return self == CompareOp::Ne;
        };
        match self {
            CompareOp::Eq => ordering.is_eq(),
            CompareOp::Ne => ordering.is_ne(),
            CompareOp::Lt => ordering.is_lt(),
            CompareOp::Le => ordering.is_le(),
            CompareOp::Gt => ordering.is_gt(),
            CompareOp::Ge => ordering.is_ge(),
        }
    }

    /// The operator that gives the same result when the operands change sides.
    pub fn swapped(self) -> CompareOp {
        match self {
            CompareOp::Lt => CompareOp::Gt,
            CompareOp::Le => CompareOp::Ge,
            CompareOp::Gt => CompareOp::Lt,
            CompareOp::Ge => CompareOp::Le,
            symmetric => symmetric,
        }
    }
}

/// How two values stand to each other.
enum Relation {
    Ordered(Option<Ordering>),
    /// Their type has equality but no order.
    Equal(bool),
    Incomparable,
}

#[inline]
fn relate(left: &Atomic, right: &Atomic, collation: &Collation, timezone: i16) -> Relation {
    if let (Atomic::Integer(a, _), Atomic::Integer(b, _)) = (left, right) {
        return Relation::Ordered(Some(a.cmp(b)));
    }
    if let (Some(a), Some(b)) = (left.as_str(), right.as_str()) {
        return Relation::Ordered(Some(collation.compare(a, b)));
    }
    if left.is_numeric() && right.is_numeric() {
        return Relation::Ordered(order_numbers(left, right));
    }
    relate_others(left, right, timezone)
}

fn order_numbers(left: &Atomic, right: &Atomic) -> Option<Ordering> {
    match (left, right) {
        (Atomic::Double(_), _) | (_, Atomic::Double(_)) => left.number().partial_cmp(&right.number()),
        (Atomic::Float(_), _) | (_, Atomic::Float(_)) => (left.number() as f32).partial_cmp(&(right.number() as f32)),
        _ => Some(left.to_decimal().cmp(&right.to_decimal())),
    }
}

fn relate_others(left: &Atomic, right: &Atomic, timezone: i16) -> Relation {
    let ordering = match (left, right) {
        (Atomic::Boolean(a), Atomic::Boolean(b)) => a.cmp(b),
        (Atomic::Binary(a, kind), Atomic::Binary(b, other)) if kind == other => a.cmp(b),
        (Atomic::Duration(a, kind), Atomic::Duration(b, other)) => {
            if kind != other || *kind == T::Duration {
                return Relation::Equal(a == b);
            }
            (a.months(), a.nanos()).cmp(&(b.months(), b.nanos()))
        }
        (Atomic::DateTime(a, kind), Atomic::DateTime(b, other)) if kind.primitive() == other.primitive() => {
            let ordering = a.instant(timezone).cmp(&b.instant(timezone));
            if !matches!(kind.primitive(), T::DateTime | T::Date | T::Time) {
                return Relation::Equal(ordering.is_eq());
            }
            ordering
        }
        (Atomic::QName(a), Atomic::QName(b)) | (Atomic::Notation(a), Atomic::Notation(b)) => {
            return Relation::Equal(a == b);
        }
        _ => return Relation::Incomparable,
    };
    Relation::Ordered(Some(ordering))
}

#[cold]
fn cannot_compare(left: &Atomic, right: &Atomic, relation: &Relation) -> Error {
    let (left, right) = (left.atomic_type(), right.atomic_type());
    let message = match relation {
        Relation::Equal(_) => format!("there is no order between {left} and {right}"),
        _ => format!("{left} cannot be compared with {right}"),
    };
    Error::new("XPTY0004", message)
}

/// The operators `eq`, `lt` and so on. An untyped value is compared as a string.
#[inline]
pub fn value_compare(
    op: CompareOp,
    left: &Atomic,
    right: &Atomic,
    collation: &Collation,
    timezone: i16,
) -> Result<bool> {
    match relate(left, right, collation, timezone) {
        Relation::Ordered(ordering) => Ok(op.holds(ordering)),
        Relation::Equal(equal) if matches!(op, CompareOp::Eq | CompareOp::Ne) => Ok(equal == (op == CompareOp::Eq)),
        other => Err(cannot_compare(left, right, &other)),
    }
}

/// The operators `=`, `<` and so on for one pair. An untyped value takes the type of the other.
#[inline]
pub fn general_compare(
    op: CompareOp,
    left: &Atomic,
    right: &Atomic,
    collation: &Collation,
    timezone: i16,
) -> Result<bool> {
    match (left, right) {
        (Atomic::Untyped(_), Atomic::Untyped(_) | Atomic::String(..)) | (Atomic::String(..), Atomic::Untyped(_)) => {
            value_compare(op, left, right, collation, timezone)
        }
        (Atomic::Untyped(text), _) => value_compare(op, &cast_for(text, right)?, right, collation, timezone),
        (_, Atomic::Untyped(text)) => value_compare(op, left, &cast_for(text, left)?, collation, timezone),
        _ => value_compare(op, left, right, collation, timezone),
    }
}

/// Casts untyped text so that it can be compared with `other`.
fn cast_for(text: &str, other: &Atomic) -> Result<Atomic> {
    if other.is_numeric() {
        return parse_double(text).map(Atomic::Double).ok_or_else(|| {
            let hint = "wrap it in number() to treat such values as NaN";
            Error::new("FORG0001", format!("{} is compared with a number but is not one; {hint}", quote(text)))
                .rejecting(text.to_owned())
        });
    }
    match other {
        Atomic::Duration(_, kind) => Atomic::parse(text, *kind),
        _ => Atomic::parse(text, other.atomic_type().primitive()),
    }
}

/// The order of two values of an ordered type, or `None` if one of them is NaN.
#[inline]
pub fn order(left: &Atomic, right: &Atomic, collation: &Collation, timezone: i16) -> Result<Option<Ordering>> {
    match relate(left, right, collation, timezone) {
        Relation::Ordered(ordering) => Ok(ordering),
        other => Err(cannot_compare(left, right, &other)),
    }
}

/// Like `eq`, but NaN equals itself and values that cannot be compared are unequal.
#[inline]
pub fn deep_equal(left: &Atomic, right: &Atomic, collation: &Collation, timezone: i16) -> bool {
    match relate(left, right, collation, timezone) {
        Relation::Ordered(Some(ordering)) => ordering.is_eq(),
        Relation::Ordered(None) => left.is_nan() && right.is_nan(),
        Relation::Equal(equal) => equal,
        Relation::Incomparable => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::{describe, typed};

    #[test]
    fn compares_after_casting_and_promotion() {
        for (left, op, right, expected) in [
            ("decimal 0.1", CompareOp::Eq, "float 0.1", "boolean true"),
            ("double 0.1", CompareOp::Eq, "float 0.1", "boolean false"),
            ("double NaN", CompareOp::Ne, "double NaN", "boolean true"),
            ("untypedAtomic 10", CompareOp::Gt, "integer 9", "boolean true"),
            ("untypedAtomic 10", CompareOp::Gt, "untypedAtomic 9", "boolean false"),
            ("time 13:00:00", CompareOp::Eq, "time 12:00:00Z", "boolean true"),
            ("yearMonthDuration P0M", CompareOp::Eq, "dayTimeDuration PT0S", "boolean true"),
            ("gYear 2000", CompareOp::Lt, "gYear 2001", "XPTY0004"),
            ("string 1", CompareOp::Eq, "integer 1", "XPTY0004"),
        ] {
            let result = general_compare(op, &typed(left), &typed(right), &Collation::Codepoint, 60);
            assert_eq!(describe(result.map(Atomic::Boolean)), expected, "{left} {op:?} {right}");
        }
    }

    #[test]
    fn names_the_value_that_is_no_number() {
        let (text, number) = (Atomic::untyped("n/a"), Atomic::integer(1));
        let error = general_compare(CompareOp::Lt, &text, &number, &Collation::Codepoint, 0).unwrap_err();
        assert!(error.is("FORG0001") && error.message().contains("n/a") && error.message().contains("number()"));
    }
}
