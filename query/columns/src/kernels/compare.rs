//! General and value comparisons.

use scrubjay_atomic::{Atomic, Collation, CompareOp, general_compare, value_compare};

use super::convert::atomized;
use super::join::{Equality, ValueJoin};
use super::numbers::{as_doubles, is_double_like, is_numeric};
use super::sequences::{aligned, truths};
use super::{on_distinct_rows, on_items};
use crate::column::{Column, RowReader, Spans, Vector, is_same_text, offsets_of};
use crate::context::{Context, Halt, OrNoKernel, Outcome};

/// Atomized operands, with those that compare as doubles converted to them.
pub(crate) fn promoted(left: &Column, right: &Column, is_general: bool, context: Context<'_>) -> Outcome<[Column; 2]> {
    let promotes = |own: &Column, other: &Column| {
        let is_double = if is_general { is_double_like(own) } else { matches!(own.vector(), Vector::Doubles(_)) };
        is_double && is_numeric(other)
    };
    match promotes(left, right) || promotes(right, left) {
        true => Ok([as_doubles(left, context)?, as_doubles(right, context)?]),
        false => Ok([left.clone(), right.clone()]),
    }
}

pub(crate) fn values(op: CompareOp, left: &Column, right: &Column, context: Context<'_>) -> Outcome<Column> {
    aligned(&atomized(left, context)?, &atomized(right, context)?, context, |left, right| {
        on_distinct_rows(&promoted(left, right, false, context)?, context, |operands| {
            any_pair(op, false, &operands[0], &operands[1], context)
        })
    })
}

pub(crate) fn general(op: CompareOp, left: &Column, right: &Column, context: Context<'_>) -> Outcome<Column> {
    if matches!(left, Column::Constant(..)) && !matches!(right, Column::Constant(..)) {
        return general(op.swapped(), right, left, context);
    }
    let [left, right] = promoted(&atomized(left, context)?, &atomized(right, context)?, true, context)?;
    let Column::Constant(value, _) = &right else { return any_pair(op, true, &left, &right, context) };
    // Against a constant, an item has one outcome however many rows share it.
    let outcomes = on_items(&left, context, |items| any_pair(op, true, items, &value.repeated(items.len()), context))?;
    if outcomes.is_single() {
        return Ok(outcomes);
    }
    let (spans, outcomes) = outcomes.spans_and_items();
    let passed = offsets_of(truths(&outcomes, context)?.iter().map(|&truth| usize::from(truth)));
    let passed = &passed[..];
    Ok(spans.iter().map(|span| passed[span.start] < passed[span.end]).collect())
}

/// Whether `op` holds between some item on the left and some item on the right, for each row.
fn any_pair(op: CompareOp, is_general: bool, left: &Column, right: &Column, context: Context<'_>) -> Outcome<Column> {
    let ((left_spans, left_items), (right_spans, right_items)) = (left.covering(context)?, right.covering(context)?);
    let len = left.len();
    let (left_total, right_total) = (left_spans.total(), right_spans.total());
    if left_total == 0 || right_total == 0 {
        return Ok(Column::from(vec![false]).repeated(len));
    }
    let size = len + left_items.len() + right_items.len();
    let pairs = match left.is_single() || right.is_single() {
        true => left_total.max(right_total),
        false => {
            left_spans.iter().zip(right_spans.iter()).map(|(a, b)| a.len() * b.len()).fold(0, usize::saturating_add)
        }
    };
    if op == CompareOp::Eq && is_general && pairs > if context.ignores_thresholds { size } else { 6 * size } {
        let (spans, items, probes) = if left_total > right_total {
            (&left_spans, &left_items, right)
        } else {
            (&right_spans, &right_items, left)
        };
        match ValueJoin::new(items, probes, Equality::General, context) {
            Err(Halt::NoKernel) => {}
            join => return Ok(join?.any_match(spans).into()),
        }
    }
    let is_typed = |items: &Column| !matches!(items.vector(), Vector::Items(_) | Vector::Booleans(_));
    if matches!(op, CompareOp::Eq | CompareOp::Ne) || !is_typed(&left_items) || !is_typed(&right_items) {
        context.check_pairs(pairs, size)?;
    }
    // A constant is read once, and not once for each row.
    let narrow = |spans: Spans, items: Column| match items {
        Column::Constant(value, _) if matches!(spans, Spans::Ones(_)) => {
            (Spans::Whole { rows: len, items: 1 }, Column::clone(&value))
        }
        _ => (spans, items),
    };
    let ((left_spans, left), (right_spans, right)) = (narrow(left_spans, left_items), narrow(right_spans, right_items));
    let spans = [&left_spans, &right_spans];
    let flat = |column: &Column| column.flattened(context);
    Ok(match (left.vector(), right.vector()) {
        (a, b) if a.text_type().is_some() && b.text_type().is_some() => {
            let (a, b) = (left.text_bytes().or_no_kernel()?, right.text_bytes().or_no_kernel()?);
            context.check()?;
            match op {
                CompareOp::Eq | CompareOp::Ne => {
                    pairwise(spans, &a, &b, |a, b| is_same_text(a, b) == (op == CompareOp::Eq))
                }
                // UTF-8 sorts as its code points do.
                _ => ordered(op, spans, &a, &b, context)?,
            }
        }
        (Vector::Integers(_), Vector::Integers(_)) | (Vector::Doubles(_), Vector::Doubles(_)) => {
            match (flat(&left)?, flat(&right)?) {
                (Vector::Integers(a), Vector::Integers(b)) => ordered(op, spans, &a, &b, context)?,
                (Vector::Doubles(a), Vector::Doubles(b)) => ordered(op, spans, &a, &b, context)?,
                _ => return Err(Halt::NoKernel),
            }
        }
        _ => {
            context.check_pairs(pairs, size)?;
            let compare = if is_general { general_compare } else { value_compare };
            let (mut has_failed, mut poller) = (false, context.poller());
            let (a, b) = (atomics(&left)?, atomics(&right)?);
            // Every pair is compared, even after a match: the row evaluator may take them in another order, and meet an
            // error first.
            let outcomes = left_spans.iter().zip(right_spans.iter()).map(|(left, right)| {
                poller.step(32 * left.len() * right.len())?;
                let pairs = a[left].iter().flat_map(|a| b[right.clone()].iter().map(move |b| (a, b)));
                Ok(pairs.fold(false, |found, (a, b)| {
                    let holds = compare(op, a, b, &Collation::Codepoint, context.timezone);
                    has_failed |= holds.is_err();
                    found | holds.unwrap_or(false)
                }))
            });
            let outcomes = outcomes.collect::<Outcome<Column>>()?;
            (!has_failed).then_some(outcomes).or_no_kernel()?
        }
    })
}

