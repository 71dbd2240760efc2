//! Sequence types: what they match, how they nest, and how values are coerced to them.

mod coerce;
mod node_test;
pub mod notation;
mod subtype;

use std::fmt;
use std::sync::Arc;

pub use coerce::coerce;
pub use node_test::{Annotation, NameTest, NodeTest, Refinement};
use scrubjay_atomic::{AtomicType, Error, Result};

use crate::runtime::Guard;
use crate::value::{Item, ItemKind, Sequence};

#[derive(Clone, Debug, PartialEq)]
pub struct SequenceType {
    pub item: ItemType,
    pub occurrence: Occurrence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occurrence {
    /// `empty-sequence()`, whose item type means nothing.
    Zero,
    One,
    ZeroOrOne,
    ZeroOrMore,
    OneOrMore,
}

/// `None` stands for the `*` of `function(*)`, `map(*)` and `array(*)`.
#[derive(Clone, Debug, PartialEq)]
pub enum ItemType {
    Item,
    Atomic(AtomicType),
    Node(NodeTest),
    Function(Option<Arc<Signature>>),
    Map(Option<(AtomicType, Arc<SequenceType>)>),
    Array(Option<Arc<SequenceType>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

impl Occurrence {
    #[inline]
    pub fn allows(self, len: usize) -> bool {
        match self {
            Occurrence::Zero => len == 0,
            Occurrence::One => len == 1,
            Occurrence::ZeroOrOne => len <= 1,
            Occurrence::ZeroOrMore => true,
            Occurrence::OneOrMore => len >= 1,
        }
    }
}

impl SequenceType {
    /// `item()*`.
    pub const ANY: SequenceType = SequenceType::new(ItemType::Item, Occurrence::ZeroOrMore);

    pub const fn new(item: ItemType, occurrence: Occurrence) -> SequenceType {
        SequenceType { item, occurrence }
    }

    pub const fn atomic(item: AtomicType, occurrence: Occurrence) -> SequenceType {
        SequenceType::new(ItemType::Atomic(item), occurrence)
    }

    /// Whether `value` is an instance of the type.
    #[inline]
    pub fn matches(&self, value: &Sequence, guard: &Guard) -> Result<bool> {
        if !self.occurrence.allows(value.len()) {
            return Ok(false);
        }
        match value.as_item() {
            _ if matches!(self.item, ItemType::Item) => Ok(true),
            Some(item) => self.item.matches(item, guard),
            None => self.matches_each(value, guard),
        }
    }

    fn matches_each(&self, value: &Sequence, guard: &Guard) -> Result<bool> {
        let is_plain = |test: &NodeTest| test.name.is_wildcard() && test.refinement.is_none();
        let first_stands_for_all = match (&self.item, value.common_kind()) {
            (ItemType::Node(test), _) if *test == NodeTest::default() && value.is_known_document_order() => true,
            (ItemType::Node(test), Some(ItemKind::Node(_))) => is_plain(test),
            (ItemType::Map(None) | ItemType::Array(None), Some(_)) | (_, Some(ItemKind::Atomic(_))) => true,
            _ => false,
        };
        for item in value.iter().take(if first_stands_for_all { 1 } else { value.len() }) {
            guard.tick()?;
            if !self.item.matches(&item, guard)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Raises `code` unless `value` is an instance of the type.
    pub fn require(&self, value: &Sequence, code: &str, guard: &Guard) -> Result<()> {
        match self.matches(value, guard)? {
            true => Ok(()),
            false => Err(self.mismatch(value, code)),
        }
    }

    #[cold]
    fn mismatch(&self, value: &Sequence, code: &str) -> Error {
        Error::new(code, format!("expected {self}, but got {}", value.describe()))
    }
}

impl ItemType {
    #[inline]
    pub fn matches(&self, item: &Item, guard: &Guard) -> Result<bool> {
        Ok(match (self, item) {
            (ItemType::Item, _) => true,
            (ItemType::Atomic(required), Item::Atomic(value)) => value.is_instance_of(*required),
            (ItemType::Node(test), Item::Node(node)) => test.matches(node),
            (_, Item::Atomic(_) | Item::Node(_)) => false,
            _ => guard.deeper(|| self.matches_callable(item, guard))?,
        })
    }

    fn matches_callable(&self, item: &Item, guard: &Guard) -> Result<bool> {
        let all = |required: &SequenceType, values: &mut dyn Iterator<Item = &Sequence>| {
            for value in values {
                guard.tick()?;
                if !required.matches(value, guard)? {
                    return Ok(false);
                }
            }
            Ok::<_, Error>(true)
        };
        Ok(match (self, item) {
            (ItemType::Function(None), _)
            | (ItemType::Map(None), Item::Map(_))
            | (ItemType::Array(None), Item::Array(_)) => true,
            (ItemType::Function(Some(required)), Item::Function(function)) => {
                function.signature().is_subtype_of(required)
            }
            (ItemType::Function(Some(required)), Item::Map(map)) => {
                required.takes_only(AtomicType::AnyAtomic)
                    && required.result.occurrence.allows(0)
                    && all(&required.result, &mut map.iter().map(|(_, value)| value))?
            }
            (ItemType::Function(Some(required)), Item::Array(array)) => {
                required.takes_only(AtomicType::Integer) && all(&required.result, &mut array.iter())?
            }
            (ItemType::Map(Some((keys, values))), Item::Map(map)) => {
                map.iter().all(|(key, _)| key.is_instance_of(*keys))
                    && all(values, &mut map.iter().map(|(_, value)| value))?
            }
            (ItemType::Array(Some(members)), Item::Array(array)) => all(members, &mut array.iter())?,
            _ => false,
        })
    }
}

impl fmt::Display for SequenceType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suffix = match self.occurrence {
            Occurrence::Zero => return f.write_str("empty-sequence()"),
            Occurrence::One => return self.item.fmt(f),
            Occurrence::ZeroOrOne => '?',
            Occurrence::ZeroOrMore => '*',
            Occurrence::OneOrMore => '+',
        };
        match &self.item {
            ItemType::Function(Some(_)) => write!(f, "({}){suffix}", self.item),
            item => write!(f, "{item}{suffix}"),
        }
    }
}

impl fmt::Display for ItemType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        crate::runtime::with_stack(|| match self {
            ItemType::Item => f.write_str("item()"),
            ItemType::Atomic(atomic) => atomic.fmt(f),
            ItemType::Node(test) => test.fmt(f),
            ItemType::Function(None) => f.write_str("function(*)"),
            ItemType::Function(Some(signature)) => write!(f, "function{signature}"),
            ItemType::Map(None) => f.write_str("map(*)"),
            ItemType::Map(Some((keys, values))) => write!(f, "map({keys}, {values})"),
            ItemType::Array(None) => f.write_str("array(*)"),
            ItemType::Array(Some(members)) => write!(f, "array({members})"),
        })
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters: Vec<_> = self.parameters.iter().map(|p| p.to_string()).collect();
        write!(f, "({}) as {}", parameters.join(", "), self.result)
    }
}
