//! Gives equal values equal small numbers, which grouping, joins and `distinct-values` then work on.

use std::hash::Hash;

use foldhash::{HashMap, HashSet};
use hashbrown::HashTable;
use scrubjay_atomic::{Atomic, AtomicType, Collation, deep_equal, equality_hash_without_floats};

use super::compare::atomics;
use super::convert::atomized;
use crate::column::{
    Buffer, Column, Dictionary, Gather, LEAST_PARALLEL_ROWS, NodeRef, Nodes, PerExtent, Rows, Spans, Strings,
    StringsBuilder, Vector, distinct_codes, gallop,
};
use crate::context::{Context, Halt, OrNoKernel, Outcome};

/// The rows that are read, and then hashed, at a time.
const BLOCK_ROWS: usize = 2048;

/// A code for each row. Not every number below `count` need be in use.
#[derive(Clone)]
pub(crate) struct Codes {
    pub codes: Buffer<u32>,
    pub count: usize,
}

impl Codes {
    /// Of at most one item in a row: atomized values that are equal as grouping keys are, or identical nodes.
    pub fn of(values: &Column, context: Context<'_>) -> Outcome<Codes> {
        context.check()?;
        match values {
            Column::Constant(value, len) => {
                Codes::of(value, context).map(|_| Codes { codes: vec![0; *len].into(), count: 1 })
            }
            Column::Gather(Gather { base, rows, .. }) if is_dictionary(base) => {
                Ok(Codes { codes: rows.clone(), count: base.len() })
            }
            Column::Gather(Gather { base, rows, .. }) if base.len() <= 2 * rows.len() => {
                let Codes { codes, count } = Codes::of(base, context)?;
                Ok(Codes { codes: codes.take(rows), count })
            }
            _ if !values.is_single() => {
                let (spans, items) = values.optional(context)?;
                let Codes { codes, count } = Codes::of(&items, context)?;
                let present = &codes[..];
                let codes = spans.iter().map(|span| if span.is_empty() { count as u32 } else { present[span.start] });
                Ok(Codes { codes: codes.collect(), count: count + 1 })
            }
            _ if values.len() <= 1 || is_dictionary(values) => {
                Ok(Codes { codes: (0..values.len() as u32).collect(), count: values.len() })
            }
            _ if values.vector().text_type().is_some() && is_mostly_distinct(values) => {
                let (codes, firsts) = distinct_codes(&all_texts(values, context)?, context)?;
                Ok(Codes { codes: codes.into(), count: firsts.len() })
            }
            _ if values.vector().text_type().is_some() => Codes::of(&encoded(values, context)?, context),
            _ => match values.flattened(context)? {
                Vector::Nodes(nodes) => Ok(Codes::hashed(nodes.refs.iter())),
                Vector::Booleans(values) => {
                    Ok(Codes { codes: values.iter().map(|&value| value.into()).collect(), count: 2 })
                }
                Vector::Integers(values) => Ok(Codes::of_integers(&values)),
                // Adding 0.0 turns -0.0 into 0.0, so that both get one code.
                Vector::Doubles(values) => Ok(Codes::hashed(
                    values.iter().map(|value| if value.is_nan() { u64::MAX } else { (value + 0.0).to_bits() }),
                )),
                _ => Codes::of_atomics(&atomics(values)?, context),
            },
        }
    }

    fn of_integers(values: &[i64]) -> Codes {
        let (least, most) = values.iter().fold((i64::MAX, i64::MIN), |(a, b), &value| (a.min(value), b.max(value)));
        match most.checked_sub(least).filter(|&range| range <= 2 * values.len() as i64 + 256) {
            Some(range) => {
                Codes { codes: values.iter().map(|value| (value - least) as u32).collect(), count: range as usize + 1 }
            }
            None => Codes::hashed(values.iter()),
        }
    }

