//! General, value and node comparisons.

use std::borrow::Cow;

use scrubjay_atomic::{Atomic, AtomicType, CompareOp, Error, Result, general_compare, parse_double, value_compare};

use super::memo::LEAST_INDEXED_ITEMS;
use super::{Focus, Frame, require_node};
use crate::ir::{Compare, CompareKind, Expr, ExprKind, StaticContext};
use crate::runtime::{Halt, stopped_early};
use crate::value::{Item, Sequence};

/// Whether the value is there already, so that nothing is gained by stopping early in it.
fn is_at_hand(expr: &Expr) -> bool {
    matches!(
        expr.kind,
        ExprKind::Literal(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::ContextItem
            | ExprKind::Range(_)
            | ExprKind::Memo(_)
    )
}

/// The text of an item that compares as a string with other such items. A node is not copied.
#[inline]
fn text_of(item: &Item) -> Option<Cow<'_, str>> {
    match item {
        Item::Node(node) => Some(node.string_value()),
        Item::Atomic(value) => value.as_str().map(Cow::Borrowed),
        _ => None,
    }
}

/// A number, as it compares with untyped data.
#[inline]
fn number_of(item: &Item) -> Option<f64> {
    item.as_atomic()?.to_f64()
}

/// Untyped data that reads as a number.
#[inline]
pub(super) fn untyped_number(item: &Item) -> Option<f64> {
    match item {
        Item::Node(node) if node.is_untyped() => parse_double(&node.string_value()),
        Item::Atomic(Atomic::Untyped(text)) => parse_double(text),
        _ => None,
    }
}

/// Whether `op` holds between an integer and some integer from `first` to `last`.
fn holds_in_range<T: Ord>(op: CompareOp, number: T, first: T, last: T) -> bool {
    first <= last
        && [&first, &last, (&number).clamp(&first, &last)].iter().any(|other| op.holds(Some(number.cmp(other))))
}

