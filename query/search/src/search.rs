//! A full-text selection with its operands evaluated and its options resolved.

use scrubjay_storage::words::Folding;
use serde::{Deserialize, Serialize};

use crate::{Case, Filter, Term, TermOptions, Unit, with_stack};

/// A range of integers, both ends included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Bounds {
    pub least: i64,
    pub most: i64,
}

impl Bounds {
    pub const ANY: Bounds = Bounds { least: i64::MIN, most: i64::MAX };

    pub(crate) fn contains(self, number: i64) -> bool {
        (self.least..=self.most).contains(&number)
    }
}

/// Words one after another. No text holds a phrase with none.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Phrase {
    /// Indexes into the search's terms. `None` is a stop word, which any word matches.
    pub terms: Vec<Option<usize>>,
    /// The phrase's place in the query, which `ordered` goes by.
    pub place: u32,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Selection {
    Phrase(Phrase),
    Any(Vec<Selection>),
    All(Vec<Selection>),
    Not(Box<Selection>),
    /// `a not in b`. Neither [excludes](Selection::excludes) anything.
    NotIn(Box<[Selection; 2]>),
    /// `occurs`. The operand is made of phrases, `Any` and `All`.
    Times(Box<Selection>, Bounds),
    Filtered(Box<Selection>, Filter),
    /// The weight is held as the bits of an `f64`.
    Weighted(Box<Selection>, u64),
}

impl Selection {
    pub(crate) fn operands(&self) -> &[Selection] {
        match self {
            Selection::Phrase(_) => &[],
            Selection::Any(operands) | Selection::All(operands) => operands,
            Selection::NotIn(pair) => &**pair,
            Selection::Not(operand)
            | Selection::Times(operand, _)
            | Selection::Filtered(operand, _)
            | Selection::Weighted(operand, _) => std::slice::from_ref(operand),
        }
    }

    /// Calls `visit` with this selection and then with each one inside it.
    pub(crate) fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Selection)) {
        visit(self);
        with_stack(|| self.operands().iter().for_each(|operand| operand.walk(visit)));
    }

    pub(crate) fn has(&self, test: impl Fn(&Selection) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |selection| found |= test(selection));
        found
    }

    /// Whether a match can demand that something is absent.
    pub fn excludes(&self) -> bool {
        self.has(|part| match part {
            Selection::Times(_, bounds) => bounds.most < i64::MAX,
            _ => matches!(part, Selection::Not(_)),
        })
    }

    /// The operands that must hold for this selection to hold.
    fn necessary_operands(&self) -> &[Selection] {
        match self {
            Selection::Phrase(_) | Selection::Not(_) | Selection::Times(_, Bounds { least: ..=0, .. }) => &[],
            Selection::Any(operands) if operands.len() != 1 => &[],
            Selection::NotIn(pair) => &pair[..1],
            _ => self.operands(),
        }
    }

    /// Adds terms that every satisfying text holds.
    fn required_terms(&self, terms: &mut Vec<usize>) {
        if let Selection::Phrase(phrase) = self {
            terms.extend(phrase.terms.iter().flatten());
        }
        with_stack(|| self.necessary_operands().iter().for_each(|operand| operand.required_terms(terms)));
    }

    /// Whether no text without any of the terms satisfies it.
    pub(crate) fn needs_a_term(&self) -> bool {
        with_stack(|| match self {
            Selection::Phrase(phrase) => phrase.terms.is_empty() || phrase.terms.iter().any(Option::is_some),
            Selection::Any(operands) => operands.iter().all(Selection::needs_a_term),
            _ => self.necessary_operands().iter().any(Selection::needs_a_term),
        })
    }

    fn renumber(&mut self, term: &mut dyn FnMut(usize) -> usize, places: &mut Vec<u32>) {
        with_stack(|| match self {
            Selection::Phrase(phrase) => {
                phrase.terms.iter_mut().flatten().for_each(|index| *index = term(*index));
                places.extend((places.last() != Some(&phrase.place)).then_some(phrase.place));
                phrase.place = places.len() as u32;
            }
            Selection::Any(operands) | Selection::All(operands) => {
                operands.iter_mut().for_each(|operand| operand.renumber(term, places));
            }
            Selection::NotIn(pair) => pair.iter_mut().for_each(|operand| operand.renumber(term, places)),
            Selection::Not(operand)
            | Selection::Times(operand, _)
            | Selection::Filtered(operand, _)
            | Selection::Weighted(operand, _) => operand.renumber(term, places),
        })
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Search {
    pub terms: Vec<Term>,
    pub selection: Selection,
}

impl Search {
    fn of_terms(terms: Vec<Term>) -> Search {
        let phrase = Phrase { terms: (0..terms.len()).map(Some).collect(), place: 1 };
        Search { terms, selection: Selection::Phrase(phrase) }
    }

    /// The search for any word with this key.
    pub fn word(key: &str) -> Search {
        Search::of_terms(vec![Term::of_key(key)])
    }

    /// The search for the words of a text, one after another.
    pub fn phrase(text: &str, folding: Folding) -> Search {
        let case = if folding.case_sensitive { Case::Sensitive } else { Case::Insensitive };
        let options =
            TermOptions { case, diacritics_sensitive: folding.diacritics_sensitive, ..TermOptions::default() };
        Search::of_terms(scrubjay_storage::words::split(text).map(|word| options.word(word)).collect())
    }

    /// One of this search's selections as a search of its own, which is the same wherever it stood.
    pub fn part(&self, selection: &Selection) -> Search {
        let (mut terms, mut selection) = (Vec::new(), selection.clone());
        let mut renumber = |index: usize| {
            terms.push(self.terms[index].clone());
            terms.len() - 1
        };
        selection.renumber(&mut renumber, &mut Vec::new());
        Search { terms, selection }
    }

    /// The term, if the search is for nothing but one.
    pub(crate) fn as_one_term(&self) -> Option<&Term> {
        let Selection::Phrase(Phrase { terms, .. }) = &self.selection else { return None };
        let [Some(index)] = terms[..] else { return None };
        Some(&self.terms[index]).filter(|_| self.terms.len() == 1)
    }

    /// The key, if the search is for exactly the words with one key.
    pub fn as_plain_word(&self) -> Option<&str> {
        self.as_one_term().filter(|term| term.is_plain())?.key()
    }

    /// Terms that every satisfying text holds.
    pub fn required_terms(&self) -> impl Iterator<Item = &Term> {
        self.required_indexes().into_iter().map(|index| &self.terms[index])
    }

    pub(crate) fn required_indexes(&self) -> Vec<usize> {
        let mut indexes = Vec::new();
        self.selection.required_terms(&mut indexes);
        indexes
    }

    /// Whether it counts sentences or paragraphs, which only the text itself shows.
    pub fn needs_text(&self) -> bool {
        self.selection.has(|part| matches!(part, Selection::Filtered(_, filter) if filter.unit() != Unit::Word))
    }

    pub fn heap_bytes(&self) -> usize {
        let mut bytes = size_of::<Search>() + 64 + self.terms.iter().map(Term::heap_bytes).sum::<usize>();
        self.selection.walk(&mut |part| {
            let terms = if let Selection::Phrase(phrase) = part { phrase.terms.capacity() } else { 0 };
            bytes += 2 * size_of::<Selection>() + 32 + 16 * terms;
        });
        bytes
    }
}
