//! Takes apart a cross product that is written before the loop that joins its sides.
//!
//! In `for $a in A, $b in B, $c in C[@a = $a/@id][@b = $b/@id]` only those of `B` can yield a tuple that pass
//! `[@id = C[@a = $a/@id]/@b]`. With that predicate, each loop is a join, and the tuples keep their order.

use scrubjay_atomic::CompareOp;

use super::Optimizer;
use super::conditions::{boolean_predicate, split_conjunction};
use super::substitute::flatten;
use crate::analysis::{focus_use, free_variables};
use crate::ir::{Clause, Compare, CompareKind, Effects, Expr, ExprKind, Path, Slot};

/// That a path from a loop's item equals something of earlier loops.
struct Link {
    /// With the path first.
    compare: Compare,
    variables: Vec<Slot>,
}

impl Optimizer<'_> {
    /// From the last loop to the first, so that one new predicate can lead to another.
    pub(super) fn link_loops(&mut self, clauses: &mut [Clause]) {
        for last in (2..clauses.len()).rev() {
            let Clause::For { allowing_empty: false, source, .. } = &clauses[last] else { continue };
            let Some((base, links)) = self.links_of(source) else { continue };
            for middle in (1..last).rev() {
                let Clause::For { slot, position: None, allowing_empty: false, source } = &clauses[middle] else {
                    match clauses[middle] {
                        Clause::For { .. } | Clause::Let(..) | Clause::Where(_) => continue,
                        _ => break,
                    }
                };
                let binds =
                    |clauses: &[Clause], variables: &[Slot]| clauses.iter().any(|clause| clause.binds_any(variables));
                let loops = &clauses[clauses.iter().position(Clause::is_loop).unwrap_or(0).min(middle)..middle];
                let is_earlier = |variables: &[Slot]| !binds(&clauses[middle..], variables);
                let to_earlier = links.iter().find(|link| binds(loops, &link.variables) && is_earlier(&link.variables));
                let to_middle = links.iter().find(|link| link.variables == [*slot]);
                if let Some((to_earlier, to_middle)) = to_earlier.zip(to_middle)
                    && !binds(loops, &free_variables(source))
                    && is_earlier(&free_variables(&base))
                {
                    let condition = implied(base.clone(), to_earlier, to_middle);
                    self.as_predicate(clauses.get_mut(middle), condition);
                }
            }
        }
    }

    /// A source without the predicates of its last step, and the links among those.
    fn links_of(&self, source: &Expr) -> Option<(Expr, Vec<Link>)> {
        let mut base = source.clone();
        let predicates = match &mut base.kind {
            ExprKind::Path(path) => std::mem::take(&mut path.steps.last_mut()?.predicates),
            ExprKind::Filter(items, predicates) => {
                let predicates = std::mem::take(predicates);
                base = items.take();
                predicates
            }
            _ => return None,
        };
        (self.is_infallible(&base)
            && focus_use(&base) == Effects::NONE
            && predicates.iter().all(|predicate| predicate.is_boolean()))
        .then_some(())?;
        let mut conditions = Vec::new();
        predicates.into_iter().for_each(|predicate| split_conjunction(predicate.test, &mut conditions));
        let link = |condition: &Expr| {
            let ExprKind::Compare(compare) = &condition.kind else { return None };
            // Where `eq` holds between nodes, so does `=`, which cannot fail.
            let mut compare = Compare { kind: CompareKind::General, ..self.equality(compare)?.clone() };
            if focus_use(&compare.operands[0]) == Effects::NONE {
                compare.operands.swap(0, 1);
            }
            let [key, other] = &compare.operands;
            let is_key = focus_use(key) == Effects::FOCUS && free_variables(key).is_empty();
            (is_key && focus_use(other) == Effects::NONE)
                .then(|| Link { variables: free_variables(other), compare: compare.clone() })
        };
        Some((base, conditions.iter().filter_map(link).collect()))
    }

    fn equality<'c>(&self, compare: &'c Compare) -> Option<&'c Compare> {
        let is_equality =
            compare.op == CompareOp::Eq && matches!(compare.kind, CompareKind::General | CompareKind::Value);
        (is_equality && compare.operands.iter().all(|operand| self.is_infallible(operand))).then_some(compare)
    }

    /// Whether it is nodes that can be found with no error. The focus must be a node.
    fn is_infallible(&self, expr: &Expr) -> bool {
        let is_link = |test: &Expr| matches!(&test.kind, ExprKind::Compare(compare) if compare.kind == CompareKind::General && self.equality(compare).is_some());
        match &expr.kind {
            ExprKind::Local(_) => self.is_nodes(expr),
            ExprKind::ContextItem | ExprKind::Outermost(crate::ir::Outermost::Root) => true,
            ExprKind::Filter(base, predicates) => {
                self.is_infallible(base) && predicates.iter().all(|it| is_link(&it.test))
            }
            ExprKind::Path(path) => {
                self.is_infallible(&path.start)
                    && path.steps.iter().flat_map(|step| &step.predicates).all(|it| is_link(&it.test))
            }
            _ => false,
        }
    }
}

/// `$b/@id = C[@a = $a/@id]/@b`.
fn implied(base: Expr, to_earlier: &Link, to_middle: &Link) -> Expr {
    let span = base.span;
    let linked =
        base.filtered(boolean_predicate(ExprKind::Compare(Box::new(to_earlier.compare.clone())).at(span)), span);
    let [key, own] = to_middle.compare.operands.clone();
    let mut keys = match &key.kind {
        ExprKind::Path(path) if matches!(path.start.kind, ExprKind::ContextItem) => {
            ExprKind::Path(Box::new(Path { start: linked, steps: path.steps.clone() })).at(span)
        }
        _ => ExprKind::SimpleMap(Box::new([linked, key])).at(span),
    };
    flatten(&mut keys);
    ExprKind::Compare(Box::new(Compare { operands: [own, keys], ..to_middle.compare.clone() })).at(span)
}
