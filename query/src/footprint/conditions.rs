//! Translates the expressions that a selector can say exactly.

use std::sync::Arc;

use scrubjay_atomic::{ArithmeticOp, Atomic, AtomicType, CompareOp};
use scrubjay_joins::{Comparison, Positions, ValueTest};
use scrubjay_storage::NodeKind as Stored;

use super::reader::Reader;
use super::selector::{any_fallible, size_of_steps};
use super::{Axis, Condition, NodeTest, Step};
use crate::ir::{self, BuiltinCall, Compare, CompareKind, Expr, ExprKind, Predicate, Slot};
use crate::lift::comparison_of;
use crate::node::NodeKind;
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
        Some(NodeKind::Document) => Some(Stored::Document),
        Some(NodeKind::Element) => Some(Stored::Element),
        Some(NodeKind::Attribute) => Some(Stored::Attribute),
        Some(NodeKind::Text) => Some(Stored::Text),
        Some(NodeKind::Comment) => Some(Stored::Comment),
        Some(NodeKind::ProcessingInstruction) => Some(Stored::ProcessingInstruction),
        Some(NodeKind::Namespace) => return None,
    };
    let (uri, local) = (test.name.uri.as_deref().map(String::from), test.name.local.as_deref().map(String::from));
    Some(NodeTest { kind, uri, local })
}

/// Untyped data that meets any other kind of string is cast first, which may change it.
pub(super) fn plain_text(item: &Item) -> Option<Arc<str>> {
    let atomic = item.as_atomic()?;
    matches!(atomic, Atomic::Untyped(_) | Atomic::String(_, AtomicType::String))
        .then(|| atomic.as_str())?
        .map(Into::into)
}

fn finite_number(item: &Item) -> Option<f64> {
    item.as_atomic().filter(|atomic| atomic.is_numeric())?.to_f64().filter(|number| number.is_finite())
}

fn negation(condition: Condition) -> Condition {
    Condition::Not(Box::new(condition))
}

fn any_of(mut conditions: Vec<Condition>) -> Condition {
    if conditions.len() == 1 { conditions.swap_remove(0) } else { Condition::Any(conditions) }
}

fn comparison(op: CompareOp, test: impl FnOnce(Comparison) -> ValueTest) -> Condition {
    let condition = Condition::Value(test(comparison_of(op)));
    if op == CompareOp::Ne { negation(condition) } else { condition }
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
        let (op, place) = match &predicate.test.kind {
            ExprKind::Compare(compare)
                if compare.kind != CompareKind::Node && matches!(compare.operands[0].kind, ExprKind::Position) =>
            {
                (compare.op, &compare.operands[1])
            }
            _ => (CompareOp::Eq, &predicate.test),
        };
        let (rank, from_end) = match &place.kind {
            ExprKind::Last => (1, true),
            ExprKind::Arithmetic(ArithmeticOp::Subtract, pair) if matches!(pair[0].kind, ExprKind::Last) => {
                (self.whole_number(&pair[1])? + 1, true)
            }
            _ => (self.whole_number(place)?, false),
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
        let mut each = |parts: &[Expr]| -> Option<Vec<Condition>> {
            let parts = Some(parts).filter(|parts| parts.len() <= MAX_WIDTH)?;
            parts.iter().map(|part| self.condition(part, subject, depth)).collect()
        };
        let condition = match &expr.kind {
            ExprKind::And(parts) => Condition::All(each(parts)?),
            ExprKind::Or(parts) => Condition::Any(each(parts)?),
            ExprKind::Not(inner) => negation(self.condition(inner, subject, depth)?),
            ExprKind::Exists(nodes) => self.some_node(nodes, subject, depth)?,
            ExprKind::Compare(compare) => self.compare(compare, subject, depth)?,
            ExprKind::Builtin(call) if call.arguments.len() == 2 => self.substring_test(call, subject, depth)?,
            _ => self.some_node(expr, subject, depth)?,
        };
        (!self.is_cautious || !any_fallible(&[Step::filter(condition.clone())])).then_some(condition)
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

    /// As [`Self::one_node`], for an expression that is read as a string. No node reads as "".
    fn one_string(&mut self, expr: &Expr, test: ValueTest, subject: Subject, depth: u32) -> Option<Condition> {
        let node = if let Some(("string", [inner])) = expr.as_builtin() { inner } else { expr };
        (!test.matches(b"")).then(|| self.one_node(node, Condition::Value(test), subject, depth))?
    }

    fn substring_test(&mut self, call: &BuiltinCall, subject: Subject, depth: u32) -> Option<Condition> {
        let test = match call.entry.fn_name() {
            _ if !call.statics.default_collation().is_codepoint() => return None,
            "contains" => ValueTest::Contains,
            "starts-with" => ValueTest::StartsWith,
            "ends-with" => ValueTest::EndsWith,
            _ => return None,
        };
        let part = plain_text(self.constant(&call.arguments[1])?.as_item()?)?;
        self.one_string(&call.arguments[0], test(part), subject, depth)
    }

    fn compare(&mut self, compare: &Compare, subject: Subject, depth: u32) -> Option<Condition> {
        let [left, right] = &compare.operands;
        let (operand, op, values) = match self.constant(right) {
            _ if compare.kind == CompareKind::Node => return None,
            Some(values) => (left, compare.op, values),
            None => (right, compare.op.swapped(), self.constant(left)?),
        };
        // XPath 1.0 orders strings as numbers.
        let compares_text = compare.statics.default_collation().is_codepoint()
            && (compare.kind != CompareKind::Xpath1 || matches!(op, CompareOp::Eq | CompareOp::Ne));
        let text = |item: &Item| plain_text(item).filter(|_| compares_text);
        let on_text = |item: &Item| text(item).map(|text| comparison(op, |how| ValueTest::Text(how, text)));
        let on_number = |item: &Item| finite_number(item).map(|it| comparison(op, |how| ValueTest::Number(how, it)));
        match operand.as_builtin() {
            Some(("string", [_])) if op == CompareOp::Eq => {
                self.one_string(operand, ValueTest::Text(Comparison::Equal, text(values.as_item()?)?), subject, depth)
            }
            Some(("number", [node])) if op != CompareOp::Ne => {
                self.one_node(node, on_number(values.as_item()?)?, subject, depth)
            }
            _ if compare.kind == CompareKind::Value => {
                self.one_node(operand, on_text(values.as_item()?)?, subject, depth)
            }
            builtin => {
                let tests = values.iter().map(|item| on_number(&item).or_else(|| on_text(&item)));
                let test = any_of((values.len() <= MAX_WIDTH).then(|| tests.collect::<Option<_>>())??);
                let nodes = if let Some(("data", [nodes])) = builtin { nodes } else { operand };
                let routes = self.routes(nodes, subject, depth)?;
                Some(any_of(routes.into_iter().map(|route| reaches(route, test.clone(), false)).collect()))
            }
        }
    }
}
