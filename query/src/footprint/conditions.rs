//! Translates the expressions that a selector can say exactly.

use std::sync::Arc;

use scrubjay_atomic::{Atomic, AtomicType, CompareOp};
use scrubjay_joins::Positions;

use super::reader::Reader;
use super::selector::{any_fallible, size_of_steps};
use super::{Axis, Condition, NodeTest, Step};
use crate::analysis::{PositionBound, Recognized, ValueTests, recognize, recognize_position, stored_kind};
use crate::ir::{self, Expr, ExprKind, Predicate, Slot};
use crate::types;
use crate::value::{Item, Sequence};

pub(super) const MAX_NESTING: u32 = 24;
/// The most values of one comparison, operands of one `and` or `or`, or routes of one union.
const MAX_WIDTH: usize = 64;
/// The most steps and conditions in the routes of one expression.
const MAX_SIZE: usize = 256;

/// The node that a condition is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    Focus,
    Variable(Slot),
}

pub(super) fn plain_axis(axis: ir::Axis) -> Option<Axis> {
    Some(match axis {
        ir::Axis::SelfNode => Axis::Itself,
        ir::Axis::Child => Axis::Child,
        ir::Axis::Attribute => Axis::Attribute,
        ir::Axis::Descendant => Axis::Descendant,
        ir::Axis::DescendantOrSelf => Axis::DescendantOrSelf,
        ir::Axis::Parent => Axis::Parent,
        ir::Axis::Ancestor => Axis::Ancestor,
        ir::Axis::AncestorOrSelf => Axis::AncestorOrSelf,
        _ => return None,
    })
}

/// The test without its refinement.
pub(super) fn node_test(test: &types::NodeTest) -> Option<NodeTest> {
    let kind = match test.kind {
        None => None,
        Some(kind) => Some(stored_kind(kind)?),
    };
    let (uri, local) = (test.name.uri.as_deref().map(String::from), test.name.local.as_deref().map(String::from));
    Some(NodeTest { kind, uri, local })
}

/// The text of an `xs:string` or of untyped data. A selector holds no other kind of string.
pub(super) fn plain_text(item: &Item) -> Option<Arc<str>> {
    let atomic = item.as_atomic()?;
    matches!(atomic, Atomic::Untyped(_) | Atomic::String(_, AtomicType::String))
        .then(|| atomic.as_str())?
        .map(Into::into)
}

/// Whether a selector can compare with these values: a few finite numbers and plain strings.
fn fits_selector(values: &Sequence) -> bool {
    let is_finite = |atomic: &Atomic| atomic.is_numeric() && atomic.to_f64().is_some_and(f64::is_finite);
    values.len() <= MAX_WIDTH
        && values.iter().all(|item| item.as_atomic().is_some_and(is_finite) || plain_text(&item).is_some())
}

fn any_of(mut conditions: Vec<Condition>) -> Condition {
    if conditions.len() == 1 { conditions.swap_remove(0) } else { Condition::Any(conditions) }
}

fn passes(tests: ValueTests) -> Condition {
    tests.into_condition(Condition::Value, Condition::Not, Condition::Any)
}

/// That the route leads to a node which meets the condition.
fn reaches(mut steps: Vec<Step>, condition: Condition, is_lone: bool) -> Condition {
    let Some(last) = steps.last_mut() else { return condition };
    last.conditions.push(condition);
    Condition::Exists { steps, is_lone }
}

