//! Moves each `where` condition as early as it can go, and from there into its loop's source.

use scrubjay_atomic::Atomic;

use super::join::as_comparison;
use super::substitute::{is_variable, substitute, uses_in};
use super::{Optimizer, Rewrite};
use crate::analysis::{classified, effects, focus_use, free_variables, is_boolean, may_be_numeric};
use crate::ir::{Catch, Clause, CompareKind, Effects, Expr, ExprKind, Predicate};
use crate::types::{ItemType, NameTest, NodeTest, Occurrence, SequenceType};

/// Appends the operands of an `and`, or else the whole condition.
pub(super) fn split_conjunction(mut condition: Expr, out: &mut Vec<Expr>) {
    match &mut condition.kind {
        ExprKind::And(operands) => operands.drain(..).for_each(|operand| split_conjunction(operand, out)),
        _ => out.push(condition),
    }
}

/// A predicate that takes the effective boolean value of `condition`, even of a number.
pub(super) fn boolean_predicate(condition: Expr) -> Predicate {
    classified(if may_be_numeric(&condition) { condition.wrap(|only| ExprKind::And(vec![*only])) } else { condition })
}

/// The source of a loop that may drop a tuple by being empty, and so guards what follows it.
fn source_that_filters(clause: &Clause) -> Option<&Expr> {
    let Clause::For { allowing_empty: false, source, .. } = clause else { return None };
    (!matches!(&source.kind, ExprKind::Literal(value) if !value.is_empty())).then_some(source)
}

