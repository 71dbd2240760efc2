//! Classifies predicates by what they read of the focus.

use scrubjay_atomic::CompareOp;

use super::{focus_use, may_be_numeric};
use crate::ir::{CompareKind, Effects, Expr, ExprKind, Predicate, PredicateClass};

/// Makes a predicate of `test`, with its class. A comparison with `position()` is turned to have that on the left.
pub(crate) fn classified(mut test: Expr) -> Predicate {
    let per_item = Effects::FOCUS | Effects::ROOT | Effects::POSITION;
    let used = focus_use(&test);
    let needs_size = used.intersects(Effects::SIZE);
    let class = if !used.intersects(Effects::POSITION | Effects::SIZE) && !may_be_numeric(&test) {
        PredicateClass::Boolean
    } else if !used.intersects(per_item) {
        PredicateClass::Uniform { needs_size }
    } else if let ExprKind::Compare(compare) = &mut test.kind
        && matches!(compare.kind, CompareKind::General | CompareKind::Value | CompareKind::Xpath1)
        && compare.op != CompareOp::Ne
        && let Some(side) = (0..2).find(|&side| {
            matches!(compare.operands[side].kind, ExprKind::Position)
                && !focus_use(&compare.operands[1 - side]).intersects(per_item)
        })
    {
        if side == 1 {
            compare.operands.swap(0, 1);
            compare.op = compare.op.swapped();
        }
        PredicateClass::Bounded { needs_size }
    } else {
        PredicateClass::General { needs_size }
    };
    Predicate { test, class }
}
