//! Tests on a node's string value, and which of them imply which.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Bound;
use std::sync::Arc;

use memchr::memmem;
use scrubjay_search::{Positions, Search};
use scrubjay_storage::parse_number;
use scrubjay_storage::words::Searchable;
use serde::{Deserialize, Serialize};

/// There is no "not equal": on one node, that is the negation of `Equal`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Comparison {
    Equal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    #[inline]
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::Less => order.is_lt(),
            Comparison::AtMost => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::AtLeast => order.is_ge(),
        }
    }

    /// The lower and upper bounds of the values that compare so with `value`.
    pub fn bounds<T: Copy>(self, value: T) -> (Bound<T>, Bound<T>) {
        match self {
            Comparison::Equal => (Bound::Included(value), Bound::Included(value)),
            Comparison::Less => (Bound::Unbounded, Bound::Excluded(value)),
            Comparison::AtMost => (Bound::Unbounded, Bound::Included(value)),
            Comparison::Greater => (Bound::Excluded(value), Bound::Unbounded),
            Comparison::AtLeast => (Bound::Included(value), Bound::Unbounded),
        }
    }

    /// Whether `x self a` implies `x other b`, where `order` compares `a` with `b`.
    fn implies(self, other: Comparison, order: Ordering) -> bool {
        use Comparison::*;
        match (self, other) {
            (Equal, _) => other.holds(order),
            (Less, Less | AtMost) | (AtMost, AtMost) => order.is_le(),
            (AtMost, Less) => order.is_lt(),
            (Greater, Greater | AtLeast) | (AtLeast, AtLeast) => order.is_ge(),
            (AtLeast, Greater) => order.is_gt(),
            _ => false,
        }
    }

    fn symbol(self) -> &'static str {
        match self {
            Comparison::Equal => "=",
            Comparison::Less => "<",
            Comparison::AtMost => "<=",
            Comparison::Greater => ">",
            Comparison::AtLeast => ">=",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum ValueTest {
    /// By code points.
    Text(Comparison, Arc<str>),
    /// Never NaN. It applies only to paths on which every value is a number.
    Number(Comparison, f64),
    Contains(Arc<str>),
    StartsWith(Arc<str>),
    EndsWith(Arc<str>),
    /// The text of the node or of a descendant holds this word, which is folded in case and diacritics.
    Word(Arc<str>),
    /// The node satisfies any other full-text search.
    Search(Arc<Search>),
}

impl Hash for ValueTest {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            ValueTest::Text(comparison, text) => (*comparison as u8, text).hash(state),
            // Adding zero turns -0 into 0.
            ValueTest::Number(comparison, number) => (8 + *comparison as u8, (number + 0.0).to_bits()).hash(state),
            ValueTest::Contains(text) => (16u8, text).hash(state),
            ValueTest::StartsWith(text) => (17u8, text).hash(state),
            ValueTest::EndsWith(text) => (18u8, text).hash(state),
            ValueTest::Word(word) => (19u8, word).hash(state),
            ValueTest::Search(search) => (20u8, search).hash(state),
        }
    }
}

impl ValueTest {
    /// Whether the test reads a node's searchable text, and not its string value.
    fn is_keyword(&self) -> bool {
        matches!(self, ValueTest::Word(_) | ValueTest::Search(_))
    }

    #[inline]
    pub fn matches(&self, value: &[u8]) -> bool {
        let satisfies = |search: &Search| {
            let text = Searchable::plain(std::str::from_utf8(value).unwrap_or_default());
            search.holds(&Positions::of(search, &text), &|_| true) == Ok(true)
        };
        match self {
            ValueTest::Text(Comparison::Equal, text) => value == text.as_bytes(),
            ValueTest::Text(comparison, text) => comparison.holds(value.cmp(text.as_bytes())),
            ValueTest::Number(comparison, number) => {
                parse_number(value).and_then(|own| own.partial_cmp(number)).is_some_and(|order| comparison.holds(order))
            }
            ValueTest::Contains(part) => memmem::find(value, part.as_bytes()).is_some(),
            ValueTest::StartsWith(part) => value.starts_with(part.as_bytes()),
            ValueTest::EndsWith(part) => value.ends_with(part.as_bytes()),
            ValueTest::Word(word) => satisfies(&Search::word(word)),
            ValueTest::Search(search) => satisfies(search),
        }
    }

