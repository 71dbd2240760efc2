//! Full-text search: which texts satisfy a selection, where its hits are, and how well they score.
//!
//! A [`Search`] is a selection of XQuery Full Text with every operand evaluated and every option
//! resolved. It is decided from the positions of its terms alone. Those come either from reading a text
//! or from a [`KeywordIndex`], and the same code does the rest, so the two cannot disagree on a filter.
//!
//! | Module | Its job |
//! |---|---|
//! | `term`, `wildcard`, `language`, `thesaurus` | Which words of a text one word of a query stands for |
//! | `search`, `describe` | The selection, and how it is written |
//! | `positions` | Where the terms, sentences and paragraphs of one text are |
//! | `matching`, `filter` | The standard's model of matches |
//! | `needle`, `scan` | Searching stored nodes with no index |
//! | `index` | The keyword index of one path |
//! | `score` | BM25 |

mod describe;
mod filter;
mod index;
mod language;
mod matching;
mod needle;
mod positions;
mod scan;
mod score;
mod search;
mod term;
mod thesaurus;
mod wildcard;

pub use filter::{Filter, Unit};
pub use index::{IndexCache, KeywordIndex};
pub use language::{Language, default_stop_words};
pub use matching::{Hit, Interrupted, Poll};
pub use positions::Positions;
pub use scan::Scanner;
pub use score::{Collection, scaled_score};
pub use search::{Bounds, Phrase, Search, Selection};
pub use term::{Case, Term, TermOptions};
pub use thesaurus::{Thesaurus, ThesaurusEntry};
pub use wildcard::BadWildcard;

/// Runs one level of a recursion whose depth the query sets.
#[inline]
fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(96 << 10, 1 << 20, level)
}
