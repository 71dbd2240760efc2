//! Where a search's terms are in one text.

use std::ops::Range;

use scrubjay_storage::words::{Folding, Searchable, word_ranges};

use crate::{Phrase, Search, Unit};

/// All that deciding a search needs to know of a text. A position is the number of words before a word.
#[derive(Debug, Default)]
pub struct Positions {
    /// The number of words.
    pub(crate) len: u32,
    /// For each term, ascending.
    pub(crate) of_terms: Vec<Vec<u32>>,
    /// The position of the first word of each sentence but the first, if the search counts them.
    sentences: Vec<u32>,
    paragraphs: Vec<u32>,
    key: String,
}

impl Positions {
    pub fn of(search: &Search, text: &Searchable<'_>) -> Positions {
        let mut positions = Positions::default();
        positions.read(search, &text.text, &text.breaks);
        if search.needs_text() {
            positions.divide(text);
        }
        positions
    }

    pub(crate) fn reset(&mut self, search: &Search, len: u32) {
        self.len = len;
        self.of_terms.resize_with(search.terms.len(), Vec::new);
        self.of_terms.iter_mut().for_each(Vec::clear);
    }

    /// Replaces the positions of the terms with those in another text.
    pub(crate) fn read(&mut self, search: &Search, text: &str, breaks: &[usize]) {
        self.reset(search, 0);
        for range in word_ranges(text, breaks) {
            let word = &text[range];
            let key = Folding::default().fold(word, &mut self.key);
            for (term, positions) in search.terms.iter().zip(&mut self.of_terms) {
                if term.matches(word, key) {
                    positions.push(self.len);
                }
            }
            self.len = self.len.saturating_add(1);
        }
    }

    fn divide(&mut self, text: &Searchable<'_>) {
        let lies_in = |offsets: &[usize], gap: &Range<usize>| {
            offsets.get(offsets.partition_point(|&at| at < gap.start)).is_some_and(|&at| at <= gap.end)
        };
        for (position, (before, word)) in (1..).zip(text.words().zip(text.words().skip(1))) {
            let gap = before.end..word.start;
            let between = &text.text[gap.clone()];
            let has_space = |from: usize| between[from..].contains(char::is_whitespace) || lies_in(&text.breaks, &gap);
            let ends_paragraph = lies_in(&text.paragraphs, &gap);
            let ends_sentence =
                between.find(['.', '!', '?', '؟', '।']).is_some_and(has_space) || between.contains(['。', '！', '？']);
            self.paragraphs.extend(ends_paragraph.then_some(position));
            self.sentences.extend((ends_paragraph || ends_sentence).then_some(position));
        }
    }

    /// The number of the word, sentence or paragraph at a position.
    #[inline]
    pub(crate) fn number(&self, unit: Unit, position: u32) -> i64 {
        match unit {
            Unit::Word => position.into(),
            Unit::Sentence => self.sentences.partition_point(|&start| start <= position) as i64,
            Unit::Paragraph => self.paragraphs.partition_point(|&start| start <= position) as i64,
        }
    }

    /// The positions at which a phrase starts and lies wholly `within`, ascending.
    pub(crate) fn starts<'a>(&'a self, phrase: &'a Phrase, within: Range<u32>) -> impl Iterator<Item = u32> + 'a {
        let len = phrase.terms.len() as u32;
        let lists = move || (0u32..).zip(&phrase.terms).filter_map(|(at, term)| Some((at, &self.of_terms[(*term)?])));
        let end = if len == 0 { 0 } else { within.end.min(self.len).saturating_sub(len - 1) };
        let (anywhere, offset, rarest) = match lists().min_by_key(|(_, list)| list.len()) {
            Some((offset, list)) => {
                (0..0, offset, &list[list.partition_point(|&at| at < within.start.saturating_add(offset))..])
            }
            None => (within.start..end, 0, &[][..]),
        };
        let is_whole =
            move |start: &u32| lists().all(|(at, list)| at == offset || list.binary_search(&(start + at)).is_ok());
        anywhere.chain(rarest.iter().map(move |at| at - offset).take_while(move |&start| start < end).filter(is_whole))
    }
}
