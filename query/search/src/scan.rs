//! Searches stored nodes by reading their text.

use scrubjay_storage::words::{Folding, is_combining_mark, stands_alone};
use scrubjay_storage::{PathId, Segment};

use crate::needle::Needle;
use crate::{Interrupted, Poll, Positions, Search, Term};

/// A key this short is in nearly every text, unless it is a whole word.
const SHORTEST_USEFUL_START: usize = 2;

/// Runs one search on many texts, and rules out most of them without splitting them into words.
pub struct Scanner {
    /// The start of a word that every satisfying text holds.
    needle: Option<Needle>,
}

impl Scanner {
    pub fn new(search: &Search) -> Scanner {
        let is_useful = |term: &&Term| term.key().is_some() || term.key_start().len() >= SHORTEST_USEFUL_START;
        let starts = search.required_terms().filter(is_useful).map(Term::key_start);
        Scanner { needle: starts.max_by_key(|start| start.len()).and_then(Needle::new) }
    }

    /// False only if no node with this string value satisfies the search.
    pub fn may_hold(&self, text: &str) -> bool {
        self.needle.as_ref().is_none_or(|needle| needle.find(text.as_bytes(), &mut String::new(), |_, _| true))
    }

    /// Whether most texts are ruled out without being split into words.
    pub fn is_quick(&self) -> bool {
        self.needle.is_some()
    }

    /// The nodes among `ordinals` that satisfy the search that the scanner was made for.
    pub fn scan(
        &self,
        search: &Search,
        segment: &Segment,
        path: PathId,
        ordinals: &[u32],
        poll: Poll<'_>,
    ) -> Result<Vec<u32>, Interrupted> {
        let (mut column, has_elements) = (segment.column(path), segment.guide()[path].stats.has_elements);
        let (mut retained, mut breaks, mut positions) = (Vec::new(), Vec::new(), Positions::default());
        let (mut buffer, mut spare) = (String::new(), String::new());
        // For a search of one plain word, the needle is the whole word, so a find needs only its boundaries checked.
        let word = search.as_plain_word().filter(|key| !key.contains(is_combining_mark));
        let needs_text = search.needs_text();
        for &ordinal in ordinals {
            let bytes = column.value(ordinal);
            if self.needle.as_ref().is_some_and(|needle| !needle.find(bytes, &mut buffer, |_, _| true)) {
                continue;
            }
            let node = column.node(ordinal);
            if needs_text {
                let positions = Positions::of(search, &segment.searchable_text(node));
                retained.extend(search.holds(&positions, poll)?.then_some(ordinal));
                continue;
            }
            // Reading the value again makes the segment report its damage.
            let text = simdutf8::basic::from_utf8(bytes).unwrap_or_else(|_| segment.string_value(node));
            if has_elements {
                segment.word_breaks(node, text, &mut breaks);
            }
            let mut is_unsure = true;
            if let Some((needle, key)) = self.needle.as_ref().zip(word) {
                is_unsure = false;
                let is_word = |start: usize, end: usize| {
                    let is_whole = is_one_word(text, &breaks, start, end);
                    is_unsure |= is_whole.is_none();
                    is_whole == Some(true) && Folding::default().fold(&text[start..end], &mut spare) == key
                };
                if needle.find(text.as_bytes(), &mut buffer, is_word) {
                    retained.push(ordinal);
                    continue;
                }
            }
            if is_unsure {
                positions.read(search, text, &breaks);
                retained.extend(search.holds(&positions, poll)?.then_some(ordinal));
            }
        }
        Ok(retained)
    }
}

/// Whether a stretch of letters is one whole word. `None` if only splitting the text can tell.
#[inline]
fn is_one_word(text: &str, breaks: &[usize], start: usize, end: usize) -> Option<bool> {
    let is_usual = |c: &char| c.is_ascii() || !(is_combining_mark(*c) || stands_alone(*c));
    let is_letter = |c: Option<char>| c.map_or(Some(false), |c| Some(c).filter(is_usual).map(char::is_alphanumeric));
    let is_edge = |at: usize, beside: Option<char>| Some(!is_letter(beside)? || breaks.binary_search(&at).is_ok());
    for c in text.get(start..end)?.chars() {
        if !is_letter(Some(c))? {
            return Some(false);
        }
    }
    let is_broken = breaks.get(breaks.partition_point(|&at| at <= start)).is_some_and(|&at| at < end);
    Some(!is_broken && is_edge(start, text[..start].chars().next_back())? && is_edge(end, text[end..].chars().next())?)
}
