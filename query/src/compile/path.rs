//! Lowers paths, filters and the other suffixes.

use scrubjay_atomic::Result;
use scrubjay_syntax::ast;

use super::scope::Lowerer;
use crate::analysis::{classified, is_node_set};
use crate::ir::{Axis, Expr, ExprKind, Outermost, Span, Step};
use crate::node::NodeKind;
use crate::types::NodeTest;

impl Lowerer<'_, '_> {
    pub(super) fn path(&mut self, path: &ast::Path<'_>, span: Span) -> Result<Expr> {
        let (mut lowered, steps) = match &path.steps[..] {
            steps if path.absolute && self.outermost => (ExprKind::Outermost(Outermost::Root).at(span), steps),
            steps if path.absolute => (ExprKind::Root.at(span), steps),
            [ast::Step::Expr(first), rest @ ..] => (self.expr(first)?, rest),
            steps => (self.context_item().at(span), steps),
        };
        if let ExprKind::Outermost(start @ Outermost::Item) = &mut lowered.kind {
            *start = Outermost::Start;
        }
        for step in steps {
            lowered = match step {
                ast::Step::Axis(step) => lowered.then_step(self.step(step)?, span),
                ast::Step::Expr(right) => slash(lowered, self.focused(right)?, span),
            };
        }
        Ok(lowered)
    }

    fn step(&mut self, step: &ast::AxisStep<'_>) -> Result<Step> {
        let test = match &step.test {
            ast::NodeTest::Kind(test) => self.statics.kind_test(test)?,
            ast::NodeTest::Name(test) => {
                let (kind, default) = match step.axis {
                    Axis::Attribute => (NodeKind::Attribute, ""),
                    Axis::Namespace => (NodeKind::Namespace, ""),
                    _ => (NodeKind::Element, self.statics.default_element_namespace()),
                };
                NodeTest { kind: Some(kind), name: self.statics.name_test(test, default, step.span)?, refinement: None }
            }
        };
        let mut predicates = Vec::with_capacity(step.predicates.len());
        for predicate in &step.predicates {
            predicates.push(classified(self.focused(predicate)?));
        }
        Ok(Step { axis: step.axis, test, predicates })
    }

    pub(super) fn postfix(&mut self, base: &ast::Expr<'_>, suffixes: &[ast::Suffix<'_>], span: Span) -> Result<Expr> {
        suffixes.iter().try_fold(self.expr(base)?, |base, suffix| {
            Ok(match suffix {
                ast::Suffix::Predicate(test) => base.filtered(classified(self.focused(test)?), span),
                ast::Suffix::Call(arguments, end) => {
                    ExprKind::Dynamic(Box::new(base), self.arguments(None, arguments)?).at(span.to(self.place(*end)))
                }
                ast::Suffix::Lookup(key, end) => self.lookup(base, key)?.at(span.to(self.place(*end))),
            })
        })
    }
}

/// `left/right`. A parenthesized relative path and a `.` between steps dissolve into the path.
fn slash(left: Expr, mut right: Expr, span: Span) -> Expr {
    match &mut right.kind {
        ExprKind::ContextItem if is_node_set(&left) => left,
        ExprKind::Path(path) if matches!(path.start.kind, ExprKind::ContextItem) => {
            path.steps.drain(..).fold(left, |left, step| left.then_step(step, span))
        }
        _ => ExprKind::Slash(Box::new([left, right])).at(span),
    }
}
