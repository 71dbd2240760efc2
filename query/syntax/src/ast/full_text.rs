//! XQuery Full Text: what may follow `contains text`.

use super::{Expr, Name, Pragma, Text};

/// `searched contains text selection without content ignored`.
#[derive(Clone, Debug, PartialEq)]
pub struct ContainsText<'a> {
    pub searched: Expr<'a>,
    pub selection: FtSelection<'a>,
    pub ignored: Option<Expr<'a>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FtSelection<'a> {
    /// A string literal or `{ a }`, and how its strings are to be matched.
    Words(Box<Expr<'a>>, FtMode),
    /// Words with `occurs`.
    Times(Box<FtSelection<'a>>, Box<FtRange<Expr<'a>>>),
    /// `ftor`, with two or more operands.
    Or(Vec<FtSelection<'a>>),
    /// `ftand`, with two or more operands.
    And(Vec<FtSelection<'a>>),
    /// `not in`, with two or more operands.
    NotIn(Vec<FtSelection<'a>>),
    /// `ftnot`.
    Not(Box<FtSelection<'a>>),
    /// A selection with `using` options. Those of an inner selection take precedence.
    Using(Box<FtSelection<'a>>, Box<FtOptions<'a>>),
    Weighted(Box<FtSelection<'a>>, Box<Expr<'a>>),
    /// With one or more filters.
    Filtered(Box<FtSelection<'a>>, Vec<FtFilter<Expr<'a>>>),
    /// Pragmas, and the selection between the braces if there is one.
    Extension(Vec<Pragma<'a>>, Option<Box<FtSelection<'a>>>),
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

/// A range whose ends are given by operands of some kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FtRange<T> {
    Exactly(T),
    AtLeast(T),
    AtMost(T),
    Between(T, T),
}

impl<T> FtRange<T> {
    pub fn try_map<U, E>(&self, mut map: impl FnMut(&T) -> Result<U, E>) -> Result<FtRange<U>, E> {
        Ok(match self {
            FtRange::Exactly(bound) => FtRange::Exactly(map(bound)?),
            FtRange::AtLeast(bound) => FtRange::AtLeast(map(bound)?),
            FtRange::AtMost(bound) => FtRange::AtMost(map(bound)?),
            FtRange::Between(least, most) => FtRange::Between(map(least)?, map(most)?),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FtUnit {
    Word,
    Sentence,
    Paragraph,
}

/// A positional filter, whose numbers are given by operands of some kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FtFilter<T> {
    Ordered,
    Window(T, FtUnit),
    Distance(FtRange<T>, FtUnit),
    Same(FtUnit),
    Different(FtUnit),
    AtStart,
    AtEnd,
    EntireContent,
}

impl<T> FtFilter<T> {
    pub fn try_map<U, E>(&self, mut map: impl FnMut(&T) -> Result<U, E>) -> Result<FtFilter<U>, E> {
        Ok(match self {
            FtFilter::Ordered => FtFilter::Ordered,
            FtFilter::Window(size, unit) => FtFilter::Window(map(size)?, *unit),
            FtFilter::Distance(range, unit) => FtFilter::Distance(range.try_map(map)?, *unit),
            FtFilter::Same(unit) => FtFilter::Same(*unit),
            FtFilter::Different(unit) => FtFilter::Different(*unit),
            FtFilter::AtStart => FtFilter::AtStart,
            FtFilter::AtEnd => FtFilter::AtEnd,
            FtFilter::EntireContent => FtFilter::EntireContent,
        })
    }
}

/// Match options. `None` inherits the option from the enclosing selection.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FtOptions<'a> {
    pub case: Option<FtCase>,
    pub diacritics_sensitive: Option<bool>,
    pub stemming: Option<bool>,
    pub wildcards: Option<bool>,
    pub language: Option<Text<'a>>,
    /// Each list is added to those before it, or with `false` taken from them. `no stop words` has none.
    pub stop_words: Option<Vec<(bool, FtStopWords<'a>)>>,
    /// The default thesaurus is empty, and is left out.
    pub thesauri: Option<Vec<FtThesaurus<'a>>>,
    /// The names of the extension options.
    pub extensions: Vec<Name<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FtCase {
    Insensitive,
    Sensitive,
    Lower,
    Upper,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FtStopWords<'a> {
    Default,
    At(Text<'a>),
    Listed(Vec<Text<'a>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct FtThesaurus<'a> {
    pub uri: Text<'a>,
    pub relationship: Option<Text<'a>>,
    pub levels: Option<FtRange<i64>>,
}
