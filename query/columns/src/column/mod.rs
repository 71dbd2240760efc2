//! A column: a sequence of items for each of many rows.
//!
//! | Form | Example | Holds |
//! |---|---|---|
//! | Flat | `string-length($p/title)` | One item for each row, in a typed vector |
//! | Constant | `"neural"` | One value, and the number of rows |
//! | Gather | `$p/ancestor::volume` | A smaller column, and for each row a row number in that |
//! | List | `$p/author` | All the items as one column, and for each row a range (a *span*) of them |
//!
//! A column in which every row has exactly one item is *single*. The items of a list are a single column, so a loop
//! over them binds its variable to that column as it is.

mod buffer;
mod concat;
mod dictionary;
mod extents;
mod items;
mod nodes;
mod spans;
mod strings;
mod vector;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use buffer::{Buffer, Rows};
pub(crate) use dictionary::{Dictionary, LEAST_PARALLEL_ROWS, distinct_codes};
pub(crate) use extents::{Extents, PerExtent, SourceTable};
pub(crate) use items::{ColumnBuilder, RowReader};
pub(crate) use nodes::{ExtentRows, ExtentSets, NodeRef, Nodes, gallop};
pub(crate) use spans::{SpanView, Spans, offsets_of};
pub(crate) use strings::{Characters, Strings, StringsBuilder, StringsView, is_same_text};
pub(crate) use vector::{TextType, Vector};

use crate::context::{Context, Halt, Outcome};

#[derive(Clone)]
pub(crate) enum Column {
    Flat(Vector),
    /// A flat column or a list that has one row, and the number of rows that repeat it.
    Constant(Arc<Column>, usize),
    Gather(Gather),
    /// Each row's span among items, which are flat, constant or gathered from a flat column.
    List(Spans, Arc<Column>),
}

/// Row `i` has the value of row `rows[i]` of `base`. That serves for a dictionary with its codes, and for the ancestors
/// that many rows share.
#[derive(Clone)]
pub(crate) struct Gather {
    /// Flat, or a list.
    pub base: Arc<Column>,
    pub rows: Rows,
    /// Every row of the base occurs in `rows`. A kernel may then run on the base alone, without computing, or failing
    /// on, a value that no row has.
    pub uses_all_rows: bool,
}

impl From<Vector> for Column {
    fn from(vector: Vector) -> Column {
        Column::Flat(vector)
    }
}

macro_rules! column_from_iterator {
    ($($value:ty => $variant:ident),*) => {$(
        impl FromIterator<$value> for Column {
            fn from_iter<I: IntoIterator<Item = $value>>(values: I) -> Column {
                Vector::$variant(values.into_iter().collect()).into()
            }
        }

        impl From<Vec<$value>> for Column {
            fn from(values: Vec<$value>) -> Column {
                Vector::$variant(values.into()).into()
            }
        }
    )*};
}

column_from_iterator!(bool => Booleans, i64 => Integers, f64 => Doubles);

impl Column {
    pub fn no_rows() -> Column {
        Vector::Items(Vec::new().into()).into()
    }

    pub fn strings(strings: Strings) -> Column {
        Vector::Strings(strings, TextType::String).into()
    }

    /// `items` must be single.
    pub fn list(spans: Spans, items: Column) -> Column {
        match spans {
            Spans::Whole { rows, items: 1 } => items.repeated(rows),
            Spans::Ones(_) | Spans::Offsets(_) if spans.is_all_ones() => items,
            Spans::Ranges(ref ranges) if spans.is_all_ones() => {
                items.gather(&ranges.iter().map(|[start, _]| *start).collect(), false)
            }
            _ => Column::List(spans, Arc::new(items)),
        }
    }

    /// `len` rows with the value of this column's only row.
    pub fn repeated(&self, len: usize) -> Column {
        match self {
            _ if len == 1 => self.clone(),
            Column::Constant(value, _) => Column::Constant(value.clone(), len),
            Column::Gather(Gather { base, rows, .. }) => {
                base.slice(rows[0] as usize..rows[0] as usize + 1).repeated(len)
            }
            Column::Flat(_) => Column::Constant(Arc::new(self.clone()), len),
            Column::List(spans, items) => {
                let span = spans.view().get(0);
                let value = Column::list(Spans::one_row(span.len()), items.slice(span));
                if matches!(value, Column::List(..)) {
                    Column::Constant(Arc::new(value), len)
                } else {
                    value.repeated(len)
                }
            }
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Column::Flat(vector) => vector.len(),
            Column::Constant(_, len) => *len,
            Column::Gather(gather) => gather.rows.len(),
            Column::List(spans, _) => spans.len(),
        }
    }

    pub fn is_single(&self) -> bool {
        match self {
            Column::Flat(_) => true,
            Column::Constant(base, _) | Column::Gather(Gather { base, .. }) => base.is_single(),
            Column::List(..) => false,
        }
    }

