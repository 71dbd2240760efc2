//! Translates boolean expressions into the conditions of a pattern.

use scrubjay_atomic::{Atomic, CompareOp};
use scrubjay_joins::{Axis, Comparison, Condition, NameTest, Predicate, Step, ValueTest};
use scrubjay_storage::NodeKind;

use super::steps::{Translator, exact_number, whole_numbers};
use crate::analysis::is_node_set;
use crate::full_text::resolve;
use crate::ir::{BuiltinCall, Compare, CompareKind, Expr, ExprKind, FocusInput, FullText};
use crate::runtime::Guard;
use crate::value::{Item, Sequence};

/// A comparison with more values than this is cheaper as one pass over the nodes.
const MAX_VALUES: usize = 200;

fn negation(condition: Condition<'_>) -> Condition<'_> {
    Condition::Not(Box::new(condition))
}

fn any_of(mut conditions: Vec<Condition<'_>>) -> Condition<'_> {
    if conditions.len() == 1 { conditions.swap_remove(0) } else { Condition::Any(conditions) }
}

/// For `!=` it is the comparison to negate.
pub(crate) fn comparison_of(op: CompareOp) -> Comparison {
    match op {
        CompareOp::Eq | CompareOp::Ne => Comparison::Equal,
        CompareOp::Lt => Comparison::Less,
        CompareOp::Le => Comparison::AtMost,
        CompareOp::Gt => Comparison::Greater,
        CompareOp::Ge => Comparison::AtLeast,
    }
}

fn comparison(op: CompareOp, test: impl FnOnce(Comparison) -> ValueTest) -> Condition<'static> {
    let condition = Condition::Value(test(comparison_of(op)));
    if op == CompareOp::Ne { negation(condition) } else { condition }
}

/// The text of a string, of untyped data or of a node.
fn text_of(item: &Item) -> Option<std::sync::Arc<str>> {
    match item {
        // Beside a URI, untyped text has its whitespace collapsed.
        Item::Atomic(Atomic::AnyUri(_)) => None,
        Item::Atomic(atomic) => atomic.as_str().map(Into::into),
        Item::Node(node) => Some((*node.string_value()).into()),
        _ => None,
    }
}

/// Adds a condition on the nodes that `steps` lead to.
fn ending_in<'e>(mut steps: Vec<Step<'e>>, condition: Condition<'e>) -> Result<Vec<Step<'e>>, Condition<'e>> {
    let Some(last) = steps.last_mut() else { return Err(condition) };
    last.predicates.push(Predicate::Condition { condition, fallback: None });
    Ok(steps)
}

