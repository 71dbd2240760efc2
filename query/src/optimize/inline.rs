//! Replaces `let` variables by their values, where that lets paths join up.

use super::substitute::{is_constant, substitute, uses_after, uses_in};
use super::{Optimizer, Rewrite};
use crate::analysis::{focus_use, free_variables, is_boolean};
use crate::ir::{Axis, Clause, Effects, Expr, ExprKind, Flwor, Role};
use crate::types::Occurrence;

impl Optimizer<'_> {
    /// Says whether anything changed.
    pub(super) fn inline_lets(&mut self, flwor: &mut Flwor) -> bool {
        let mut changed = false;
        // `group by` gives the variables before it new values.
        let mut index = flwor.clauses.iter().rposition(|clause| matches!(clause, Clause::GroupBy(_))).unwrap_or(0);
        while index < flwor.clauses.len() {
            let (before, rest) = flwor.clauses.split_at_mut(index + 1);
            index += 1;
            let Some(Clause::Let(slot, value)) = before.last() else { continue };
            let uses = uses_after(rest, &flwor.result, *slot);
            let reads_focus = focus_use(value) != Effects::NONE;
            let inlines = match &uses[..] {
                // It may be there for its type check.
                [] => false,
                _ if matches!(value.kind, ExprKind::Literal(_) | ExprKind::Local(_)) => true,
                _ if uses.iter().any(|place| place.guarded) => false,
                _ if is_constant(value) => true,
                [only] if !only.repeated => (self.is_nodes(value) || is_boolean(value)) && self.is_repeatable(value),
                _ => {
                    uses.iter().all(|place| place.is_source && !place.repeated)
                        && is_bare_path(value)
                        && free_variables(value).is_empty()
                }
            };
            if inlines {
                for clause in rest {
                    clause.for_each_child_mut(Role::Operand, &mut |child, _| substitute(child, *slot, value, value));
                }
                substitute(&mut flwor.result, *slot, value, value);
                index -= 1;
                flwor.clauses.remove(index);
                changed = true;
            } else if !reads_focus && is_cheap(value) && self.is_repeatable(value) {
                // Without the variable the condition can become a predicate.
                for clause in rest.iter_mut().take_while(|clause| !clause.is_loop()) {
                    if let Clause::Where(condition) = clause
                        && matches!(&uses_in(condition, *slot)[..], uses @ [_, ..] if uses.iter().all(|place| !place.repeated))
                    {
                        substitute(condition, *slot, value, value);
                        changed = true;
                    }
                }
            }
        }
        if changed {
            self.record(Rewrite::InlinedLet);
        }
        changed
    }
}

/// Whether `expr` is a path without predicates from a variable or a constant.
fn is_bare_path(expr: &Expr) -> bool {
    let ExprKind::Path(path) = &expr.kind else { return false };
    (is_constant(&path.start) || matches!(path.start.kind, ExprKind::Local(_) | ExprKind::Outermost(_)))
        && path.steps.iter().all(|step| step.predicates.is_empty())
}

/// Whether `expr` is a small computation on what lies near a variable, so that doing it twice is no loss.
fn is_cheap(expr: &Expr) -> bool {
    const MAX_SIZE: usize = 12;
    let (mut size, mut is_cheap) = (0, true);
    expr.walk(&mut |part| {
        size += 1;
        is_cheap &= match &part.kind {
            ExprKind::Path(path) => path.steps.iter().all(|step| matches!(step.axis, Axis::Child | Axis::Attribute)),
            ExprKind::Builtin(call) => {
                call.entry.effects() == Effects::NONE && call.entry.result().occurrence != Occurrence::ZeroOrMore
            }
            ExprKind::Literal(_)
            | ExprKind::Local(_)
            | ExprKind::ContextItem
            | ExprKind::Slash(_)
            | ExprKind::Cast(_)
            | ExprKind::Arithmetic(..)
            | ExprKind::Lookup(..) => true,
            _ => false,
        };
    });
    is_cheap && size <= MAX_SIZE
}