    /// The vector that all the items come from, which tells their kind.
    pub fn vector(&self) -> &Vector {
        match self {
            Column::Flat(vector) => vector,
            Column::Constant(inner, _) | Column::Gather(Gather { base: inner, .. }) | Column::List(_, inner) => {
                inner.vector()
            }
        }
    }

    /// This column with its underlying vector replaced by one of the same length. Spans and row numbers stay.
    pub fn with_vector(&self, vector: Vector) -> Column {
        let inner = |column: &Column, vector| Arc::new(column.with_vector(vector));
        match self {
            Column::Flat(_) => vector.into(),
            Column::Constant(value, len) => Column::Constant(inner(value, vector), *len),
            Column::Gather(gather) => Column::Gather(Gather { base: inner(&gather.base, vector), ..gather.clone() }),
            Column::List(spans, items) => Column::List(spans.clone(), inner(items, vector)),
        }
    }

    /// The one row that all rows repeat.
    pub fn as_constant(&self) -> Option<&Column> {
        match self {
            Column::Constant(value, _) => Some(value),
            _ => (self.len() == 1).then_some(self),
        }
    }

    /// Each row's span, and the single column that the spans point into.
    pub fn spans_and_items(&self) -> (Spans, Column) {
        match self {
            _ if self.is_single() => (Spans::Ones(self.len()), self.clone()),
            Column::List(spans, items) => (spans.clone(), Column::clone(items)),
            Column::Constant(value, rows) => {
                let (_, items) = value.spans_and_items();
                (Spans::Whole { rows: *rows, items: items.len() }, items)
            }
            Column::Gather(Gather { base, rows, .. }) => {
                let (spans, items) = base.spans_and_items();
                (spans.take(rows), items)
            }
            Column::Flat(_) => unreachable!("a flat column is single"),
        }
    }

    /// As [`Column::spans_and_items`], but each item is in exactly one row: one that several rows share is repeated.
    pub fn partitioned(&self, context: Context<'_>) -> Outcome<(Spans, Column)> {
        let (spans, items) = self.spans_and_items();
        if spans.is_partition() {
            return Ok((spans, items));
        }
        let total = spans.total();
        context.check_pairs(total, spans.len() + items.len())?;
        let rows = spans.item_rows();
        let items = if total > items.len() { items.gather(&rows, false) } else { items.take(&rows) };
        Ok((Spans::of_lengths(spans.iter().map(|span| span.len())), items))
    }

    /// As [`Column::spans_and_items`], with no item that is in no row. Items stay shared if that saves work.
    pub fn covering(&self, context: Context<'_>) -> Outcome<(Spans, Column)> {
        let (spans, items) = self.spans_and_items();
        match spans {
            Spans::Ranges(_) if spans.total() <= items.len() => Column::List(spans, items.into()).partitioned(context),
            Spans::Ranges(_) => match spans.covered(items.len()) {
                covered if covered.len() == items.len() => Ok((spans, items)),
                covered => Ok((spans.retaining(&covered, items.len()), items.take(&covered.into()))),
            },
            _ => Ok((spans, items)),
        }
    }

    /// As [`Column::partitioned`], if no row has more than one item.
    pub fn optional(&self, context: Context<'_>) -> Outcome<(Spans, Column)> {
        let (spans, items) = self.spans_and_items();
        if spans.longest() > 1 { Err(Halt::NoKernel) } else { Column::List(spans, items.into()).partitioned(context) }
    }

    /// A single column: each row's only item, or the one item of `default` if the row has none.
    pub fn or_else(&self, default: &Column, context: Context<'_>) -> Outcome<Column> {
        if self.is_single() {
            return Ok(self.clone());
        }
        let (spans, items) = self.optional(context)?;
        let missing = items.len() as u32;
        let rows = spans.iter().map(|span| if span.is_empty() { missing } else { span.start as u32 }).collect();
        Ok(Column::concat(vec![items, default.clone()], context)?.take(&rows))
    }

    /// The rows with these numbers. Small items are copied, and text is shared.
    pub fn take(&self, rows: &Rows) -> Column {
        match self {
            Column::Flat(vector) => vector.take_shallow(rows).map_or_else(|| self.gather(rows, false), Column::from),
            Column::List(spans, items) => Column::List(spans.take(rows), items.clone()),
            _ => self.gather(rows, false),
        }
    }

    /// The rows with these numbers, which are shared and not copied. `takes_all_rows` promises that every row of this
    /// column is among them.
    pub fn gather(&self, rows: &Rows, takes_all_rows: bool) -> Column {
        match self {
            _ if rows.is_empty() => Column::no_rows(),
            Column::Constant(value, _) => Column::Constant(value.clone(), rows.len()),
            _ if self.len() == 1 => self.repeated(rows.len()),
            Column::Gather(own) => Column::Gather(Gather {
                base: own.base.clone(),
                rows: own.rows.take(rows),
                uses_all_rows: own.uses_all_rows && takes_all_rows,
            }),
            _ => Column::Gather(Gather {
                base: Arc::new(self.clone()),
                rows: rows.clone(),
                uses_all_rows: takes_all_rows,
            }),
        }
    }

