//! Lowers FLWOR expressions, and the outermost loop, which always takes the form of one.

use scrubjay_atomic::CompareOp;
use scrubjay_columns::{Formula, Op, SortOrder, Variable};

use super::Loop;
use super::lower::{Lowering, Reading};
use super::paths::conjuncts;
use super::residual::constructs;
use crate::ir::{Clause, CompareKind, Expr, ExprKind, Predicate, Role, Slot};
use crate::value::selected_positions;

impl<'e> Lowering<'e> {
    pub fn outer_test(&mut self, test: &'e Expr) -> Option<Formula> {
        let focus = self.new_focus();
        self.with_focus(focus, |this| this.test(test))
    }

    /// The first clause has no source, since the caller has its items.
    pub fn outer_loop(&mut self, body: Loop<'e>) -> Option<Formula> {
        let focus @ [item, position, size] = self.new_focus();
        let first = |binds: &[Variable]| Formula::binding(Op::For { allowing_empty: false }, Vec::new(), binds);
        let mut parts = Vec::new();
        let result = match body {
            Loop::Map(body, len) => {
                let body = self.with_focus(focus, |this| this.lower(body, Reading::InPart))?;
                parts.push(first(&focus[..1 + usize::from(body.reads(position))]));
                parts.extend(
                    body.reads(size).then(|| Formula::binding(Op::Let, vec![self.literal(len.into())], &[size])),
                );
                body
            }
            Loop::Step(step) => {
                parts.push(first(&[item]));
                self.step_from_one(Formula::variable(item), step)?
            }
            Loop::Filter(tests) => {
                parts.push(first(&[item]));
                self.tests(focus, tests, &mut parts)?;
                Formula::variable(item)
            }
            Loop::Flwor { clauses: [Clause::For { slot, position, .. }, clauses @ ..], tests, result, is_key } => {
                let variable = self.bind(*slot, true, true);
                if tests.is_empty() {
                    parts.push(first(&[variable]));
                } else {
                    parts.push(first(&[item]));
                    self.tests(focus, tests, &mut parts)?;
                    parts.push(Formula::binding(Op::Let, vec![Formula::variable(item)], &[variable]));
                }
                parts.extend(
                    position.map(|slot| Formula::binding(Op::Count, Vec::new(), &[self.bind(slot, true, false)])),
                );
                self.clauses(clauses, 0, &mut parts)?;
                let mut result = self.lower(result, Reading::InPart)?;
                if is_key {
                    result.mark_as_key();
                }
                result
            }
            Loop::Flwor { .. } => return None,
        };
        parts.push(result);
        Some(Formula::new(Op::Flwor, parts))
    }

    fn tests(&mut self, focus: [Variable; 3], tests: &'e [Predicate], parts: &mut Vec<Formula>) -> Option<()> {
        self.with_focus(focus, |this| tests.iter().try_for_each(|predicate| this.conditions(&predicate.test, parts)))
    }

    fn conditions(&mut self, condition: &'e Expr, parts: &mut Vec<Formula>) -> Option<()> {
        let mut tests = Vec::new();
        conjuncts(condition, &mut tests);
        for test in tests {
            parts.push(Formula::new(Op::Where, vec![self.test(test)?]));
        }
        Some(())
    }

    pub fn flwor(&mut self, clauses: &'e [Clause], result: &'e Expr, reading: Reading) -> Option<Formula> {
        let mut parts = Vec::new();
        self.clauses(clauses, self.scope.bindings.len(), &mut parts)?;
        parts.push(self.lower(result, reading)?);
        Some(Formula::flwor(parts))
    }

