//! Scores by BM25.

use scrubjay_storage::words::word_ranges;
use scrubjay_storage::{PathId, Segment};

use crate::matching::Matcher;
use crate::{Interrupted, Phrase, Poll, Positions, Search, Selection, with_stack};

/// How soon further occurrences stop adding to a score: BM25's k1.
const SATURATION: f64 = 1.2;
/// How much a long text is held against itself: BM25's b.
const LENGTH_WEIGHT: f64 = 0.75;
/// The least that a satisfying text scores, so that 0 always means no match.
const LEAST_SCORE: f64 = 1e-9;

/// What BM25 needs to know of the texts among which one is ranked. All are exact counts, so they are the
/// same however the texts are divided, and wherever the counts come from.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Collection {
    pub texts: u64,
    pub words: u64,
    /// For each of [`Search::scored_phrases`], the texts that hold it.
    pub texts_with: Vec<u64>,
}

impl Collection {
    pub fn new(search: &Search) -> Collection {
        Collection { texts_with: vec![0; search.phrases().len()], ..Collection::default() }
    }

    pub fn add(&mut self, search: &Search, text: &Positions) {
        self.texts += 1;
        self.words += u64::from(text.len);
        for (count, phrase) in self.texts_with.iter_mut().zip(search.phrases()) {
            *count += u64::from(text.starts(phrase, 0..text.len).next().is_some());
        }
    }

    /// The number of words in some nodes of a path, found by reading them.
    pub fn count_words(segment: &Segment, path: PathId, ordinals: &[u32]) -> u64 {
        let (mut column, mut breaks) = (segment.column(path), Vec::new());
        let count = |&ordinal: &u32| {
            let node = column.node(ordinal);
            let text = segment.string_value(node);
            segment.word_breaks(node, text, &mut breaks);
            word_ranges(text, &breaks).count() as u64
        };
        ordinals.iter().map(count).sum()
    }
}

/// Brings a sum of [`Search::score`] into the range from 0 to 1, and keeps its order.
pub fn scaled_score(sum: f64) -> f64 {
    sum / (1.0 + sum)
}

impl Search {
    fn phrases(&self) -> Vec<&Phrase> {
        let mut phrases = Vec::new();
        self.selection.walk(&mut |part| {
            if let Selection::Phrase(phrase) = part {
                phrases.push(phrase);
            }
        });
        phrases
    }

    /// A search for each phrase alone.
    pub fn scored_phrases(&self) -> impl Iterator<Item = Search> {
        self.phrases().into_iter().map(|phrase| self.part(&Selection::Phrase(phrase.clone())))
    }

    /// 0 unless the text satisfies the search. Then it is the weighted sum of BM25 over the phrases,
    /// less those that are negated or in an alternative that fails.
    pub fn score(&self, text: &Positions, collection: &Collection, poll: Poll<'_>) -> Result<f64, Interrupted> {
        let scorer = Scorer { matcher: Matcher::new(text, poll), text, collection, phrases: self.phrases() };
        Ok(if scorer.matcher.holds(&self.selection)? { scorer.sum(&self.selection)?.max(LEAST_SCORE) } else { 0.0 })
    }
}

struct Scorer<'a> {
    matcher: Matcher<'a>,
    text: &'a Positions,
    collection: &'a Collection,
    phrases: Vec<&'a Phrase>,
}

impl Scorer<'_> {
    fn sum(&self, selection: &Selection) -> Result<f64, Interrupted> {
        let each = |operand: &Selection| with_stack(|| self.sum(operand));
        match selection {
            Selection::Phrase(phrase) => Ok(self.bm25(phrase, self.matcher.count(selection) as f64)),
            Selection::Not(_) => Ok(0.0),
            Selection::NotIn(pair) => each(&pair[0]),
            Selection::Weighted(operand, weight) => Ok(f64::from_bits(*weight) * each(operand)?),
            Selection::Any(operands) => {
                operands.iter().map(|operand| if self.matcher.holds(operand)? { each(operand) } else { Ok(0.0) }).sum()
            }
            _ => selection.operands().iter().map(each).sum(),
        }
    }

    fn bm25(&self, phrase: &Phrase, occurrences: f64) -> f64 {
        let Collection { texts, words, texts_with } = self.collection;
        let index = self.phrases.iter().position(|known| std::ptr::eq(*known, phrase));
        let (texts, with) = (*texts as f64, index.map_or(0, |index| texts_with[index]) as f64);
        let rarity = (1.0 + (texts - with + 0.5) / (with + 0.5)).ln();
        let relative_length = f64::from(self.text.len) * texts / (*words).max(1) as f64;
        let damping = SATURATION * (1.0 - LENGTH_WEIGHT + LENGTH_WEIGHT * relative_length);
        rarity * occurrences * (SATURATION + 1.0) / (occurrences + damping)
    }
}