impl Reader<'_> {
    /// The atomic values of an expression that is the same throughout a run.
    pub fn constant(&mut self, expr: &Expr) -> Option<Sequence> {
        match &expr.kind {
            ExprKind::Literal(value) => Some(value.clone()),
            ExprKind::Local(slot) => self.locals[slot.0].constant.clone(),
            ExprKind::Global(id) => self.global(*id).constant,
            ExprKind::Negate(operand) => {
                let number = operand.as_atomic().filter(|atomic| atomic.is_numeric())?;
                Some(number.negate().ok()?.into())
            }
            ExprKind::Sequence(parts) if parts.len() <= MAX_WIDTH => {
                parts.iter().map(|part| part.as_atomic().cloned().map(Item::from)).collect()
            }
            _ => None,
        }
    }

    fn whole_number(&mut self, expr: &Expr) -> Option<u32> {
        u32::try_from(self.constant(expr)?.as_item()?.as_atomic()?.as_i64()?).ok().filter(|&number| number < 1 << 30)
    }

    /// The positions that a predicate selects, if it looks at nothing else.
    pub fn positions(&mut self, predicate: &Predicate) -> Option<Positions> {
        let (op, bound) = recognize_position(predicate)?;
        let (rank, from_end) = match bound {
            PositionBound::Value(bound) => (self.whole_number(bound)?, false),
            PositionBound::Last(None) => (1, true),
            PositionBound::Last(Some(distance)) => (self.whole_number(distance)? + 1, true),
        };
        let (first, last) = match if from_end { op.swapped() } else { op } {
            CompareOp::Eq => (rank, rank),
            CompareOp::Lt => (1, rank.saturating_sub(1)),
            CompareOp::Le => (1, rank),
            CompareOp::Gt => (rank + 1, u32::MAX),
            CompareOp::Ge => (rank, u32::MAX),
            CompareOp::Ne => return None,
        };
        Some(Positions { first: first.max(1), last, from_end })
    }

    /// The ways from the subject to the nodes of an expression, if it does nothing but navigate.
    pub fn routes(&mut self, expr: &Expr, subject: Subject, depth: u32) -> Option<Vec<Vec<Step>>> {
        let depth = Some(depth + 1).filter(|&depth| depth < MAX_NESTING)?;
        let (start, onward) = match &expr.kind {
            ExprKind::ContextItem if subject == Subject::Focus => return Some(vec![Vec::new()]),
            ExprKind::Local(slot) if subject == Subject::Variable(*slot) => return Some(vec![Vec::new()]),
            ExprKind::Union(parts) => {
                let routes = parts.iter().map(|part| self.routes(part, subject, depth)).collect::<Option<Vec<_>>>()?;
                return Some(routes.concat()).filter(|routes| routes.len() <= MAX_WIDTH);
            }
            ExprKind::Root if subject == Subject::Focus => return Some(vec![vec![Step::to_document()]]),
            ExprKind::Path(path) => {
                let steps = path.steps.iter().map(|step| {
                    let test = node_test(&step.test).filter(|_| step.test.refinement.is_none())?;
                    Some(Step { axis: plain_axis(step.axis)?, test, conditions: self.tests(&step.predicates, depth)? })
                });
                (&path.start, vec![steps.collect::<Option<_>>()?])
            }
            ExprKind::Filter(base, predicates) => {
                let conditions = self.tests(predicates, depth)?;
                (&**base, vec![vec![Step { conditions, ..Step::along(Axis::Itself) }]])
            }
            ExprKind::Slash(pair) => (&pair[0], self.routes(&pair[1], Subject::Focus, depth)?),
            _ => return None,
        };
        let starts = self.routes(start, subject, depth)?;
        // Each route gets a copy of what follows, so nested unions would multiply.
        let size = |routes: &[Vec<Step>]| routes.iter().map(|route| size_of_steps(route)).sum::<usize>();
        let fits = starts.len() * onward.len() <= MAX_WIDTH
            && size(&starts) * onward.len() + size(&onward) * starts.len() <= MAX_SIZE;
        let routes = starts.iter().flat_map(|start| onward.iter().map(move |rest| [&start[..], rest].concat()));
        fits.then(|| routes.collect())
    }

    fn tests(&mut self, predicates: &[Predicate], depth: u32) -> Option<Vec<Condition>> {
        let test = |it: &Predicate| it.is_boolean().then(|| self.condition(&it.test, Subject::Focus, depth))?;
        predicates.iter().map(test).collect()
    }

    /// The condition that holds where the expression's effective boolean value is true.
    pub fn condition(&mut self, expr: &Expr, subject: Subject, depth: u32) -> Option<Condition> {
        let depth = Some(depth + 1).filter(|&depth| depth < MAX_NESTING)?;
        let condition = match recognize(expr, |operand| self.constant(operand).filter(fits_selector))? {
            Recognized::All(parts) => Condition::All(self.conditions(parts, subject, depth)?),
            Recognized::Any(parts) => Condition::Any(self.conditions(parts, subject, depth)?),
            Recognized::Not(inner) => Condition::Not(Box::new(self.condition(inner, subject, depth)?)),
            Recognized::Exists(nodes) => self.some_node(nodes, subject, depth)?,
            Recognized::SomeNode(nodes, tests) => {
                let (routes, test) = (self.routes(nodes, subject, depth)?, passes(tests));
                any_of(routes.into_iter().map(|route| reaches(route, test.clone(), false)).collect())
            }
            Recognized::OneNode(node, tests) => self.one_node(node, passes(tests), subject, depth)?,
            Recognized::Count(..) => return None,
            Recognized::Other => self.some_node(expr, subject, depth)?,
        };
        (!self.is_cautious || !any_fallible(&[Step::filter(condition.clone())])).then_some(condition)
    }

    fn conditions(&mut self, parts: &[Expr], subject: Subject, depth: u32) -> Option<Vec<Condition>> {
        let parts = Some(parts).filter(|parts| parts.len() <= MAX_WIDTH)?;
        parts.iter().map(|part| self.condition(part, subject, depth)).collect()
    }

    fn some_node(&mut self, nodes: &Expr, subject: Subject, depth: u32) -> Option<Condition> {
        Some(any_of(self.routes(nodes, subject, depth)?.into_iter().map(Condition::exists).collect()))
    }

    /// That `node` is one node and meets the condition, where two nodes would be an error.
    fn one_node(&mut self, node: &Expr, condition: Condition, subject: Subject, depth: u32) -> Option<Condition> {
        let node = if let Some(("zero-or-one", [inner])) = node.as_builtin() { inner } else { node };
        let [route] = self.routes(node, subject, depth)?.try_into().ok()?;
        Some(reaches(route, condition, true))
    }
}
