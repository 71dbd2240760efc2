//! The value index: a path's nodes in the order of their values.
//!
//! It covers paths with no element children, and there the values of up to 64 bytes. On a numeric
//! path the order is by number and then by text, and elsewhere by text. Equal values are in
//! document order.

use std::cmp::Ordering;
use std::ops::{Bound, Range};

use scrubjay_dataguide::{NodeKind, PathId};

use super::layout::MAX_INDEXED_LEN;
use super::packed::Cursor;
use super::{PathColumn, Segment, partition_point};
use crate::parse_number;

/// One path's index. A lookup gives a range of ranks, or `None` if the index cannot tell.
pub struct ValueIndex<'a> {
    column: PathColumn<'a>,
    postings: Cursor<'a, 1>,
    first: usize,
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
            column: self.column(path),
            postings: self.postings.cursor(&self.container),
            first: self.starts[path.index()].postings as usize,
            len: stats.indexed,
            is_numeric: stats.numeric,
            is_complete: stats.indexed == stats.count,
        })
    }
}

fn number_of(value: &[u8]) -> f64 {
    parse_number(value).unwrap_or(f64::NAN)
}

impl<'a> ValueIndex<'a> {
    /// The ordinal of the node at a rank.
    #[inline]
    pub fn ordinal(&mut self, rank: u32) -> u32 {
        self.postings.get(self.first + rank as usize)[0] as u32
    }

    pub fn value(&mut self, rank: u32) -> &'a [u8] {
        let ordinal = self.ordinal(rank);
        self.column.value(ordinal)
    }

    /// The ranks for which `compare` says `Equal`, given that it rises with the rank.
    fn equal_range(&mut self, compare: impl Fn(&[u8]) -> Ordering) -> Range<u32> {
        let start = partition_point(self.len, |rank| compare(self.value(rank)).is_lt());
        // Most ranges are short, so the end is sought by doubling from the start.
        let (mut known, mut step) = (start, 1);
        while step <= self.len - known && compare(self.value(known + step - 1)).is_le() {
            (known, step) = (known + step, step.saturating_mul(8));
        }
        let unknown = (step - 1).min(self.len - known);
        start..known + partition_point(unknown, |offset| compare(self.value(known + offset)).is_le())
    }

    /// The nodes whose value is `text`. Their ordinals ascend.
    pub fn equal_to(&mut self, text: &[u8]) -> Option<Range<u32>> {
        if text.len() > MAX_INDEXED_LEN {
            return self.is_complete.then_some(0..0);
        }
        if !self.is_numeric {
            return Some(self.equal_range(|value| value.cmp(text)));
        }
        let Some(number) = parse_number(text) else {
            return Some(0..0);
        };
        let by_number = |value: &[u8]| number_of(value).partial_cmp(&number).unwrap_or(Ordering::Equal);
        Some(self.equal_range(|value| by_number(value).then_with(|| value.cmp(text))))
    }

    pub fn starting_with(&mut self, prefix: &[u8]) -> Option<Range<u32>> {
        (self.is_complete && !self.is_numeric)
            .then(|| self.equal_range(|value| value[..value.len().min(prefix.len())].cmp(prefix)))
    }

    pub fn texts_within(&mut self, low: Bound<&[u8]>, high: Bound<&[u8]>) -> Option<Range<u32>> {
        (self.is_complete && !self.is_numeric).then(|| self.within(low, high, |value| value))
    }

    pub fn numbers_within(&mut self, low: Bound<f64>, high: Bound<f64>) -> Option<Range<u32>> {
        self.is_numeric.then(|| self.within(low, high, number_of))
    }

    fn within<T: PartialOrd>(&mut self, low: Bound<T>, high: Bound<T>, key: impl Fn(&'a [u8]) -> T) -> Range<u32> {
        let start = match low {
            Bound::Unbounded => 0,
            Bound::Included(low) => partition_point(self.len, |rank| key(self.value(rank)) < low),
            Bound::Excluded(low) => partition_point(self.len, |rank| key(self.value(rank)) <= low),
        };
        let len = match high {
            Bound::Unbounded => self.len - start,
            Bound::Included(high) => partition_point(self.len - start, |rank| key(self.value(start + rank)) <= high),
            Bound::Excluded(high) => partition_point(self.len - start, |rank| key(self.value(start + rank)) < high),
        };
        start..start + len
    }
}
