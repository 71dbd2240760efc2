//! The items of a sequence that a number selects.

use std::ops::Range;

use scrubjay_atomic::{Atomic, CompareOp};

use super::{Item, Sequence};

/// The indexes, from 0, whose positions stand in the relation `op` to `bound`, if that is one number.
/// The relation is not `Ne`.
#[inline]
pub fn selected_positions(op: CompareOp, bound: &Sequence) -> Option<Range<usize>> {
    number(bound).map(|bound| positions(op, bound))
}

/// The whole numbers at or below, and at or above, a numeric value. NaN lies between none.
fn number(value: &Sequence) -> Option<(i128, i128)> {
    use scrubjay_atomic::Rounding::{Ceiling, Floor};
    match value.as_item().and_then(Item::as_atomic)? {
        Atomic::Integer(whole, _) => Some((i128::from(*whole), i128::from(*whole))),
        other if other.is_nan() => Some((i128::from(u64::MAX), -1)),
        other if other.is_numeric() => {
            let whole = |rounding| {
                let rounded = other.round(rounding, 0).ok()?;
                Some(rounded.as_i64().unwrap_or(rounded.to_f64()? as i64).into())
            };
            whole(Floor).zip(whole(Ceiling))
        }
        _ => None,
    }
}

/// The indexes whose positions stand in this relation to a number, which is not `Ne`.
fn positions(op: CompareOp, (floor, ceiling): (i128, i128)) -> Range<usize> {
    let (first, last) = match op {
        _ if floor > ceiling => (1, 0),
        CompareOp::Eq | CompareOp::Ne => (ceiling, floor),
        CompareOp::Lt => (1, ceiling - 1),
        CompareOp::Le => (1, floor),
        CompareOp::Gt => (floor + 1, i128::MAX),
        CompareOp::Ge => (ceiling, i128::MAX),
    };
    let index = |position: i128| position.clamp(0, usize::MAX as i128) as usize;
    if first > last { 0..0 } else { index(first - 1)..index(last) }
}
