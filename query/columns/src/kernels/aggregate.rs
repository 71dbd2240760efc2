//! `count`, `sum`, `avg`, `min` and `max`, for each row or each group.
//!
//! Values are taken in their own order on one thread, so a sum of doubles is always the same.

use std::cmp::Ordering;

use scrubjay_atomic::{ArithmeticOp, Atomic, AtomicType, Collation, arithmetic, order, parse_double};
use scrubjay_model::value::{Item, PatternResult};

use super::codes::Grouping;
use super::compare::atomics;
use super::convert::atomized;
use super::numbers::{doubles, is_double_like, is_numeric};
use crate::column::{Column, Rows, Spans, TextType, Vector};
use crate::context::{Context, Halt, OrNoKernel, Outcome};
use crate::formula::Aggregate;

pub(crate) fn of_rows(function: Aggregate, column: &Column, context: Context<'_>) -> Outcome<Column> {
    let (spans, items) = atomized(column, context)?.partitioned(context)?;
    let sizes: Vec<u32> = spans.iter().map(|span| span.len() as u32).collect();
    fold(function, &items, &spans.owners(), &sizes, &(0..spans.len() as u32).collect(), context)
}

/// For the group of each `wanted` code, the aggregate of all that its rows have in `column`. The members are never listed.
pub(crate) fn of_groups(
    function: Aggregate,
    column: &Column,
    grouping: &Grouping,
    wanted: &Rows,
    context: Context<'_>,
) -> Outcome<Column> {
    let codes = &grouping.codes.codes;
    let column = if function == Aggregate::Count { column.clone() } else { atomized(column, context)? };
    if column.is_single() {
        return fold(function, &column, codes, &grouping.sizes, wanted, context);
    }
    let (spans, items) = column.partitioned(context)?;
    let mut sizes = vec![0u32; grouping.codes.count];
    codes.iter().zip(spans.iter()).for_each(|(&code, span)| sizes[code as usize] += span.len() as u32);
    fold(function, &items, &codes.take(&spans.owners()), &sizes, wanted, context)
}

pub(crate) fn counts(sizes: &[u32], wanted: &[u32]) -> Column {
    wanted.iter().map(|&group| i64::from(sizes[group as usize])).collect()
}

/// The aggregate of each `wanted` group. `groups` gives each value's group, and `sizes` each group's size.
fn fold(
    function: Aggregate,
    values: &Column,
    groups: &[u32],
    sizes: &[u32],
    wanted: &Rows,
    context: Context<'_>,
) -> Outcome<Column> {
    if function == Aggregate::Count {
        return Ok(counts(sizes, wanted));
    }
    let is_filled = |&group: &u32| sizes[group as usize] > 0;
    let filled: Rows = wanted.iter().copied().filter(is_filled).collect();
    let results = match function {
        _ if values.len() == 0 => Column::no_rows(),
        Aggregate::Min => extremes(Ordering::Less, values, groups, sizes.len(), &filled, context)?,
        Aggregate::Max => extremes(Ordering::Greater, values, groups, sizes.len(), &filled, context)?,
        _ => sums(values, groups, sizes.len(), &filled, context)?,
    };
    let results = match function {
        Aggregate::Avg if results.len() > 0 => {
            super::numbers::arithmetic(ArithmeticOp::Divide, &results, &counts(sizes, &filled), context)?
        }
        _ => results,
    };
    let results = Column::list(Spans::of_lengths(wanted.iter().map(|group| is_filled(group).into())), results);
    if function == Aggregate::Sum { results.or_else(&vec![0i64].into(), context) } else { Ok(results) }
}

fn sums(values: &Column, groups: &[u32], count: usize, wanted: &Rows, context: Context<'_>) -> Outcome<Column> {
    if is_double_like(values) {
        // Adding to -0.0 changes no number, whereas 0.0 + -0.0 would lose the sign.
        let mut totals = vec![-0.0; count];
        doubles(values, context)?.iter().zip(groups).for_each(|(value, &group)| totals[group as usize] += value);
        return Ok(Column::from(totals).take(wanted));
    }
    if !is_numeric(values) {
        return Err(Halt::NoKernel);
    }
    if let Vector::Integers(integers) = values.flattened(context)? {
        let (mut totals, mut has_overflowed) = (vec![0i64; count], false);
        for (&value, &group) in integers.iter().zip(groups) {
            let (total, overflows) = totals[group as usize].overflowing_add(value);
            (totals[group as usize], has_overflowed) = (total, has_overflowed | overflows);
        }
        if !has_overflowed {
            return Ok(Column::from(totals).take(wanted));
        }
    }
    let (mut totals, mut poller) = (vec![None::<Atomic>; count], context.poller());
    for (value, &group) in atomics(values)?.into_iter().zip(groups) {
        poller.step(64 + value.heap_size())?;
        totals[group as usize] = Some(match &totals[group as usize] {
            Some(total) => arithmetic(ArithmeticOp::Add, total, &value, context.timezone).or_no_kernel()?,
            None => value,
        });
    }
    let totals = wanted.iter().filter_map(|&group| totals[group as usize].clone().map(Item::from));
    Column::of_item_list(totals.collect(), None, context)
}

