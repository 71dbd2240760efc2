//! Reads the types in which built-in functions are declared.
//!
//! They are written as in XQuery. In a list of parameters, those after `;` are optional, and `...`
//! repeats the last. The text comes from Scrubjay's source and never from a query, so a mistake
//! in it is a panic. A test of `scrubjay-query` reads every declaration.

use std::sync::Arc;

use scrubjay_atomic::AtomicType;

use super::{ItemType, NameTest, NodeTest, Occurrence, Refinement, SequenceType, Signature};
use crate::node::NodeKind;

pub struct Declared {
    pub signature: Signature,
    /// How many parameters are not optional.
    pub required: usize,
    pub variadic: bool,
}

/// Reads `(parameters) as type`.
pub fn declared(text: &str) -> Declared {
    let mut reader = Reader(text);
    reader.expect("(");
    let declared = reader.signature();
    assert!(reader.0.is_empty(), "stray text in {text}");
    declared
}

pub fn sequence_type(text: &str) -> SequenceType {
    Reader(text).sequence_type()
}

impl Signature {
    pub fn from_notation(text: &str) -> Signature {
        declared(text).signature
    }
}

struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn eat(&mut self, token: &str) -> bool {
        let rest = self.0.trim_start().strip_prefix(token);
        rest.map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, token: &str) {
        assert!(self.eat(token), "expected {token} before {}", self.0);
    }

    fn word(&mut self) -> &'a str {
        let text = self.0.trim_start();
        let end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '-' && c != ':');
        let (word, rest) = text.split_at(end.unwrap_or(text.len()));
        self.0 = rest;
        word
    }

    /// Reads what follows the opening parenthesis.
    fn signature(&mut self) -> Declared {
        let (mut parameters, mut required, mut variadic) = (Vec::new(), None, false);
        while !self.eat(")") {
            if self.eat(";") {
                required = Some(parameters.len());
            }
            self.eat(",");
            parameters.push(self.sequence_type());
            variadic = self.eat("...");
        }
        self.expect("as");
        Declared {
            required: required.unwrap_or(parameters.len()),
            variadic,
            signature: Signature { parameters, result: self.sequence_type() },
        }
    }

    fn sequence_type(&mut self) -> SequenceType {
        if self.eat("empty-sequence()") {
            return SequenceType::new(ItemType::Item, Occurrence::Zero);
        }
        let item = self.item_type();
        let suffixes = [("?", Occurrence::ZeroOrOne), ("*", Occurrence::ZeroOrMore), ("+", Occurrence::OneOrMore)];
        let suffix = suffixes.into_iter().find(|(mark, _)| self.eat(mark));
        SequenceType::new(item, suffix.map_or(Occurrence::One, |(_, occurrence)| occurrence))
    }

    fn item_type(&mut self) -> ItemType {
        let word = self.word();
        if word.starts_with("xs:") {
            return ItemType::Atomic(atomic_type(word));
        }
        self.expect("(");
        let any = self.eat("*");
        let item = match word {
            "" => self.item_type(),
            "item" => ItemType::Item,
            "function" if any => ItemType::Function(None),
            "function" => return ItemType::Function(Some(Arc::new(self.signature().signature))),
            "map" => ItemType::Map((!any).then(|| {
                let keys = atomic_type(self.word());
                self.expect(",");
                (keys, Arc::new(self.sequence_type()))
            })),
            "array" => ItemType::Array((!any).then(|| Arc::new(self.sequence_type()))),
            _ => ItemType::Node(self.node_test(word)),
        };
        self.expect(")");
        item
    }

    fn node_test(&mut self, keyword: &str) -> NodeTest {
        let kind = NodeKind::ALL.into_iter().find(|kind| kind.keyword() == keyword);
        assert!(kind.is_some() || keyword == "node", "unknown type {keyword}");
        let mut test = NodeTest { kind, ..NodeTest::default() };
        if self.0.starts_with("element(") {
            if let ItemType::Node(element) = self.item_type() {
                test.refinement = Some(Box::new(Refinement::DocumentElement(element)));
            }
        } else if let Some(local) = self.word().strip_prefix("fn:") {
            test.name = NameTest { uri: Some(scrubjay_atomic::ns::FN.into()), local: Some(local.into()) };
        }
        test
    }
}

fn atomic_type(name: &str) -> AtomicType {
    let atomic = name.strip_prefix("xs:").and_then(AtomicType::from_local_name);
    atomic.unwrap_or_else(|| panic!("unknown type {name}"))
}
