//! What can be told of an expression's value without running it.

use scrubjay_atomic::{Atomic, AtomicType};

use crate::ir::{Axis, CastTarget, CompareKind, Expr, ExprKind, Outermost};
use crate::runtime::with_stack;
use crate::types::{ItemType, Occurrence, SequenceType};

/// Whether the value may be a number, which as a predicate selects by position.
pub(crate) fn may_be_numeric(expr: &Expr) -> bool {
    let numeric = |atomic: AtomicType| atomic.is_numeric() || atomic == AtomicType::AnyAtomic;
    with_stack(|| match &expr.kind {
        _ if is_boolean(expr) || is_node_set(expr) => false,
        ExprKind::Literal(value) => value.len() == 1 && expr.as_atomic().is_some_and(Atomic::is_numeric),
        ExprKind::Compare(_) | ExprKind::Template(_) | ExprKind::Construct(_) => false,
        ExprKind::Builtin(call) => match call.entry.result().item {
            ItemType::Item => true,
            ItemType::Atomic(atomic) => numeric(atomic),
            _ => false,
        },
        ExprKind::Cast(cast) => matches!(cast.target, CastTarget::Atomic(atomic) if numeric(atomic)),
        ExprKind::Slash(pair) | ExprKind::SimpleMap(pair) => may_be_numeric(&pair[1]),
        ExprKind::Filter(base, _) => !is_node_set(base),
        ExprKind::If(parts) => parts[1..].iter().any(may_be_numeric),
        ExprKind::Memo(memo) => may_be_numeric(&memo.expr),
        ExprKind::Flwor(flwor) => may_be_numeric(&flwor.result),
        _ => true,
    })
}

/// Whether the value is always exactly one boolean.
pub(crate) fn is_boolean(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::And(_)
        | ExprKind::Or(_)
        | ExprKind::Not(_)
        | ExprKind::Exists(_)
        | ExprKind::ContainsText(..)
        | ExprKind::InstanceOf(..)
        | ExprKind::Castable(_) => true,
        ExprKind::Compare(compare) => {
            matches!(compare.kind, CompareKind::General | CompareKind::Xpath1)
        }
        ExprKind::Builtin(call) => *call.entry.result() == SequenceType::atomic(AtomicType::Boolean, Occurrence::One),
        ExprKind::Memo(memo) => is_boolean(&memo.expr),
        _ => matches!(expr.as_atomic(), Some(Atomic::Boolean(_))),
    }
}

/// Whether the value is always distinct nodes in document order.
pub(crate) fn is_node_set(mut expr: &Expr) -> bool {
    loop {
        expr = match &expr.kind {
            ExprKind::Path(_)
            | ExprKind::Root
            | ExprKind::Outermost(Outermost::Root)
            | ExprKind::Union(_)
            | ExprKind::Intersect(_)
            | ExprKind::Except(_) => return true,
            ExprKind::Filter(base, _) => base,
            ExprKind::Memo(memo) => &memo.expr,
            ExprKind::Join(join) if !join.counts => &join.plain,
            ExprKind::Slash(pair) => &pair[1],
            _ => return false,
        }
    }
}

/// Whether some range in it may be too long to list, so that a consumer which stops early matters.
pub(crate) fn has_long_range(expr: &Expr) -> bool {
    let mut found = false;
    expr.walk(&mut |part| {
        found |= matches!(&part.kind, ExprKind::Range(bounds) if !bounds.iter().all(is_small_number))
    });
    found
}

fn is_small_number(bound: &Expr) -> bool {
    bound.as_atomic().and_then(|value| value.as_i64()).is_some_and(|value| value.unsigned_abs() <= 100_000)
}

/// Whether the first items of the value can come before the last are computed.
pub(crate) fn is_streamable(expr: &Expr) -> bool {
    use ExprKind as E;
    matches!(expr.kind, E::Sequence(_) | E::Path(_) | E::SimpleMap(_) | E::Filter(..) | E::Flwor(_) | E::If(_))
}

/// Whether an expression is quick and safe to evaluate before anyone knows that it is needed.
pub(crate) fn can_evaluate_early(expr: &Expr) -> bool {
    let mut is_safe = true;
    expr.walk(&mut |part| {
        is_safe &= match &part.kind {
            ExprKind::Builtin(call) => {
                matches!(call.entry.fn_name(), "string" | "data" | "number" | "concat" | "lower-case" | "upper-case")
            }
            ExprKind::Path(path) => path.steps.iter().all(|step| matches!(step.axis, Axis::Child | Axis::Attribute)),
            kind => matches!(
                kind,
                ExprKind::Literal(_)
                    | ExprKind::Local(_)
                    | ExprKind::Global(_)
                    | ExprKind::Memo(_)
                    | ExprKind::Sequence(_)
                    | ExprKind::Negate(_)
                    | ExprKind::Xpath1Number(_)
                    | ExprKind::Arithmetic(..)
                    | ExprKind::Cast(_)
                    | ExprKind::Lookup(..)
            ),
        }
    });
    is_safe
}

/// Whether the value follows from the sets that patterns give, with no look at their nodes.
pub(crate) fn is_set_expression(expr: &Expr) -> bool {
    with_stack(|| match &expr.kind {
        ExprKind::Outermost(_) | ExprKind::ContextItem => true,
        ExprKind::Path(path) => is_set_expression(&path.start),
        ExprKind::Filter(base, _) | ExprKind::Exists(base) | ExprKind::Not(base) => is_set_expression(base),
        ExprKind::Union(operands) => operands.iter().all(is_set_expression),
        ExprKind::Slash(pair) | ExprKind::Intersect(pair) | ExprKind::Except(pair) => {
            pair.iter().all(is_set_expression)
        }
        _ => match expr.as_builtin() {
            Some(("count" | "string", [operand])) => is_set_expression(operand),
            other => matches!(other, Some(("doc" | "collection", _))),
        },
    })
}