pub(crate) fn atomics(single: &Column) -> Outcome<Vec<Atomic>> {
    let mut reader = RowReader::new(single);
    (0..single.len()).map(|row| reader.item(row).as_atomic().cloned().or_no_kernel()).collect()
}

/// The operators of Rust agree with those of XPath, on NaN too.
fn ordered<T: PartialOrd + Copy>(
    op: CompareOp,
    spans: [&Spans; 2],
    left: &[T],
    right: &[T],
    context: Context<'_>,
) -> Outcome<Column> {
    let is_long = spans.iter().any(|spans| spans.longest() > if context.ignores_thresholds { 1 } else { 8 });
    Ok(match op {
        CompareOp::Eq => pairwise(spans, left, right, |a, b| a == b),
        CompareOp::Ne => pairwise(spans, left, right, |a, b| a != b),
        // `<` holds for some pair just if it holds for the least value on the left and the greatest on the right, and
        // likewise for the others.
        _ if is_long => {
            let rises = matches!(op, CompareOp::Lt | CompareOp::Le);
            let (left, right) =
                (extremes(spans[0], left, !rises, context)?, extremes(spans[1], right, rises, context)?);
            left.into_iter()
                .zip(right)
                .map(|(a, b)| a.zip(b).is_some_and(|(a, b)| op.holds(a.partial_cmp(&b))))
                .collect()
        }
        CompareOp::Lt => pairwise(spans, left, right, |a, b| a < b),
        CompareOp::Le => pairwise(spans, left, right, |a, b| a <= b),
        CompareOp::Gt => pairwise(spans, left, right, |a, b| a > b),
        CompareOp::Ge => pairwise(spans, left, right, |a, b| a >= b),
    })
}

/// The greatest or the least value in each span, NaN aside. A segment tree finds it in logarithmic time,
/// however the spans overlap.
fn extremes<T: PartialOrd + Copy>(
    spans: &Spans,
    values: &[T],
    is_greatest: bool,
    context: Context<'_>,
) -> Outcome<Vec<Option<T>>> {
    let better = |a: Option<T>, b: Option<T>| match (a, b) {
        (Some(own), Some(other)) if (own > other) != is_greatest => b,
        _ => a.or(b),
    };
    let mut tree = vec![None; values.len()];
    tree.extend(values.iter().map(|value| value.partial_cmp(value).map(|_| *value)));
    (1..values.len()).rev().for_each(|node| tree[node] = better(tree[2 * node], tree[2 * node + 1]));
    let mut poller = context.poller();
    let extreme = |span: std::ops::Range<usize>| {
        let (mut start, mut end, mut best) = (span.start + values.len(), span.end + values.len(), None);
        while start < end {
            best = better(best, tree[start].filter(|_| start % 2 == 1));
            best = better(best, tree[end - 1].filter(|_| end % 2 == 1));
            (start, end) = (start.div_ceil(2), end / 2);
        }
        poller.step(64).map(|()| best)
    };
    spans.iter().map(extreme).collect()
}

#[inline]
fn pairwise<T: Copy>(spans: [&Spans; 2], left: &[T], right: &[T], holds: impl Fn(T, T) -> bool) -> Column {
    match spans {
        [Spans::Ones(_), Spans::Whole { items: 1, .. }] => left.iter().map(|&a| holds(a, right[0])).collect(),
        [Spans::Ones(_), Spans::Ones(_)] => left.iter().zip(right).map(|(&a, &b)| holds(a, b)).collect(),
        [a, b] => {
            let any = |(a, b): (std::ops::Range<usize>, std::ops::Range<usize>)| {
                left[a].iter().any(|&a| right[b.clone()].iter().any(|&b| holds(a, b)))
            };
            a.iter().zip(b.iter()).map(any).collect()
        }
    }
}