    /// Whether every node that passes this test passes `other`.
    pub fn implies(&self, other: &ValueTest) -> bool {
        use ValueTest::*;
        match (self, other) {
            (Text(Comparison::Equal, text), _) if !other.is_keyword() => other.matches(text.as_bytes()),
            (Text(own, a), Text(wider, b)) => own.implies(*wider, a.cmp(b)),
            (Number(own, a), Number(wider, b)) => a.partial_cmp(b).is_some_and(|order| own.implies(*wider, order)),
            (Contains(text) | StartsWith(text) | EndsWith(text), Contains(_))
            | (StartsWith(text), StartsWith(_))
            | (EndsWith(text), EndsWith(_)) => other.matches(text.as_bytes()),
            _ => self == other,
        }
    }

    /// Whether no node passes both tests.
    pub fn excludes(&self, other: &ValueTest) -> bool {
        use ValueTest::*;
        match (self, other) {
            (Text(Comparison::Equal, _), _) if !other.is_keyword() => !self.implies(other),
            (Number(Comparison::Equal, _), Number(..)) => !self.implies(other),
            (Text(..), Text(Comparison::Equal, _)) | (Number(..), Number(Comparison::Equal, _)) => !other.implies(self),
            _ => false,
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        use ValueTest::*;
        match self {
            Number(..) => 0,
            Text(_, text) | Contains(text) | StartsWith(text) | EndsWith(text) | Word(text) => 32 + text.len(),
            Search(search) => search.heap_bytes(),
        }
    }

    /// The test in XQuery, applied to the nodes that `subject` selects.
    pub fn describe(&self, subject: &str) -> String {
        let quoted = |text: &str| format!("\"{}\"", text.replace('&', "&amp;").replace('"', "\"\""));
        let call = |function: &str, text: &str| match subject {
            "." => format!("{function}(., {})", quoted(text)),
            _ => format!("{subject}[{function}(., {})]", quoted(text)),
        };
        match self {
            ValueTest::Text(comparison, text) => format!("{subject} {} {}", comparison.symbol(), quoted(text)),
            ValueTest::Number(comparison, number) => format!("{subject} {} {number}", comparison.symbol()),
            ValueTest::Contains(text) => call("contains", text),
            ValueTest::StartsWith(text) => call("starts-with", text),
            ValueTest::EndsWith(text) => call("ends-with", text),
            ValueTest::Word(word) => format!("{subject} contains text {}", quoted(word)),
            ValueTest::Search(search) => format!("{subject} contains text {search}"),
        }
    }
}

impl fmt::Display for ValueTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe("."))
    }
}

#[cfg(test)]
mod tests {
    use super::Comparison::*;
    use super::*;

    #[test]
    fn implication_and_exclusion_hold_for_every_value() {
        let values = ["1", "1.0", "1.5", "2", "2.5", "3", "12", "21", "0"];
        let mut tests = Vec::new();
        for comparison in [Equal, Less, AtMost, Greater, AtLeast] {
            tests.extend([1.0, 2.0].map(|number| ValueTest::Number(comparison, number)));
            tests.extend(["1", "2"].map(|text| ValueTest::Text(comparison, text.into())));
        }
        for make in [ValueTest::Contains, ValueTest::StartsWith, ValueTest::EndsWith] {
            tests.extend(["1", "12"].map(|text| make(text.into())));
        }
        let mut implications = 0;
        for (a, b) in tests.iter().flat_map(|a| tests.iter().map(move |b| (a, b))) {
            implications += usize::from(a != b && a.implies(b));
            for value in values.iter().map(|value| value.as_bytes()).filter(|value| a.matches(value)) {
                assert!(!a.implies(b) || b.matches(value), "{a} does not imply {b}");
                assert!(!a.excludes(b) || !b.matches(value), "{a} does not exclude {b}");
            }
        }
        assert!(implications > 50, "{implications}");
    }
}
