//! Rewrites that make a query's speed independent of its wording.
//!
//! First `flwor` turns as much of each FLWOR expression and quantifier as it can into paths and
//! predicates. Then `loops` finds what a loop would compute again and again.
//!
//! No rewrite changes a value. One may spare an error, as XQuery allows, by not evaluating what is
//! not needed; a condition that can fail never runs on a tuple that it would not have seen.

mod conditions;
mod cross_products;
mod flwor;
mod inline;
mod join;
mod loops;
mod substitute;
#[cfg(test)]
mod tests;

use crate::analysis::is_too_large;
use crate::ir::{Body, Compiled, Effects, Expr, ExprKind, Rewrite, Slot, Summaries};

/// What the passes share while they work on one body.
struct Optimizer<'a> {
    summaries: &'a Summaries,
    applied: &'a mut Vec<Rewrite>,
    /// By slot, what is known of each variable.
    variables: Vec<Variable>,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    is_one_item: bool,
    is_nodes: bool,
    is_parameter: bool,
    /// How many loops enclose its binding, counting its own.
    depth: usize,
}

pub(crate) fn optimize(program: &mut Compiled) {
    let Compiled { main, functions, globals, summaries, rewrites, .. } = program;
    let outermost = globals.iter_mut().filter_map(|global| global.initializer.as_mut()).chain([main]);
    let functions = functions.iter_mut().map(|function| (&mut function.body, true));
    for (body, is_function) in outermost.map(|body| (body, false)).chain(functions) {
        if may_gain_by_rewrites(body) && !is_too_large(&body.expr) {
            // Every binding inside a body is met before its uses, so the rest are parameters and captures.
            let unknown = Variable { is_parameter: true, depth: usize::from(is_function), ..Variable::default() };
            let mut optimizer = Optimizer { summaries, applied: rewrites, variables: vec![unknown; body.slots] };
            optimizer.simplify(&mut body.expr);
            optimizer.hoist_body(&mut body.expr, is_function);
            body.slots = optimizer.variables.len();
        }
    }
    rewrites.sort_unstable();
}

/// A plain path, the commonest query of all, is spared the passes.
fn may_gain_by_rewrites(body: &Body) -> bool {
    let mut found = body.slots > 0;
    body.expr.walk(&mut |expr| {
        found |= match &expr.kind {
            ExprKind::Root
            | ExprKind::Range(_)
            | ExprKind::Global(_)
            | ExprKind::Call(..)
            | ExprKind::Map(_)
            | ExprKind::Array(_) => true,
            ExprKind::Builtin(call) => call.entry.effects() != Effects::NONE,
            _ => false,
        }
    });
    found
}

impl Optimizer<'_> {
    fn record(&mut self, rewrite: Rewrite) {
        if !self.applied.contains(&rewrite) {
            self.applied.push(rewrite);
        }
    }

    fn new_slot(&mut self) -> Slot {
        self.variables.push(Variable::default());
        Slot(self.variables.len() - 1)
    }

    /// Whether evaluating `expr` more or less often than written cannot be noticed.
    fn is_repeatable(&self, expr: &Expr) -> bool {
        !crate::analysis::effects(expr, self.summaries)
            .intersects(Effects::CONSTRUCTS | Effects::OUTPUT | Effects::RANDOM)
    }

    /// Whether the value is known to hold nothing but nodes.
    fn is_nodes(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Local(slot) => self.variables[slot.0].is_nodes,
            ExprKind::Filter(base, _) => self.is_nodes(base),
            ExprKind::Builtin(call) => matches!(call.entry.result().item, crate::types::ItemType::Node(_)),
            ExprKind::Treat(operand, required, _) => {
                matches!(required.item, crate::types::ItemType::Node(_)) || self.is_nodes(operand)
            }
            ExprKind::Construct(_) => true,
            _ => crate::analysis::is_node_set(expr),
        }
    }
}
