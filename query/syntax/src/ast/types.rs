//! Sequence types and kind tests.

use std::borrow::Cow;

use super::{Annotation, Name};

#[derive(Clone, Debug, PartialEq)]
pub struct SequenceType<'a> {
    /// `None` for `empty-sequence()`.
    pub item: Option<ItemType<'a>>,
    pub occurrence: Occurrence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Occurrence {
    One,
    ZeroOrOne,
    ZeroOrMore,
    OneOrMore,
}

/// The target of a cast: `name` or `name?`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SingleType<'a> {
    pub name: Name<'a>,
    pub optional: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ItemType<'a> {
    /// `item()`.
    Item,
    /// An atomic or union type.
    Atomic(Name<'a>),
    Node(KindTest<'a>),
    /// The signature is `None` for `function(*)`.
    Function(Vec<Annotation<'a>>, Option<Box<Signature<'a>>>),
    /// The types of the keys and values; `None` for `map(*)`.
    Map(Option<Box<(Name<'a>, SequenceType<'a>)>>),
    /// The type of the members; `None` for `array(*)`.
    Array(Option<Box<SequenceType<'a>>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signature<'a> {
    pub parameters: Vec<SequenceType<'a>>,
    pub result: SequenceType<'a>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum KindTest<'a> {
    /// `node()`.
    Any,
    /// The inner test is an `Element` or a `SchemaElement`.
    Document(Option<Box<KindTest<'a>>>),
    Element(Box<NamedKindTest<'a>>),
    Attribute(Box<NamedKindTest<'a>>),
    SchemaElement(Name<'a>),
    SchemaAttribute(Name<'a>),
    /// The target, which is an NCName even where it was written as a string.
    Pi(Option<Cow<'a, str>>),
    Comment,
    Text,
    Namespace,
}

/// What stands between the parentheses of `element(name, type?)` or `attribute(name, type)`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NamedKindTest<'a> {
    /// `None` if it is absent or `*`.
    pub name: Option<Name<'a>>,
    pub type_name: Option<Name<'a>>,
    pub nillable: bool,
}
