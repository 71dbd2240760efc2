//! Sequence types and kind tests.

use std::borrow::Cow;

use scrubjay_atomic::text::is_ncname;

use super::literals::collapse;
use super::{Parsed, Parser, error};
use crate::ast::{ItemType, KindTest, NamedKindTest, Occurrence, SequenceType, Signature, SingleType};

/// Whether `word` starts a kind test when `(` follows it.
pub(super) fn is_kind_test(word: &str) -> bool {
    matches!(
        word,
        "node"
            | "text"
            | "comment"
            | "namespace-node"
            | "processing-instruction"
            | "document-node"
            | "element"
            | "attribute"
            | "schema-element"
            | "schema-attribute"
    )
}

impl<'a> Parser<'a> {
    /// The next word if `(` follows it, or else nothing.
    fn word_before_parenthesis(&self) -> &'a str {
        if self.byte_at(self.after_word()) == b'(' { self.word() } else { "" }
    }

    /// `word "(" inside ")"`
    fn word_with<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.skip_word();
        self.expect("(")?;
        let value = inside(self)?;
        self.expect(")")?;
        Ok(value)
    }

    /// `"as" TypeName "?"?`
    pub(super) fn cast_target(&mut self) -> Parsed<SingleType<'a>> {
        self.expect_keyword("as")?;
        let name = self.name("the name of an atomic type")?;
        Ok(SingleType { name, optional: self.eat("?") })
    }

    /// `SequenceType ::= "empty-sequence" "(" ")" | ItemType ("?" | "*" | "+")?`
    ///
    /// A `*` or `+` after an item type is always its occurrence indicator, never an operator.
    pub(super) fn sequence_type(&mut self) -> Parsed<SequenceType<'a>> {
        if self.word_before_parenthesis() == "empty-sequence" {
            self.word_with(|_| Ok(()))?;
            return Ok(SequenceType { item: None, occurrence: Occurrence::One });
        }
        let item = Some(self.item_type()?);
        let occurrence = match self.byte() {
            b'?' => Occurrence::ZeroOrOne,
            b'*' => Occurrence::ZeroOrMore,
            b'+' => Occurrence::OneOrMore,
            _ => Occurrence::One,
        };
        if occurrence != Occurrence::One {
            self.advance(1);
        }
        Ok(SequenceType { item, occurrence })
    }

    /// ```text
    /// ItemType ::= KindTest | "item" "(" ")" | FunctionTest | MapTest | ArrayTest | EQName
    ///            | "(" ItemType ")"
    /// ```
    pub(super) fn item_type(&mut self) -> Parsed<ItemType<'a>> {
        self.nested(|parser| match parser.word_before_parenthesis() {
            "item" => parser.word_with(|_| Ok(ItemType::Item)),
            "function" => parser.function_test(),
            "map" => parser.word_with(Self::map_test),
            "array" => parser.word_with(Self::array_test),
            word if is_kind_test(word) => parser.kind_test().map(ItemType::Node),
            _ if parser.at("%") => parser.function_test(),
            _ if parser.at("(") => {
                parser.advance(1);
                let inner = parser.item_type()?;
                parser.expect(")")?;
                Ok(inner)
            }
            _ => parser.name("a type").map(ItemType::Atomic),
        })
    }

    /// ```text
    /// FunctionTest ::= Annotation* "function" "(" "*" ")"
    ///                | Annotation* "function" "(" (SequenceType ("," SequenceType)*)? ")" "as" SequenceType
    /// ```
    fn function_test(&mut self) -> Parsed<ItemType<'a>> {
        let annotations = self.annotations()?;
        self.expect_keyword("function")?;
        if self.at("(") && self.byte_at(self.token_from(self.pos + 1)) == b'*' {
            self.expect("(")?;
            self.expect("*")?;
            self.expect(")")?;
            return Ok(ItemType::Function(annotations, None));
        }
        let parameters = self.delimited("(", ")", Self::sequence_type)?;
        self.expect_keyword("as")?;
        let result = self.sequence_type()?;
        Ok(ItemType::Function(annotations, Some(Box::new(Signature { parameters, result }))))
    }

    /// The inside of `MapTest ::= "map" "(" ("*" | EQName "," SequenceType) ")"`
    fn map_test(&mut self) -> Parsed<ItemType<'a>> {
        if self.eat("*") {
            return Ok(ItemType::Map(None));
        }
        let key = self.name("`*` or the name of an atomic type")?;
        self.expect(",")?;
        Ok(ItemType::Map(Some(Box::new((key, self.sequence_type()?)))))
    }

    /// The inside of `ArrayTest ::= "array" "(" ("*" | SequenceType) ")"`
    fn array_test(&mut self) -> Parsed<ItemType<'a>> {
        if self.eat("*") {
            return Ok(ItemType::Array(None));
        }
        Ok(ItemType::Array(Some(Box::new(self.sequence_type()?))))
    }

    pub(super) fn at_kind_test(&self) -> bool {
        is_kind_test(self.word_before_parenthesis())
    }

    /// ```text
    /// KindTest ::= DocumentTest | ElementTest | AttributeTest | PITest
    ///            | ("schema-element" | "schema-attribute") "(" EQName ")"
    ///            | ("comment" | "text" | "namespace-node" | "node") "(" ")"
    /// ```
    pub(super) fn kind_test(&mut self) -> Parsed<KindTest<'a>> {
        let word = self.word();
        self.word_with(|parser| {
            Ok(match word {
                "text" => KindTest::Text,
                "comment" => KindTest::Comment,
                "namespace-node" => KindTest::Namespace,
                "processing-instruction" => KindTest::Pi(parser.pi_target()?),
                "document-node" => KindTest::Document(parser.document_element()?.map(Box::new)),
                "element" => KindTest::Element(Box::new(parser.named_kind_test(true)?)),
                "attribute" => KindTest::Attribute(Box::new(parser.named_kind_test(false)?)),
                "schema-element" => KindTest::SchemaElement(parser.name("an element name")?),
                "schema-attribute" => KindTest::SchemaAttribute(parser.name("an attribute name")?),
                _ => KindTest::Any,
            })
        })
    }

    /// The inside of `DocumentTest ::= "document-node" "(" (ElementTest | SchemaElementTest)? ")"`
    fn document_element(&mut self) -> Parsed<Option<KindTest<'a>>> {
        match self.word() {
            "element" | "schema-element" => self.kind_test().map(Some),
            _ if self.at(")") => Ok(None),
            _ => Err(self.expected("an element test or `)`")),
        }
    }

    /// The inside of `PITest ::= "processing-instruction" "(" (NCName | StringLiteral)? ")"`
    fn pi_target(&mut self) -> Parsed<Option<Cow<'a, str>>> {
        if self.at(")") {
            return Ok(None);
        }
        if !self.at_string() {
            return Ok(Some(Cow::Borrowed(self.ncname("a target or `)`")?)));
        }
        let text = self.string()?;
        let target = collapse(text.value);
        if !is_ncname(&target) {
            let message = format!("\"{target}\" cannot be the target of a processing instruction");
            return Err(error("XPTY0004", text.span, message));
        }
        Ok(Some(target))
    }

    /// The inside of
    ///
    /// ```text
    /// ElementTest   ::= "element" "(" ((EQName | "*") ("," TypeName "?"?)?)? ")"
    /// AttributeTest ::= "attribute" "(" ((EQName | "*") ("," TypeName)?)? ")"
    /// ```
    fn named_kind_test(&mut self, is_element: bool) -> Parsed<NamedKindTest<'a>> {
        if self.at(")") {
            return Ok(NamedKindTest::default());
        }
        let name = if self.eat("*") { None } else { Some(self.name("a name, `*` or `)`")?) };
        let type_name = if self.eat(",") { Some(self.name("a type name")?) } else { None };
        let nillable = is_element && type_name.is_some() && self.eat("?");
        Ok(NamedKindTest { name, type_name, nillable })
    }
}