    fn hashed<T: Hash + Eq>(values: impl Iterator<Item = T>) -> Codes {
        let mut known = HashMap::<T, u32>::default();
        let code = |value| {
            let next = known.len() as u32;
            *known.entry(value).or_insert(next)
        };
        Codes { codes: values.map(code).collect(), count: known.len() }
    }

    fn of_atomics(values: &[Atomic], context: Context<'_>) -> Outcome<Codes> {
        // Between floats and other numbers equality is not transitive, so the order of the rows would matter.
        if values.iter().any(|value| value.atomic_type() == AtomicType::Float) {
            return Err(Halt::NoKernel);
        }
        let has = |test: fn(&Atomic) -> bool| values.iter().any(test);
        let is_inexact = |value: &Atomic| match value {
            Atomic::Integer(value, _) => value.unsigned_abs() > 1 << f64::MANTISSA_DIGITS,
            other => matches!(other, Atomic::Decimal(_) | Atomic::BigInteger(..)),
        };
        if has(|value| matches!(value, Atomic::Double(_))) && has(is_inexact) {
            return Err(Halt::NoKernel);
        }
        let (mut firsts, mut poller) = (HashTable::<(u64, usize, u32)>::new(), context.poller());
        let code = |(row, value): (usize, &Atomic)| {
            poller.step(64 + value.heap_size())?;
            let hash = equality_hash_without_floats(value, &Collation::Codepoint, context.timezone);
            let is_same = |&(known, first, _): &(u64, usize, u32)| {
                known == hash && deep_equal(&values[first], value, &Collation::Codepoint, context.timezone)
            };
            let next = firsts.len() as u32;
            Ok(firsts.entry(hash, is_same, |entry| entry.0).or_insert((hash, row, next)).get().2)
        };
        Ok(Codes { codes: values.iter().enumerate().map(code).collect::<Outcome<_>>()?, count: firsts.len() })
    }

    /// Codes that are equal where both of these are.
    pub fn paired(&self, other: &Codes) -> Codes {
        let pairs = self.codes.iter().zip(other.codes.iter());
        match self.count.saturating_mul(other.count) {
            count if count <= (2 * self.codes.len() + 256).min(u32::MAX as usize) => {
                Codes { codes: pairs.map(|(a, b)| a * other.count as u32 + b).collect(), count }
            }
            _ => {
                let mut latest = (u64::MAX, 0);
                let mut known = HashMap::<u64, u32>::default();
                let code = |(&a, &b): (&u32, &u32)| {
                    let pair = u64::from(a) << 32 | u64::from(b);
                    if pair != latest.0 {
                        let next = known.len() as u32;
                        latest = (pair, *known.entry(pair).or_insert(next));
                    }
                    latest.1
                };
                Codes { codes: pairs.map(code).collect(), count: known.len() }
            }
        }
    }
}

fn is_dictionary(column: &Column) -> bool {
    matches!(column, Column::Flat(Vector::Strings(strings, _)) if strings.is_distinct)
}

/// Whether a sample from all over a single column of text suggests that a fifth of its rows or more differ.
fn is_mostly_distinct(texts: &Column) -> bool {
    const SAMPLE_ROWS: usize = 512;
    let (len, count) = (texts.len(), texts.len().min(SAMPLE_ROWS));
    let sample = texts.take(&(0..count).map(|index| (index * len / count) as u32).collect());
    let distinct = sample.text_bytes().map_or(0, |sample| sample.into_iter().collect::<HashSet<_>>().len());
    // A few frequent values repeat in any sample, however many rare ones there are.
    distinct > count * 3 / 4 && (count - distinct) * len <= 32 * count * count
}

/// [`Column::texts`], with stored text read on all threads.
fn all_texts<'a>(texts: &'a Column, context: Context<'_>) -> Outcome<Vec<&'a str>> {
    context.reserve::<&str>(2 * texts.len())?;
    let Column::Flat(Vector::Values(nodes, _)) = texts else { return texts.texts().or_no_kernel() };
    let shares = context.in_range_per_thread(nodes.len(), LEAST_PARALLEL_ROWS, |_, rows| {
        let mut reader = nodes.reader();
        Ok(nodes.refs[rows].iter().map(|&node| reader.text(node)).collect::<Vec<_>>())
    })?;
    Ok(shares.concat())
}

