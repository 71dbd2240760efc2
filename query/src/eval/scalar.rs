//! A short cut for sums and comparisons of machine numbers, which builds no values on the way.
//!
//! It has no effects and raises no errors: whatever it cannot do, it leaves to the general rules.

use std::cmp::Ordering;

use scrubjay_atomic::{ArithmeticOp, Atomic};

use super::{Focus, Frame};
use crate::ir::{Expr, ExprKind};
use crate::value::{Item, Sequence};

/// A failed attempt is repeated at each level of an expression, so it looks only this deep.
const MAX_DEPTH: u8 = 4;

#[derive(Clone, Copy)]
pub(super) enum Scalar {
    Integer(i64),
    Double(f64),
}

impl Scalar {
    #[inline]
    fn of(item: &Item) -> Option<Scalar> {
        match item {
            Item::Atomic(Atomic::Integer(value, _)) => Some(Scalar::Integer(*value)),
            Item::Atomic(Atomic::Double(value)) => Some(Scalar::Double(*value)),
            _ => None,
        }
    }

    #[inline]
    fn to_f64(self) -> f64 {
        match self {
            Scalar::Integer(value) => value as f64,
            Scalar::Double(value) => value,
        }
    }

    #[inline]
    pub(super) fn compare(self, other: Scalar) -> Option<Ordering> {
        match (self, other) {
            (Scalar::Integer(a), Scalar::Integer(b)) => Some(a.cmp(&b)),
            _ => self.to_f64().partial_cmp(&other.to_f64()),
        }
    }

    #[inline]
    pub(super) fn apply(self, op: ArithmeticOp, other: Scalar) -> Option<Scalar> {
        match (self, other) {
            (Scalar::Integer(a), Scalar::Integer(b)) => op.on_integers(a, b).map(Scalar::Integer),
            _ => op.on_doubles(self.to_f64(), other.to_f64()).map(Scalar::Double),
        }
    }
}

impl From<Scalar> for Sequence {
    #[inline]
    fn from(scalar: Scalar) -> Sequence {
        match scalar {
            Scalar::Integer(value) => value.into(),
            Scalar::Double(value) => value.into(),
        }
    }
}

impl Frame<'_> {
    /// The values of two operands, if both are machine numbers that take no real evaluation.
    #[inline]
    pub(super) fn scalars(&self, operands: &[Expr; 2], focus: &Focus) -> Option<(Scalar, Scalar)> {
        Some((self.scalar(&operands[0], focus, MAX_DEPTH)?, self.scalar(&operands[1], focus, MAX_DEPTH)?))
    }

    fn scalar(&self, expr: &Expr, focus: &Focus, depth: u8) -> Option<Scalar> {
        match &expr.kind {
            ExprKind::Literal(value) => Scalar::of(value.as_item()?),
            ExprKind::Local(slot) => Scalar::of(self.slots[slot.0].borrow().as_item()?),
            ExprKind::ContextItem => Scalar::of(focus.item.as_ref()?),
            ExprKind::Position if focus.position > 0 => i64::try_from(focus.position).ok().map(Scalar::Integer),
            ExprKind::Arithmetic(op, operands) => {
                let depth = depth.checked_sub(1)?;
                self.scalar(&operands[0], focus, depth)?.apply(*op, self.scalar(&operands[1], focus, depth)?)
            }
            _ => None,
        }
    }
}
