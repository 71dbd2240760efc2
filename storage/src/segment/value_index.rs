//! The value index: a path's nodes in the order of their values.
//!
//! It covers paths with no element children, and there the values of up to 64 bytes. On a numeric
//! path the order is by number and then by text, and elsewhere by text. Equal values are in
//! document order.

use std::cmp::Ordering;
use std::ops::{Bound, Range};

use scrubjay_dataguide::{NodeKind, PathId};

use super::layout::{MAX_INDEXED_LEN, SAMPLE_STRIDE as STRIDE, SortKey, is_whole, sort_key};
use super::packed::Cursor;
use super::{PathColumn, Segment, partition_point};
use crate::parse_number;

/// One path's index. A lookup gives a range of ranks, or `None` if the index cannot tell.
pub struct ValueIndex<'a> {
    segment: &'a Segment,
    column: PathColumn<'a>,
    postings: Cursor<'a, 1>,
    first: usize,
    first_sample: u64,
    /// Zero if there are no samples, because all values are the same.
    sample_words: u32,
    len: u32,
    is_numeric: bool,
    is_complete: bool,
}

impl Segment {
    pub fn value_index(&self, path: PathId) -> Option<ValueIndex<'_>> {
        let stats = self.guide()[path].stats;
        let is_covered =
            matches!(self.guide()[path].kind, NodeKind::Element | NodeKind::Attribute) && !stats.has_elements;
        is_covered.then(|| ValueIndex {
            segment: self,
            column: self.column(path),
            postings: self.postings.cursor(&self.container),
            first: self.starts[path.index()].postings as usize,
            first_sample: self.starts[path.index()].samples.into(),
            sample_words: self.container.format().sample_words(&stats),
            len: stats.indexed,
            is_numeric: stats.numeric,
            is_complete: stats.indexed == stats.count,
        })
    }
}

/// A place in the order of the values.
#[derive(Clone, Copy)]
struct Probe<'p> {
    key: SortKey,
    number: Option<f64>,
    /// With none, all texts of the number are at this place.
    text: Option<&'p [u8]>,
}

impl<'p> Probe<'p> {
    fn new(number: Option<f64>, text: Option<&'p [u8]>) -> Self {
        Probe { key: sort_key(text.unwrap_or_default(), number), number, text }
    }

    /// Where a sample's value lies, if the sample tells.
    #[inline]
    fn place_sample(self, sample: &[[u8; 8]]) -> Option<Ordering> {
        let word = |at: usize| sample.get(at).copied().map(u64::from_le_bytes);
        let by_first_word = word(0)?.cmp(&self.key[0]);
        if by_first_word.is_ne() || self.text.is_none() {
            return Some(by_first_word);
        }
        Some(word(1)?.cmp(&self.key[1])).filter(|order| order.is_ne() || is_whole(self.key))
    }

    fn place_value(self, value: &[u8]) -> Ordering {
        let by_number = self.number.and_then(|number| parse_number(value)?.partial_cmp(&number));
        by_number.unwrap_or(Ordering::Equal).then_with(|| self.text.map_or(Ordering::Equal, |text| value.cmp(text)))
    }
}