/// A single column of text, gathered from a dictionary of its distinct values.
pub(crate) fn encoded(texts: &Column, context: Context<'_>) -> Outcome<Column> {
    let kind = texts.vector().text_type().or_no_kernel()?;
    let gathered = |dictionary: Strings, codes: Vec<u32>, uses_all_rows| {
        let base = Column::from(Vector::Strings(dictionary, kind));
        Column::Gather(Gather { base: base.into(), rows: codes.into(), uses_all_rows })
    };
    match texts {
        Column::Gather(Gather { base, .. }) if is_dictionary(base) => return Ok(texts.clone()),
        Column::Gather(Gather { base, rows, uses_all_rows }) if base.len() <= rows.len() => {
            return Ok(encoded(base, context)?.gather(rows, *uses_all_rows));
        }
        Column::Flat(Vector::Values(nodes, _)) => {
            if let Some((dictionary, codes)) = from_value_index(nodes, context)? {
                return Ok(gathered(dictionary.finish(), codes, false));
            }
        }
        _ => {}
    }
    if is_mostly_distinct(texts) {
        let all = all_texts(texts, context)?;
        let (codes, firsts) = distinct_codes(&all, context)?;
        let mut dictionary = StringsBuilder::new(firsts.len(), context);
        firsts.iter().try_for_each(|&row| dictionary.push(all[row as usize]))?;
        return Ok(gathered(Strings { is_distinct: true, ..dictionary.finish() }, codes, true));
    }
    let shares = context.in_range_per_thread(texts.len(), LEAST_PARALLEL_ROWS, |context, rows| {
        let (mut dictionary, mut codes) = (Dictionary::new(0, context), Vec::with_capacity(rows.len()));
        let mut poller = context.poller();
        for start in rows.clone().step_by(BLOCK_ROWS) {
            let block = texts.slice(start..rows.end.min(start + BLOCK_ROWS));
            for text in block.texts().or_no_kernel()? {
                poller.step(text.len())?;
                codes.push(dictionary.code(text)?);
            }
        }
        Ok(gathered(dictionary.finish(), codes, true))
    })?;
    Column::concat(shares, context)
}

/// Codes from the value indexes, if most of their nodes are wanted and values repeat a lot. An index lists
/// equal values together, so only a few of each are read.
fn from_value_index(nodes: &Nodes, context: Context<'_>) -> Outcome<Option<(Dictionary, Vec<u32>)>> {
    let extents = nodes.distinct_extents();
    let (mut count, mut distinct) = (0, 0);
    for &extent in &extents {
        let (segment, path) = nodes.extents.path(extent);
        let stats = segment.guide()[path].stats;
        if stats.indexed != stats.count || segment.value_index(path).is_none() {
            return Ok(None);
        }
        (count, distinct) = (count + stats.count as usize, distinct + stats.distinct as usize);
    }
    if count > 3 * nodes.len() || (16 * distinct > count && !context.ignores_thresholds) {
        return Ok(None);
    }
    let (mut dictionary, mut by_ordinal) = (Dictionary::new(distinct, context), PerExtent::<Vec<u32>>::default());
    for extent in extents {
        context.check()?;
        let (segment, path) = nodes.extents.path(extent);
        let (mut index, len) = (segment.value_index(path).or_no_kernel()?, segment.guide()[path].stats.count as usize);
        let (codes, mut start) = (by_ordinal.get(extent, || vec![0; len]), 0);
        while start < len {
            let value = index.value(start as u32);
            let (end, code) = (
                gallop(start + 1, len, |rank| index.value(rank as u32) == value),
                dictionary.code(str::from_utf8(value).or_no_kernel()?)?,
            );
            for ordinal in index.ordinals(start as u32..end as u32) {
                *codes.get_mut(ordinal as usize).ok_or(Halt::Failed)? = code;
            }
            start = end;
        }
    }
    let mut codes = Vec::with_capacity(nodes.len());
    for (extent, run) in nodes.runs() {
        if extent == NodeRef::ABSENT.extent {
            codes.resize(codes.len() + run.len(), dictionary.code("")?);
        } else {
            let own = by_ordinal.get(extent, Vec::new);
            codes.extend(run.iter().map(|node| own[node.ordinal as usize]));
        }
    }
    Ok(Some((dictionary, codes)))
}

