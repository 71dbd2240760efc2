//! Lowers paths, predicates and joins.

use scrubjay_atomic::CompareOp;
use scrubjay_columns::{Aggregate, Formula, Op, Step};
use scrubjay_joins::{Axis, NodeTest};

use super::lower::{Lowering, Reading};
use crate::analysis::is_node_set;
use crate::ir::{self, CompareKind, Expr, ExprKind, Join, Path, Predicate, PredicateClass};
use crate::lift::bare_step;

fn step_of(step: &ir::Step) -> Option<Step> {
    let bare = bare_step(step)?;
    let NodeTest::Name(test) = bare.test else { return None };
    Some(Step {
        axis: bare.axis,
        kind: test.kind,
        uri: step.test.name.uri.clone(),
        local: step.test.name.local.clone(),
    })
}

/// What is known of the nodes that a step starts from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    OneItem,
    Ordered,
    Unknown,
}

/// The operands of an `and`, or else the whole condition.
pub(super) fn conjuncts<'e>(condition: &'e Expr, out: &mut Vec<&'e Expr>) {
    match &condition.kind {
        ExprKind::And(operands) => operands.iter().for_each(|operand| conjuncts(operand, out)),
        _ => out.push(condition),
    }
}

impl<'e> Lowering<'e> {
    /// Whether any nodes in the value are distinct and in document order.
    pub fn is_ordered(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Local(slot) => self.binding(*slot).is_some_and(|binding| binding.is_ordered),
            _ => is_node_set(expr),
        }
    }

    pub fn map(&mut self, op: Op, [source, body]: &'e [Expr; 2], reading: Reading) -> Option<Formula> {
        let (source, focus) = (self.value(source)?, self.new_focus());
        let body = self.with_focus(focus, |this| this.lower(body, reading))?;
        Some(Formula::binding(op, vec![source, body], &focus))
    }

    pub fn path(&mut self, path: &'e Path) -> Option<Formula> {
        let mut start = match &path.start.kind {
            ExprKind::ContextItem | ExprKind::Root => Start::OneItem,
            ExprKind::Local(slot) if self.binding(*slot).is_some_and(|binding| binding.is_one_item) => Start::OneItem,
            _ if self.is_ordered(&path.start) => Start::Ordered,
            _ => Start::Unknown,
        };
        let (mut nodes, mut steps) = (self.value(&path.start)?, path.steps.iter().peekable());
        while let Some(mut written) = steps.next() {
            let mut step = step_of(written)?;
            let is_double_slash = written.is_double_slash();
            let goes_down = |next: &&ir::Step| matches!(next.axis, ir::Axis::Child | ir::Axis::Attribute);
            // `//` alone would list every text node too.
            if let Some(next) = steps.next_if(|next| is_double_slash && goes_down(next)) {
                (written, step) = (next, step_of(next)?);
                let below = if step.axis == Axis::Child { Axis::Descendant } else { Axis::DescendantAttribute };
                if next.is_positional() {
                    // Positions count under each parent, and only the parents of a match matter.
                    nodes = self.step(nodes, start, Step { axis: below, ..step.clone() }, &[])?;
                    let parent = Step { axis: Axis::Parent, kind: None, uri: None, local: None };
                    (nodes, start) = (self.step(nodes, Start::Ordered, parent, &[])?, Start::Ordered);
                } else {
                    step.axis = below;
                }
            }
            (nodes, start) = (self.step(nodes, start, step, &written.predicates)?, Start::Ordered);
        }
        Some(nodes)
    }

    pub fn step_from_one(&mut self, node: Formula, step: &'e ir::Step) -> Option<Formula> {
        self.step(node, Start::OneItem, step_of(step)?, &step.predicates)
    }

    fn step(&mut self, from: Formula, start: Start, step: Step, predicates: &'e [Predicate]) -> Option<Formula> {
        use Axis::{Ancestor, AncestorOrSelf, Parent, Preceding, PrecedingSibling};
        let is_reverse = matches!(step.axis, Parent | Ancestor | AncestorOrSelf | Preceding | PrecedingSibling);
        if start == Start::OneItem {
            return self.filtered(Formula::new(Op::Step(step), vec![from]), predicates, is_reverse);
        }
        // Predicates that count no positions apply to all the nodes at once, which lets them be joins.
        let counting = predicates.iter().rposition(|predicate| !predicate.is_boolean()).map_or(0, |last| last + 1);
        let focus = self.new_focus();
        let own = Formula::new(Op::Step(step), vec![Formula::variable(focus[0])]);
        let own = self.filtered(own, &predicates[..counting], is_reverse)?;
        let all = Formula::binding(Op::Path { from_ordered: start == Start::Ordered }, vec![from, own], &focus);
        self.filtered(all, &predicates[counting..], false)
    }

    pub fn filtered(&mut self, base: Formula, predicates: &'e [Predicate], is_reverse: bool) -> Option<Formula> {
        predicates.iter().try_fold(base, |base, predicate| self.predicate(base, predicate, is_reverse))
    }

    fn predicate(&mut self, base: Formula, predicate: &'e Predicate, is_reverse: bool) -> Option<Formula> {
        match (predicate.class, &predicate.test.kind) {
            (PredicateClass::Boolean, _) => {
                let mut tests = Vec::new();
                conjuncts(&predicate.test, &mut tests);
                tests.into_iter().try_fold(base, |base, test| self.filter(base, false, |this| this.test(test)))
            }
            (PredicateClass::Uniform { .. }, _) => {
                self.slice(base, CompareOp::Eq, is_reverse, |this| this.value(&predicate.test))
            }
            (PredicateClass::Bounded { .. }, ExprKind::Compare(compare)) => match literal_range(&compare.operands[1]) {
                Some((first, last)) if compare.op == CompareOp::Eq && compare.kind == CompareKind::General => {
                    let head = self.slice(base, CompareOp::Le, is_reverse, |this| Some(this.literal(last.into())))?;
                    self.slice(head, CompareOp::Ge, is_reverse, |this| Some(this.literal(first.into())))
                }
                _ => self.slice(base, compare.op, is_reverse, |this| this.value(&compare.operands[1])),
            },
            _ => self.filter(base, is_reverse, |this| {
                let value = this.value(&predicate.test)?;
                let position = Formula::variable(this.scope.focus?[1]);
                Some(if value.is_boolean() { value } else { Formula::new(Op::Selects, vec![value, position]) })
            }),
        }
    }

    fn filter(
        &mut self,
        base: Formula,
        is_reverse: bool,
        test: impl FnOnce(&mut Self) -> Option<Formula>,
    ) -> Option<Formula> {
        let focus = self.new_focus();
        let test = self.with_focus(focus, test)?;
        Some(Formula::binding(Op::Filter { is_reverse }, vec![base, test], &focus))
    }

    pub fn slice(
        &mut self,
        base: Formula,
        op: CompareOp,
        is_reverse: bool,
        bound: impl FnOnce(&mut Self) -> Option<Formula>,
    ) -> Option<Formula> {
        let focus = self.new_focus();
        let bound = self.with_focus(focus, bound)?;
        Some(Formula::binding(Op::Slice { op, is_reverse }, vec![base, bound], &focus[2..]))
    }

    /// The comparison gets no site of its own. If its kernel refuses, the whole join thus falls back to the row
    /// evaluator, which has an index, and not to comparing pair by pair.
    pub fn join(&mut self, join: &'e Join) -> Option<Formula> {
        let source = self.lower(&join.source, Reading::Whole)?;
        let matches = self.filter(source, false, |this| {
            let mut compare = this.compare(&join.compare)?;
            compare.mark_as_key();
            Some(compare)
        })?;
        let found = self.filtered(matches, &join.residual, false)?;
        Some(if join.counts { Formula::new(Op::Aggregate(Aggregate::Count), vec![found]) } else { found })
    }
}

/// The first and the last integer of a range that is written out.
fn literal_range(expr: &Expr) -> Option<(i64, i64)> {
    match &expr.kind {
        ExprKind::Literal(value) => value.as_range().map(|(first, len)| (first, first + (len as i64 - 1))),
        ExprKind::Range(bounds) => bounds[0].as_atomic()?.as_i64().zip(bounds[1].as_atomic()?.as_i64()),
        _ => None,
    }
}
