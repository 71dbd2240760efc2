//! Node constructors.

use std::borrow::Cow;

use super::{Expr, Name, Span};

#[derive(Clone, Debug, PartialEq)]
pub struct DirectElement<'a> {
    pub name: Name<'a>,
    /// The `xmlns` and `xmlns:prefix` attributes. No prefix occurs twice.
    pub namespaces: Vec<DirectNamespace<'a>>,
    /// All other attributes.
    pub attributes: Vec<DirectAttribute<'a>>,
    pub content: Vec<Content<'a>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DirectNamespace<'a> {
    /// Empty for the default namespace.
    pub prefix: &'a str,
    /// With its whitespace collapsed.
    pub uri: Cow<'a, str>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DirectAttribute<'a> {
    pub name: Name<'a>,
    /// The fixed parts, as normalized string literals, and the enclosed expressions.
    pub value: Vec<Expr<'a>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Content<'a> {
    /// A whole run of characters, references and CDATA sections. It is never empty.
    Text(Cow<'a, str>),
    /// A run of nothing but literal whitespace, which the boundary-space policy keeps or strips.
    BoundarySpace(Cow<'a, str>),
    /// A nested direct element, comment or processing instruction.
    Node(Expr<'a>),
    /// `{ a }`.
    Enclosed(Expr<'a>),
}

/// A computed constructor, such as `element name { content }`.
#[derive(Clone, Debug, PartialEq)]
pub struct Computed<'a> {
    pub kind: ComputedKind<'a>,
    pub content: Expr<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ComputedKind<'a> {
    Document,
    Element(ComputedName<'a>),
    Attribute(ComputedName<'a>),
    /// The prefix. A fixed one is a string literal.
    Namespace(Expr<'a>),
    Text,
    Comment,
    /// The target. A fixed one is a string literal.
    Pi(Expr<'a>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum ComputedName<'a> {
    Fixed(Name<'a>),
    Expr(Expr<'a>),
}
