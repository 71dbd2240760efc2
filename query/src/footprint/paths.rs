//! What steps and predicates read.

use scrubjay_joins::Positions;

use super::conditions::{Subject, node_test, plain_axis};
use super::reader::{Reader, Value};
use super::selector::any_fallible;
use super::{Axis, Condition, NodeTest, Portion, Scope, Step};
use crate::ir::{self, Expr, Predicate};

const MAX_STEPS: usize = 200;

impl Reader<'_> {
    /// The nodes that any of the routes lead to.
    pub fn follow(&mut self, from: &Value, routes: &[Vec<Step>]) -> Value {
        let mut nodes = Vec::new();
        for (start, route) in from.nodes.iter().flat_map(|start| routes.iter().map(move |route| (start, route))) {
            let mut selector = start.clone();
            for step in route {
                match selector.last_mut() {
                    Some(last) if step.axis == Axis::Itself && step.test == NodeTest::default() => {
                        last.conditions.extend_from_slice(&step.conditions);
                    }
                    _ => selector.push(step.clone()),
                }
            }
            if selector.iter().map(|step| 1 + step.conditions.len()).sum::<usize>() > MAX_STEPS {
                return self.give_up();
            }
            if any_fallible(route) && !self.found.fallible.contains(&selector) {
                self.found.fallible.push(selector.clone());
            }
            nodes.push(selector);
        }
        self.found.leaves_given_nodes |= from.is_given && routes.iter().flatten().any(|step| step.axis.is_upward());
        Value { nodes, is_exact: from.is_exact && routes.len() == 1, is_given: from.is_given, ..Value::default() }
    }

    /// The items that meet a condition.
    pub fn narrow(&mut self, items: Value, condition: Condition) -> Value {
        let nodes = self.follow(&items, &[vec![Step::filter(condition)]]).nodes;
        Value { nodes, constant: None, ..items }
    }

    pub fn roots(&mut self, of: &Value) -> Value {
        self.note(of, Portion::Node);
        self.found.leaves_given_nodes |= of.is_given;
        // A root depends on none of the steps that led down from it.
        let roots = of.nodes.iter().map(|selector| {
            let conditions =
                selector[0].conditions.iter().filter(|condition| condition.is_on_name()).cloned().collect();
            Value::documents(Step { conditions, ..Step::along(Axis::Itself) })
        });
        roots.fold(Value { is_given: of.is_given, ..Value::default() }, Value::and)
    }

    pub fn step(&mut self, from: Value, step: &ir::Step) -> Value {
        let Some(test) = node_test(&step.test) else { return self.give_up() };
        let to = |axis| Step { test: test.clone(), ..Step::along(axis) };
        // A selector cannot express order, so a sibling, following or preceding step reads every node that it might find.
        let mut nodes = match (plain_axis(step.axis), step.axis) {
            (Some(axis), _) => self.follow(&from, &[vec![to(axis)]]),
            (None, ir::Axis::FollowingSibling | ir::Axis::PrecedingSibling) => {
                self.note(&from, Portion::Node);
                self.follow(&from, &[vec![Step::along(Axis::Parent), to(Axis::Child)]]).inexact()
            }
            (None, ir::Axis::Following | ir::Axis::Preceding) => {
                let roots = self.roots(&from);
                self.follow(&roots, &[vec![to(Axis::Descendant)]]).inexact()
            }
            (None, _) => return self.give_up(),
        };
        // Whether the selector says just which of a node's siblings have passed so far.
        let mut knows_siblings = step.axis == ir::Axis::Child && step.test.refinement.is_none();
        nodes.is_exact &= step.test.refinement.is_none();
        for predicate in &step.predicates {
            if let Some(positions) = self.positions(predicate).filter(|_| knows_siblings) {
                nodes = self.narrow(nodes, Condition::Position(positions, Scope::Siblings));
            } else {
                let is_described;
                (nodes, is_described) = self.predicate(nodes, predicate);
                knows_siblings &= is_described;
            }
        }
        nodes
    }

    pub fn filter(&mut self, mut items: Value, predicates: &[Predicate]) -> Value {
        for predicate in predicates {
            items = match self.positions(predicate).filter(|range| items.is_exact && range.last < u32::MAX) {
                // Whichever document holds the n-th node of all, it is among the first n there.
                Some(range) => {
                    self.narrow(items, Condition::Position(Positions { first: 1, ..range }, Scope::Document)).inexact()
                }
                None => self.predicate(items, predicate).0,
            };
        }
        items
    }

    /// The items that pass, and whether their selectors say all that the predicate does.
    fn predicate(&mut self, items: Value, predicate: &Predicate) -> (Value, bool) {
        let (items, rest) = match predicate.is_boolean() {
            true => self.narrow_by(items, &predicate.test, Subject::Focus),
            false => (items, vec![&predicate.test]),
        };
        if rest.is_empty() {
            return (items, true);
        }
        let items = items.inexact();
        self.note(&items, Portion::Node);
        rest.into_iter().for_each(|test| _ = self.used(test, &items, Portion::Node));
        (items, false)
    }

    /// Narrows the items by the leading operands of `and` that are conditions, and returns the others.
    pub fn narrow_by<'e>(&mut self, mut items: Value, test: &'e Expr, subject: Subject) -> (Value, Vec<&'e Expr>) {
        let mut tests = match &test.kind {
            ir::ExprKind::And(parts) => &parts[..],
            _ => std::slice::from_ref(test),
        };
        while let Some((first, rest)) = tests.split_first().filter(|_| !items.is_boxed && !items.is_given) {
            let Some(condition) = self.condition(first, subject, 0) else { break };
            (items, tests) = (self.narrow(items, condition), rest);
        }
        (items, tests.iter().collect())
    }

    /// The value of `expr` with each of the items as its focus.
    pub fn for_each(&mut self, items: Value, expr: &Expr) -> Value {
        self.navigated(&items, expr, Subject::Focus).unwrap_or_else(|| {
            self.note(&items, Portion::Node);
            self.value(expr, &items).inexact()
        })
    }

    /// The value of `expr` for these items, if it only navigates from the subject. The items themselves are then not
    /// recorded as read, because one that leads to no node has no effect.
    pub fn navigated(&mut self, items: &Value, expr: &Expr, subject: Subject) -> Option<Value> {
        let routes = self.routes(expr, subject, 0).filter(|_| !items.is_boxed && !items.is_given)?;
        Some(Value { functions: items.functions.clone(), ..self.follow(items, &routes).inexact() })
    }
}
