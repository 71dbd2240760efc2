//! Arithmetic and ranges.

use scrubjay_atomic::{ArithmeticOp, Atomic, AtomicType, BigInt, Error, Result, arithmetic};

use super::compare::untyped_number;
use super::{Focus, Frame};
use crate::ir::Expr;
use crate::runtime::{Halt, stopped_early};
use crate::types::{Occurrence, SequenceType, coerce};
use crate::value::{Item, Sequence, SequenceBuilder};

impl Frame<'_> {
    #[inline]
    fn operand(&self, operand: &Expr, focus: &Focus) -> Result<Option<Atomic>> {
        let value = self.eval(operand, focus)?;
        match value.as_item().and_then(untyped_number) {
            Some(number) => Ok(Some(number.into())),
            None => self.single_atomic(value),
        }
    }

    #[inline(never)]
    pub(super) fn arithmetic(&self, op: ArithmeticOp, operands: &[Expr; 2], focus: &Focus) -> Result<Sequence> {
        if let Some(result) = self.scalars(operands, focus).and_then(|(left, right)| left.apply(op, right)) {
            return Ok(result.into());
        }
        let [left, right] = operands;
        let Some(left) = self.operand(left, focus)? else { return Ok(Sequence::empty()) };
        let Some(right) = self.operand(right, focus)? else { return Ok(Sequence::empty()) };
        if matches!(left, Atomic::BigInteger(..) | Atomic::Decimal(_)) {
            // One operation on very long numbers can take much time and memory, and reserving checks both limits.
            self.guard().reserve(left.heap_size() * 8)?;
        }
        arithmetic(op, &left, &right, self.run.environment.timezone).map(Sequence::from)
    }

    #[inline(never)]
    pub(super) fn sign(&self, operand: &Expr, negate: bool, focus: &Focus) -> Result<Sequence> {
        let signed = |value: Atomic| if negate { value.negate() } else { value.unary_plus() };
        self.operand(operand, focus)?.map(signed).transpose().map(Sequence::from)
    }

    #[inline(never)]
    pub(super) fn xpath1_number(&self, operand: &Expr, focus: &Focus) -> Result<Sequence> {
        let mut first = None;
        stopped_early(self.each(operand, focus, &mut |item| {
            first = Sequence::from(item).atomize(self.guard())?.first();
            if first.is_some() { Err(Halt::Enough) } else { Ok(()) }
        }))?;
        Ok(match first {
            Some(Item::Atomic(value @ (Atomic::Duration(..) | Atomic::DateTime(..)))) => value.into(),
            Some(Item::Atomic(value)) => value.number().into(),
            _ => f64::NAN.into(),
        })
    }

    /// The two integers of `from to to`, unless one is missing.
    pub(super) fn bounds(&self, [from, to]: &[Expr; 2], focus: &Focus) -> Result<Option<(Atomic, Atomic)>> {
        let required = SequenceType::atomic(AtomicType::Integer, Occurrence::ZeroOrOne);
        let bound = |bound: &Expr| self.single_atomic(coerce(self.eval(bound, focus)?, &required, self.guard())?);
        Ok(bound(from)?.zip(bound(to)?))
    }

    #[inline(never)]
    pub(super) fn range(&self, bounds: &[Expr; 2], focus: &Focus) -> Result<Sequence> {
        let Some((from, to)) = self.bounds(bounds, focus)? else { return Ok(Sequence::empty()) };
        let too_long = || Error::new("XPDY0130", format!("the range from {from} to {to} is too long"));
        if let Some((first, last)) = from.as_i64().zip(to.as_i64()) {
            let len = i64::try_from((i128::from(last) - i128::from(first) + 1).max(0)).map_err(|_| too_long())?;
            return Ok(Sequence::range(first, usize::try_from(len).map_err(|_| too_long())?));
        }
        let (first, last) = from.to_bigint().zip(to.to_bigint()).unwrap_or_default();
        let len = usize::try_from((last - &first + 1u8).max(BigInt::ZERO)).map_err(|_| too_long())?;
        self.guard().reserve(len.saturating_mul(size_of::<Item>()))?;
        let mut out = SequenceBuilder::new();
        for index in 0..len {
            self.guard().tick()?;
            out.push(Atomic::from(&first + index));
        }
        Ok(out.finish())
    }
}
