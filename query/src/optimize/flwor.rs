//! Reduces FLWOR expressions and quantifiers, from the inside out, to paths where they mean one.

use super::substitute::{flatten, is_variable, substitute, uses_in};
use super::{Optimizer, Rewrite, Variable};
use crate::analysis::is_boolean;
use crate::ir::{Axis, Clause, Expr, ExprKind, Flwor, Outermost, Role, Slot};

impl Optimizer<'_> {
    pub(super) fn simplify(&mut self, expr: &mut Expr) {
        if let ExprKind::Flwor(flwor) = &mut expr.kind {
            let is_grouped = flwor.clauses.iter().any(|clause| matches!(clause, Clause::GroupBy(_)));
            for clause in &mut flwor.clauses {
                clause.for_each_child_mut(Role::Operand, &mut |child, _| self.simplify(child));
                self.learn(clause, is_grouped);
            }
            self.simplify(&mut flwor.result);
        } else {
            expr.for_each_child_mut(&mut |child, _| self.simplify(child));
        }
        match &mut expr.kind {
            ExprKind::Flwor(_) => self.reduce(expr),
            ExprKind::Exists(_) => self.reduce_exists(expr),
            ExprKind::Not(operand) => {
                if let ExprKind::Not(inner) = &mut operand.kind
                    && is_boolean(inner)
                {
                    *expr = inner.take();
                }
            }
            _ => flatten(expr),
        }
    }

    /// Notes what a clause says of its variable. After a `group by` nothing is known, since it rebinds them all.
    fn learn(&mut self, clause: &Clause, is_grouped: bool) {
        if let Clause::For { slot, source: value, .. } | Clause::Let(slot, value) = clause {
            let is_one_item = matches!(clause, Clause::For { allowing_empty: false, .. }) && !is_grouped;
            let is_nodes = self.is_nodes(value) && !is_grouped;
            self.variables[slot.0] = Variable { is_one_item, is_nodes, ..Variable::default() };
        }
    }

    fn reduce(&mut self, expr: &mut Expr) {
        let ExprKind::Flwor(flwor) = &mut expr.kind else { return };
        while absorb_result(flwor) {}
        // A condition that has become a predicate may leave a variable with one use, and so on.
        self.inline_lets(flwor);
        while self.place_conditions(&mut flwor.clauses) && self.inline_lets(flwor) {}
        self.link_loops(&mut flwor.clauses);
        while self.last_loop_as_path(flwor) {}
        self.add_semi_joins(&mut flwor.clauses);
        if flwor.clauses.is_empty() {
            *expr = flwor.result.take();
        }
    }

    /// `for $x in P return $x` is `P`, and `for $x in P return $x/q` is often `P/q`.
    fn last_loop_as_path(&mut self, flwor: &mut Flwor) -> bool {
        let Some((slot, source)) = plain_loop(&mut flwor.clauses) else { return false };
        let goes_down = |axis| {
            matches!(axis, Axis::Child | Axis::Attribute | Axis::SelfNode | Axis::Descendant | Axis::DescendantOrSelf)
        };
        let is_same = match &flwor.result.kind {
            // If no `$x` lies below another, the nodes below each are distinct, and come in the order of the loop.
            ExprKind::Path(path) => {
                is_variable(&path.start, slot)
                    && path.steps.iter().all(|step| goes_down(step.axis))
                    && self.is_level(source)
                    && uses_in(&flwor.result, slot).len() == 1
            }
            _ => is_variable(&flwor.result, slot),
        };
        if is_same {
            let source = source.take();
            flwor.clauses.pop();
            substitute(&mut flwor.result, slot, &source, &source);
            self.record(Rewrite::LoopAsPath);
        }
        is_same
    }

    /// Whether the value is nodes in document order that all lie at one depth.
    fn is_level(&self, expr: &Expr) -> bool {
        let ExprKind::Path(path) = &expr.kind else { return false };
        let is_one_start = match &path.start.kind {
            ExprKind::Local(slot) => self.variables[slot.0].is_one_item,
            kind => matches!(
                kind,
                ExprKind::ContextItem
                    | ExprKind::Root
                    | ExprKind::Outermost(Outermost::Root | Outermost::Start | Outermost::Item)
            ),
        };
        is_one_start
            && path.steps.iter().all(|step| matches!(step.axis, Axis::Child | Axis::Attribute | Axis::SelfNode))
    }

    /// Takes the loops of `exists(FLWOR)` apart from the last to the first.
    fn reduce_exists(&mut self, expr: &mut Expr) {
        let span = expr.span;
        let ExprKind::Exists(operand) = &mut expr.kind else { return };
        let ExprKind::Flwor(flwor) = &mut operand.kind else { return };
        if !matches!(&flwor.result.kind, ExprKind::Literal(value) if !value.is_empty()) {
            let result = std::mem::replace(&mut flwor.result, Expr::literal(true, span));
            flwor.clauses.push(Clause::Where(result.wrap(ExprKind::Exists)));
        }
        loop {
            while self.place_conditions(&mut flwor.clauses) && self.inline_lets(flwor) {}
            let Some((_, source)) = plain_loop(&mut flwor.clauses) else { break };
            let mut condition = source.take().wrap(ExprKind::Exists);
            self.reduce_exists(&mut condition);
            flwor.clauses.pop();
            flwor.clauses.push(Clause::Where(condition));
            self.inline_lets(flwor);
            self.record(Rewrite::QuantifierAsPath);
        }
        if flwor.clauses.iter().all(|clause| matches!(clause, Clause::Where(_))) {
            let mut conditions = Vec::new();
            flwor.clauses.iter_mut().for_each(|clause| {
                clause.for_each_child_mut(Role::Operand, &mut |child, _| conditions.push(child.take()))
            });
            *expr = match &mut conditions[..] {
                [only] if is_boolean(only) => only.take(),
                _ => ExprKind::And(conditions).at(span),
            };
        }
    }
}

/// The variable and the source of the last clause, if that is a loop and no more.
fn plain_loop(clauses: &mut [Clause]) -> Option<(Slot, &mut Expr)> {
    match clauses.last_mut()? {
        Clause::For { slot, position: None, allowing_empty: false, source } => Some((*slot, source)),
        _ => None,
    }
}

/// Makes clauses of a result that is `if (c) then r else ()` or another FLWOR expression.
fn absorb_result(flwor: &mut Flwor) -> bool {
    let only_lets = flwor.clauses.iter().all(|clause| matches!(clause, Clause::Let(..)));
    let is_mergeable = |clause: &Clause| match clause {
        Clause::GroupBy(_) => false,
        Clause::OrderBy(_) | Clause::Count(_) => only_lets,
        _ => true,
    };
    flwor.result = match &mut flwor.result.kind {
        ExprKind::If(parts) if matches!(&parts[2].kind, ExprKind::Literal(value) if value.is_empty()) => {
            flwor.clauses.push(Clause::Where(parts[0].take()));
            parts[1].take()
        }
        ExprKind::Flwor(inner) if inner.clauses.iter().all(is_mergeable) => {
            flwor.clauses.append(&mut inner.clauses);
            inner.result.take()
        }
        _ => return false,
    };
    true
}
