//! `order by`: a stable sort, and the first rows of one without sorting the rest.

use std::cmp::Ordering;
use std::ops::Range;

use scrubjay_atomic::{Atomic, AtomicType, Collation, order};

use super::compare::atomics;
use super::convert::atomized;
use super::numbers::{doubles, is_numeric};
use crate::column::{Buffer, Column, LEAST_PARALLEL_ROWS, SpanView, Spans, Vector};
use crate::context::{Context, Halt, OrNoKernel, Outcome};
use crate::formula::SortOrder;

/// The most rows that are sorted between two looks at the limits.
const RUN_ROWS: usize = 1 << 18;

/// One key's values, at most one in a row.
pub(crate) struct SortKey {
    order: SortOrder,
    spans: Spans,
    items: Column,
}

impl SortKey {
    pub fn new(order: SortOrder, values: &Column, context: Context<'_>) -> Outcome<SortKey> {
        let (spans, items) = atomized(values, context)?.optional(context)?;
        Ok(SortKey { order, spans, items })
    }
}

enum Values<'a> {
    Integers(Buffer<i64>),
    Doubles(Buffer<f64>),
    Texts(Vec<&'a [u8]>),
    /// Read one at a time, since a later key only breaks ties.
    Dictionary(&'a [u32], crate::column::StringsView<'a>),
    Atomics(Vec<Atomic>),
}

struct Key<'a> {
    order: SortOrder,
    spans: SpanView<'a>,
    values: Values<'a>,
}

impl<'a> Key<'a> {
    fn new(SortKey { order, spans, items }: &'a SortKey, context: Context<'_>) -> Outcome<Key<'a>> {
        let has = |wanted: AtomicType| match items.vector() {
            Vector::Items(items) => {
                items.iter().filter_map(|item| item.as_atomic()).any(|it| it.atomic_type() == wanted)
            }
            _ => false,
        };
        let values = match (items, items.vector()) {
            (Column::Gather(gather), Vector::Strings(strings, _)) => Values::Dictionary(&gather.rows, strings.view()),
            (_, Vector::Values(..) | Vector::Strings(..)) => Values::Texts(items.text_bytes().or_no_kernel()?),
            (_, Vector::Integers(_)) => match items.flattened(context)? {
                Vector::Integers(values) => Values::Integers(values),
                _ => return Err(Halt::NoKernel),
            },
            (_, Vector::Doubles(_)) => Values::Doubles(doubles(items, context)?),
            _ if has(AtomicType::Double) && is_numeric(items) => Values::Doubles(doubles(items, context)?),
            _ if has(AtomicType::Double) || has(AtomicType::Float) => return Err(Halt::NoKernel),
            _ => {
                let values = atomics(items)?;
                let is_ordered =
                    |value| self::order(value, &values[0], &Collation::Codepoint, context.timezone).is_ok();
                if !values.iter().all(is_ordered) {
                    return Err(Halt::NoKernel);
                }
                Values::Atomics(values)
            }
        };
        Ok(Key { order: *order, spans: spans.view(), values })
    }

    /// The row's class (0 for the empty sequence, 1 for NaN, 2 for any other value) and the index of its item.
    #[inline]
    fn class(&self, row: u32) -> (u8, usize) {
        let span = self.spans.get(row as usize);
        let class = match &self.values {
            _ if span.is_empty() => 0,
            Values::Doubles(values) if values[span.start].is_nan() => 1,
            _ => 2,
        };
        (class, span.start)
    }

    fn compare(&self, a: u32, b: u32, timezone: i16) -> Ordering {
        let ascending = match (self.class(a), self.class(b)) {
            ((2, a), (2, b)) => match &self.values {
                Values::Integers(values) => values[a].cmp(&values[b]),
                Values::Doubles(values) => values[a].partial_cmp(&values[b]).unwrap_or(Ordering::Equal),
                Values::Texts(values) => values[a].cmp(values[b]),
                Values::Dictionary(codes, strings) => {
                    strings.bytes(codes[a] as usize).cmp(strings.bytes(codes[b] as usize))
                }
                Values::Atomics(values) => order(&values[a], &values[b], &Collation::Codepoint, timezone)
                    .ok()
                    .flatten()
                    .unwrap_or(Ordering::Equal),
            },
            ((a, _), (b, _)) if self.order.empty_greatest => b.cmp(&a),
            ((a, _), (b, _)) => a.cmp(&b),
        };
        if self.order.descending { ascending.reverse() } else { ascending }
    }

    /// For each row, a 64-bit prefix of its key. Rows whose prefixes differ are in the order of those, so only ties
    /// need [`Key::compare`].
    fn prefixes(&self, rows: Range<usize>) -> Vec<u64> {
        let flip = if self.order.descending { u64::MAX } else { 0 };
        let missing = if self.order.empty_greatest { u64::MAX } else { 0 };
        let of_text = |text: &[u8]| {
            let mut first = [0; 8];
            first[..text.len().min(8)].copy_from_slice(&text[..text.len().min(8)]);
            u64::from_be_bytes(first)
        };
        macro_rules! each {
            ($item:ident => $prefix:expr) => {{
                let prefix = |span: Range<usize>| {
                    let $item = span.start;
                    flip ^ if span.is_empty() { missing } else { $prefix }
                };
                rows.map(|row| prefix(self.spans.get(row))).collect()
            }};
        }
        match &self.values {
            Values::Integers(values) => {
                let values = &values[..];
                each!(item => values[item] as u64 ^ 1 << 63)
            }
            Values::Doubles(values) => {
                let values = &values[..];
                // Adding 0.0 turns -0.0 into 0.0. With these bits flipped, doubles sort as integers do.
                let ordered = |bits: u64| if bits >> 63 == 1 { !bits } else { bits | 1 << 63 };
                each!(item => if values[item].is_nan() { missing } else { ordered((values[item] + 0.0).to_bits()) })
            }
            Values::Texts(values) => each!(item => of_text(values[item])),
            Values::Dictionary(codes, strings) => each!(item => of_text(strings.bytes(codes[item] as usize))),
            Values::Atomics(_) => each!(_item => 1 << 63),
        }
    }
}

