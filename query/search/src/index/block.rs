//! Searches one block of an index. `None` always means damage.

use std::ops::Range;

use memchr::memmem::Finder;
use scrubjay_storage::{Container, Section};

use super::BlockEntry;
use crate::{Interrupted, Poll, Positions, Search, Term};

pub(super) struct Block<'a> {
    pub file: &'a Container,
    pub section: Section,
    pub entry: BlockEntry,
}

/// The number of words before each node, and last the number of all.
#[derive(Clone, Copy)]
struct Starts<'a>(&'a [[u8; 4]]);

impl Starts<'_> {
    #[inline]
    fn words_of(self, node: usize) -> Option<Range<u32>> {
        let [start, end] = self.0.get(node..)?.first_chunk()?.map(u32::from_le_bytes);
        Some(start..end)
    }

    /// The node that holds a position, which is `from` or a later one. A near one is found sooner.
    #[inline]
    fn node_at(self, position: u32, from: usize) -> usize {
        let ends = self.0.get(from + 1..).unwrap_or_default();
        let is_before = |end: &[u8; 4]| u32::from_le_bytes(*end) <= position;
        let mut step = 1;
        while ends.get(step).is_some_and(is_before) {
            step *= 2;
        }
        from + ends[..ends.len().min(step)].partition_point(is_before)
    }
}