impl Frame<'_> {
    /// `None` is the empty sequence.
    pub(super) fn compare(&self, compare: &Compare, focus: &Focus) -> Result<Option<bool>> {
        if let Some((left, right)) =
            self.scalars(&compare.operands, focus).filter(|_| compare.kind != CompareKind::Node)
        {
            return Ok(Some(compare.op.holds(left.compare(right))));
        }
        match compare.kind {
            CompareKind::General => self.compare_general(compare, focus).map(Some),
            CompareKind::Xpath1 => self.compare_xpath1(compare, focus).map(Some),
            CompareKind::Value => self.compare_values(compare, focus),
            CompareKind::Node => self.compare_nodes(compare, focus),
        }
    }

    fn compare_general(&self, compare: &Compare, focus: &Focus) -> Result<bool> {
        let (mut op, [mut streamed, mut fixed]) = (compare.op, compare.operands.each_ref());
        if is_at_hand(streamed) && !is_at_hand(fixed) {
            (op, streamed, fixed) = (op.swapped(), fixed, streamed);
        }
        if let (ExprKind::Range(bounds), Some(number)) = (&fixed.kind, streamed.as_atomic().and_then(Atomic::to_bigint))
        {
            let bounds = self.bounds(bounds, focus)?.and_then(|(first, last)| first.to_bigint().zip(last.to_bigint()));
            return Ok(bounds.is_some_and(|(first, last)| holds_in_range(op, number, first, last)));
        }
        let fixed = self.eval(fixed, focus)?;
        if is_at_hand(streamed) {
            return self.any_pair(op, &self.eval(streamed, focus)?, &fixed, compare);
        }
        stopped_early(self.each_unordered(streamed, focus, &mut |item| {
            if self.any_pair(op, &item.into(), &fixed, compare)? { Err(Halt::Enough) } else { Ok(()) }
        }))
    }

    /// Whether `op` holds between some item on the left and some item on the right.
    #[inline]
    fn any_pair(&self, op: CompareOp, left: &Sequence, right: &Sequence, compare: &Compare) -> Result<bool> {
        match (left.as_item(), right.as_item()) {
            (Some(left), Some(right)) => self.compare_items(op, left, right, compare),
            _ if left.len() > right.len() => self.any_pair_of_many(op.swapped(), right, left, compare),
            _ => self.any_pair_of_many(op, left, right, compare),
        }
    }

    fn any_pair_of_many(&self, op: CompareOp, few: &Sequence, many: &Sequence, compare: &Compare) -> Result<bool> {
        if let Some(found) = self.try_index(op, few, many, compare)? {
            return Ok(found);
        }
        for left in few {
            if let Some((range, number)) = many.as_range().zip(left.as_atomic().and_then(Atomic::as_i64)) {
                let (first, last) = (range.0, range.0.wrapping_add(range.1 as i64 - 1));
                if holds_in_range(op, number, first, last) {
                    return Ok(true);
                }
                continue;
            }
            for right in many {
                self.guard().tick()?;
                if self.compare_items(op, &left, &right, compare)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    #[inline]
    fn try_index(&self, op: CompareOp, few: &Sequence, many: &Sequence, compare: &Compare) -> Result<Option<bool>> {
        if many.len() < LEAST_INDEXED_ITEMS || few.is_empty() || many.as_range().is_some() || self.program().plain {
            return Ok(None);
        }
        self.indexed_compare(op.swapped(), many, few, compare)
    }

    fn compare_items(&self, op: CompareOp, left: &Item, right: &Item, compare: &Compare) -> Result<bool> {
        let collation = compare.statics.default_collation();
        let numbers = match (left, right) {
            (Item::Atomic(Atomic::Integer(a, _)), Item::Atomic(Atomic::Integer(b, _))) => {
                return Ok(op.holds(Some(a.cmp(b))));
            }
            (_, Item::Atomic(b)) if b.is_numeric() => untyped_number(left).zip(number_of(right)),
            (Item::Atomic(a), _) if a.is_numeric() => number_of(left).zip(untyped_number(right)),
            _ => None,
        };
        if let Some((a, b)) = numbers {
            return Ok(op.holds(a.partial_cmp(&b)));
        }
        // Untyped data that meets a URI is cast first, which may change it. Only plain strings take this short cut.
        let is_plain = |item: &Item| match item {
            Item::Atomic(value) => matches!(value, Atomic::Untyped(_) | Atomic::String(_, AtomicType::String)),
            _ => true,
        };
        if is_plain(left)
            && is_plain(right)
            && let Some((a, b)) = text_of(left).zip(text_of(right))
        {
            return Ok(match op {
                CompareOp::Eq => collation.equal(&a, &b),
                _ => op.holds(Some(collation.compare(&a, &b))),
            });
        }
        match (left, right) {
            (Item::Atomic(a), Item::Atomic(b)) => self.compare_atomics(op, a, b, &compare.statics),
            _ => {
                let atomize = |item: &Item| Sequence::from(item.clone()).atomize(self.guard());
                self.any_pair(op, &atomize(left)?, &atomize(right)?, compare)
            }
        }
    }

    fn compare_atomics(&self, op: CompareOp, left: &Atomic, right: &Atomic, statics: &StaticContext) -> Result<bool> {
        let compare = |a: &Atomic, b: &Atomic| {
            general_compare(op, a, b, statics.default_collation(), self.run.environment.timezone)
        };
        let as_name = |text: &Atomic| text.cast_with(AtomicType::QName, &|prefix| statics.cast_namespace(prefix));
        match (left, right) {
            (Atomic::Untyped(_), Atomic::QName(_)) => compare(&as_name(left)?, right),
            (Atomic::QName(_), Atomic::Untyped(_)) => compare(left, &as_name(right)?),
            _ => compare(left, right),
        }
    }

    /// The rules of XPath 3.1, 3.7.2, for XPath 1.0 compatibility mode.
    #[inline(never)]
    fn compare_xpath1(&self, compare: &Compare, focus: &Focus) -> Result<bool> {
        let [left, right] = &compare.operands;
        let (left, right) = (self.eval(left, focus)?, self.eval(right, focus)?);
        let is_boolean = |value: &Sequence| matches!(value.as_item(), Some(Item::Atomic(Atomic::Boolean(_))));
        let orders = !matches!(compare.op, CompareOp::Eq | CompareOp::Ne);
        let is_value = |value: &Sequence| matches!(value.as_item(), Some(Item::Atomic(_)));
        // XPath 1.0 itself orders a boolean and a number as numbers, and its users expect that.
        if (is_boolean(&left) || is_boolean(&right)) && !(orders && is_value(&left) && is_value(&right)) {
            return Ok(compare.op.holds(Some(left.effective_boolean()?.cmp(&right.effective_boolean()?))));
        }
        let indexed = match left.len() > right.len() {
            true => self.try_index(compare.op.swapped(), &right, &left, compare)?,
            false => self.try_index(compare.op, &left, &right, compare)?,
        };
        if let Some(found) = indexed {
            return Ok(found);
        }
        let (left, right) = (left.atomize(self.guard())?, right.atomize(self.guard())?);
        for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a.clone(), b))) {
            self.guard().tick()?;
            let (Item::Atomic(a), Item::Atomic(b)) = (a, b) else { continue };
            let holds = if orders || a.is_numeric() || b.is_numeric() {
                compare.op.holds(a.number().partial_cmp(&b.number()))
            } else if matches!(a, Atomic::String(..)) || matches!(b, Atomic::String(..)) {
                compare.op.holds(Some(compare.statics.default_collation().compare(&a.text(), &b.text())))
            } else {
                self.compare_atomics(compare.op, &a, &b, &compare.statics)?
            };
            if holds {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn compare_values(&self, compare: &Compare, focus: &Focus) -> Result<Option<bool>> {
        let [left, right] = &compare.operands;
        let (left, right) = (self.eval(left, focus)?, self.eval(right, focus)?);
        let collation = compare.statics.default_collation();
        if let Some((a, b)) = left.as_item().zip(right.as_item()).and_then(|(a, b)| Some((text_of(a)?, text_of(b)?))) {
            return Ok(Some(compare.op.holds(Some(collation.compare(&a, &b)))));
        }
        let Some((a, b)) = self.single_atomic(left)?.zip(self.single_atomic(right)?) else { return Ok(None) };
        value_compare(compare.op, &a, &b, collation, self.run.environment.timezone).map(Some)
    }

    #[inline(never)]
    fn compare_nodes(&self, compare: &Compare, focus: &Focus) -> Result<Option<bool>> {
        let node = |operand: &Expr| match self.eval(operand, focus)?.into_item() {
            Ok(item) => require_node(item, "XPTY0004", "an operand of is, << or >>").map(Some),
            Err(value) if value.is_empty() => Ok(None),
            Err(value) => Err(Error::new("XPTY0004", format!("expected one node, but got {}", value.describe()))),
        };
        let [left, right] = &compare.operands;
        Ok(node(left)?.zip(node(right)?).map(|(a, b)| compare.op.holds(Some(a.cmp(&b)))))
    }

    /// Atomizes an operand that may have one value at most.
    #[inline]
    pub(crate) fn single_atomic(&self, value: Sequence) -> Result<Option<Atomic>> {
        let value = match value.into_item() {
            Ok(Item::Atomic(atomic)) => return Ok(Some(atomic)),
            Ok(item) => Sequence::from(item),
            Err(value) => value,
        };
        match value.atomize(self.guard())?.into_item() {
            Ok(Item::Atomic(atomic)) => Ok(Some(atomic)),
            Err(value) if !value.is_empty() => {
                Err(Error::new("XPTY0004", format!("expected at most one value, but got {}", value.describe())))
            }
            _ => Ok(None),
        }
    }
}