    pub fn slice(&self, range: Range<usize>) -> Column {
        match self {
            _ if range.len() == self.len() => self.clone(),
            Column::Flat(vector) => vector.slice(range).into(),
            Column::Constant(value, _) => Column::Constant(value.clone(), range.len()),
            Column::Gather(Gather { base, rows, .. }) => {
                Column::Gather(Gather { base: base.clone(), rows: rows.slice(range), uses_all_rows: false })
            }
            Column::List(Spans::Offsets(offsets), items) => {
                let (first, end) = (offsets[range.start], offsets[range.end]);
                let own = offsets[range.start..=range.end].iter().map(|offset| offset - first).collect();
                Column::List(Spans::Offsets(own), Arc::new(items.slice(first as usize..end as usize)))
            }
            Column::List(spans, items) => {
                Column::List(Spans::of_ranges(range.map(|row| spans.view().get(row))), items.clone())
            }
        }
    }

    /// A single column as a plain vector.
    pub fn flattened(&self, context: Context<'_>) -> Outcome<Vector> {
        match self {
            Column::Flat(vector) => Ok(vector.clone()),
            Column::Constant(value, len) if value.is_single() => value.vector().take(&vec![0; *len], context),
            Column::Gather(Gather { base, rows, .. }) if base.is_single() => base.vector().take(rows, context),
            _ => Err(Halt::NoKernel),
        }
    }

    /// This gather with the unused rows of its base removed, so that a kernel can run on the base alone. `None` if the
    /// column is no gather, or if its rows repeat too little for that to save time.
    pub fn as_compact_gather(&self, context: Context<'_>) -> Outcome<Option<Gather>> {
        let Column::Gather(gather @ Gather { base, rows, uses_all_rows }) = self else { return Ok(None) };
        if *uses_all_rows {
            return Ok(Some(gather.clone()));
        }
        if base.len() > 4 * rows.len() {
            return Ok(None);
        }
        let mut places = vec![0u32; base.len()];
        rows.iter().for_each(|&row| places[row as usize] = 1);
        let used = true_rows(places.iter().map(|&mark| mark == 1));
        if used.len() == base.len() {
            return Ok(Some(Gather { uses_all_rows: true, ..gather.clone() }));
        }
        // Copying strings that hardly repeat would cost more than sharing them saves.
        if matches!(**base, Column::Flat(Vector::Strings(..))) && 2 * used.len() > rows.len() {
            return Ok(None);
        }
        (0..).zip(&used).for_each(|(place, &row)| places[row as usize] = place);
        let base = match &**base {
            Column::Flat(Vector::Strings(strings, kind)) => {
                let fewer = Strings { is_distinct: strings.is_distinct, ..strings.take(&used, context)? };
                Vector::Strings(fewer, *kind).into()
            }
            _ => base.take(&used.into()),
        };
        let rows = rows.iter().map(|&row| places[row as usize]).collect();
        Ok(Some(Gather { base: Arc::new(base), rows, uses_all_rows: true }))
    }

    /// Flattens a loop: `inner` has a row for each iteration, and `outer` says which iterations belong to each row of
    /// the result. That row gets their values, one after another.
    pub fn nested(outer: &Spans, inner: &Column, context: Context<'_>) -> Outcome<Column> {
        if matches!(outer, Spans::Ones(_)) {
            return Ok(inner.clone());
        }
        if inner.is_single() {
            return Ok(Column::list(outer.clone(), inner.clone()));
        }
        let (spans, items) = inner.spans_and_items();
        if !spans.is_partition() && outer.longest() <= 1 {
            let view = spans.view();
            let chosen = outer.iter().map(|span| if span.is_empty() { 0..0 } else { view.get(span.start) });
            return Ok(Column::list(Spans::of_ranges(chosen), items));
        }
        let (spans, items) = Column::List(spans, items.into()).partitioned(context)?;
        let offsets = match spans {
            Spans::Offsets(offsets) => offsets,
            other => offsets_of(other.iter().map(|span| span.len())),
        };
        Ok(Column::list(outer.through(&offsets), items))
    }

    /// The bytes that the column keeps alive.
    pub fn bytes(&self) -> usize {
        size_of::<Column>()
            + match self {
                Column::Flat(vector) => vector.bytes(),
                Column::Constant(value, _) => value.bytes(),
                Column::Gather(Gather { base, rows, .. }) => base.bytes() + rows.bytes(),
                Column::List(spans, items) => spans.bytes() + items.bytes(),
            }
    }
}

/// The numbers of the rows that are true.
pub(crate) fn true_rows(truths: impl ExactSizeIterator<Item = bool>) -> Vec<u32> {
    let (mut rows, mut len) = (vec![0; truths.len() + 1], 0);
    for (row, truth) in (0..).zip(truths) {
        // The row is always written, and kept only if `len` then advances. That avoids an unpredictable branch.
        rows[len] = row;
        len += usize::from(truth);
    }
    rows.truncate(len);
    rows
}