impl<'a> Block<'a> {
    #[inline]
    fn read(&self, offset: usize, len: usize) -> Option<&'a [u8]> {
        self.file.read(self.section, self.entry.offset + offset, len)
    }

    fn dictionary_offset(&self) -> usize {
        4 * (self.entry.nodes + 1)
    }

    fn spellings_offset(&self) -> usize {
        self.dictionary_offset() + 8 * (self.entry.spellings + 1)
    }

    fn starts(&self) -> Option<Starts<'a>> {
        Some(Starts(self.read(0, self.dictionary_offset())?.as_chunks().0))
    }

    /// A spelling's key, the spelling, and where its postings are.
    #[inline]
    fn spelling(&self, rank: usize) -> Option<(&'a str, &'a str, Range<usize>)> {
        let fields = self.read(self.dictionary_offset() + 8 * rank, 16)?.as_chunks().0.first_chunk()?;
        let [text, postings, text_end, postings_end] = fields.map(|field| u32::from_le_bytes(field) as usize);
        let text = self.read(self.spellings_offset() + text, text_end.checked_sub(text)?)?;
        let text = std::str::from_utf8(text).ok()?;
        let (key, spelling) =
            text.bytes().position(|byte| byte == 0).map_or((text, text), |at| (&text[..at], &text[at + 1..]));
        Some((key, spelling, postings..postings_end))
    }

    /// The first rank whose key is not before the one sought.
    fn first_rank(&self, is_before: impl Fn(&str) -> bool) -> Option<usize> {
        let (mut low, mut high) = (0, self.entry.spellings);
        while low < high {
            let middle = low + (high - low) / 2;
            if is_before(self.spelling(middle)?.0) { low = middle + 1 } else { high = middle }
        }
        Some(low)
    }

    /// The ranks of the spellings that a term may match.
    fn ranks(&self, term: &Term) -> Option<Vec<usize>> {
        let Some(part) = term.key_part() else {
            let start = term.key_start();
            let is_within = |key: &str| if term.key().is_some() { key == start } else { key.starts_with(start) };
            return Some(
                (self.first_rank(|key| key < start)?..self.first_rank(|key| key < start || is_within(key))?).collect(),
            );
        };
        let dictionary: &[[u8; 8]] = self.read(self.dictionary_offset(), 8 * self.entry.spellings)?.as_chunks().0;
        let spellings = self.read(self.spellings_offset(), self.entry.spelling_bytes)?;
        let (finder, mut ranks, mut from) = (Finder::new(part), Vec::new(), 0);
        let text_start = |entry: &[u8; 8]| u64::from_le_bytes(*entry) as u32 as usize;
        while let Some(at) = finder.find(spellings.get(from..)?).map(|found| from + found) {
            let next = dictionary.partition_point(|entry| text_start(entry) <= at);
            ranks.push(next.checked_sub(1)?);
            from = dictionary.get(next).map_or(spellings.len(), text_start).max(at + 1);
        }
        Some(ranks)
    }

    /// The positions of the words that a term matches, ascending.
    fn positions(&self, term: &Term) -> Option<Vec<u32>> {
        let mut positions = Vec::new();
        for rank in self.ranks(term)? {
            let (key, spelling, postings) = self.spelling(rank)?;
            if term.matches(spelling, key) {
                let offset = self.spellings_offset() + self.entry.spelling_bytes + postings.start;
                decode(self.read(offset, postings.len())?, &mut positions);
            }
        }
        // This sort merges runs that are in order already.
        positions.sort();
        Some(positions)
    }

    /// Adds the ordinals of the candidates that satisfy the search.
    pub fn search(
        &self,
        search: &Search,
        is_candidate: &dyn Fn(u32) -> bool,
        poll: Poll<'_>,
        found: &mut Vec<u32>,
    ) -> Option<Result<(), Interrupted>> {
        let lists = search.terms.iter().map(|term| self.positions(term)).collect::<Option<Vec<_>>>()?;
        // Only the nodes with one of these words can satisfy the search.
        let rarest = search.required_indexes().into_iter().min_by_key(|&index| lists[index].len());
        let leading = match rarest {
            Some(index) => Some(index..index + 1),
            None => search.selection.needs_a_term().then_some(0..lists.len()),
        };
        let mut lists: Vec<&[u32]> = lists.iter().map(Vec::as_slice).collect();
        let first_of = |lists: &[&[u32]]| lists.iter().filter_map(|list| list.first()).min().copied();
        if leading.clone().is_some_and(|leading| first_of(&lists[leading]).is_none()) {
            return Some(Ok(()));
        }
        let (starts, mut text, mut node) = (self.starts()?, Positions::default(), 0);
        let is_one_word = search.as_one_term().is_some();
        while node < self.entry.nodes {
            if let Some(leading) = leading.clone() {
                let Some(next) = first_of(&lists[leading]) else { break };
                node = starts.node_at(next, node);
            }
            let (words, ordinal) = (starts.words_of(node)?, (self.entry.first_ordinal + node) as u32);
            let needs_positions = !is_one_word && is_candidate(ordinal);
            if needs_positions {
                text.reset(search, words.len() as u32);
            }
            for (index, list) in lists.iter_mut().enumerate() {
                let (passed, later) = list.split_at(list.iter().take_while(|&&at| at < words.end).count());
                if needs_positions {
                    text.of_terms[index].extend(passed.iter().filter_map(|at| at.checked_sub(words.start)));
                }
                *list = later;
            }
            match if needs_positions { search.holds(&text, poll) } else { Ok(is_one_word && is_candidate(ordinal)) } {
                Ok(holds) => found.extend(holds.then_some(ordinal)),
                Err(interrupted) => return Some(Err(interrupted)),
            }
            node += 1;
        }
        Some(Ok(()))
    }

    pub fn count_words(&self, is_candidate: &dyn Fn(u32) -> bool) -> Option<u64> {
        let (starts, nodes) = (self.starts()?, 0..self.entry.nodes);
        let wanted = nodes.filter(|node| is_candidate((self.entry.first_ordinal + node) as u32));
        wanted.map(|node| Some(starts.words_of(node)?.len() as u64)).sum()
    }
}

fn decode(postings: &[u8], positions: &mut Vec<u32>) {
    let (mut position, mut shift) = (0u32, 0);
    for &byte in postings {
        position = position.wrapping_add(u32::from(byte & 0x7F).wrapping_shl(shift));
        shift = shift.wrapping_add(7);
        if byte < 0x80 {
            positions.push(position);
            shift = 0;
        }
    }
}
