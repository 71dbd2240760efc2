//! `contains text`.

use std::borrow::Cow;

use scrubjay_atomic::{AtomicType, Error, Result};
use scrubjay_storage::words::{Folding, SearchableText};

use super::{Focus, Frame};
use crate::ir::{Expr, FtMode, Selection};
use crate::node::NodeKind;
use crate::runtime::{Halt, stopped_early};
use crate::types::{Occurrence, SequenceType, coerce};
use crate::value::{Item, Sequence};

/// A selection with its search strings evaluated and split into folded words.
pub(crate) enum Search {
    /// No text holds an empty phrase.
    Phrase(Folding, Vec<String>),
    Any(Vec<Search>),
    All(Vec<Search>),
    Not(Box<Search>),
}

impl Search {
    fn matches(&self, text: &str) -> bool {
        crate::runtime::with_stack(|| match self {
            Search::Phrase(folding, words) => folding.has_phrase(text, words),
            Search::Any(operands) => operands.iter().any(|operand| operand.matches(text)),
            Search::All(operands) => operands.iter().all(|operand| operand.matches(text)),
            Search::Not(operand) => !operand.matches(text),
        })
    }
}

impl Frame<'_> {
    #[inline(never)]
    pub(super) fn contains_text(&self, operand: &Expr, selection: &Selection, focus: &Focus) -> Result<Sequence> {
        let search = self.search(selection, focus)?;
        let found = self.each_unordered(operand, focus, &mut |item| {
            if search.matches(&searchable_text(&item)?) { Err(Halt::Enough) } else { Ok(()) }
        });
        stopped_early(found).map(Sequence::from)
    }

    pub(crate) fn search(&self, selection: &Selection, focus: &Focus) -> Result<Search> {
        let inner = |operand: &Selection| self.guard().with_stack(|| self.search(operand, focus));
        Ok(match selection {
            Selection::Or(operands) => Search::Any(operands.iter().map(inner).collect::<Result<_>>()?),
            Selection::And(operands) => Search::All(operands.iter().map(inner).collect::<Result<_>>()?),
            Selection::Not(operand) => Search::Not(Box::new(inner(operand)?)),
            &Selection::Words { ref strings, mode, case_sensitive, diacritics_sensitive } => {
                let folding = Folding { case_sensitive, diacritics_sensitive };
                let required = SequenceType::atomic(AtomicType::String, Occurrence::ZeroOrMore);
                let strings = coerce(self.eval(strings, focus)?, &required, self.guard())?;
                let phrases = strings.iter().map(|string| Ok(folding.words(&string.string_value()?)));
                let phrases = phrases.collect::<Result<Vec<_>>>()?;
                let phrases = match mode {
                    FtMode::Any | FtMode::All => phrases,
                    FtMode::AnyWord | FtMode::AllWords => {
                        phrases.into_iter().flatten().map(|word| vec![word]).collect()
                    }
                    FtMode::Phrase => vec![phrases.concat()],
                };
                let phrases: Vec<_> = phrases.into_iter().map(|words| Search::Phrase(folding, words)).collect();
                match mode {
                    FtMode::All | FtMode::AllWords if !phrases.is_empty() => Search::All(phrases),
                    _ => Search::Any(phrases),
                }
            }
        })
    }
}

fn searchable_text(item: &Item) -> Result<Cow<'_, str>> {
    let Some(node) = item.as_node().filter(|node| matches!(node.kind(), NodeKind::Element | NodeKind::Document)) else {
        return item.string_value();
    };
    if let Some((source, id)) = node.as_stored() {
        return Ok(source.segment().searchable_text(id));
    }
    let mut text = SearchableText::default();
    node.walk(&mut text).map_err(|error| Error::new("FODC0002", error.to_string()))?;
    Ok(text.finish().into())
}
