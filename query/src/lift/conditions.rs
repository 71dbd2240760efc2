//! Translates boolean expressions into the conditions of a pattern.

use scrubjay_atomic::CompareOp;
use scrubjay_joins::{Axis, Condition, NameTest, Predicate, Step};
use scrubjay_storage::NodeKind;

use super::steps::{Translator, exact_number, whole_numbers};
use crate::analysis::{MAX_VALUES, Recognized, ValueTests, is_node_set, recognize};
use crate::full_text::resolve;
use crate::ir::{Expr, ExprKind, FocusInput, FullText};
use crate::runtime::Guard;
use crate::value::Sequence;

fn negation(condition: Condition<'_>) -> Condition<'_> {
    Condition::Not(Box::new(condition))
}

fn passes<'e>(tests: ValueTests) -> Condition<'e> {
    tests.into_condition(Condition::Value, Condition::Not, Condition::Any)
}

/// Adds a condition on the nodes that `steps` lead to. With no steps it is handed back, to apply to the node itself.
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
        self.nested(|this| match recognize(expr, |operand| this.constant(operand))? {
            Recognized::All(parts) => this.conditions(parts).map(Condition::All),
            Recognized::Any(parts) => this.conditions(parts).map(Condition::Any),
            Recognized::Not(inner) => this.condition(inner).map(negation),
            Recognized::Exists(nodes) => this.some_node(nodes, None),
            // The only calls that a pattern can follow are `zero-or-one` and `exactly-one`, and both allow one node
            // at most. `one_node` declines any other.
            Recognized::SomeNode(node, tests) if node.as_builtin().is_some() => this.one_node(node, passes(tests)),
            Recognized::SomeNode(nodes, tests) => this.some_node(nodes, Some(passes(tests))),
            Recognized::OneNode(node, tests) => this.one_node(node, passes(tests)),
            Recognized::Count(nodes, op, bound) => this.count(nodes, op, &bound),
            Recognized::Other => match &expr.kind {
                ExprKind::Memo(memo) if memo.inputs.focus != FocusInput::None => this.condition(&memo.expr),
                ExprKind::ContainsText(search) if search.ignored.is_none() => {
                    let condition = this.search(search)?;
                    this.some_node(&search.searched, Some(condition))
                }
                _ => this
                    .some_node(expr, None)
                    .or_else(|| this.constant(expr)?.effective_boolean().ok().map(Condition::Constant)),
            },
        })
    }

    fn conditions(&mut self, parts: &'e [Expr]) -> Option<Vec<Condition<'e>>> {
        parts.iter().map(|part| self.condition(part)).collect()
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

    fn count(&mut self, nodes: &'e Expr, op: CompareOp, bound: &Sequence) -> Option<Condition<'e>> {
        let (first, last) = whole_numbers(if op == CompareOp::Ne { CompareOp::Eq } else { op }, exact_number(bound)?)?;
        let mut steps = self.relative(nodes)?;
        let below = steps.split_off(steps.iter().take_while(|step| step.axis == Axis::Parent).count());
        // In `count(parent::a/b) < 2` the count is a condition on the parent. A node with no such parent has the count
        // 0, so if the range allows 0, the condition is that there is no such parent with a count outside it.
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
