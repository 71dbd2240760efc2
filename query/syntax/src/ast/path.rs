//! Paths, their steps and node tests.

use std::borrow::Cow;

use super::{Expr, KindTest, Name, Span};

/// A path. A lone axis step is a path too; any other lone step is not.
///
/// Abbreviations are expanded: `//` adds a `descendant-or-self::node()` step, `..` is
/// `parent::node()`, and a step without an axis has its default one.
#[derive(Clone, Debug, PartialEq)]
pub struct Path<'a> {
    /// Whether it starts with `/` or `//`. Only then can `steps` be empty.
    pub absolute: bool,
    pub steps: Vec<Step<'a>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step<'a> {
    Axis(AxisStep<'a>),
    /// Any other step, such as `$a`, `.`, `f()` or `(a | b)[1]`.
    Expr(Expr<'a>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct AxisStep<'a> {
    pub axis: Axis,
    pub test: NodeTest<'a>,
    pub predicates: Vec<Expr<'a>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    Child,
    Descendant,
    Attribute,
    SelfNode,
    DescendantOrSelf,
    FollowingSibling,
    Following,
    Namespace,
    Parent,
    Ancestor,
    PrecedingSibling,
    Preceding,
    AncestorOrSelf,
}

#[derive(Clone, Debug, PartialEq)]
pub enum NodeTest<'a> {
    Name(NameTest<'a>),
    Kind(KindTest<'a>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NameTest<'a> {
    Name(Name<'a>),
    /// `*`.
    Any,
    /// `prefix:*`.
    Prefix(&'a str),
    /// `Q{uri}*`.
    Uri(Cow<'a, str>),
    /// `*:local`.
    Local(&'a str),
}