fn is_downward(steps: &[Step<'_>]) -> bool {
    let mut axes = steps.iter().map(|step| step.axis);
    axes.clone().all(|axis| {
        matches!(axis, Axis::Itself | Axis::Child | Axis::Attribute | Axis::Descendant | Axis::DescendantAttribute)
    }) && axes.any(|axis| axis != Axis::Itself)
}

impl<'e> Translator<'e, '_> {
    /// The condition that holds where the expression's effective boolean value is true.
    pub(super) fn condition(&mut self, expr: &'e Expr) -> Option<Condition<'e>> {
        self.nested(|this| match &expr.kind {
            ExprKind::And(parts) => {
                parts.iter().map(|part| this.condition(part)).collect::<Option<_>>().map(Condition::All)
            }
            ExprKind::Or(parts) => {
                parts.iter().map(|part| this.condition(part)).collect::<Option<_>>().map(Condition::Any)
            }
            ExprKind::Not(inner) => this.condition(inner).map(negation),
            ExprKind::Exists(nodes) => this.some_node(nodes, None),
            ExprKind::Compare(compare) => this.compare(compare),
            ExprKind::Memo(memo) if memo.inputs.focus != FocusInput::None => this.condition(&memo.expr),
            ExprKind::ContainsText(search) if search.ignored.is_none() => {
                let condition = this.search(search)?;
                this.some_node(&search.searched, Some(condition))
            }
            ExprKind::Builtin(call) if call.arguments.len() == 2 => this.substring_test(call),
            _ => this
                .some_node(expr, None)
                .or_else(|| this.constant(expr)?.effective_boolean().ok().map(Condition::Constant)),
        })
    }

    /// The steps from the context node that an expression stands for.
    fn relative(&mut self, expr: &'e Expr) -> Option<Vec<Step<'e>>> {
        match &expr.kind {
            ExprKind::ContextItem => Some(Vec::new()),
            ExprKind::Root => Some(vec![Step::new(
                Axis::AncestorOrSelf,
                NameTest { kind: Some(NodeKind::Document), ..NameTest::default() },
            )]),
            ExprKind::Memo(memo) => self.nested(|this| this.relative(&memo.expr)),
            ExprKind::Path(path) => {
                let mut steps = self.nested(|this| this.relative(&path.start))?;
                self.branch(&path.steps, &mut steps)?;
                Some(steps)
            }
            ExprKind::Filter(base, predicates) if predicates.iter().all(|predicate| predicate.is_boolean()) => {
                let mut steps = self.nested(|this| this.relative(base))?;
                let filter = Step::new(Axis::Itself, NameTest::default());
                steps.push(
                    predicates
                        .iter()
                        .try_fold(filter, |step, predicate| Some(step.with(self.condition(&predicate.test)?)))?,
                );
                Some(steps)
            }
            _ => None,
        }
    }

    /// That some node of `nodes` exists, and meets the condition if there is one.
    fn some_node(&mut self, nodes: &'e Expr, condition: Option<Condition<'e>>) -> Option<Condition<'e>> {
        self.nested(|this| match &nodes.kind {
            ExprKind::Union(parts) => parts
                .iter()
                .map(|part| this.some_node(part, condition.clone()))
                .collect::<Option<_>>()
                .map(Condition::Any),
            ExprKind::Slash(pair) if is_node_set(&pair[1]) => {
                let onward = this.some_node(&pair[1], condition)?;
                this.some_node(&pair[0], Some(onward))
            }
            ExprKind::Path(path) if matches!(path.start.kind, ExprKind::Union(_) | ExprKind::Slash(_)) => {
                let mut steps = Vec::new();
                this.branch(&path.steps, &mut steps)?;
                this.some_node(&path.start, Some(Self::exists(steps, condition)))
            }
            ExprKind::Filter(base, predicates) if predicates.iter().all(|predicate| predicate.is_boolean()) => {
                let tests =
                    predicates.iter().map(|predicate| this.condition(&predicate.test)).chain(condition.map(Some));
                let all = Condition::All(tests.collect::<Option<_>>()?);
                this.some_node(base, Some(all))
            }
            _ => Some(Self::exists(this.relative(nodes)?, condition)),
        })
    }

    fn exists(steps: Vec<Step<'e>>, condition: Option<Condition<'e>>) -> Condition<'e> {
        match condition {
            Some(condition) => ending_in(steps, condition).map_or_else(|own| own, Condition::Exists),
            None => Condition::Exists(steps),
        }
    }

    /// That `node` is one node and meets the condition, where two nodes would be an error.
    fn one_node(&mut self, mut node: &'e Expr, condition: Condition<'e>) -> Option<Condition<'e>> {
        let mut is_required = false;
        while let Some((name @ ("zero-or-one" | "exactly-one"), [inner])) = node.as_builtin() {
            (node, is_required) = (inner, is_required || name == "exactly-one");
        }
        match ending_in(self.relative(node)?, condition) {
            Ok(steps) => is_downward(&steps).then_some(Condition::ExistsSingle { steps, is_required }),
            Err(own) => Some(own),
        }
    }

    /// As [`Self::one_node`], for an expression that is read as a string. No node reads as "".
    fn one_string(&mut self, expr: &'e Expr, test: ValueTest) -> Option<Condition<'e>> {
        let node = if let Some(("string", [inner])) = expr.as_builtin() { inner } else { expr };
        (!test.matches(b"")).then(|| self.one_node(node, Condition::Value(test)))?
    }

    fn substring_test(&mut self, call: &'e BuiltinCall) -> Option<Condition<'e>> {
        let test = match call.entry.fn_name() {
            _ if !call.statics.default_collation().is_codepoint() => return None,
            "contains" => ValueTest::Contains,
            "starts-with" => ValueTest::StartsWith,
            "ends-with" => ValueTest::EndsWith,
            _ => return None,
        };
        let part = text_of(self.constant(&call.arguments[1])?.as_item()?)?;
        self.one_string(&call.arguments[0], test(part))
    }

    fn compare(&mut self, compare: &'e Compare) -> Option<Condition<'e>> {
        let [left, right] = &compare.operands;
        let (subject, op, values) = match self.constant(right) {
            _ if compare.kind == CompareKind::Node => return None,
            Some(values) => (left, compare.op, values),
            None => (right, compare.op.swapped(), self.constant(left)?),
        };
        let is_ordered = !matches!(op, CompareOp::Eq | CompareOp::Ne);
        // XPath 1.0 orders strings as numbers.
        let compares_text =
            compare.statics.default_collation().is_codepoint() && !(compare.kind == CompareKind::Xpath1 && is_ordered);
        let text = |item: &Item| text_of(item).filter(|_| compares_text);
        let number = |item: &Item| {
            item.as_atomic()
                .filter(|atomic| atomic.is_numeric())
                .and_then(Atomic::to_f64)
                .filter(|number| !number.is_nan())
        };
        match subject.as_builtin() {
            Some(("count", [nodes])) => self.count(nodes, op, &values),
            Some(("string", [_])) if op == CompareOp::Eq => {
                self.one_string(subject, ValueTest::Text(Comparison::Equal, text(values.as_item()?)?))
            }
            Some(("number", [node])) if op != CompareOp::Ne => {
                let bound = number(values.as_item()?)?;
                self.one_node(node, comparison(op, |comparison| ValueTest::Number(comparison, bound)))
            }
            _ if compare.kind == CompareKind::Value => {
                let value = text(values.as_item()?)?;
                self.one_node(subject, comparison(op, |comparison| ValueTest::Text(comparison, value)))
            }
            builtin => {
                let test = |item: Item| match number(&item) {
                    Some(bound) => Some(comparison(op, |comparison| ValueTest::Number(comparison, bound))),
                    None => text(&item).map(|value| comparison(op, |comparison| ValueTest::Text(comparison, value))),
                };
                let tests = (values.len() <= MAX_VALUES).then(|| values.iter().map(test).collect::<Option<_>>())??;
                match builtin {
                    Some(("data", [nodes])) => self.some_node(nodes, Some(any_of(tests))),
                    Some(_) => self.one_node(subject, any_of(tests)),
                    None => self.some_node(subject, Some(any_of(tests))),
                }
            }
        }
    }

    fn count(&mut self, nodes: &'e Expr, op: CompareOp, bound: &Sequence) -> Option<Condition<'e>> {
        let (first, last) = whole_numbers(if op == CompareOp::Ne { CompareOp::Eq } else { op }, exact_number(bound)?)?;
        let mut steps = self.relative(nodes)?;
        let below = steps.split_off(steps.iter().take_while(|step| step.axis == Axis::Parent).count());
        // After `..` the count is the parent's. With no such parent it is 0, so a range that allows 0 asks
        // that there is no parent with a count outside it.
        let own = is_downward(&below).then_some(Condition::Count(below, first..=last))?;
        let count = match first {
            0 if !steps.is_empty() => negation(Self::exists(steps, Some(negation(own)))),
            _ => Self::exists(steps, Some(own)),
        };
        Some(if op == CompareOp::Ne { negation(count) } else { count })
    }

    fn search(&mut self, search: &'e FullText) -> Option<Condition<'e>> {
        let value = |operand: &'e Expr| self.constant(operand).filter(|value| value.len() <= MAX_VALUES);
        let values: Vec<_> = search.operands.iter().map(value).collect::<Option<_>>()?;
        Some(Condition::search(&resolve(&search.selection, &values, &Guard::unlimited()).ok()?))
    }
}
