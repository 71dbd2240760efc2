//! Operations on the shape of each row's sequence.

use std::ops::Range;

use scrubjay_atomic::CompareOp;
use scrubjay_model::value::{Item, selected_positions};

use super::{compare, on_distinct};
use crate::column::{Buffer, Column, RowReader, Spans, Vector, true_rows};
use crate::context::{Context, Halt, OrNoKernel, Outcome};

/// Each row's effective boolean value.
pub(crate) fn truths(column: &Column, context: Context<'_>) -> Outcome<Buffer<bool>> {
    let truths = on_distinct(column, context, |column| match column.vector() {
        Vector::Booleans(_) if column.is_single() => Ok(column.clone()),
        Vector::Nodes(_) => Ok(column.spans_and_items().0.iter().map(|span| !span.is_empty()).collect()),
        _ => {
            let mut reader = RowReader::new(column);
            (0..column.len()).map(|row| reader.value(row).effective_boolean().or_no_kernel()).collect()
        }
    })?;
    match truths.flattened(context)? {
        Vector::Booleans(truths) => Ok(truths),
        _ if truths.len() == 0 => Ok(Vec::new().into()),
        _ => Err(Halt::NoKernel),
    }
}

/// Whether each row's value, as that of a predicate, selects the row's position.
pub(crate) fn selects(value: &Column, positions: &Column, context: Context<'_>) -> Outcome<Column> {
    match value.vector() {
        Vector::Integers(_) | Vector::Doubles(_) if value.spans_and_items().0.longest() <= 1 => {
            compare::general(CompareOp::Eq, value, positions, context)
        }
        Vector::Items(items) if items.iter().filter_map(Item::as_atomic).any(|item| item.is_numeric()) => {
            Err(Halt::NoKernel)
        }
        _ => Ok(Vector::Booleans(truths(value, context)?).into()),
    }
}

/// Each row's items whose positions stand in the relation `op` to the row's bound.
pub(crate) fn slice(
    source: &Column,
    op: CompareOp,
    bounds: &Column,
    is_reverse: bool,
    context: Context<'_>,
) -> Outcome<Column> {
    let (spans, items) = source.spans_and_items();
    let within = |span: Range<usize>, wanted: &Range<usize>| {
        let (start, end) = (wanted.start.min(span.len()), wanted.end.min(span.len()));
        if is_reverse { span.end - end..span.end - start } else { span.start + start..span.start + end }
    };
    let mut reader = RowReader::new(bounds);
    let mut wanted = |row: usize| selected_positions(op, &reader.value(row)).or_no_kernel();
    let ranges = match bounds.as_constant() {
        Some(_) => {
            let wanted = wanted(0)?;
            if wanted.start == 0 && spans.longest() <= wanted.end {
                return Ok(source.clone());
            }
            Spans::of_ranges(spans.iter().map(|span| within(span, &wanted)))
        }
        None => {
            let own = spans.iter().enumerate().map(|(row, span)| Ok(within(span, &wanted(row)?)));
            Spans::of_ranges(own.collect::<Outcome<Vec<_>>>()?.into_iter())
        }
    };
    let sliced = Column::list(ranges, items);
    // Items that no rows shared before are not shared now, and are best held plainly.
    if spans.is_partition() && sliced.is_single() { Ok(sliced.flattened(context)?.into()) } else { Ok(sliced) }
}

/// Each row's values of all the parts, one after another.
pub(crate) fn interleave(parts: &[Column], context: Context<'_>) -> Outcome<Column> {
    let parts = parts.iter().map(|part| part.partitioned(context)).collect::<Outcome<Vec<_>>>()?;
    let len = parts.first().map_or(0, |(spans, _)| spans.len());
    let items = Column::concat(parts.iter().map(|(_, items)| items.clone()).collect(), context)?;
    let views: Vec<_> = parts.iter().map(|(spans, items)| (spans.view(), items.len() as u32)).collect();
    let (mut order, mut offsets) = (Vec::with_capacity(items.len()), Vec::with_capacity(len + 1));
    offsets.push(0);
    for row in 0..len {
        let mut first = 0;
        for &(spans, count) in &views {
            let span = spans.get(row);
            order.extend(first + span.start as u32..first + span.end as u32);
            first += count;
        }
        offsets.push(order.len() as u32);
    }
    Ok(Column::list(Spans::Offsets(offsets.into()), items.take(&order.into())))
}

pub(crate) fn range(from: &Column, to: &Column, context: Context<'_>) -> Outcome<Column> {
    let (Vector::Integers(from), Vector::Integers(to)) = (from.flattened(context)?, to.flattened(context)?) else {
        return Err(Halt::NoKernel);
    };
    let bounds = || from.iter().zip(to.iter());
    let lengths = || bounds().map(|(from, to)| to.saturating_sub(*from).saturating_add(1).max(0) as usize);
    context.check_pairs(lengths().fold(0, usize::saturating_add), 8 * from.len())?;
    Ok(Column::list(Spans::of_lengths(lengths()), bounds().flat_map(|(&from, &to)| from..=to).collect()))
}

/// Runs `kernel` on the rows where both operands have their one item. The other rows stay empty.
pub(crate) fn aligned(
    left: &Column,
    right: &Column,
    context: Context<'_>,
    kernel: impl FnOnce(&Column, &Column) -> Outcome<Column>,
) -> Outcome<Column> {
    if left.is_single() && right.is_single() {
        return kernel(left, right);
    }
    let ((left_spans, left), (right_spans, right)) = (left.optional(context)?, right.optional(context)?);
    let has_both = || left_spans.iter().zip(right_spans.iter()).map(|(a, b)| !a.is_empty() && !b.is_empty());
    let rows = true_rows(has_both());
    let present = |spans: &Spans, items: &Column| {
        let view = spans.view();
        items.take(&rows.iter().map(|&row| view.get(row as usize).start as u32).collect())
    };
    let values = match rows.is_empty() {
        true => Column::no_rows(),
        false => kernel(&present(&left_spans, &left), &present(&right_spans, &right))?,
    };
    Ok(Column::list(Spans::of_lengths(has_both().map(usize::from)), values))
}