    pub fn is_one_item(&self, expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Local(slot) => self.binding(slot).is_some_and(|binding| binding.is_one_item),
            _ => matches!(expr.kind, ExprKind::ContextItem),
        }
    }

    /// The bindings of the scope from `own` on are those of this FLWOR expression.
    fn clauses(&mut self, clauses: &'e [Clause], own: usize, parts: &mut Vec<Formula>) -> Option<()> {
        for (index, clause) in clauses.iter().enumerate() {
            // Nodes that are made for a variable would be made in another order than by rows.
            let mut makes_nodes = false;
            clause.for_each_child(Role::Operand, &mut |child, _| makes_nodes |= constructs(child, self.summaries()));
            (!makes_nodes).then_some(())?;
            let part = match clause {
                &Clause::For { slot, position, allowing_empty, ref source } => {
                    let source = self.lower(source, Reading::InPart)?;
                    let mut binds = vec![self.bind(slot, !allowing_empty, true)];
                    binds.extend(position.map(|slot| self.bind(slot, true, false)));
                    Formula::binding(Op::For { allowing_empty }, vec![source], &binds)
                }
                Clause::Let(slot, value) => {
                    let (formula, is_one_item, is_ordered) =
                        (self.value(value)?, self.is_one_item(value), self.is_ordered(value));
                    Formula::binding(Op::Let, vec![formula], &[self.bind(*slot, is_one_item, is_ordered)])
                }
                Clause::Where(condition) => {
                    self.conditions(condition, parts)?;
                    continue;
                }
                Clause::Count(slot) => {
                    let follows_sort = index > 0 && matches!(clauses[index - 1], Clause::OrderBy(_));
                    let limit =
                        clauses.get(index + 1).filter(|_| follows_sort).and_then(|next| self.limit(*slot, next));
                    parts.extend(limit.map(|limit| Formula::new(Op::Limit(limit), Vec::new())));
                    Formula::binding(Op::Count, Vec::new(), &[self.bind(*slot, true, false)])
                }
                Clause::GroupBy(keys) => {
                    keys.iter().all(|key| key.collation.is_codepoint()).then_some(())?;
                    let variables =
                        keys.iter().map(|key| Some(self.binding(key.slot)?.variable)).collect::<Option<Vec<_>>>()?;
                    variables.iter().for_each(|&variable| mark_as_key(parts, variable));
                    for binding in &mut self.scope.bindings[own..] {
                        (binding.is_one_item, binding.is_ordered) = (false, false);
                    }
                    Formula::new(Op::GroupBy, variables.into_iter().map(Formula::variable).collect())
                }
                Clause::OrderBy(keys) => {
                    keys.iter().all(|key| key.collation.is_codepoint()).then_some(())?;
                    let orders = keys
                        .iter()
                        .map(|key| SortOrder { descending: key.descending, empty_greatest: key.empty_greatest });
                    Formula::new(
                        Op::OrderBy(orders.collect()),
                        self.values(keys.iter().map(|key| &key.key), Reading::Whole)?,
                    )
                }
                Clause::Window(_) => return None,
            };
            parts.push(part);
        }
        Some(())
    }

    /// `n`, if the clause lets through no tuple whose `count` variable is above `n`.
    fn limit(&self, count: Slot, clause: &'e Clause) -> Option<usize> {
        let Clause::Where(condition) = clause else { return None };
        let mut tests = Vec::new();
        conjuncts(condition, &mut tests);
        let ExprKind::Compare(compare) = &tests.first()?.kind else { return None };
        let side =
            (0..2).find(|&side| matches!(compare.operands[side].kind, ExprKind::Local(slot) if slot == count))?;
        let op = if side == 0 { compare.op } else { compare.op.swapped() };
        let is_upper_bound =
            matches!(op, CompareOp::Lt | CompareOp::Le | CompareOp::Eq) && compare.kind != CompareKind::Node;
        let bound = self.value_at_hand(&compare.operands[1 - side]).filter(|_| is_upper_bound)?;
        selected_positions(op, &bound).map(|indexes| indexes.end)
    }
}

/// Marks the source of a grouping variable, through any that only pass it on.
fn mark_as_key(parts: &mut [Formula], variable: Variable) {
    let Some(index) = parts.iter().position(|part| part.binds().first() == Some(&variable)) else { return };
    parts[index].mark_as_key();
    if let Some(earlier) = parts[index].passes_on() {
        mark_as_key(&mut parts[..index], earlier);
    }
}
