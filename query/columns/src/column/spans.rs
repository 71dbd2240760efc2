//! Which items belong to each row of a list.

use std::ops::Range;

use super::{Buffer, Rows};

#[derive(Clone)]
pub(crate) enum Spans {
    /// Row `i` has just item `i`. The number is that of the rows.
    Ones(usize),
    /// Row `i` has the items from `offsets[i]` up to `offsets[i + 1]`. Each item is in exactly one row.
    Offsets(Buffer<u32>),
    /// Each row's start and end. Rows may share items, and an item may be in no row. So `following-sibling::*` of n
    /// siblings takes n ranges, and not n² items.
    Ranges(Buffer<[u32; 2]>),
    /// Every row has all the items.
    Whole { rows: usize, items: usize },
}

/// [`Spans`] as slices, for loops.
#[derive(Clone, Copy)]
pub(crate) enum SpanView<'a> {
    Ones,
    Offsets(&'a [u32]),
    Ranges(&'a [[u32; 2]]),
    Whole(usize),
}

impl SpanView<'_> {
    #[inline(always)]
    pub fn get(self, row: usize) -> Range<usize> {
        match self {
            SpanView::Ones => row..row + 1,
            SpanView::Offsets(offsets) => offsets[row] as usize..offsets[row + 1] as usize,
            SpanView::Ranges(ranges) => ranges[row][0] as usize..ranges[row][1] as usize,
            SpanView::Whole(items) => 0..items,
        }
    }
}

/// The running sums of `lengths`, from zero.
pub(crate) fn offsets_of(lengths: impl Iterator<Item = usize>) -> Buffer<u32> {
    let mut end = 0;
    let ends = lengths.map(|length| {
        end += length as u32;
        end
    });
    std::iter::once(0).chain(ends).collect()
}

impl Spans {
    pub fn of_lengths(lengths: impl Iterator<Item = usize>) -> Spans {
        Spans::Offsets(offsets_of(lengths))
    }

    /// One row that has all the items.
    pub fn one_row(items: usize) -> Spans {
        Spans::of_lengths(std::iter::once(items))
    }

    pub fn of_ranges(ranges: impl Iterator<Item = Range<usize>>) -> Spans {
        Spans::Ranges(ranges.map(|range| [range.start as u32, range.end as u32]).collect())
    }

    pub fn len(&self) -> usize {
        match self {
            Spans::Ones(rows) | Spans::Whole { rows, .. } => *rows,
            Spans::Offsets(offsets) => offsets.len() - 1,
            Spans::Ranges(ranges) => ranges.len(),
        }
    }

    #[inline]
    pub fn view(&self) -> SpanView<'_> {
        match self {
            Spans::Ones(_) => SpanView::Ones,
            Spans::Offsets(offsets) => SpanView::Offsets(offsets),
            Spans::Ranges(ranges) => SpanView::Ranges(ranges),
            Spans::Whole { items, .. } => SpanView::Whole(*items),
        }
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
        let view = self.view();
        (0..self.len()).map(move |row| view.get(row))
    }

    /// Whether each item is in exactly one row, and in the order of the rows.
    pub fn is_partition(&self) -> bool {
        matches!(self, Spans::Ones(_) | Spans::Offsets(_) | Spans::Whole { rows: 1, .. })
    }

    /// The sum of the rows' lengths.
    pub fn total(&self) -> usize {
        match self {
            Spans::Ones(rows) => *rows,
            Spans::Offsets(offsets) => offsets[offsets.len() - 1] as usize,
            Spans::Ranges(ranges) => ranges.iter().map(|[start, end]| (end - start) as usize).sum(),
            Spans::Whole { rows, items } => rows.saturating_mul(*items),
        }
    }

    pub fn longest(&self) -> usize {
        match self {
            Spans::Ones(_) => 1,
            Spans::Offsets(offsets) => offsets.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0) as usize,
            _ => self.iter().map(|span| span.len()).max().unwrap_or(0),
        }
    }

    /// Whether every row has exactly one item.
    pub fn is_all_ones(&self) -> bool {
        matches!(self, Spans::Ones(_)) || (self.total() == self.len() && self.longest() <= 1)
    }

    /// Every row's items, one row after another.
    pub fn item_rows(&self) -> Rows {
        let mut items = Vec::with_capacity(self.total());
        self.iter().for_each(|span| items.extend(span.start as u32..span.end as u32));
        items.into()
    }

    /// For each of [`Spans::item_rows`], the row that it belongs to.
    pub fn owners(&self) -> Rows {
        // Marking where rows start and summing the marks has no branch that depends on a row's length.
        let mut owners = vec![0u32; self.total() + 1];
        let mut end = 0;
        for span in self.iter() {
            end += span.len();
            owners[end] += 1;
        }
        owners.pop();
        let mut row = 0;
        for owner in &mut owners {
            row += *owner;
            *owner = row;
        }
        owners.into()
    }

    pub fn take(&self, rows: &[u32]) -> Spans {
        let view = self.view();
        Spans::of_ranges(rows.iter().map(|&row| view.get(row as usize)))
    }

    /// The spans after each item `i` has been replaced by the items from `offsets[i]` to `offsets[i + 1]`.
    pub fn through(&self, offsets: &Buffer<u32>) -> Spans {
        let moved = &offsets[..];
        match self {
            Spans::Ones(_) => Spans::Offsets(offsets.clone()),
            Spans::Offsets(own) => Spans::Offsets(offsets.take(own)),
            Spans::Ranges(own) => Spans::Ranges(own.iter().map(|span| span.map(|at| moved[at as usize])).collect()),
            Spans::Whole { rows, items } => Spans::Whole { rows: *rows, items: moved[*items] as usize },
        }
    }

    /// The spans after all items but `retained`, which ascend, have been dropped from `items` items.
    pub fn retaining(&self, retained: &[u32], items: usize) -> Spans {
        if self.len() == 1 && self.is_partition() {
            return Spans::Offsets(vec![0, retained.len() as u32].into());
        }
        let mut offsets = vec![0u32; items + 1];
        retained.iter().for_each(|&item| offsets[item as usize + 1] = 1);
        let mut sum = 0;
        for offset in &mut offsets {
            sum += *offset;
            *offset = sum;
        }
        self.through(&offsets.into())
    }

    /// The items, of `items` in all, that are in some row.
    pub fn covered(&self, items: usize) -> Vec<u32> {
        let mut furthest = vec![0u32; items + 1];
        self.iter().for_each(|span| furthest[span.start] = furthest[span.start].max(span.end as u32));
        let mut end = 0;
        let is_covered = |&item: &u32| {
            end = end.max(furthest[item as usize]);
            item < end
        };
        (0..items as u32).filter(is_covered).collect()
    }

    pub fn bytes(&self) -> usize {
        match self {
            Spans::Offsets(offsets) => offsets.bytes(),
            Spans::Ranges(ranges) => ranges.bytes(),
            Spans::Ones(_) | Spans::Whole { .. } => 0,
        }
    }
}