impl<'a> ValueIndex<'a> {
    /// The ordinals of the nodes at some ranks.
    #[inline]
    pub fn ordinals(&self, ranks: Range<u32>) -> impl Iterator<Item = u32> + use<'a> {
        let rows = self.first + ranks.start as usize..self.first + ranks.end as usize;
        self.segment.postings.range(&self.segment.container, rows).map(|[ordinal]| ordinal as u32)
    }

    pub fn value(&mut self, rank: u32) -> &'a [u8] {
        self.column.value(self.postings.get(self.first + rank as usize)[0] as u32)
    }

    #[inline]
    fn sample(&self, index: u32) -> &'a [[u8; 8]] {
        let words = u64::from(self.sample_words);
        let start = self.first_sample + words * u64::from(index);
        self.segment.bytes_at(self.segment.samples, 8 * start, 8 * words).as_chunks().0
    }

    /// Whether each sample is from the key of the value that it stands for.
    pub(super) fn has_true_samples(&mut self) -> bool {
        (0..self.len / STRIDE).all(|stride| {
            let value = self.value(stride * STRIDE + STRIDE - 1);
            let key = sort_key(value, self.is_numeric.then(|| parse_number(value)).flatten());
            key.map(u64::to_le_bytes).starts_with(self.sample(stride))
        })
    }

    /// The first rank from `from` on whose value lies after the probe, or with `or_at` not before it.
    fn boundary(&mut self, probe: Probe<'_>, or_at: bool, from: u32) -> u32 {
        let is_before = |order: Ordering| order.is_lt() || (order.is_eq() && !or_at);
        if self.sample_words == 0 {
            return if from < self.len && is_before(probe.place_value(self.value(from))) { self.len } else { from };
        }
        let (first, strides) = (from / STRIDE, self.len / STRIDE);
        let passed = partition_point(strides.saturating_sub(first), |offset| {
            let stride = first + offset;
            let by_sample = probe.place_sample(self.sample(stride));
            is_before(by_sample.unwrap_or_else(|| probe.place_value(self.value(stride * STRIDE + STRIDE - 1))))
        });
        let start = ((first + passed) * STRIDE).max(from);
        let end = ((first + passed) * STRIDE + STRIDE - 1).min(self.len);
        start
            + partition_point(end.saturating_sub(start), |offset| {
                is_before(probe.place_value(self.value(start + offset)))
            })
    }

    fn within(&mut self, low: Bound<Probe<'_>>, high: Bound<Probe<'_>>) -> Range<u32> {
        let start = match low {
            Bound::Unbounded => 0,
            Bound::Included(probe) => self.boundary(probe, true, 0),
            Bound::Excluded(probe) => self.boundary(probe, false, 0),
        };
        start..match high {
            Bound::Unbounded => self.len,
            Bound::Included(probe) => self.boundary(probe, false, start),
            Bound::Excluded(probe) => self.boundary(probe, true, start),
        }
    }

    /// The nodes whose value is `text`. Their ordinals ascend.
    pub fn equal_to(&mut self, text: &[u8]) -> Option<Range<u32>> {
        if text.len() > MAX_INDEXED_LEN {
            return self.is_complete.then_some(0..0);
        }
        let number = self.is_numeric.then(|| parse_number(text));
        if number == Some(None) || text.contains(&0) {
            return Some(0..0);
        }
        let probe = Probe::new(number.flatten(), Some(text));
        let start = self.boundary(probe, true, 0);
        // Most values that are looked up occur once or not at all, which spares the search for their end.
        let near_end = (start..start + 2).find(|&rank| rank >= self.len || self.value(rank) != text);
        Some(start..near_end.unwrap_or_else(|| self.boundary(probe, false, start + 2)))
    }

    pub fn starting_with(&mut self, prefix: &[u8]) -> Option<Range<u32>> {
        // No text holds the byte 0xFF, so this comes after all that start with the prefix.
        self.texts_within(Bound::Included(prefix), Bound::Excluded(&[prefix, &[0xFF]].concat()))
    }

    pub fn texts_within(&mut self, low: Bound<&[u8]>, high: Bound<&[u8]>) -> Option<Range<u32>> {
        let has_zero =
            |bound: Bound<&[u8]>| matches!(bound, Bound::Included(text) | Bound::Excluded(text) if text.contains(&0));
        let can_tell = self.is_complete && !self.is_numeric && !has_zero(low) && !has_zero(high);
        can_tell.then(|| {
            self.within(low.map(|text| Probe::new(None, Some(text))), high.map(|text| Probe::new(None, Some(text))))
        })
    }

    pub fn numbers_within(&mut self, low: Bound<f64>, high: Bound<f64>) -> Option<Range<u32>> {
        let probe = |number| Probe::new(Some(number), None);
        self.is_numeric.then(|| self.within(low.map(probe), high.map(probe)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lookups_find_what_a_scan_finds() {
        let stems = ["", "a", "a-stem-of-15-by", "a-stem-of-16-byt", "a-stem-longer-than-a-key"];
        let texts: Vec<String> = (0..331)
            .map(|at| format!("{}{}", stems[at % 5], ["", "x", "xy", "y"][at * 7 % 4].repeat(at % 3)))
            .collect();
        let numbers: Vec<String> = (0..331)
            .map(|at| format!("{}{}", at * 13 % 17 - 8, ["", ".0", ".50000000", ".500000000"][at as usize % 4]))
            .collect();
        let xml: String =
            texts.iter().zip(&numbers).map(|(text, number)| format!("<t n='{number}'>{text}</t>")).collect();
        let segment = Segment::from_xml("d", &format!("<r>{xml}</r>")).unwrap();
        let check = |path,
                     values: &[String],
                     find: &dyn Fn(&mut ValueIndex<'_>) -> Option<Range<u32>>,
                     test: &dyn Fn(&str) -> bool| {
            let mut index = segment.value_index(PathId(path)).unwrap();
            let ranks = find(&mut index).unwrap();
            let mut found: Vec<u32> = index.ordinals(ranks).collect();
            found.sort_unstable();
            assert!(found.into_iter().eq((0..331).filter(|&at| test(&values[at as usize]))));
        };
        for text in texts.iter().take(60).chain(&numbers[..1]) {
            let bytes = text.as_bytes();
            check(2, &texts, &|index| index.equal_to(bytes), &|value| value == text);
            check(2, &texts, &|index| index.starting_with(bytes), &|value| value.starts_with(text.as_str()));
            check(2, &texts, &|index| index.texts_within(Bound::Excluded(bytes), Bound::Unbounded), &|value| {
                value > text.as_str()
            });
        }
        for text in &numbers[..68] {
            let number: f64 = text.parse().unwrap();
            check(3, &numbers, &|index| index.equal_to(text.as_bytes()), &|value| value == text);
            let within = |value: &str| (number..2.5).contains(&value.parse().unwrap());
            check(3, &numbers, &|index| index.numbers_within(Bound::Included(number), Bound::Excluded(2.5)), &within);
        }
    }
}
