//! Recognizes the predicates that a tree pattern can express.
//!
//! `lift` turns them into patterns for the joins, and `footprint` into the selectors of an extract. The rules by
//! which a comparison or a function call means a [`ValueTest`] stand only here. Each caller knows for itself which
//! expressions are constants, and which paths it can follow.

use std::sync::Arc;

use scrubjay_atomic::{ArithmeticOp, Atomic, CompareOp};
use scrubjay_joins::{Comparison, ValueTest};
use scrubjay_storage::NodeKind as StoredKind;
use smallvec::{SmallVec, smallvec};

use crate::ir::{BuiltinCall, Compare, CompareKind, Expr, ExprKind, Predicate, PredicateClass};
use crate::node::NodeKind;
use crate::value::{Item, Sequence};

/// A comparison with more values than this is cheaper as one pass over the nodes.
pub(crate) const MAX_VALUES: usize = 200;

/// What the effective boolean value of an expression means. The subexpressions have not been looked at yet.
pub(crate) enum Recognized<'e> {
    All(&'e [Expr]),
    Any(&'e [Expr]),
    Not(&'e Expr),
    /// `exists(nodes)`.
    Exists(&'e Expr),
    /// Some of the nodes passes, as in `price > 5`.
    SomeNode(&'e Expr, ValueTests),
    /// The node passes, and two nodes would be an error, as in `contains(title, "x")`.
    OneNode(&'e Expr, ValueTests),
    /// `count(nodes) op bound`.
    Count(&'e Expr, CompareOp, Sequence),
    /// None of these. If the expression gives nodes, it is true where there are some.
    Other,
}

/// A node passes if it passes any one of the tests, or with `is_negated` if it fails any one.
pub(crate) struct ValueTests {
    tests: SmallVec<[ValueTest; 1]>,
    is_negated: bool,
}

impl ValueTests {
    /// The tests as one of the caller's conditions, made with its constructors.
    pub(crate) fn into_condition<C>(self, value: fn(ValueTest) -> C, not: fn(Box<C>) -> C, any: fn(Vec<C>) -> C) -> C {
        let one = |test| if self.is_negated { not(Box::new(value(test))) } else { value(test) };
        match self.tests.into_inner() {
            Ok([only]) => one(only),
            Err(tests) => any(tests.into_iter().map(one).collect()),
        }
    }
}

/// `None` for a comparison, or a call with two arguments, that no pattern can express. `constant` gives the value
/// of an expression that is the same for every node.
pub(crate) fn recognize<'e>(
    expr: &'e Expr,
    constant: impl FnMut(&'e Expr) -> Option<Sequence>,
) -> Option<Recognized<'e>> {
    Some(match &expr.kind {
        ExprKind::And(parts) => Recognized::All(parts),
        ExprKind::Or(parts) => Recognized::Any(parts),
        ExprKind::Not(inner) => Recognized::Not(inner),
        ExprKind::Exists(nodes) => Recognized::Exists(nodes),
        ExprKind::Compare(compare) => comparison(compare, constant)?,
        ExprKind::Builtin(call) if call.arguments.len() == 2 => substring_test(call, constant)?,
        _ => Recognized::Other,
    })
}

/// The text of a string, of untyped data or of a node.
fn text_of(item: &Item) -> Option<Arc<str>> {
    match item {
        // Untyped text that is compared with a URI has its whitespace collapsed first.
        Item::Atomic(Atomic::AnyUri(_)) => None,
        Item::Atomic(atomic) => atomic.as_str().map(Into::into),
        Item::Node(node) => Some((*node.string_value()).into()),
        _ => None,
    }
}

fn number_of(item: &Item) -> Option<f64> {
    item.as_atomic().filter(|atomic| atomic.is_numeric())?.to_f64().filter(|number| !number.is_nan())
}

/// A test on an expression that is read as a string. With no node that string is "", so a test that "" passes is
/// true where there is no node to pass it, and cannot be a test on nodes.
fn one_string(expr: &Expr, test: ValueTest) -> Option<Recognized<'_>> {
    let node = if let Some(("string", [inner])) = expr.as_builtin() { inner } else { expr };
    (!test.matches(b"")).then(|| Recognized::OneNode(node, ValueTests { tests: smallvec![test], is_negated: false }))
}

fn substring_test<'e>(
    call: &'e BuiltinCall,
    mut constant: impl FnMut(&'e Expr) -> Option<Sequence>,
) -> Option<Recognized<'e>> {
    let test = match call.entry.fn_name() {
        _ if !call.statics.default_collation().is_codepoint() => return None,
        "contains" => ValueTest::Contains,
        "starts-with" => ValueTest::StartsWith,
        "ends-with" => ValueTest::EndsWith,
        _ => return None,
    };
    let part = text_of(constant(&call.arguments[1])?.as_item()?)?;
    one_string(&call.arguments[0], test(part))
}

fn comparison<'e>(
    compare: &'e Compare,
    mut constant: impl FnMut(&'e Expr) -> Option<Sequence>,
) -> Option<Recognized<'e>> {
    let [left, right] = &compare.operands;
    let (subject, op, values) = match constant(right) {
        _ if compare.kind == CompareKind::Node => return None,
        Some(values) => (left, compare.op, values),
        None => (right, compare.op.swapped(), constant(left)?),
    };
    // On one node, `!=` is the negation of `=`.
    let (how, is_negated) = match op {
        CompareOp::Eq => (Comparison::Equal, false),
        CompareOp::Ne => (Comparison::Equal, true),
        CompareOp::Lt => (Comparison::Less, false),
        CompareOp::Le => (Comparison::AtMost, false),
        CompareOp::Gt => (Comparison::Greater, false),
        CompareOp::Ge => (Comparison::AtLeast, false),
    };
    // XPath 1.0 orders strings as numbers.
    let compares_text = compare.statics.default_collation().is_codepoint()
        && (compare.kind != CompareKind::Xpath1 || how == Comparison::Equal);
    let on_text = |item: &Item| text_of(item).filter(|_| compares_text).map(|text| ValueTest::Text(how, text));
    let on_number = |item: &Item| number_of(item).map(|number| ValueTest::Number(how, number));
    let one_node = |node, test| Some(Recognized::OneNode(node, ValueTests { tests: smallvec![test], is_negated }));
    match subject.as_builtin() {
        Some(("count", [nodes])) => Some(Recognized::Count(nodes, op, values)),
        Some(("string", [_])) if op == CompareOp::Eq => one_string(subject, on_text(values.as_item()?)?),
        // With no node `number` gives NaN, for which only `!=` is true.
        Some(("number", [node])) if op != CompareOp::Ne => one_node(node, on_number(values.as_item()?)?),
        _ if compare.kind == CompareKind::Value => one_node(subject, on_text(values.as_item()?)?),
        _ if values.len() > MAX_VALUES => None,
        builtin => {
            let tests = values.iter().map(|item| on_number(&item).or_else(|| on_text(&item))).collect::<Option<_>>()?;
            // A comparison atomizes its operands anyway.
            let nodes = match builtin {
                Some(("data", [nodes])) if nodes.as_builtin().is_none() => nodes,
                _ => subject,
            };
            Some(Recognized::SomeNode(nodes, ValueTests { tests, is_negated }))
        }
    }
}

/// What a predicate compares `position()` with.
pub(crate) enum PositionBound<'e> {
    Value(&'e Expr),
    /// `last()`, less the value of this expression if there is one.
    Last(Option<&'e Expr>),
}

/// The predicate as `position() op bound`, if the bound is the same for every item. `[2]` is `position() = 2`.
pub(crate) fn recognize_position(predicate: &Predicate) -> Option<(CompareOp, PositionBound<'_>)> {
    let (op, bound) = match (predicate.class, &predicate.test.kind) {
        (PredicateClass::Uniform { .. }, _) => (CompareOp::Eq, &predicate.test),
        (PredicateClass::Bounded { .. }, ExprKind::Compare(compare)) => (compare.op, &compare.operands[1]),
        _ => return None,
    };
    let bound = match &bound.kind {
        ExprKind::Last => PositionBound::Last(None),
        ExprKind::Arithmetic(ArithmeticOp::Subtract, pair) if matches!(pair[0].kind, ExprKind::Last) => {
            PositionBound::Last(Some(&pair[1]))
        }
        _ => PositionBound::Value(bound),
    };
    Some((op, bound))
}

/// The kind under which such nodes are stored. Namespace nodes are not.
pub(crate) fn stored_kind(kind: NodeKind) -> Option<StoredKind> {
    Some(match kind {
        NodeKind::Document => StoredKind::Document,
        NodeKind::Element => StoredKind::Element,
        NodeKind::Attribute => StoredKind::Attribute,
        NodeKind::Text => StoredKind::Text,
        NodeKind::Comment => StoredKind::Comment,
        NodeKind::ProcessingInstruction => StoredKind::ProcessingInstruction,
        NodeKind::Namespace => return None,
    })
}
