//! Facts about expressions, for the passes that rewrite them and for the cache.

mod canonical;
mod effects;
mod shape;

pub(crate) use canonical::{Canonical, Input, canonical};
pub(crate) use effects::{Summaries, effects, focus_use};
pub(crate) use shape::{is_boolean, is_node_set, may_be_numeric};

use crate::ir::{Expr, ExprKind, Slot};

/// The local variables that `expr` reads and does not bind, in ascending order.
pub(crate) fn free_variables(expr: &Expr) -> Vec<Slot> {
    let (mut read, mut bound) = (Vec::new(), Vec::new());
    expr.walk(&mut |part| match part.kind {
        ExprKind::Local(slot) => read.push(slot),
        _ => part.for_each_binding(&mut |slot| bound.push(slot)),
    });
    // No two variables share a slot, so scopes need no tracking.
    bound.sort_unstable();
    read.sort_unstable();
    read.dedup();
    read.retain(|slot| bound.binary_search(slot).is_err());
    read
}

/// How many times `expr` mentions the variable.
pub(crate) fn count_uses(expr: &Expr, slot: Slot) -> usize {
    let mut uses = 0;
    expr.walk(&mut |part| uses += usize::from(matches!(part.kind, ExprKind::Local(s) if s == slot)));
    uses
}
