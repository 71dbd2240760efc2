//! Facts about expressions, for the compiler, the optimizer, the evaluator and the cache.

mod canonical;
mod conditions;
mod effects;
mod map_keys;
mod predicates;
mod shape;

pub(crate) use canonical::{Input, canonical, canonical_program};
pub(crate) use conditions::{
    MAX_VALUES, PositionBound, Recognized, ValueTests, recognize, recognize_position, stored_kind,
};
pub(crate) use effects::{effects, focus_use, summarize};
pub(crate) use map_keys::map_keys;
pub(crate) use predicates::classified;
pub(crate) use shape::{
    can_evaluate_early, has_long_range, is_boolean, is_node_set, is_set_expression, is_streamable, may_be_numeric,
};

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

/// Whether a pass that analyses each subexpression anew, or recurses freely, must leave `expr` alone.
pub(crate) fn is_too_large(expr: &Expr) -> bool {
    const MAX_SIZE: usize = 5_000;
    const MAX_DEPTH: usize = 100;
    fn exceeds(expr: &Expr, depth: usize, size: &mut usize) -> bool {
        *size += 1;
        let mut found = depth > MAX_DEPTH || *size > MAX_SIZE;
        expr.for_each_child(&mut |child, _| found = found || exceeds(child, depth + 1, size));
        found
    }
    exceeds(expr, 0, &mut 0)
}