pub(crate) fn distinct_values(column: &Column, context: Context<'_>) -> Outcome<Column> {
    let (spans, items) = atomized(column, context)?.partitioned(context)?;
    let Codes { codes, count } = Codes::of(&items, context)?;
    let (codes, mut latest_row) = (&codes[..], vec![u32::MAX; count]);
    let (mut firsts, mut len) = (vec![0; codes.len() + 1], 0);
    let mut offsets = Vec::with_capacity(spans.len() + 1);
    offsets.push(0);
    for (row, span) in (0u32..).zip(spans.iter()) {
        for item in span {
            firsts[len] = item as u32;
            len += usize::from(std::mem::replace(&mut latest_row[codes[item] as usize], row) != row);
        }
        offsets.push(len as u32);
    }
    firsts.truncate(len);
    Ok(Column::list(Spans::Offsets(offsets.into()), items.take(&firsts.into())))
}

/// Rows in groups, which are in the order of their first rows.
pub(crate) struct Grouping {
    pub codes: Codes,
    /// The number of rows of each code.
    pub sizes: Vec<u32>,
    /// Each group's code, and its first row.
    pub group_codes: Rows,
    pub first_rows: Rows,
}

impl Grouping {
    pub fn new(codes: Codes) -> Grouping {
        let (mut sizes, mut first_rows) = (vec![0u32; codes.count], Vec::new());
        for (row, &code) in (0u32..).zip(codes.codes.iter()) {
            let size = &mut sizes[code as usize];
            if *size == 0 {
                first_rows.push(row);
            }
            *size += 1;
        }
        Grouping { group_codes: codes.codes.take(&first_rows), first_rows: first_rows.into(), sizes, codes }
    }

    pub fn len(&self) -> usize {
        self.first_rows.len()
    }

    /// For each of some groups, all that its rows have in `column`.
    pub fn members(&self, column: &Column, groups: Option<&Rows>, context: Context<'_>) -> Outcome<Column> {
        const UNWANTED: u32 = u32::MAX;
        let wanted = groups.map_or_else(|| self.group_codes.clone(), |groups| self.group_codes.take(groups));
        let (mut next, mut end) = (vec![UNWANTED; self.codes.count], 0);
        let mut ranges = Vec::with_capacity(wanted.len());
        for &code in wanted.iter() {
            let (start, size) = (&mut next[code as usize], self.sizes[code as usize]);
            if *start == UNWANTED {
                (*start, end) = (end, end + size);
            }
            ranges.push(*start as usize..(*start + size) as usize);
        }
        let mut rows = vec![0; end as usize];
        for (row, &code) in (0u32..).zip(self.codes.codes.iter()) {
            let place = &mut next[code as usize];
            if *place != UNWANTED {
                rows[*place as usize] = row;
                *place += 1;
            }
        }
        let is_partition = ranges.iter().map(ExactSizeIterator::len).sum::<usize>() == rows.len();
        let spans = match is_partition {
            true => Spans::of_lengths(ranges.iter().map(ExactSizeIterator::len)),
            false => Spans::of_ranges(ranges.into_iter()),
        };
        // Gathering leaves the column in its own order, in which steps from it and its cache are quickest.
        let takes_all_rows = rows.len() == column.len();
        Column::nested(&spans, &column.gather(&rows.into(), takes_all_rows), context)
    }
}
