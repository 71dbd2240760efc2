//! Tree patterns that own their names, so that they can be stored and sent.

use std::cell::Cell;

use scrubjay_joins::{Positions, ValueTest};
use scrubjay_storage::NodeKind;
use serde::{Deserialize, Deserializer, Serialize};

/// Steps from every document node.
pub type Selector = Vec<Step>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Axis {
    Itself,
    Child,
    Attribute,
    Descendant,
    DescendantOrSelf,
    Parent,
    Ancestor,
    AncestorOrSelf,
}

/// What is `None` matches anything.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct NodeTest {
    pub kind: Option<NodeKind>,
    pub uri: Option<String>,
    pub local: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    /// In the order that the query applies them.
    #[serde(deserialize_with = "nested")]
    pub conditions: Vec<Condition>,
}

#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
pub enum Condition {
    Value(ValueTest),
    /// A test on the name of a document node.
    Named(ValueTest),
    /// The steps lead to some node. With `is_lone`, two nodes on their paths would be an error.
    Exists {
        steps: Vec<Step>,
        is_lone: bool,
    },
    /// The node's rank among those that have passed so far. Never inside another condition.
    Position(Positions, Scope),
    All(#[serde(deserialize_with = "nested")] Vec<Condition>),
    Any(#[serde(deserialize_with = "nested")] Vec<Condition>),
    Not(#[serde(deserialize_with = "nested")] Box<Condition>),
}

// No test holds a NaN.
impl Eq for Condition {}

/// Where ranks start again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Scope {
    Siblings,
    Document,
}

impl Axis {
    pub fn is_upward(self) -> bool {
        matches!(self, Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf)
    }
}

impl Step {
    /// Every node on the axis.
    pub fn along(axis: Axis) -> Step {
        Step { axis, test: NodeTest::default(), conditions: Vec::new() }
    }

    pub(super) fn to_document() -> Step {
        let test = NodeTest { kind: Some(NodeKind::Document), ..NodeTest::default() };
        Step { test, ..Step::along(Axis::AncestorOrSelf) }
    }

    /// The step that stays at the nodes which meet a condition.
    pub fn filter(condition: Condition) -> Step {
        Step { conditions: vec![condition], ..Step::along(Axis::Itself) }
    }

    fn is_fallible(&self) -> bool {
        self.conditions.iter().any(Condition::is_fallible)
    }
}

impl Condition {
    pub fn exists(steps: Vec<Step>) -> Condition {
        Condition::Exists { steps, is_lone: false }
    }

    fn size(&self) -> usize {
        match self {
            Condition::Value(_) | Condition::Named(_) | Condition::Position(..) => 1,
            Condition::Exists { steps, .. } => 1 + size_of_steps(steps),
            Condition::All(parts) | Condition::Any(parts) => 1 + parts.iter().map(Condition::size).sum::<usize>(),
            Condition::Not(inner) => 1 + inner.size(),
        }
    }

    pub(super) fn is_on_name(&self) -> bool {
        matches!(self, Condition::Named(_))
            || matches!(self, Condition::Any(parts) if parts.iter().all(Condition::is_on_name))
    }

    fn is_fallible(&self) -> bool {
        match self {
            Condition::Value(test) => matches!(test, ValueTest::Number(..)),
            Condition::Named(_) | Condition::Position(..) => false,
            Condition::Exists { steps, is_lone } => *is_lone || any_fallible(steps),
            Condition::All(parts) | Condition::Any(parts) => parts.iter().any(Condition::is_fallible),
            Condition::Not(inner) => inner.is_fallible(),
        }
    }
}

/// Whether `longer` is `start` with any further conditions and steps.
pub(super) fn continues(longer: &[Step], start: &[Step]) -> bool {
    let Some((last, earlier)) = start.split_last() else { return true };
    longer.starts_with(earlier)
        && longer.get(earlier.len()).is_some_and(|same| {
            (same.axis, &same.test) == (last.axis, &last.test) && same.conditions.starts_with(&last.conditions)
        })
}

/// The number of steps and conditions, at any depth.
pub(super) fn size_of_steps(steps: &[Step]) -> usize {
    steps.iter().map(|step| 1 + step.conditions.iter().map(Condition::size).sum::<usize>()).sum()
}

pub(super) fn any_fallible(steps: &[Step]) -> bool {
    steps.iter().any(Step::is_fallible)
}

/// Reads one level of a selector, and refuses a depth that no analysis makes and no stack holds.
fn nested<'de, D: Deserializer<'de>, T: Deserialize<'de>>(from: D) -> Result<T, D::Error> {
    thread_local!(static DEPTH: Cell<u32> = const { Cell::new(0) });
    let depth = DEPTH.get();
    if depth > 4 * super::conditions::MAX_NESTING {
        return Err(serde::de::Error::custom("a pattern is nested too deeply"));
    }
    DEPTH.set(depth + 1);
    let value = T::deserialize(from);
    DEPTH.set(depth);
    value
}