impl Optimizer<'_> {
    /// Says whether any condition became a predicate.
    pub(super) fn place_conditions(&mut self, clauses: &mut Vec<Clause>) -> bool {
        let mut changed = false;
        for clause in std::mem::take(clauses) {
            let Clause::Where(condition) = clause else {
                clauses.push(clause);
                continue;
            };
            let mut conjuncts = Vec::new();
            split_conjunction(condition, &mut conjuncts);
            for conjunct in conjuncts {
                if !self.cannot_fail(&conjunct) {
                    let passed = &clauses[self.earliest_place(clauses, &conjunct)..];
                    let sources: Vec<Expr> = passed.iter().filter_map(source_that_filters).cloned().collect();
                    for source in sources {
                        let guard = self.unless_empty(source);
                        changed |= self.place_condition(clauses, guard);
                    }
                }
                changed |= self.place_condition(clauses, conjunct);
            }
        }
        changed
    }

    /// Says whether the condition became a predicate.
    fn place_condition(&mut self, clauses: &mut Vec<Clause>, condition: Expr) -> bool {
        let place = self.earliest_place(clauses, &condition);
        if place < clauses.len() {
            self.record(Rewrite::EarlyWhere);
        }
        let refused = self.as_predicate(clauses[..place].last_mut(), condition);
        refused.map(|condition| clauses.insert(place, Clause::Where(condition))).is_none()
    }

    /// `try { exists(source) } catch * { true() }`.
    ///
    /// In `for $a in A, $b in B where $a > 1` the comparison never runs if `B` is empty, so it may only
    /// move ahead of the loop over `B` behind this test. An error in `B` is left for that loop to raise,
    /// which lets the test itself move ahead of the loop over `A`.
    fn unless_empty(&mut self, source: Expr) -> Expr {
        let slots = Catch::VARIABLES.map(|_| self.new_slot());
        let catch_all = Catch { codes: vec![NameTest::default()], slots, result: Expr::literal(true, source.span) };
        source.wrap(ExprKind::Exists).wrap(|exists| ExprKind::Try(exists, vec![catch_all]))
    }

    /// In `for $a in A, $b in $a/b[@k = $x]`, keeps only those of `A` that have such a `b`. That
    /// changes nothing, but makes a join of `A` if `$x` changes in an outer loop.
    pub(super) fn add_semi_joins(&mut self, clauses: &mut [Clause]) {
        for index in (1..clauses.len()).rev() {
            let (before, rest) = clauses.split_at_mut(index);
            let (Clause::For { allowing_empty: false, source, .. }, Some(Clause::For { slot, .. })) =
                (&rest[0], before.last())
            else {
                continue;
            };
            let ExprKind::Path(path) = &source.kind else { continue };
            if is_variable(&path.start, *slot)
                && free_variables(source).len() > 1
                && self.is_repeatable(source)
                && as_comparison(source).is_some()
            {
                self.as_predicate(before.last_mut(), source.clone());
            }
        }
    }

    /// How many of the clauses must run before the condition.
    fn earliest_place(&self, clauses: &[Clause], condition: &Expr) -> usize {
        let traces = |expr: &Expr| effects(expr, self.summaries).intersects(Effects::OUTPUT);
        if traces(condition) {
            return clauses.len();
        }
        let (mut needed, is_safe) = (free_variables(condition), self.cannot_fail(condition));
        // A condition that can fail moves ahead of a loop only behind a test of that loop's source (see
        // `unless_empty`), so the variables of such a source must be bound too.
        let mut holds_back = |(index, clause): &(usize, &Clause)| match clause {
            _ if clause.binds_any(&needed) => true,
            Clause::Count(_) | Clause::GroupBy(_) | Clause::Window(_) => true,
            // A declared type is checked, and a trace written, for every binding.
            Clause::Let(_, value) | Clause::Where(value)
                if matches!(value.kind, ExprKind::Treat(..)) || traces(value) =>
            {
                true
            }
            _ if is_safe => false,
            // An earlier `where` may guard the condition. So may a sort: a consumer that stops early never sees the
            // tuples that sort last.
            Clause::Where(_) | Clause::OrderBy(_) => true,
            Clause::For { .. } => source_that_filters(clause).is_some_and(|source| {
                let read = free_variables(source);
                let mut in_loops = clauses.iter().take(*index).skip_while(|earlier| !earlier.is_loop());
                let is_correlated = in_loops.any(|earlier| earlier.binds_any(&read));
                needed.extend(read);
                is_correlated || !self.can_be_tested_apart(source)
            }),
            Clause::Let(..) => false,
        };
        let place = clauses.iter().enumerate().rfind(&mut holds_back).map_or(0, |(index, _)| index + 1);
        // Passing other conditions only pays if it leads to the loop, so their order is otherwise kept.
        match clauses[..place].last() {
            Some(Clause::For { .. }) if focus_use(condition) == Effects::NONE => place,
            _ => place + clauses[place..].iter().take_while(|clause| matches!(clause, Clause::Where(_))).count(),
        }
    }

    /// Whether a copy of a loop's source may be evaluated as well.
    fn can_be_tested_apart(&self, source: &Expr) -> bool {
        // A source may hold such copies itself, so without a bound nested loops would double at each level.
        const MAX_SIZE: usize = 200;
        let mut size = 0;
        source.walk(&mut |_| size += 1);
        size <= MAX_SIZE && !effects(source, self.summaries).intersects(Effects::OUTPUT)
    }

    /// Makes the condition a predicate of the loop just before it, or else hands it back.
    pub(super) fn as_predicate(&mut self, before: Option<&mut Clause>, mut condition: Expr) -> Option<Expr> {
        let Some(Clause::For { slot, position: None, allowing_empty: false, source }) = before else {
            return Some(condition);
        };
        let uses = uses_in(&condition, *slot);
        if uses.is_empty() || uses.iter().any(|place| place.refocused) || focus_use(&condition) != Effects::NONE {
            return Some(condition);
        }
        let item = ExprKind::ContextItem.at(condition.span);
        // A step from a variable that holds no node has another error code than one from the focus.
        let node = Box::new(SequenceType::new(ItemType::Node(NodeTest::default()), Occurrence::One));
        let checked = item.clone().wrap(|item| ExprKind::Treat(item, node, "XPTY0019"));
        substitute(&mut condition, *slot, &item, if self.is_nodes(source) { &item } else { &checked });
        let span = source.span;
        *source = source.take().filtered(boolean_predicate(condition), span);
        self.record(Rewrite::WhereAsPredicate);
        None
    }

    /// Whether the condition only tests for nodes, compares text or catches every error.
    fn cannot_fail(&self, condition: &Expr) -> bool {
        let is_text =
            |operand: &Expr| matches!(operand.as_atomic(), Some(Atomic::String(..))) || self.is_safe_path(operand);
        match &condition.kind {
            ExprKind::And(operands) | ExprKind::Or(operands) => {
                operands.iter().all(|operand| self.cannot_fail(operand))
            }
            ExprKind::Not(operand) | ExprKind::Exists(operand) => self.cannot_fail(operand),
            ExprKind::Compare(compare) => compare.kind == CompareKind::General && compare.operands.iter().all(is_text),
            ExprKind::Try(body, catches) => {
                let catches_all = |catch: &Catch| catch.codes.iter().any(NameTest::is_wildcard);
                let is_constant = |catch: &Catch| matches!(catch.result.as_atomic(), Some(Atomic::Boolean(_)));
                is_boolean(body) && catches.iter().any(catches_all) && catches.iter().all(is_constant)
            }
            _ => self.is_safe_path(condition),
        }
    }

    fn is_safe_path(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Local(slot) => self.variables[slot.0].is_nodes,
            ExprKind::Path(path) => {
                self.is_safe_path(&path.start) && path.steps.iter().all(|step| step.predicates.is_empty())
            }
            _ => false,
        }
    }
}