fn extremes(
    direction: Ordering,
    values: &Column,
    groups: &[u32],
    count: usize,
    wanted: &Rows,
    context: Context<'_>,
) -> Outcome<Column> {
    /// For each wanted group, the row of the first value that no other is `better` than.
    fn best<T>(
        values: &[T],
        groups: &[u32],
        count: usize,
        wanted: &[u32],
        mut better: impl FnMut(&T, &T) -> bool,
    ) -> Rows {
        let mut rows = vec![u32::MAX; count];
        for ((row, value), &group) in (0u32..).zip(values).zip(groups) {
            let best = &mut rows[group as usize];
            if values.get(*best as usize).is_none_or(|known| better(value, known)) {
                *best = row;
            }
        }
        wanted.iter().map(|&group| rows[group as usize]).collect()
    }
    if is_double_like(values) {
        let numbers = doubles(values, context)?;
        let rows = best(&numbers, groups, count, wanted, |a, b| a.partial_cmp(b) == Some(direction) || a.is_nan());
        return Ok(Vector::Doubles(numbers.take(&rows)).into());
    }
    let rows = match values.vector() {
        vector if vector.text_type() == Some(TextType::String) => {
            best(&values.text_bytes().or_no_kernel()?, groups, count, wanted, |a, b| a.cmp(b) == direction)
        }
        Vector::Integers(_) => {
            let Vector::Integers(integers) = values.flattened(context)? else { return Err(Halt::NoKernel) };
            let mut bounds = vec![if direction.is_lt() { i64::MAX } else { i64::MIN }; count];
            for (&value, &group) in integers.iter().zip(groups) {
                let bound = &mut bounds[group as usize];
                *bound = if direction.is_lt() { value.min(*bound) } else { value.max(*bound) };
            }
            return Ok(Column::from(bounds).take(wanted));
        }
        _ => {
            // Values that would be promoted, or have no order, are left to the rows.
            let values = atomics(values)?;
            let compare = |a: &Atomic, b: &Atomic| order(a, b, &Collation::Codepoint, context.timezone).ok().flatten();
            let is_promoted = |value: &Atomic| {
                value.as_str().is_some() || matches!(value.atomic_type(), AtomicType::Double | AtomicType::Float)
            };
            if values.iter().any(|value| is_promoted(value) || compare(value, &values[0]).is_none()) {
                return Err(Halt::NoKernel);
            }
            best(&values, groups, count, wanted, |a, b| compare(a, b) == Some(direction))
        }
    };
    Ok(values.take(&rows))
}

/// The least or the greatest value of some nodes, read from the end of their value indexes.
pub(crate) fn extreme_from_indexes(function: Aggregate, result: &PatternResult) -> Option<f64> {
    let is_min = function == Aggregate::Min;
    let mut best: Option<f64> = None;
    for part in result.parts() {
        let segment = part.source.segment();
        for hit in part.visible().hits.iter().filter(|hit| !hit.nodes.is_empty()) {
            let (path, stats) = (hit.key.path(), segment.guide()[hit.key.path()].stats);
            let index = segment.value_index(path).filter(|_| stats.numeric && stats.indexed == stats.count)?;
            // If only a few of the path's nodes are wanted, the first of them may lie deep in the index. So the search
            // gives up after as many steps as reading them all would take.
            let ranks = (0..stats.count).map(|rank| if is_min { rank } else { stats.count - 1 - rank });
            let mut ordinals = ranks.take(hit.nodes.len()).flat_map(|rank| index.ordinals(rank..rank + 1));
            let ordinal = ordinals.find(|&ordinal| hit.nodes.contains(ordinal))?;
            let value = parse_double(segment.column(path).text(ordinal))?;
            best = Some(best.map_or(value, |best| if is_min { best.min(value) } else { best.max(value) }));
        }
    }
    // Which of 0 and -0 it is depends on the order of the nodes.
    best.filter(|&best| best != 0.0).or_else(|| zero_without_sign(result, best?))
}

/// Zero, if no node of the result can be a negative zero.
fn zero_without_sign(result: &PatternResult, zero: f64) -> Option<f64> {
    use std::ops::Bound::Included;
    for part in result.parts() {
        for hit in part.visible().hits.iter().filter(|hit| !hit.nodes.is_empty()) {
            let mut index = part.source.segment().value_index(hit.key.path())?;
            let zeros = index.numbers_within(Included(0.0), Included(0.0))?;
            // Equal numbers are in the order of their texts, so few distinct spellings need be read.
            let mut rank = zeros.start as usize;
            while rank < zeros.end as usize {
                let text = index.value(rank as u32);
                (!text.contains(&b'-')).then_some(())?;
                rank = crate::column::gallop(rank + 1, zeros.end as usize, |rank| index.value(rank as u32) == text);
            }
        }
    }
    Some(zero.abs())
}
