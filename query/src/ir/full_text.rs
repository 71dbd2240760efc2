//! Full-text searches.

use std::sync::Arc;

use scrubjay_search::{TermOptions, Thesaurus};
pub(crate) use scrubjay_syntax::ast::{FtFilter, FtMode, FtRange};

use super::Expr;

/// `searched contains text selection without content ignored`.
#[derive(Clone, Debug)]
pub(crate) struct FullText {
    pub searched: Expr,
    pub selection: Arc<Selection>,
    /// The expressions within the selection, which refers to them by their indexes.
    pub operands: Vec<Expr>,
    pub ignored: Option<Expr>,
}

/// What follows `contains text`, with its match options pushed down to the words.
#[derive(Debug)]
pub(crate) enum Selection {
    Words { strings: usize, mode: FtMode, options: MatchOptions },
    Times(Box<Selection>, FtRange<usize>),
    Or(Vec<Selection>),
    And(Vec<Selection>),
    NotIn(Box<[Selection; 2]>),
    Not(Box<Selection>),
    Weighted(Box<Selection>, usize),
    Filtered(Box<Selection>, FtFilter<usize>),
}

/// It holds the content of the files that the options name, so it needs nothing from outside to run.
#[derive(Clone, Debug, Default)]
pub(crate) struct MatchOptions {
    pub terms: TermOptions,
    /// Folded as the terms are, and sorted.
    pub stop_words: Arc<[String]>,
    pub thesauri: Arc<[ThesaurusUse]>,
}

#[derive(Debug)]
pub(crate) struct ThesaurusUse {
    pub thesaurus: Thesaurus,
    pub relationship: Option<String>,
    pub levels: Option<FtRange<i64>>,
}

/// What some searches find, beyond whether they hold.
#[derive(Clone, Debug)]
pub(crate) struct Findings {
    pub form: FindingsForm,
    /// The item whose hits are shown, and how: the name of a mark, or the number of words of context.
    /// A score has neither.
    pub operands: Vec<Expr>,
    pub searches: Vec<FullText>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FindingsForm {
    /// A number from 0 to 1. It depends on all documents of the database.
    Score,
    /// `ft:mark`.
    Marks,
    /// `ft:kwic`.
    Concordance,
}
