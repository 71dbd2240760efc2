//! Finds value joins: `source[key op probe]` in a loop, where only the probe changes.

use scrubjay_atomic::CompareOp;

use super::Optimizer;
use super::conditions::{boolean_predicate, split_conjunction};
use super::loops::Nesting;
use crate::analysis::{focus_use, free_variables};
use crate::ir::{Compare, CompareKind, Effects, Expr, ExprKind, Inputs, Join, Predicate, Role};

/// Each join holds its operands twice, so joins inside joins double the size of the query.
const MAX_NESTED_JOINS: usize = 3;

impl Optimizer<'_> {
    /// Replaces the part of a path or a filter that is a join, if one is.
    pub(super) fn make_join(&mut self, expr: &mut Expr, nesting: Nesting) -> bool {
        let span = expr.span;
        match &mut expr.kind {
            _ if nesting.joins >= MAX_NESTED_JOINS => false,
            ExprKind::Filter(base, predicates) => {
                let count = predicates.iter().take_while(|predicate| predicate.is_boolean()).count();
                let Some(join) = self.join(base, &predicates[..count], nesting) else { return false };
                *expr = predicates.drain(count..).fold(join, |join, predicate| join.filtered(predicate, span));
                true
            }
            ExprKind::Path(path) => {
                for (index, step) in path.steps.iter().enumerate() {
                    if step.predicates.is_empty() || step.is_positional() {
                        continue;
                    }
                    let mut steps = path.steps[..=index].to_vec();
                    steps[index].predicates.clear();
                    let source = steps.into_iter().fold(path.start.clone(), |start, step| start.then_step(step, span));
                    if let Some(join) = self.join(&source, &step.predicates, nesting) {
                        *expr = path.steps.drain(index + 1..).fold(join, |join, step| join.then_step(step, span));
                        return true;
                    }
                }
                false
            }
            _ => false,
        }
    }

    /// `base[predicates]` as a join. The predicates are all boolean.
    fn join(&self, base: &Expr, predicates: &[Predicate], nesting: Nesting) -> Option<Expr> {
        let span = base.span;
        let mut conditions = Vec::new();
        predicates.iter().for_each(|predicate| split_conjunction(predicate.test.clone(), &mut conditions));
        let candidates = conditions.iter().enumerate().filter_map(|(index, condition)| {
            let compare = as_comparison(condition)?;
            let side = (0..2).find(|&side| self.is_join(base, &compare, side, nesting))?;
            Some((index, side, compare))
        });
        let (index, side, mut compare) = candidates.min_by_key(|(_, _, compare)| compare.op != CompareOp::Eq)?;
        conditions.remove(index);
        if side == 1 {
            compare.operands.swap(0, 1);
            compare.op = compare.op.swapped();
        }
        // The conditions before the comparison that do not change narrow the source, and may guard the key.
        let varying = free_variables(&compare.operands[1]);
        let is_fixed = |condition: &&Expr| {
            let parts = [(base, Role::Operand), (*condition, Role::Focused)];
            self.stable_inputs(&parts, nesting)
                .is_some_and(|inputs| !varying.iter().all(|slot| inputs.variables.contains(slot)))
        };
        let fixed = conditions[..index].iter().take_while(is_fixed).count();
        let narrow = |source: Expr, condition| source.filtered(boolean_predicate(condition), span);
        let source = conditions.drain(..fixed).fold(base.clone(), narrow);
        let inputs = self.stable_inputs(&[(&source, Role::Operand), (&compare.operands[0], Role::Focused)], nesting)?;
        let plain = predicates.iter().fold(base.clone(), |base, predicate| base.filtered(predicate.clone(), span));
        let residual = conditions.into_iter().map(boolean_predicate).collect();
        Some(ExprKind::Join(Box::new(Join { plain, source, compare, residual, inputs, counts: false })).at(span))
    }

    /// Whether the operand on this side is a key of the items, and the other changes while they do not.
    fn is_join(&self, base: &Expr, compare: &Compare, side: usize, nesting: Nesting) -> bool {
        let (key, probe) = (&compare.operands[side], &compare.operands[1 - side]);
        compare.kind != CompareKind::Node
            && compare.op != CompareOp::Ne
            && focus_use(key).intersects(Effects::FOCUS)
            && focus_use(probe) == Effects::NONE
            && self.is_repeatable(probe)
            && self.stable_inputs(&[(base, Role::Operand), (key, Role::Focused)], nesting).is_some_and(|inputs| {
                let deepest =
                    inputs.variables.iter().map(|slot| self.variables[slot.0]).filter(|known| !known.is_parameter);
                let deepest = deepest.map(|known| known.depth).max().unwrap_or(0);
                let changes =
                    |slot: &crate::ir::Slot| !inputs.variables.contains(slot) && self.variables[slot.0].depth > deepest;
                free_variables(probe).iter().any(changes)
            })
    }

    /// The inputs of expressions that are likely to have the same value in the next turn of the loop. A function's
    /// parameters count as such, because a lookup function is often called with one table and many keys.
    fn stable_inputs(&self, parts: &[(&Expr, Role)], nesting: Nesting) -> Option<Inputs> {
        let (inputs, depth) = self.inputs(parts, nesting)?;
        let only_parameters = inputs.variables.iter().all(|slot| self.variables[slot.0].is_parameter);
        (depth < nesting.depth || depth == 1 && only_parameters && !inputs.variables.is_empty()).then_some(inputs)
    }

    pub(super) fn hoist_in_join(&mut self, join: &mut Join, nesting: Nesting) {
        let inside = Nesting { joins: nesting.joins + 1, ..nesting };
        let (per_item, [key, probe]) = (inside.within(Role::Focused), &mut join.compare.operands);
        // Only the parts of the plain form are hoisted. It must itself stay a path, so that it can be lifted to joins.
        join.plain.for_each_child_mut(&mut |child, role| self.hoist(child, inside.within(role)));
        join.source.for_each_child_mut(&mut |child, role| self.hoist(child, inside.within(role)));
        self.hoist(key, per_item);
        self.hoist(probe, inside);
        join.residual.iter_mut().for_each(|predicate| self.hoist(&mut predicate.test, per_item));
    }
}