pub(crate) struct Sorter<'a> {
    keys: Vec<Key<'a>>,
    context: Context<'a>,
}

/// The prefixes of a row's first two keys, and the row.
type Entry = (u64, u64, u32);

impl<'a> Sorter<'a> {
    pub fn new(keys: &'a [SortKey], context: Context<'a>) -> Outcome<Sorter<'a>> {
        Ok(Sorter { keys: keys.iter().map(|key| Key::new(key, context)).collect::<Outcome<_>>()?, context })
    }

    /// Rows with equal keys keep their order.
    fn compare(&self, a: u32, b: u32) -> Ordering {
        let mut orders = self.keys.iter().map(|key| key.compare(a, b, self.context.timezone));
        orders.find(|order| order.is_ne()).unwrap_or(a.cmp(&b))
    }

    /// The first `wanted` of `rows` in order, or all of them.
    pub fn first(&self, rows: Range<usize>, wanted: usize) -> Outcome<Vec<u32>> {
        if wanted < rows.len() / 8 {
            return self.top_k(rows, wanted);
        }
        // Where the first key's prefix is the whole key, the second key's prefix can break its ties.
        let is_whole = matches!((&self.keys[0].values, self.keys[0].spans), (Values::Integers(_), SpanView::Ones));
        let by_entry = |a: &Entry, b: &Entry| (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| self.compare(a.2, b.2));
        let shares = self.context.in_range_per_thread(rows.len(), LEAST_PARALLEL_ROWS, |context, share| {
            let own = rows.start + share.start..rows.start + share.end;
            let second = self.keys.get(1).filter(|_| is_whole).map(|key| key.prefixes(own.clone()));
            let entry = |(index, prefix): (usize, u64)| {
                (prefix, second.as_ref().map_or(0, |second| second[index]), (own.start + index) as u32)
            };
            let mut entries: Vec<Entry> =
                self.keys[0].prefixes(own.clone()).into_iter().enumerate().map(entry).collect();
            for run in entries.chunks_mut(RUN_ROWS) {
                context.check()?;
                run.sort_unstable_by(by_entry);
            }
            Ok(entries)
        })?;
        let mut entries = shares.concat();
        // The stable sort finds the sorted runs, and only merges them.
        entries.sort_by(by_entry);
        Ok(entries.into_iter().take(wanted).map(|(.., row)| row).collect())
    }

    /// Keeps the best rows so far, and passes over each row that is no better than the worst of them.
    fn top_k(&self, rows: Range<usize>, wanted: usize) -> Outcome<Vec<u32>> {
        let by_entry = |a: &(u64, u32), b: &(u64, u32)| a.0.cmp(&b.0).then_with(|| self.compare(a.1, b.1));
        let (mut best, mut worst) = (Vec::new(), None::<(u64, u32)>);
        for start in rows.clone().step_by(1 << 12).filter(|_| wanted > 0) {
            self.context.check()?;
            let prefixes = self.keys[0].prefixes(start..rows.end.min(start + (1 << 12)));
            for entry in prefixes.into_iter().zip(start as u32..) {
                if worst.is_some_and(|worst| entry.0 > worst.0 || by_entry(&entry, &worst).is_gt()) {
                    continue;
                }
                best.push(entry);
                if best.len() >= 2 * wanted {
                    worst = Some(*best.select_nth_unstable_by(wanted - 1, by_entry).1);
                    best.truncate(wanted);
                }
            }
        }
        best.sort_unstable_by(by_entry);
        Ok(best.into_iter().take(wanted).map(|(_, row)| row).collect())
    }
}
