//! Places in the query, names and literal text.

use std::borrow::Cow;
use std::fmt;

/// A range of bytes in the query text. Both ends are on character boundaries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The span from the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// A name as written: `local`, `prefix:local` or `Q{uri}local`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name<'a> {
    pub qualifier: Qualifier<'a>,
    pub local: &'a str,
    pub span: Span,
}

/// What stands before the local part of a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Qualifier<'a> {
    None,
    Prefix(&'a str),
    /// The URI of `Q{uri}`, with its whitespace collapsed. Empty means no namespace.
    Uri(Cow<'a, str>),
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.qualifier {
            Qualifier::None => f.write_str(self.local),
            Qualifier::Prefix(prefix) => write!(f, "{prefix}:{}", self.local),
            Qualifier::Uri(uri) => write!(f, "Q{{{uri}}}{}", self.local),
        }
    }
}

/// The value of a string literal. That of a URI literal has its whitespace collapsed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text<'a> {
    pub value: Cow<'a, str>,
    pub span: Span,
}