/// A condition as one comparison, if it is one: `a[b = $x]` is true where `a/b = $x` is.
pub(super) fn as_comparison(condition: &Expr) -> Option<Compare> {
    let mut path = match &condition.kind {
        ExprKind::Compare(compare) => return Some((**compare).clone()),
        ExprKind::Exists(nodes) if matches!(nodes.kind, ExprKind::Path(_)) => return as_comparison(nodes),
        ExprKind::Path(path) => path.clone(),
        _ => return None,
    };
    let predicate = path.steps.last_mut()?.predicates.pop().filter(Predicate::is_boolean)?;
    let mut compare = as_comparison(&predicate.test).filter(|compare| compare.kind == CompareKind::General)?;
    let side = (0..2).find(|&side| focus_use(&compare.operands[1 - side]) == Effects::NONE)?;
    let (key, outer) = (&mut compare.operands[side], ExprKind::Path(path).at(condition.span));
    *key = match &mut key.kind {
        ExprKind::ContextItem => outer,
        ExprKind::Path(inner) if matches!(inner.start.kind, ExprKind::ContextItem) => {
            inner.steps.drain(..).fold(outer, |outer, step| outer.then_step(step, condition.span))
        }
        _ => ExprKind::SimpleMap(Box::new([outer, key.take()])).at(condition.span),
    };
    Some(compare)
}

/// Lets a join that is only counted say how many items it finds, without listing them.
pub(super) fn count_in_join(expr: &mut Expr) {
    if let ExprKind::Builtin(call) = &mut expr.kind
        && call.entry.fn_name() == "count"
        && let ExprKind::Join(join) = &mut call.arguments[0].kind
        && !join.counts
    {
        join.counts = true;
        *expr = call.arguments[0].take();
    }
}
