//! The supported part of XQuery Full Text: what may follow `contains text`.

use super::Expr;

#[derive(Clone, Debug, PartialEq)]
pub enum FtSelection<'a> {
    /// A string literal or `{ a }`, and how its strings are to be matched.
    Words(Expr<'a>, FtMode),
    /// `ftor`, with two or more operands.
    Or(Vec<FtSelection<'a>>),
    /// `ftand`, with two or more operands.
    And(Vec<FtSelection<'a>>),
    /// `ftnot`.
    Not(Box<FtSelection<'a>>),
    /// A selection with `using` options. Those of an inner selection take precedence.
    Using(Box<FtSelection<'a>>, FtOptions),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum FtMode {
    /// Some string occurs as a phrase.
    #[default]
    Any,
    /// Every string occurs as a phrase.
    All,
    /// Some word of some string occurs.
    AnyWord,
    /// Every word of every string occurs.
    AllWords,
    /// All the words of all the strings occur as one phrase.
    Phrase,
}

/// Match options. `None` inherits the option from the enclosing selection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FtOptions {
    pub case_sensitive: Option<bool>,
    pub diacritics_sensitive: Option<bool>,
}
