//! Patterns as a query states them, before they meet a DataGuide.

use std::ops::RangeInclusive;

use scrubjay_dataguide::NodeKind;
use scrubjay_search::{Search, Selection, Term};
use scrubjay_storage::words::Folding;
use serde::{Deserialize, Serialize};

use crate::ValueTest;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Axis {
    Itself,
    Child,
    Attribute,
    Descendant,
    DescendantOrSelf,
    /// The attributes of the node and of its descendants: `.//@*`.
    DescendantAttribute,
    Parent,
    Ancestor,
    AncestorOrSelf,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
}

/// A kind and a name. What is `None` matches anything.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct NameTest<'a> {
    pub kind: Option<NodeKind>,
    pub uri: Option<&'a str>,
    pub local: Option<&'a str>,
}

/// A test that the DataGuide alone decides.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum NodeTest<'a> {
    Name(NameTest<'a>),
    AnyOf(Vec<NameTest<'a>>),
}

#[derive(Debug, Clone, PartialEq, Hash)]
pub struct Step<'a> {
    pub axis: Axis,
    pub test: NodeTest<'a>,
    pub predicates: Vec<Predicate<'a>>,
}

impl<'a> Step<'a> {
    pub fn new(axis: Axis, test: NameTest<'a>) -> Step<'a> {
        Step { axis, test: NodeTest::Name(test), predicates: Vec::new() }
    }

    /// The step, with one more condition.
    pub fn with(mut self, condition: Condition<'a>) -> Step<'a> {
        self.predicates.push(Predicate::Condition { condition, fallback: None });
        self
    }
}

/// A range of positions, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Positions {
    pub first: u32,
    pub last: u32,
    pub from_end: bool,
}

/// The [`Host`](crate::Host)'s number for a predicate that only it can evaluate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Opaque(pub usize);

#[derive(Debug, Clone, PartialEq, Hash)]
pub enum Predicate<'a> {
    /// `fallback` says the same as `condition`, and runs on data where that could raise an error.
    Condition { condition: Condition<'a>, fallback: Option<Opaque> },
    /// The node's position among those of its siblings that have passed the step so far.
    Position(Positions),
    /// Allowed only on a pattern's outermost steps.
    Opaque(Opaque),
}

#[derive(Debug, Clone, PartialEq, Hash)]
pub enum Condition<'a> {
    Constant(bool),
    Value(ValueTest),
    /// The steps lead to some node.
    Exists(Vec<Step<'a>>),
    /// As `Exists`, but it would be an error for the steps, all downward, to lead to two nodes, or with
    /// `is_required` to none. The last predicate of the last step does not count for that.
    ExistsSingle {
        steps: Vec<Step<'a>>,
        is_required: bool,
    },
    /// The number of nodes that the steps, all downward, lead to lies in the range.
    Count(Vec<Step<'a>>, RangeInclusive<u32>),
    /// The node's depth, where a document's is 0.
    Depth(RangeInclusive<u32>),
    All(Vec<Condition<'a>>),
    Any(Vec<Condition<'a>>),
    Not(Box<Condition<'a>>),
}

impl Step<'_> {
    /// Whether the step, or one inside it, can lead from one path to many.
    pub(crate) fn may_match_many_paths(&self) -> bool {
        let is_named_child = matches!(self.axis, Axis::Child | Axis::Attribute | Axis::Itself | Axis::Parent)
            && matches!(self.test, NodeTest::Name(test) if test.local.is_some() || test.kind != Some(NodeKind::Element));
        let is_broad = |predicate: &Predicate<'_>| match predicate {
            Predicate::Condition { condition, .. } => condition.may_match_many_paths(),
            _ => false,
        };
        !is_named_child || self.predicates.iter().any(is_broad)
    }
}

impl Condition<'_> {
    /// That the text within the node holds the words of `text`, one after another.
    pub fn phrase(text: &str, folding: Folding) -> Self {
        Condition::search(&Search::phrase(text, folding))
    }

    /// That the node satisfies a full-text search.
    ///
    /// The search's logic becomes that of the pattern, and each word that it requires is a condition of
    /// its own. Other searches can share those, and only the nodes that meet them are tested for the rest.
    pub fn search(search: &Search) -> Self {
        Condition::selection(search, &search.selection)
    }

    fn selection(search: &Search, selection: &Selection) -> Self {
        let one = |operand: &Selection| crate::with_stack(|| Condition::selection(search, operand));
        let word = |key: &str| Condition::Value(ValueTest::Word(key.into()));
        match selection {
            Selection::Phrase(phrase) if phrase.terms.is_empty() => Condition::Constant(false),
            Selection::Any(operands) => Condition::Any(operands.iter().map(one).collect()),
            Selection::All(operands) => Condition::All(operands.iter().map(one).collect()),
            Selection::Not(operand) => Condition::Not(Box::new(one(operand))),
            Selection::Weighted(operand, _) => one(operand),
            _ => {
                let part = search.part(selection);
                let mut parts: Vec<_> = part.required_terms().filter_map(Term::key).map(word).collect();
                parts.extend(part.as_plain_word().is_none().then(|| Condition::Value(ValueTest::Search(part.into()))));
                Condition::All(parts)
            }
        }
    }

    fn may_match_many_paths(&self) -> bool {
        match self {
            Condition::Constant(_) | Condition::Value(_) | Condition::Depth(_) => false,
            Condition::Exists(steps) | Condition::ExistsSingle { steps, .. } | Condition::Count(steps, _) => {
                steps.iter().any(Step::may_match_many_paths)
            }
            Condition::All(parts) | Condition::Any(parts) => parts.iter().any(Condition::may_match_many_paths),
            Condition::Not(inner) => inner.may_match_many_paths(),
        }
    }
}
